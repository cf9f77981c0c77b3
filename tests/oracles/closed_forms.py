"""Oracles from closed forms: sums of gamma claims are gamma, and limited exponential ones a finite sum of such."""

import math

import mpmath as mp
import numpy as np
from scipy import special, stats

from tests.oracles.counts import describe, probabilities, random_count
from tests.oracles.truth import questions


def _edge(a, z):
    """z times the gamma density, without the cancellation that a large shape brings."""
    with np.errstate(all="ignore"):
        stable = np.sqrt(a / math.tau) * np.exp(
            a * (np.log1p(z / a - 1) - (z / a - 1)) - 1 / (12 * a) + 1 / (360 * a**3)
        )
    return np.where(a > 300, stable, a * stats.gamma.pdf(z, a + 1))


def gamma_mixture(weights, starts, shapes, scale, x):
    """Of a mixture of start + gamma(shape, scale), in which a shape of 0 is an atom."""
    y, atom = (x - starts) / scale, shapes == 0
    y[abs(y) * scale <= 4e-15 * x] = 0
    a, z = np.where(atom, 1, shapes), y.clip(0)
    cdf, sf = np.where(atom, y >= 0, special.gammainc(a, z)), np.where(atom, y < 0, special.gammaincc(a, z))
    for i in np.flatnonzero(
        (a > 1e5) & (z < a - 4 * np.sqrt(a)) & (z > a - 40 * np.sqrt(a))
    ):  # SciPy's series stops early
        with mp.workdps(30):
            lead = mp.exp(a[i] * mp.log(z[i]) - z[i] - mp.loggamma(mp.mpf(a[i]) + 1))
        cdf[i] = float(lead) * (1 + np.cumprod(z[i] / (a[i] + np.arange(1, 10 * math.sqrt(a[i])))).sum())
        sf[i] = 1 - cdf[i]
    edge = np.where(atom | (y <= 0), 0, _edge(a, z))
    first, second = (shapes - y) * sf + edge, ((shapes - y) ** 2 + shapes) * sf + (shapes - y + 1) * edge
    premium, square, density = weights @ first * scale, weights @ second * scale**2, weights @ (edge / z.clip(1e-300))
    mean = weights @ first
    variance = weights @ np.where(cdf < 1e-20, shapes + (first - mean) ** 2, second - 2 * mean * first + mean**2)
    noise = 2e-11 + 2e-14 * float(weights @ shapes + x / scale)
    moved = 1e-15 * x * density / scale  # x - start is rounded
    return {
        "cdf": (weights @ cdf, noise * (weights @ cdf) + moved + 1e-100),
        "sf": (weights @ sf, noise * (weights @ sf) + moved + 1e-100),
        "mass": (weights @ (atom & (y == 0)), noise * (weights @ (atom & (y == 0)))),
        "density": (density / scale, 0),
        "premium": (premium, 30 * noise * premium + 1e-90),
        "variance": (variance * scale**2, 1e3 * noise * square + 1e-80),
    }


def gamma_portfolio(rng):
    """From nearly constant claims to unbounded densities, perhaps shifted, perhaps with rare huge claims beside."""
    shape, size = float(rng.choice([0.05, 0.4, 1, 3, 400, 1e6])), float(10 ** rng.uniform(-3, 12))
    count, shift = (
        random_count(rng, float(10 ** rng.uniform(-3, 2.5)), tabled=True),
        size * rng.choice([0, 0, 0, 0.3, 50]),
    )
    severity = {"family": "gamma", "shape": shape, "scale": size / shape, "shift": float(shift)}
    portfolio = {"model": "collective", "frequency": count, "severity": severity}
    weights = probabilities(count, 3000)
    n = np.flatnonzero(weights > 1e-120)
    weights, starts, shapes = weights[n], n * shift, n * shape
    if rng.random() < 0.25:
        rare, amount = {"family": "poisson", "mean": rng.uniform(0.01, 2)}, size * float(10 ** rng.uniform(0, 4))
        huge = {"model": "collective", "frequency": rare, "severity": {"family": "fixed", "amount": amount}}
        portfolio = {"model": "sum", "parts": [portfolio, huge]}
        weights = np.outer(weights, probabilities(rare, 70)).ravel()
        starts, shapes = np.add.outer(starts, amount * np.arange(70)).ravel(), shapes.repeat(70)
    centres, points = starts + shapes * size / shape, []
    order = centres.argsort()
    for side, depth in ((1, 30), (1, 1), (-1, 3), (-1, 30)):
        at = order[::side][
            min(weights[order][::side].cumsum().searchsorted(10 ** -rng.uniform(0, depth)), order.size - 1)
        ]
        level = 10 ** -rng.uniform(0, min(depth, 6))
        own = (stats.gamma.ppf if side > 0 else stats.gamma.isf)(level, max(shapes[at], shape)) * size / shape
        points.append(starts[at] + (own if rng.random() < 0.8 or not starts[at] else 0) * (own > 1e-7 * starts[at]))
    points = np.sort(np.maximum(points, 1e-25 * size))
    return questions(portfolio, points, [gamma_mixture(weights, starts, shapes, size / shape, x) for x in points])


