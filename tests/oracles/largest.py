"""An oracle for the largest payment: the chance that no claim passes x in closed form, and its integrals."""

import math

import numpy as np

from tests.oracles import lumpy, profiles
from tests.oracles.counts import describe
from tests.oracles.extrapolation import compounded, fold, random_portfolio, random_severity, survival, tail_index
from tests.oracles.quadrature import tanhsinh
from tests.oracles.rows import Rows
from tests.oracles.terms import severity_with_terms
from tests.oracles.truth import questions
from tests.oracles.whole_units import Atoms, risks

FIRST_ORDER = 1e-9  # where fewer claims than this are expected beyond x, their number is taken as the chance of any


def _largest(portfolio):
    return {"model": "largest", "portfolio": portfolio}


def _of_amounts(rng, portfolio, unit):
    book = risks(portfolio, unit)
    steps, which = np.unique(np.append(0, book.steps), return_inverse=True)
    each = book.weights / book.weights.sum() if book.count else book.copies * np.log1p(-book.weights)
    beyond = np.append(np.bincount(which[1:], each)[:0:-1].cumsum()[::-1], 0)
    cdf = describe(book.count)[2](-beyond.clip(max=1)) if book.count else np.exp(beyond)
    law = Atoms(steps.astype(float), np.diff(cdf, prepend=0), unit, noise=1e-13 + 2e-16 * steps.size)
    return lumpy.ask(rng, _largest(portfolio), law, [*rng.choice(steps[1:], 1), steps[-1]])


def _of_survival(rng, portfolio, sf, edges, noise, index=math.inf):
    """`sf` is smooth between the `edges`, which reach to where it is nothing. The points asked are among them."""
    at_edges = sf(edges)
    tails = at_edges[0] * lumpy.between(rng, [0.3, 0.03, 1e-3, 1e-6], [1, 0.3, 0.03, 1e-3])
    chosen = np.unique((-at_edges).searchsorted(-tails).clip(1, edges.size - 2))
    reach, known = edges[min((at_edges > FIRST_ORDER).sum(), edges.size - 1)], []
    first, second = (
        tanhsinh(lambda x, n=n: x**n * sf(x), edges[:-1], edges[1:], minlevel=3, maxlevel=3) for n in (0, 1)
    )
    for found in first, second:  # before SciPy 1.15 an integral of 0 has an error of NaN
        found.error[found.integral == 0] = 0.0
    for i in chosen:
        x, tail = edges[i], at_edges[i]
        before, left, right = sf(x * np.array([1 - 1e-15, 1 - 1e-6, 1 + 1e-6]))
        steep = abs(sf(x * np.array([1 - 4e-15]))[0] - before) + abs(sf(x * np.array([1 + 4e-15]))[0] - tail)
        at = {"cdf": (1 - tail, noise + steep), "sf": (tail, noise + steep)}
        at |= {"mass": (before - tail, 2 * noise + 50 * steep)}
        at["density"] = min(left - before, tail - right) / (1e-6 * x), 0
        premium = first.integral[i:].sum() if index > 1 else math.inf
        doubt = first.error[i:].sum() + noise * reach + 1e-11 * premium
        square = 2 * (second.integral[i:].sum() - x * premium)
        variance, square_doubt = math.inf, 0.0
        if index > 2:
            variance = square - premium**2
            square_doubt = 2 * (second.error[i:].sum() + (x + premium) * doubt) + noise * reach**2 + 1e-11 * square
        known.append(at | {"premium": (premium, doubt), "variance": (variance, square_doubt)})
    return questions(_largest(portfolio), edges[chosen], known)


def _of_model(rng):
    claims = float(lumpy.between(rng, 0.05, 400))
    portfolio = random_portfolio(rng, claims, random_severity if rng.random() < 0.6 else severity_with_terms)

    def sf(x):
        def claim(severity):
            return survival(severity, x).clip(0, 1)

        expected = fold(portfolio, claim, lambda n, q: describe(n)[0] * q, lambda p, a, b: p * a + (1 - p) * b, sum)
        return np.where(expected < FIRST_ORDER, expected, -compounded(portfolio, lambda severity: -claim(severity)))

    index = fold(portfolio, tail_index, lambda _, index: index, lambda _, a, b: min(a, b), min)
    edges = np.concatenate((np.arange(0, 32, 1 / 16), 32 * 2.0 ** np.arange(240)))
    return _of_survival(rng, portfolio, sf, edges, 1e-13 + 3e-15 * claims, index)


def _of_rows(rng, table):
    rows = Rows(table)

    def sf(x):
        each = np.array([payment.survival(x) for payment in rows.payments])
        if rows.poisson:
            return -np.expm1(-np.tensordot(rows.rates, each, 1))
        logs = (n * np.log1p(-p * each[i]) for n, p, i in zip(rows.copies, rows.chances, rows.which, strict=True))
        return -np.expm1(sum(logs))

    tops = [payment.top for payment in rows.payments]
    return _of_survival(rng, table, sf, np.unique([*tops, *np.linspace(0, 1.07 * max(tops), 35)]), 1e-13)


def largest_portfolio(rng):
    source = rng.choice(["model", "amounts", "rows"])
    if source == "model":
        return _of_model(rng)
    if source == "amounts":
        return _of_amounts(rng, *(lumpy.claim_list, lumpy.lives, lumpy.certain_events)[rng.integers(3)](rng))
    draw = (profiles.limit_profile, profiles.own_terms, profiles.risk_profile, profiles.uncertain_events)[
        rng.integers(4)
    ]
    return _of_rows(rng, draw(rng, most=80)[0])
