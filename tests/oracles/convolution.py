"""An oracle for discrete claims: brute-force convolution. No term cancels another, so far tails keep their digits."""

from fractions import Fraction
from functools import reduce

import numpy as np

from tests.oracles.counts import probabilities
from tests.oracles.extrapolation import fold, random_portfolio
from tests.oracles.truth import Truth, questions

NEGLIGIBLE = 1e-70


def convolve(a, b):
    return _trimmed(np.convolve(a, b))


def _trimmed(pmf):
    return pmf[: np.flatnonzero(pmf > NEGLIGIBLE)[-1] + 1]


def _add(a, b):
    return np.pad(a, (0, max(b.size - a.size, 0))) + np.pad(b, (0, max(a.size - b.size, 0)))


def _compound(count, pmf):
    total, power = np.zeros(1), np.ones(1)
    for p in _trimmed(probabilities(count, 3000)):
        total = _add(total, p * power)
        power = convolve(power, pmf)
    return _trimmed(total)


def law(portfolio, unit):
    def claim(severity):
        amounts = np.array(severity.get("amounts") or [severity["amount"]]) - severity.get("deductible", 0)
        steps = np.round(amounts.clip(0, severity.get("limit")) / float(unit)).astype(int)
        return np.bincount(steps) / steps.size

    return fold(
        portfolio, claim, _compound, lambda p, a, b: _add(p * a, (1 - p) * b), lambda parts: reduce(convolve, parts)
    )


def layer(amounts, pmf, retention, limit=None):
    paid = (amounts - retention).clip(0, limit)
    paid[paid < 4e-15 * retention] = 0
    premium = pmf @ paid
    centre = paid[pmf.argmax()]
    variance = pmf @ (paid - centre) ** 2 - (pmf @ (paid - centre)) ** 2
    rounding = 4e-16 * abs(retention) * (pmf @ (paid > 0))
    return {
        "premium": (premium, 1e-11 * premium + rounding + 1e-55),
        "variance": (variance, 1e-11 * variance + 4e-15 * abs(retention) * (pmf @ abs(paid - centre)) + 1e-45),
    }


def truths(portfolio, amounts, pmf, points):
    known = []
    for x in points:
        below, on = amounts <= x * (1 + 4e-15), abs(amounts - x) <= 4e-15 * x
        shares = {"cdf": pmf[below].sum(), "sf": pmf[~below].sum(), "mass": pmf[on].sum()}
        known.append({name: (p, 1e-11 * p + 1e-65) for name, p in shares.items()} | layer(amounts, pmf, x))
    yield from questions(portfolio, points, known)
    limit = float(points[-1] / 7)
    body = {"portfolio": portfolio, "retentions": [float(x) for x in points], "limit": limit}
    yield Truth("/v1/stop-loss", body, [layer(amounts, pmf, x, limit) for x in points])


def _points(rng, amounts, pmf, depth):
    """On, beside and between atoms, in the body and far into both tails."""
    low = pmf.cumsum().searchsorted([10 ** -rng.uniform(1, depth), rng.random()])
    high = pmf.size - 1 - pmf[::-1].cumsum().searchsorted(10 ** -rng.uniform([1, 1], [3, depth]))
    chosen = amounts[np.concatenate((low, high)).clip(min(1, pmf.size - 1), pmf.size - 1)]
    return np.sort(chosen * rng.choice([1, 1, 1 - 1e-9, 1 + 1e-9, 0.99], 4)) + (chosen.max() == 0)


def lattice_portfolio(rng):
    unit = Fraction(str(rng.choice(["0.001", "0.1", "1", "2.5", "1000", "1e10"])))

    def severity(rng):
        steps = rng.integers(1, 9, rng.integers(1, 4)) * rng.choice([1, 1, 2])
        amounts = [float(int(step) * unit) for step in steps]
        found = (
            {"family": "discrete", "amounts": amounts}
            if len(amounts) > 1
            else {"family": "fixed", "amount": amounts[0]}
        )
        terms = {"deductible": float(2 * unit), "limit": float(5 * unit)}
        return found | {name: value for name, value in terms.items() if rng.random() < 0.15}

    portfolio = random_portfolio(rng, float(10 ** rng.uniform(-3, 2)), severity, tabled=True)
    pmf = law(portfolio, unit)
    amounts = np.arange(pmf.size) * float(unit.numerator) / unit.denominator
    return truths(portfolio, amounts, pmf, _points(rng, amounts, pmf, 30))


def scattered_portfolio(rng):
    """A few policies or amounts in cents, whose lattice would have a billion points: every outcome is listed."""
    cents = np.round(10 ** rng.uniform(5, 9, rng.integers(2, 14)))
    if rng.random() < 0.5:
        chances = 10 ** rng.uniform(-3, 0, cents.size)
        laws = [(np.array([0, c]), np.array([1 - p, p])) for c, p in zip(cents, chances, strict=True)]
        policies = [
            {"probability": p, "severity": {"family": "fixed", "amount": c / 100}}
            for c, p in zip(cents, chances, strict=True)
        ]
        portfolio = {"model": "individual", "policies": policies}
    else:
        cents, mean = cents[:3], float(10 ** rng.uniform(-2, 1.3))
        pmf = probabilities({"family": "poisson", "mean": mean / cents.size}, 200)
        laws = [(c * np.flatnonzero(pmf > 1e-30), pmf[pmf > 1e-30]) for c in cents]
        severity = {"family": "discrete", "amounts": (cents / 100).tolist()}
        portfolio = {"model": "collective", "frequency": {"family": "poisson", "mean": mean}, "severity": severity}
    sums, which = np.unique(reduce(np.add.outer, [x for x, _ in laws]), return_inverse=True)
    pmf = np.bincount(which.ravel(), reduce(np.multiply.outer, [p for _, p in laws]).ravel())
    return truths(portfolio, sums / 100, pmf, _points(rng, sums / 100, pmf, 10))
