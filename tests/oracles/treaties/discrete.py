"""Treaties on discrete claims in every model, by brute force in two dimensions. No term cancels another."""

from functools import reduce

import numpy as np

from tests.oracles.counts import probabilities
from tests.oracles.extrapolation import fold, moments, random_portfolio
from tests.oracles.lumpy import ask, between
from tests.oracles.treaties.asking import further_truths, merged, treaty_truth
from tests.oracles.treaties.terms import AMOUNTS, Side, aggregate_terms, random_side, whole

NEGLIGIBLE, NOISE = 1e-30, 1e-24
PARTS = 9600  # of a step: every product of the shares drawn is a multiple of one
MOST_WORK = 4e7  # cells added up


class TooLongError(Exception):
    pass


def joint_law(portfolio, first, second):
    """The sums of two functions of the payments, which are multiples of 1/8, and the probability of each pair.

    A part of the model is a function that adds its own amounts to a table of probabilities.
    """
    work, every = 0, np.array(fold(portfolio, lambda s: s["amounts"], lambda _, a: a, lambda _, a, b: a + b, _joined))
    units = [max(np.gcd.reduce(np.round(8 * f(every)).astype(int)), 1) / 8 for f in (first, second)]

    def added(*terms):
        nonlocal work
        table = np.zeros(np.max([np.add(place, part.shape) for place, part in terms], axis=0))
        if (work := work + len(terms) * (table.size + 5000)) > MOST_WORK:
            raise TooLongError
        for (i, j), part in terms:
            table[i : i + part.shape[0], j : j + part.shape[1]] += part
        rows, columns = (np.flatnonzero(table.max(axis=axis) > NEGLIGIBLE).max(initial=0) + 1 for axis in (1, 0))
        return table[:rows, :columns]

    def claim(severity):
        amounts = np.array(severity["amounts"])
        places = np.round([first(amounts) / units[0], second(amounts) / units[1]]).astype(int).T
        return lambda table: added(*((place, table / amounts.size) for place in places))

    def compound(count, term):
        chances = probabilities(count, 3000)
        chances = chances[: np.flatnonzero(chances > NEGLIGIBLE)[-1] + 1]
        return lambda table: reduce(
            lambda so_far, p: added(((0, 0), term(so_far)), ((0, 0), p * table)), chances[-2::-1], chances[-1] * table
        )

    def mix(p, special, usual):
        return lambda table: added(((0, 0), special(p * table)), ((0, 0), usual((1 - p) * table)))

    whole_model = fold(portfolio, claim, compound, mix, lambda parts: lambda t: reduce(lambda t, f: f(t), parts, t))
    table = whole_model(np.ones((1, 1)))
    rows, columns = table.nonzero()
    return rows * units[0], columns * units[1], table[rows, columns]


def _joined(lists):
    return [entry for entries in lists for entry in entries]


def _in_money(portfolio, money):
    if isinstance(portfolio, dict):
        return {k: [*map(money, v)] if k == "amounts" else _in_money(v, money) for k, v in portfolio.items()}
    return [_in_money(part, money) for part in portfolio] if isinstance(portfolio, list) else portfolio


def _severity(rng):
    return {"family": "discrete", "amounts": rng.integers(1, 13, rng.integers(1, 5)).tolist()}


def _on_top(rng, mean):
    """A quota share, or a stop loss."""
    terms = aggregate_terms(rng, None, mean) if rng.random() < 0.75 else {}
    share = float(rng.choice([1, 1, 0.5, 0.8] if terms else [0.5, 0.8]))
    return Side(str(rng.choice(["net", "ceded"])), [terms | {"share": share}])


def _nested(rng):
    numerator, denominator = [(1, 1000), (1, 10), (1, 1), (5, 2), (1000, 1), (10**10, 1)][rng.integers(6)]

    def money(steps):
        return steps * numerator / denominator

    gross = random_portfolio(rng, float(between(rng, 0.02, 12)), _severity, tabled=True)
    inner = Side("net", [{"attachment": whole(rng, 2, 9), "limit": 2, "share": 0.5}] if rng.random() < 0.15 else [])
    attachment, limit = int(rng.integers(7)), None if rng.random() < 0.2 else whole(rng, 1, 6)
    usual = (limit or 5) * (1 + moments(gross, lambda _: (1, 0))[0] / 3)
    side = random_side(rng, attachment, limit, usual, shares=(1, 1, 1, 0.5, 0.35, 0.925, 1 / 3))
    plain, held, pmf = joint_law(gross, lambda y: side.plain(inner.plain(y)), lambda y: side.held(inner.plain(y)))
    subject = inner.written(_in_money(gross, money), money) if inner.layers else _in_money(gross, money)
    portfolio, unit = side.written(subject, money), money(1) / PARTS
    law = merged(PARTS * (plain + side.recovery(held)), pmf, unit, NOISE)

    def priced(subject, layer, law):
        [written] = Side("net", [layer]).written(subject, money)["layers"]
        return treaty_truth(rng, subject, {k: v * PARTS if k in AMOUNTS else v for k, v in layer.items()}, written, law)

    treaties = [priced(subject, side.layer, merged(PARTS * held, pmf, unit, NOISE))]
    treaties[0].whole["net_mean"] = _net_mean(gross, inner, side, held, pmf, money(1))
    if rng.random() < 0.25:
        other = random_portfolio(rng, float(between(rng, 0.05, 3)), _severity, tabled=True)
        steps, _, chances = joint_law(other, lambda y: y, lambda y: 0 * y)
        portfolio = {"model": "sum", "parts": [portfolio, _in_money(other, money)]}
        law = merged(np.add.outer(law.steps, PARTS * steps), np.outer(law.pmf, chances), unit, NOISE)
    if rng.random() < 0.35:
        top = _on_top(rng, law.pmf @ law.steps / PARTS + 3)
        treaties.append(priced(portfolio, top.layers[0], law))
        portfolio = top.written(portfolio, money)
        law = merged(PARTS * top.of_one(law.steps / PARTS), law.pmf, unit, NOISE)
    atoms = rng.choice(law.steps, 2, p=law.pmf / law.pmf.sum())
    return [*further_truths(rng, portfolio, law, ask(rng, portfolio, law, atoms)), *treaties]


def _net_mean(gross, inner, side, held, pmf, unit):
    subject = moments(gross, lambda severity: (inner.plain(np.array(severity["amounts"])).mean(), 0))[0]
    return unit * (subject - abs(pmf @ side.recovery(held))), 1e-13 * unit * subject


def treaty_lattice_portfolio(rng):
    while True:
        try:
            return _nested(rng)
        except TooLongError:
            continue
