"""Distorted premiums, limited and unlimited, of laws whose sf has a closed form: by quadrature far into the tail."""

import math

import numpy as np
from scipy import special, stats

from tests.oracles.counts import probabilities, random_count
from tests.oracles.extrapolation import survival, tail_index
from tests.oracles.lumpy import between
from tests.oracles.quadrature import tanhsinh
from tests.oracles.treaties.terms import distorted, random_loading
from tests.oracles.truth import Truth


def _gamma_sums(rng):
    count, shape = random_count(rng, float(between(rng, 0.05, 60)), tabled=True), float(between(rng, 0.5, 20))
    pmf = probabilities(count, 1500)
    numbers = np.flatnonzero(pmf[1:] > 1e-60) + 1
    severity = {"family": "gamma", "shape": shape, "scale": 1 / shape}
    portfolio = {"model": "collective", "frequency": count, "severity": severity}
    return portfolio, lambda x: special.gammaincc(shape * numbers, shape * x[..., None]) @ pmf[numbers], math.inf


def _heavy_severity(rng):
    def pareto():
        return {
            "family": "pareto",
            "shape": float(rng.choice([0.9, 1.5, 2.6, 4.4, 9])),
            "scale": float(between(rng, 1, 5)),
        }

    weight = float(between(rng, 1e-6, 0.3))
    return [
        pareto(),
        {"family": "lognormal", "mu": 0, "sigma": float(between(rng, 0.3, 2))},
        {"family": "weibull", "shape": float(between(rng, 0.4, 2)), "scale": 1},
        {"family": "burr", "shape1": float(rng.choice([1, 3])), "shape2": float(rng.choice([1.7, 4])), "scale": 1},
        {"family": "mixture", "components": [pareto(), pareto()], "weights": [weight, 1 - weight]},
    ][rng.integers(5)]


def _one_or_two(rng):
    """At most two claims. The sum passes x if both pass x / 2, or one is less and the other passes the rest."""
    severity, chances = _heavy_severity(rng), rng.dirichlet(np.ones(3 if rng.random() < 0.5 else 2))
    count = {"family": "discrete", "probabilities": chances.tolist()}
    law = {
        "pareto": lambda s: stats.lomax(s["shape"], scale=s["scale"]),
        "lognormal": lambda s: stats.lognorm(s["sigma"]),
    }
    if chances.size == 3 and severity["family"] not in law:
        return _one_or_two(rng)

    def sf(x):
        found = chances[1] * survival(severity, x)
        if chances.size == 2:
            return found
        claim, (nodes, weights) = law[severity["family"]](severity), np.polynomial.legendre.leggauss(12)
        edges = np.linspace(np.log(np.minimum(x, 1)) - 30, np.log(np.minimum(x / 2, 1e15)), 41, axis=-1)
        half = np.diff(edges)[..., None] / 2
        y = np.exp(edges[..., :-1, None] + half * (1 + nodes))
        less = (claim.pdf(y) * y * claim.sf(x[..., None, None] - y) * half * weights).sum(axis=(-1, -2))
        return found + chances[2] * (2 * less + claim.sf(x / 2) ** 2)

    return {"model": "collective", "frequency": count, "severity": severity}, sf, tail_index(severity)


def _largest(rng):
    severity, mean = _heavy_severity(rng), float(between(rng, 0.1, 100))
    inner = {"model": "collective", "frequency": {"family": "poisson", "mean": mean}, "severity": severity}
    return (
        {"model": "largest", "portfolio": inner},
        lambda x: -np.expm1(-mean * survival(severity, x)),
        tail_index(severity),
    )


def _quantile(sf, tail):
    low, high = 1e-9, 1e30
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if sf(np.array([middle]))[0] > tail else (low, middle)
    return high


def _premium(sf, loading, start, limit, index):
    power = loading["factor"] if loading["principle"] == "proportional_hazard" else 1
    if limit == math.inf and power * index <= 1:
        return math.inf, 0.0
    edges = start + np.minimum(
        np.append(0, (start + 1) * np.append(2.0 ** np.arange(-6, 4), 16.0 ** np.arange(1, 26))), limit
    )
    if loading["principle"] == "tail_value_at_risk":
        edges = np.append(edges, np.clip(_quantile(sf, 1 - loading["factor"]), start, edges[-1]))
    edges = np.unique(edges)
    with np.errstate(all="ignore"):
        parts = tanhsinh(lambda x: distorted(loading, sf(x)), edges[:-1], edges[1:], maxlevel=4, atol=1e-14)
    left = 0.0 if limit < math.inf else parts.integral[-1] * 2 / min(power * index - 1, 1)
    return parts.integral.sum(), 10 * np.nansum(parts.error) + left + 1e-9 * parts.integral.sum()


def distortion_portfolio(rng):
    portfolio, sf, index = [_gamma_sums, _one_or_two, _largest][rng.integers(3)](rng)
    points = [
        float(f"{_quantile(sf, tail):.3g}") for tail in sf(np.array([1e-9])) * between(rng, [0.3, 1e-4], [0.9, 0.1])
    ]
    for limit in (math.inf, float(between(rng, 0.1, 30)) * points[1]):
        loading, retentions = random_loading(rng), [1e-6, *points][rng.integers(3) :]
        body = {"portfolio": portfolio, "retentions": retentions, "loading": loading}
        rows = [{"loaded_premium": _premium(sf, loading, x, limit, index)} for x in retentions]
        yield Truth("/v1/stop-loss", body | ({"limit": limit} if limit < math.inf else {}), rows)
