"""Comonotonic sums: of unlike parts by quadrature over the tail probability, and of twins from any other oracle."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import special

from tests.oracles import closed_forms, convolution, extrapolation, lumpy
from tests.oracles.counts import probabilities, random_count
from tests.oracles.lumpy import between
from tests.oracles.truth import Truth

DEEPEST = 1e-40  # of the tail probabilities of a light part
LADDER = np.exp(-np.concatenate((np.arange(0, 30, 0.5), np.arange(30, 100, 2), np.arange(100, 640, 6))))


class Part(NamedTuple):
    """`quantile` is of the tail probability, and is smooth between the `breaks`."""

    portfolio: dict
    quantile: object
    breaks: np.ndarray
    tail_index: float = math.inf


def _closing_in(level):
    """A quantile may rise from a level like any power."""
    return np.append(level, level * (1 - 0.4 ** np.arange(1, 32)))


def _single(rng, size):
    """At most one claim, which may have a limit."""
    severity = extrapolation.random_severity(rng, nested=True)
    while severity["family"] not in (
        "exponential",
        "gamma",
        "lognormal",
        "pareto",
        "single_pareto",
        "weibull",
        "uniform",
    ):
        severity = extrapolation.random_severity(rng, nested=True)
    severity = {key: value for key, value in severity.items() if key not in ("shift", "deductible", "share")}
    law, limit = extrapolation.LAWS[severity["family"]](severity), severity.get("limit", math.inf)
    chance = float(rng.choice([1, 1, 0.6, 0.003]))
    portfolio = {"model": "schedule", "probability": chance, "amount": size, "severity": severity}

    def quantile(s):
        with np.errstate(over="ignore"):
            return np.where(
                s < chance, size * np.minimum(law.isf(np.minimum(s / chance, 1)), min(limit, 1e70 / size)), 0
            )

    breaks = np.append(_closing_in(chance), chance * law.sf(limit))
    return Part(portfolio, quantile, breaks, extrapolation.tail_index(severity))


def _gammas(rng, size):
    shape, count = float(rng.choice([0.4, 1, 3, 20])), random_count(rng, between(rng, 0.01, 20), tabled=True)
    weights = probabilities(count, 3000)[1:]
    shapes, weights = shape * (1 + np.flatnonzero(weights > 1e-50)), weights[weights > 1e-50]
    severity = {"family": "gamma", "shape": shape, "scale": size / shape}

    def log_odds(y):
        """Given a claim, and their slope in log y."""
        y = np.exp(y)[:, None]
        sf, cdf = special.gammaincc(shapes, y) @ weights + 1e-300, special.gammainc(shapes, y) @ weights + 1e-300
        return np.log(cdf / sf), np.exp(shapes * np.log(y) - y - special.gammaln(shapes)) @ weights * (1 / sf + 1 / cdf)

    grid = np.append(np.arange(-120.0, -3), np.linspace(-3, math.log(2 * shapes[-1] + 200), 300))
    table, paying = np.maximum.accumulate(log_odds(grid)[0]), min(weights.sum(), 1)

    def quantile(s):
        inside, found = s < paying, np.zeros(s.size)
        levels, which = np.unique(np.maximum(s[inside], DEEPEST), return_inverse=True)
        wanted = np.log((paying - levels) / levels)
        y, active = np.interp(wanted, table, grid), np.arange(wanted.size)
        while active.size:
            value, slope = log_odds(y[active])
            step = (wanted[active] - value) / slope
            y[active] += step
            active = active[abs(step) > 1e-7]
        found[inside] = np.exp(y)[which] * size / shape
        return found

    # Claims of like size leave gaps in the law, across which the quantile is steep.
    breaks = special.gammaincc(shapes, np.arange(1, 120)[:, None] * math.sqrt(shape) / 3) @ weights
    portfolio = {"model": "collective", "frequency": count, "severity": severity}
    return Part(portfolio, quantile, np.append(_closing_in(paying), breaks[breaks < 0.999 * paying]))


def _amounts(rng, size):
    unit = Fraction(2) ** round(math.log2(size / 4))
    amounts = [float(int(step) * unit) for step in rng.integers(1, 9, rng.integers(1, 4))]
    portfolio = {
        "model": "collective",
        "frequency": random_count(rng, between(rng, 0.01, 12), tabled=True),
        "severity": {"family": "discrete", "amounts": amounts},
    }
    pmf = convolution.law(portfolio, unit)
    sf = np.append(pmf[:0:-1].cumsum()[::-1], 0).clip(max=1)
    sf[: np.flatnonzero(pmf)[0]] = 1
    sf[sf < DEEPEST] = 0
    return Part(portfolio, lambda s: (-sf).searchsorted(-s) * float(unit), sf)


class _Rule:
    """Gauss's, in the logarithm of the tail probability."""

    def __init__(self, parts, edges, order):
        nodes, weights = np.polynomial.legendre.leggauss(order)
        spans = np.log1p(np.diff(edges) / edges[:-1])[:, None]
        levels = edges[:-1, None] * np.exp(spans * (nodes + 1) / 2)
        self.weights = (levels * spans * weights / 2).ravel()
        self.parts = np.array([part.quantile(levels.ravel()) for part in parts])
        self.total = self.parts.sum(axis=0)

    def cover(self, retention, limit):
        paid = np.clip(self.total - retention, 0, limit)
        premium = self.weights @ paid
        return np.array([premium, self.weights @ (paid - premium) ** 2])

    def cumulants(self):
        gaps = self.total - self.weights @ self.total
        m2, m3, m4 = (self.weights @ gaps**order for order in (2, 3, 4))
        return np.array([m2, m3 / m2**1.5, m4 / m2 / m2 - 3])

    def shares(self):
        gaps = self.parts - (self.parts @ self.weights)[:, None]
        found = gaps @ (gaps.sum(axis=0) * self.weights)
        return found / found.sum()


