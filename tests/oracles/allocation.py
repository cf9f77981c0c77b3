"""Random sums, independent or with factors, with each part's mean in the tail.

The point is drawn first, and the level is one whose VaR it is. Only what lies below that point is then needed, which a
damped FFT gives on a lattice. `lines.py` checks the transform of factors by integrating over them.
"""

import math
from functools import partial

import numpy as np
from scipy import fft

from tests.oracles import extrapolation
from tests.oracles.closed_forms import gamma_mixture
from tests.oracles.counts import describe, probabilities, random_count
from tests.oracles.extrapolation import LEVELS, compounded, moments, no_step, random_portfolio, random_severity
from tests.oracles.lumpy import between, money, random_sizes, untidy
from tests.oracles.truth import Truth

TAILS = (0.7, 0.4, 0.1, 0.05, 0.01, 0.005, 1e-3, 1e-4)


class Lattice:
    """Transforms of measures on the first `cells` whole numbers."""

    def __init__(self, cells):
        self.cells, self.size = cells, fft.next_fast_len(5 * cells, real=True)
        self.damping = np.exp(-32 / self.size * np.arange(cells))
        self.z_less_one = np.expm1((-32 - 2j * np.pi * np.arange(self.size // 2 + 1)) / self.size)

    def transform(self, masses):
        return fft.rfft(masses[: self.cells] * self.damping[: masses.size], self.size)

    def masses(self, transform):
        return fft.irfft(transform, self.size)[: self.cells] / self.damping

    def biased(self, transform):
        return self.transform(self.masses(transform) * np.arange(self.cells))


def _exponent(part, claim):
    """The logarithm of a compound Poisson transform."""
    single = claim(part["severity"])
    if part["model"] == "collective":
        return part["frequency"]["mean"] * single
    size, _, pgf = describe(part["group_size"])
    return part["expected_claims"] * (
        (1 - part["group_share"]) * single + part["group_share"] / size * (pgf(single) - 1)
    )


def _mixed(factor, t):
    """E exp(t G), and its logarithm's slope."""
    v = factor["cv"] ** 2
    if factor["mixing"] == "gamma":
        return (1 - v * t) ** (-1 / v), 1 / (1 - v * t)
    return np.exp(2 * t / (1 + np.sqrt(1 - 2 * v * t))), 1 / np.sqrt(1 - 2 * v * t)


def transforms(parts, factors, lattice, claim):
    """Of the total, of each part's share in it, and of each part alone. `claim` gives a severity's less 1."""
    weights = np.reshape([factor["weights"] for factor in factors], (-1, len(parts))).T
    exponents = np.array(
        [_exponent(p, claim) if w.any() else 0 * lattice.z_less_one for p, w in zip(parts, weights, strict=True)]
    )
    free = {j: 1 + compounded(part, claim) for j, part in enumerate(parts) if not weights[j].any()}
    rest, moved = 1 - weights.sum(axis=1), [_mixed(f, t) for f, t in zip(factors, weights.T @ exponents, strict=True)]
    tied = np.exp(rest @ exponents) * math.prod(value for value, _ in moved)
    total, shares, alone = tied * math.prod(free.values()), [], []
    for j, own in enumerate(exponents):
        if j in free:
            shares.append(lattice.biased(free[j]) * tied * math.prod(free[i] for i in free if i != j))
            alone.append(free[j])
        else:
            gain = rest[j] + sum(w * slope for w, (_, slope) in zip(weights[j], moved, strict=True))
            shares.append(total * lattice.biased(own) * gain)
            alone.append(np.exp(rest[j] * own) * math.prod(_mixed(f, f["weights"][j] * own)[0] for f in factors))
    return total, shares, alone


def _covariances(own, factors):
    """Each part's with the total, from the parts' means and variances without the factors."""
    means, found = np.array(own, float).T
    for factor in factors:
        moved = np.where(factor["weights"], means, 0) * factor["weights"]
        found = found + factor["cv"] ** 2 * moved * np.where(moved, moved.sum(), 0)
    return found


def _poisson_part(rng, claims, severity):
    if rng.random() < 0.75:
        return {"model": "collective", "frequency": {"family": "poisson", "mean": claims}, "severity": severity(rng)}
    groups = {"group_share": rng.uniform(0.05, 0.6), "group_size": random_count(rng, 3, tabled=True)}
    return {"model": "clustered", "expected_claims": claims, "severity": severity(rng), **groups}


def random_sum(rng, claims, severity, is_tied):
    sizes = claims * np.append(1, between(rng, rng.choice([0.3, 1e-4]), 1, rng.integers(1, 4)))
    tied = rng.integers(1, sizes.size + 1) if is_tied else 0
    parts = [
        _poisson_part(rng, size, severity) if j < tied else random_portfolio(rng, size, severity, True, True)
        for j, size in enumerate(sizes.tolist())
    ]
    count = rng.integers(1, 4) if is_tied else 0
    weights = rng.choice([0, 0.01, 0.5, 1, 1], (count, sizes.size)) * (np.arange(sizes.size) < tied)
    weights /= np.maximum(weights.sum(axis=0), 1)
    mixings = rng.choice(["gamma", "inverse_gaussian"], count).tolist()
    factors = [
        {"cv": between(rng, 0.03, 2), "mixing": m, "weights": w} for m, w in zip(mixings, weights.tolist(), strict=True)
    ]
    return parts, factors


def _portfolio(parts, factors):
    return {"model": "sum", "parts": parts} | ({"factors": factors} if factors else {})


def _allocation(portfolio, x, below, doubts, own, factors, alone=None):
    """`below` has the probability up to x and each part's mean there, with a share of any atom at x."""
    level, means, covariances = float(below[0]), np.array(own)[:, 0], _covariances(own, factors)
    contributions = (means - below[1:]) / (1 - level)
    misses = (doubts[1:] + 1e-12 * means + doubts[0] * (x + contributions)) / (1 - level)
    rows = [
        {"contribution": pair, "mean": (m, 1e-10 * m)} for *pair, m in zip(contributions, misses, means, strict=True)
    ]
    if 0 < covariances.sum() < math.inf:
        for row, share in zip(rows, covariances / covariances.sum(), strict=True):
            row["variance_share"] = share, 1e-8 * share + 1e-10
    for row, more in zip(rows, alone or (), strict=bool(alone)):
        row |= more
    whole = {"tail_value_at_risk": (contributions.sum(), misses.sum())}
    return Truth("/v1/allocation", {"portfolio": portfolio, "level": level}, rows, whole)


def _below(lattice, measures, share):
    """Up to the last cell, of which a share counts."""
    masses = np.array([lattice.masses(measure) for measure in measures])
    return masses[:, :-1].sum(axis=1) + share * masses[:, -1]


def _claims(parts):
    return sum(moments(part, lambda _: (1, 0))[0] for part in parts)


class _Continuous:
    """A random sum whose breakpoints are multiples of 1/4, on lattices that reach to `top`."""

    def __init__(self, rng, is_tied):
        self.parts, self.factors = random_sum(rng, between(rng, 0.05, 150), random_severity, is_tied)
        self.portfolio, self.own = _portfolio(self.parts, self.factors), [moments(part) for part in self.parts]

    def reach(self, top, finest):
        self.top, self.finest, self._known = top, finest, {}

    def _averages(self, severity, level):
        if id(severity) not in self._known:
            cells = round(self.top / self.finest) + 2**LEVELS
            self._known[id(severity)] = extrapolation.cell_averages(severity, self.finest, cells)
        return self._known[id(severity)].reshape(-1, 2**level).mean(axis=1)

    def at(self, level):
        lattice = Lattice(round(self.top / self.finest) // 2**level + 1)
        claim = lambda severity: lattice.z_less_one * lattice.transform(self._averages(severity, level))  # noqa: E731
        return lattice, *transforms(self.parts, self.factors, lattice, claim)

    def points(self, tails):
        """Multiples of 1/4 with about these tail probabilities. The lattices are then made to suit them."""
        self.reach(512, 1 / 4)
        lattice, total, *_ = self.at(0)
        points = np.unique(lattice.masses(total).cumsum().searchsorted(1 - np.array(tails)).clip(1, 2048)) / 4
        self.reach(points[-1], min(2.0 ** math.floor(math.log2(points[-1] / 2**12)), 2.0**-7))
        return points


def allocation_any_portfolio(rng):
    """Every model and family, with limits and heavy tails."""
    while True:
        drawn, share = _Continuous(rng, rng.random() < 0.4), rng.uniform(0.05, 0.95)
        [x], table = drawn.points([rng.choice(TAILS)]), []
        for level in range(LEVELS - 1, -1, -1):
            lattice, total, shares, _ = drawn.at(level)
            table.append(
                _below(lattice, [total, *shares], share) * np.append(1, [x / (lattice.cells - 1)] * len(shares))
            )
        below, doubts = no_step(np.array(table))
        if 0.01 < below[0] < 1 - 1e-5:
            doubts += 1e-11 * (1 + _claims(drawn.parts) / 30) * np.append(1, np.fmin(np.array(drawn.own)[:, 0], x))
            return [_allocation(drawn.portfolio, x, below, doubts, drawn.own, drawn.factors)]


def factors_portfolio(rng):
    drawn = _Continuous(rng, is_tied=True)
    while (points := drawn.points(between(rng, [0.5, 0.1, 1e-2, 1e-4], [0.99, 0.5, 0.1, 1e-2]))).size < 2:
        drawn = _Continuous(rng, is_tied=True)
    levels = range(LEVELS - 1, -1, -1)
    table = np.array(
        [extrapolation.lattice_values(lambda _, k=k: drawn.at(k)[1] - 1, drawn.finest * 2**k, points) for k in levels]
    )
    values, doubts = no_step(table[:, :4])
    doubts += 1e-11 * (1 + _claims(drawn.parts) / 30) * points[-1] ** np.array([[0], [0], [1], [2]])
    mean, variance = sum(mean for mean, _ in drawn.own), _covariances(drawn.own, drawn.factors).sum()
    return extrapolation.truths(drawn.portfolio, points, (values, doubts, table[-1, 4]), mean, variance)


def _steps(severity):
    """The amounts in whole units, and their chances."""
    steps = np.array(severity["steps"])
    return steps, np.array(severity.get("probabilities", np.ones(steps.size) / steps.size))


def _step_moments(severity):
    steps, chances = _steps(severity)
    return chances @ steps, chances @ (steps - chances @ steps) ** 2


def _in_money(rng, value, unit):
    """The request for a part whose severities are `steps`. What can be a schedule may be one."""
    match value:
        case {"steps": steps}:
            return {"family": "discrete", "amounts": money(steps, unit)}
        case {"policies": policies} if all(len(policy["severity"]["steps"]) == 1 for policy in policies):
            columns = {name: [policy[name] for policy in policies] for name in ("count", "probability")}
            return {
                "model": "schedule",
                "amount": money([p["severity"]["steps"][0] for p in policies], unit),
                **columns,
            }
        case {"frequency": {"family": "poisson", "mean": mean, **more}, "severity": {"steps": steps}} if not more:
            if rng.random() < 0.5:
                return {"model": "schedule", "rate": mean / len(steps), "amount": money(steps, unit)}
    if isinstance(value, list):
        return [_in_money(rng, one, unit) for one in value]
    return {key: _in_money(rng, one, unit) for key, one in value.items()} if isinstance(value, dict) else value


def _standalone(lattice, transform, mean, level, unit, noise):
    masses = lattice.masses(transform)
    cdf = masses.cumsum()
    var = int((cdf >= level).argmax())
    tail = var + (mean - var + cdf[:var].sum()) / (1 - level)
    found = {"standalone_tail_value_at_risk": (tail * unit, noise * (var + mean) / (1 - level) * unit)}
    is_clear = abs(cdf - level).min() > 10 * noise
    return found | ({"standalone_value_at_risk": (var * unit, 4e-15 * var * unit)} if is_clear else {})


def _on_units(rng, parts, factors, unit):
    """The VaR is an atom, of which any share may count. None if no level has its VaR on a lattice of modest size."""
    own = np.array([moments(part, _step_moments) for part in parts])
    lattice = Lattice(int(min(own[:, 0].sum() + 12 * math.sqrt(_covariances(own, factors).sum()) + 9, 40_000)))

    def claim(severity):
        return lattice.transform(np.bincount(*_steps(severity))) - 1

    total, shares, alone = transforms(parts, factors, lattice, claim)
    masses, noise = np.array([lattice.masses(one) for one in (total, *shares)]), 1e-11 * (1 + _claims(parts) / 30)
    x = int((masses[0].cumsum() >= 1 - rng.choice(TAILS)).argmax())
    below = masses[:, :x].sum(axis=1) + rng.choice([0.01, 0.3, 0.5, 0.99]) * masses[:, x]
    if not 0.01 < below[0] < 1 - 1e-5:
        return None
    alone = [_standalone(lattice, *pair, below[0], unit, noise) for pair in zip(alone, own[:, 0], strict=True)]
    scales, portfolio = np.append(1, [unit] * len(parts)), _portfolio(_in_money(rng, parts, unit), factors)
    doubts = noise * np.append(1, own[:, 0]) * scales
    truth = _allocation(portfolio, x * unit, below * scales, doubts, own * [unit, unit**2], factors, alone)
    if masses[0, x] > 1e3 * noise:
        truth.whole["value_at_risk"] = x * unit, 4e-15 * x * unit
    return [truth]


def allocation_lattice_portfolio(rng):
    def severity(rng):
        return {"steps": (rng.integers(1, 9, rng.integers(1, 4)) * rng.choice([1, 1, 2, 50])).tolist()}

    unit, found = float(rng.choice([0.01, 1, 2.5, 1e10])), None
    while not found:
        found = _on_units(rng, *random_sum(rng, between(rng, 0.02, 100), severity, rng.random() < 0.4), unit)
    return found


def allocation_lumpy_portfolio(rng):
    """Lists of claims, and schedules of lives, on a fine unit."""

    def steps(rng, most):
        return untidy(rng, random_sizes(rng, int(between(rng, 2, most))) * size * between(rng, 0.1, 2)).tolist()

    unit, found = float(rng.choice([0.01, 1, math.sqrt(2)])), None
    while not found:
        claims = between(rng, 0.1, 60)
        size = 2000 / (claims + 4 * math.sqrt(claims) + 2)
        parts, factors = random_sum(rng, claims, lambda rng: {"steps": steps(rng, 800)}, rng.random() < 0.4)
        if rng.random() < 0.5:
            lives = steps(rng, 40)
            chances = np.minimum(claims / len(lives) * between(rng, 0.05, 1, len(lives)), 0.9).tolist()
            policies = [
                {"count": 1, "probability": p, "severity": {"steps": [k]}} for p, k in zip(chances, lives, strict=True)
            ]
            parts.append({"model": "individual", "policies": policies})
            factors = [factor | {"weights": [*factor["weights"], 0]} for factor in factors]
        found = _on_units(rng, parts, factors, unit)
    return found


def allocation_unequal_portfolio(rng):
    """Gamma claims beside certain amounts, which are up to a million times larger or smaller."""
    shape, size = float(rng.choice([0.05, 0.4, 1, 3, 400])), between(rng, 1e-3, 1e9)
    scale, shift = size / shape, size * rng.choice([0, 0, 0, 0.3, 50])
    count, other = (random_count(rng, between(rng, 0.02, most), tabled=True) for most in (200, 5))
    weights, chances = probabilities(count, 3000), probabilities(other, 400)
    n, k = np.flatnonzero(weights > 1e-25), np.flatnonzero(chances > 1e-25)
    amount = (size + shift) * between(rng, 1e-6, 1e6)
    gammas = {"family": "gamma", "shape": shape, "scale": scale, "shift": shift}
    parts = [
        {"model": "collective", "frequency": count, "severity": gammas},
        {"model": "collective", "frequency": other, "severity": {"family": "fixed", "amount": amount}},
    ]
    weights, fixed = np.outer(weights[n], chances[k]).ravel(), np.tile(amount * k, n.size)
    n = n.repeat(k.size)
    totals = fixed + n * shift + rng.gamma(n * shape, scale)
    order = totals.argsort()
    x = totals[order[min(weights[order].cumsum().searchsorted(1 - rng.choice(TAILS)), order.size - 1)]]
    at, share = partial(gamma_mixture, starts=fixed + n * shift, scale=scale, x=x), rng.uniform(0.05, 0.95)

    def beyond(weights, shapes):
        found = at(weights, shapes=shapes)
        return np.array(found["sf"]) + share * np.array(found["mass"])

    tail, certain = beyond(weights, n * shape), beyond(weights * fixed, n * shape)
    uncertain = beyond(weights * n * shift, n * shape) + beyond(weights * n * size, n * shape + 1)
    if not 1e-5 < tail[0] < 0.99 or tail[1] > 1e-8 * tail[0]:
        return allocation_unequal_portfolio(rng)
    level, moved = 1 - tail[0], (tail[1] + 2e-16) / tail[0]
    rows = [{"contribution": (v / tail[0], d / tail[0] + moved * (x + v / tail[0]))} for v, d in (uncertain, certain)]
    return [Truth("/v1/allocation", {"portfolio": _portfolio(parts, []), "level": level}, rows)]
