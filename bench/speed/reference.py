"""True values that owe nothing to the engine: mean-preserving lattices by FFT, extrapolated to a step of 0."""

import math

import numpy as np
from scipy import fft, interpolate, optimize, special

from speed import cases as c
from speed.books import Book

DAMPING = 24
FINER = 64  # a book's reference has this many steps to each of the peers', and twice as many


def reference(case):
    """The premium, tail probability and VaR, and the largest relative gap between two routes to them."""
    if isinstance(case, Book):
        coarse, fine = (_of_book(case, case.grid[0] / parts) for parts in (FINER, 2 * FINER))
        return fine, float(np.abs(coarse / fine - 1).max())
    if case.severity == "discrete":
        return _discrete(case), 0.0
    steps = case.grid[0] / np.array([2.5, 5, 10] if case.claims > 1e4 else [2, 4, 8])
    coarse, middle, fine = (_on_lattice(case, step) for step in steps)
    first, second = (4 * middle - coarse) / 3, (4 * fine - middle) / 3
    return second, float(np.abs(first / second - 1).max())


def _excess(case, x):
    """E(X - x)+ in closed form, before any limit."""
    if case.severity == "pareto":
        return (c.PARETO_SCALE + x) / (c.PARETO_SHAPE - 1) * (1 + x / c.PARETO_SCALE) ** -c.PARETO_SHAPE
    with np.errstate(divide="ignore"):
        z = (c.MU - np.log(x)) / c.SIGMA
    return c.MEAN * special.ndtr(z + c.SIGMA) - x * special.ndtr(z)


def _log_pgf(case, q):
    """Of the claim count, at 1 + q."""
    if case.count == "negative_binomial":
        return -case.claims / (c.DISPERSION - 1) * special.log1p(-(c.DISPERSION - 1) * q)
    if case.count == "clustered":
        group = special.expm1(-special.log1p(-c.GROUP_MEAN * c.GROUP_CV**2 * q) / c.GROUP_CV**2)
        return case.claims * ((1 - c.GROUP_SHARE) * q + c.GROUP_SHARE / c.GROUP_MEAN * group)
    return case.claims * q


def _cdf(case, claim_sf, first):
    """At lattice points from `first` on. Damping keeps what lies beyond the last from wrapping round."""
    size, k = claim_sf.size, np.arange(claim_sf.size)
    damping = np.exp(-DAMPING * k / size)
    log_z = -(DAMPING + 2j * np.pi * k[: size // 2 + 1]) / size
    q = special.expm1(log_z) * fft.rfft(claim_sf * damping)
    return np.cumsum(fft.irfft(np.exp(_log_pgf(case, q) - first * log_z), size) / damping)


def _on_lattice(case, step):
    mean = case.claims * (_excess(case, 0.0) - (_excess(case, case.limit) if case.limit else 0))
    sd = c.MEAN * math.sqrt(case.claims * (1 + c.CV**2))  # Only its rough size matters, to place the lattice.
    first = int(max(mean - 10 * sd, 0) / step)
    size = 2 * fft.next_fast_len(int(2.5 * ((mean + 5 * sd) / step - first)), real=True)
    edges = np.minimum(step * np.arange(size + 1), case.limit or math.inf)
    cdf = _cdf(case, -np.diff(_excess(case, edges)) / step, first)
    at, near = round(case.retention / step) - first, int(np.argmax(cdf >= c.LEVEL))
    level_curve = _smoothed(cdf, near)
    quantile = optimize.brentq(lambda k: level_curve(k) - c.LEVEL, near - 2, near + 2)
    premium = mean - case.retention + step * cdf[:at].sum()
    return np.array([premium, 1 - _smoothed(cdf, at)(at), step * (first + quantile)])


def _smoothed(cdf, index):
    """The lattice's cdf at a point stands for the true one half a step further on."""
    k = np.arange(index - 4, index + 4)
    return interpolate.CubicSpline(k + 0.5, cdf[k])


def _of_book(book, step):
    """Amounts are split between their neighbours on a lattice so fine that there is nothing to extrapolate."""
    size, at = round(book.grid[0] * book.grid[1] / step), round(book.retention / step)
    if book.model == "schedule":
        masses = np.eye(1, size // 2)[0]
        for chance, amount in zip(book.weights, book.payments / step, strict=True):
            below, part, before = int(amount), amount % 1, chance * masses
            masses -= before
            masses[below:] += (1 - part) * before[: max(masses.size - below, 0)]
            masses[below + 1 :] += part * before[: max(masses.size - below - 1, 0)]
        cdf = masses.cumsum()
    else:
        claim = book.on_lattice(step)
        tail = np.pad(claim[:0:-1].cumsum()[::-1], (0, size))[:size]
        cdf = _cdf(c.Case(book.claims, book.retention, book.grid), tail, 0)
    premium = book.weights @ book.payments - book.retention + step * cdf[:at].sum()
    below = cdf[at] if book.retention_is_atom else cdf[at - 1 : at + 1].mean()
    return np.array([premium, 1 - below, step * np.argmax(cdf >= c.LEVEL)])


def _discrete(case):
    """Panjer's recursion, which is exact here."""
    claims, masses = list(zip(c.AMOUNTS, c.PROBABILITIES, strict=True)), [math.exp(-case.claims)]
    for total in range(1, 2 * case.grid[1]):
        masses.append(case.claims / total * sum(x * p * masses[total - x] for x, p in claims if x <= total))
    beyond = np.array(masses[case.retention + 1 :])
    quantile = np.searchsorted(np.cumsum(masses), c.LEVEL)
    return np.array([beyond @ np.arange(1, beyond.size + 1), beyond.sum(), quantile])