def comonotonic_portfolio(rng):
    """Each point is the quantile at a chosen level, so no equation is solved for the total."""
    size, kinds = between(rng, 1e-3, 1e9), [(_single, _gammas, _amounts), (_amounts,)][int(rng.random() < 0.15)]
    spread = rng.choice([2, 1e3])
    parts = [rng.choice(kinds)(rng, size * between(rng, 1 / spread, spread)) for _ in range(rng.integers(2, 5))]
    portfolio = {"model": "sum", "parts": [part.portfolio for part in parts], "copula": {"family": "comonotonic"}}
    index, levels = (
        min(part.tail_index for part in parts),
        between(rng, [0.5, 0.05, 1e-3, 1e-7], [0.999, 0.5, 0.05, 1e-3]),
    )

    def quantile(s):
        return sum(part.quantile(s) for part in parts)

    breaks = np.unique(np.concatenate([[0, 1], *(part.breaks for part in parts)]))
    edges = np.union1d(np.append(LADDER, levels), breaks[breaks > LADDER[-1]])
    rules, points = [_Rule(parts, edges, order) for order in (8, 5)], quantile(levels)
    if np.ptp(rules[0].total) == 0:
        yield from comonotonic_portfolio(rng)
        return

    def known(function, names, orders, floor=0.0):
        """The two rules' disagreement is the doubt."""
        with np.errstate(all="ignore"):
            fine, coarse = map(function, rules)
        doubts = abs(fine - coarse) + 1e-10 * abs(fine) + floor
        return {n: (v, d) for n, v, d, order in zip(names, fine, doubts, orders, strict=True) if order < index}

    inner, rows = np.sqrt(edges[1:]) * np.sqrt(edges[:-1]), []
    between_edges = quantile(inner)
    for level, x in zip(levels, points, strict=True):
        flat = np.flatnonzero(between_edges == x)
        sf, reaching = (edges[flat[0]], edges[flat[-1] + 1]) if flat.size else (level, level)
        rise = np.ptp(quantile(level * np.array([1 - 1e-6, 1 + 1e-6])))
        doubt = 1e-11 * reaching + (0 if flat.size else 1e-19 * level * x / rise)  # for a point that is rounded
        rows.append({"sf": (sf, doubt), "cdf": (1 - sf, doubt + 1e-15), "mass": (reaching - sf, 2 * doubt)})
    yield Truth("/v1/distribution", {"portfolio": portfolio, "points": points.tolist()}, rows)

    def covers(retentions, limit):
        orders = (1, 2) if limit == math.inf else (0, 0)
        floors = [1e-13 * x * (rules[0].weights @ (rules[0].total >= x)) * np.array([1, x]) for x in retentions]
        return [
            known(lambda r, x=x: r.cover(x, limit), ("premium", "variance"), orders, f)
            for x, f in zip(retentions, floors, strict=True)
        ]

    yield Truth("/v1/stop-loss", {"portfolio": portfolio, "retentions": points.tolist()}, covers(points, math.inf))
    low, high = points[np.sort(rng.choice(4, 2, replace=False))].tolist()
    if low < high:
        body = {"portfolio": portfolio, "retentions": [low], "limit": high - low}
        yield Truth("/v1/stop-loss", body, covers([low], high - low))
    if index > 2:
        whole = known(
            _Rule.cumulants, ("variance", "skewness", "excess_kurtosis"), (2, 3, 4), np.array([0, 1e-9, 1e-9])
        )
        yield Truth("/v1/cumulants", {"portfolio": portfolio}, [], whole)
        shares = known(_Rule.shares, range(len(parts)), [2] * len(parts), 1e-14).values()
        yield Truth("/v1/allocation", {"portfolio": portfolio, "level": 0.99}, [{"variance_share": s} for s in shares])


TWINS = (
    *[extrapolation.any_portfolio] * 3,
    closed_forms.gamma_portfolio,
    closed_forms.limited_portfolio,
    convolution.lattice_portfolio,
    convolution.scattered_portfolio,
    lumpy.claim_list_portfolio,
    lumpy.lives_portfolio,
)


def twins_portfolio(rng):
    """Two comonotonic copies of a portfolio are twice it."""
    times = {"premium": 2, "variance": 4}
    for truth in rng.choice(TWINS)(rng):
        if truth.path in ("/v1/distribution", "/v1/stop-loss"):
            body = {key: (2 * np.array(value)).tolist() for key, value in truth.body.items() if key != "portfolio"}
            twins = {"model": "sum", "parts": [truth.body["portfolio"]] * 2, "copula": {"family": "comonotonic"}}
            rows = [{name: times.get(name, 1) * np.array(pair) for name, pair in row.items()} for row in truth.rows]
            yield replace(truth, body=body | {"portfolio": twins}, rows=rows)