def limited_exponential(pmf, limit, x):
    """With p = exp(-limit) and u = 1 / (1 + s), a claim's Laplace transform is u + p (1 - u) exp(-s limit)."""
    with mp.workdps(70):
        p, limit, sums = mp.exp(-limit), mp.mpf(limit), [mp.mpf(0)] * 4
        atom = mp.nint(x / limit) * limit
        x = atom if abs(x - atom) <= 4e-15 * x else x  # a point this close is the atom
        for k in range(min(int(x / limit), len(pmf) - 1) + 1):
            y = x - k * limit
            erlang, term = [mp.mpf(1)], mp.exp(-y)
            for m in range(1, len(pmf) + 3):
                erlang.append(erlang[-1] - term)
                term *= y / m
            terms = [pmf[n] * math.comb(n, k) for n in range(k, len(pmf))] + [0] * k
            for _ in range(k):  # times (1 - u)
                terms = [a - b for a, b in zip(terms, [0, *terms], strict=False)]
            for m, weight in enumerate(terms):
                e0, e1, e2 = erlang[m : m + 3]
                row = e0, y * e0 - m * e1, y * y * e0 - 2 * y * m * e1 + m * (m + 1) * e2, (m == 0) * (y == 0)
                sums = [total + p**k * weight * value for total, value in zip(sums, row, strict=True)]
        cdf, b1, b2, mass = sums
        m1, m2 = 1 - p, 2 - 2 * p * (1 + limit)
        mean = m1 * mp.fsum(n * w for n, w in enumerate(pmf))
        square = mp.fsum(w * (n * m2 + n * (n - 1) * m1**2) for n, w in enumerate(pmf))
        premium = mean - x + b1
        variance = square - 2 * x * mean + mp.mpf(x) ** 2 - b2 - premium**2
        values = {"cdf": cdf, "sf": 1 - cdf, "mass": mass, "premium": premium, "variance": variance}
        return {name: (float(value), 2e-13 * abs(float(value)) + 1e-36) for name, value in values.items()}


def limited_portfolio(rng):
    """Points at and just beside multiples of a limit."""
    limit, count = float(rng.choice([0.1, 0.7, 1.5, 4, 12])), random_count(rng, float(10 ** rng.uniform(-2, 1.1)), True)
    if count["family"] in ("geometric", "negative_binomial"):
        count = {"family": "poisson", "mean": describe(count)[0]}
    table = probabilities(count, 200)
    with mp.workdps(70):
        pmf = [mp.mpf(p) for p in table[: np.flatnonzero(table > 1e-45)[-1] + 1]]
        total = mp.fsum(pmf)
        pmf = [p / total for p in pmf]
    most = min(len(pmf) - 1, max(2, int(3 * describe(count)[0] * min(1, 1 / limit))))
    points = np.sort(limit * (rng.integers(1, most + 1, 4) + rng.choice([0, 0, 1e-8, -1e-8, 1e-4, -1e-4, -0.3], 4)))
    portfolio = {
        "model": "collective",
        "frequency": count,
        "severity": {"family": "exponential", "mean": 1, "limit": limit},
    }
    known = [limited_exponential(pmf, limit, float(x)) for x in points]
    for x, at in zip(points, known, strict=True):  # the point itself is rounded
        at["premium"] = at["premium"][0], at["premium"][1] + 1e-15 * x * at["sf"][0]
        at["variance"] = at["variance"][0], at["variance"][1] + 2e-15 * x * at["premium"][0]
        at["sf"] = at["sf"][0], at["sf"][1] + 1e-15 * x * at["sf"][0] / abs(x - limit * (len(pmf) - 1) or 1)
    return questions(portfolio, points, known)


def many_claims_portfolio(rng):
    """Up to 1e7 Poisson claims: mpmath integrates the closed transform along the line through the saddlepoint."""
    claims, size, cv = float(10 ** rng.uniform(3, 7)), float(10 ** rng.uniform(-3, 12)), rng.uniform(0.2, 2)
    family = str(rng.choice(["gamma", "inverse_gaussian"]))
    severity = {"family": family, "mean": size, "cv": cv}
    portfolio = {"model": "collective", "frequency": {"family": "poisson", "mean": claims}, "severity": severity}
    sd = math.sqrt(claims * (1 + cv * cv))
    sds = np.sort(rng.uniform([-11, -2, 0, 3], [-2, 0, 3, 11]))
    points = np.maximum(claims + sd * sds, claims / 2) * size
    with mp.workdps(30):
        v = mp.mpf(cv) ** 2
        mgf = (
            (lambda t: (1 - v * t) ** (-1 / v))
            if family == "gamma"
            else lambda t: mp.exp((1 - mp.sqrt(1 - 2 * v * t)) / v)
        )
        known = [
            _inverted(lambda t: claims * (mgf(t) - 1), claims, claims * (1 + v), mp.mpf(x) / size, size) for x in points
        ]
    return questions(portfolio, points, known)


def _inverted(cgf, mean, variance, x, size):
    sd = mp.sqrt(variance)
    z = (x - mean) / sd
    tilt, spacing = mp.sign(z) * min(max(abs(z), 3), 7) / sd, 0.15 / sd
    terms = [
        (t, mp.exp(cgf(t) - t * x) * spacing / mp.pi / (1 + (j == 0)))
        for j in range(130)
        for t in [tilt + 1j * j * spacing]
    ]
    density, m0, m1, m2 = (mp.fsum(term / (mp.sign(z) * t) ** n for t, term in terms).real for n in range(4))
    cdf, sf = (1 - m0, m0) if z > 0 else (m0, 1 - m0)
    premium, square = (m1, 2 * m2) if z > 0 else (mean - x + m1, variance + (mean - x) ** 2 - 2 * m2)
    values = {"cdf": cdf, "sf": sf, "density": density / size, "premium": premium * size}
    values["variance"] = (square - premium**2) * mp.mpf(size) ** 2
    return {name: (float(value), 1e-13 * abs(float(value))) for name, value in values.items()}
