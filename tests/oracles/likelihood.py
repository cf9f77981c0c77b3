"""Likelihoods written out from the densities, random claims to try them on, and a search that knows no better."""

import numpy as np
from scipy import optimize, special, stats

NAMES = {
    "exponential": ["mean"],
    "gamma": ["shape", "scale"],
    "inverse_gaussian": ["mean", "shape"],
    "lognormal": ["mu", "sigma"],
    "weibull": ["shape", "scale"],
    "pareto": ["shape", "scale"],
    "single_pareto": ["shape"],
    "generalized_pareto": ["shape", "scale"],
    "burr": ["shape1", "shape2", "scale"],
    "beta": ["shape1", "shape2"],
    "mbbefd": ["b", "g"],
}


def logs(family, p, least):
    """The log density and the log survival function, for parameters `p` in the order of NAMES."""
    if family == "burr":  # SciPy's overflows for a large shape2

        def log_sf(x):
            return -p[0] * np.logaddexp(0, p[1] * np.log(x / p[2]))

        return lambda x: np.log(p[0] * p[1] / x) + special.log_expit(p[1] * np.log(x / p[2])) + log_sf(x), log_sf
    if family == "mbbefd":
        b, g = p

        def below(x):
            return (g - 1) * b ** (1 - x) + 1 - g * b

        return (
            lambda x: np.log((b - 1) * (g - 1) * np.log(b) * b ** (1 - x) / below(x) ** 2),
            lambda x: np.log((1 - b) / below(x)),
        )
    law, arguments = {
        "exponential": lambda: (stats.expon, (0, p[0])),
        "gamma": lambda: (stats.gamma, (p[0], 0, p[1])),
        "inverse_gaussian": lambda: (stats.invgauss, (p[0] / p[1], 0, p[1])),
        "lognormal": lambda: (stats.lognorm, (p[1], 0, np.exp(p[0]))),
        "weibull": lambda: (stats.weibull_min, (p[0], 0, p[1])),
        "pareto": lambda: (stats.lomax, (p[0], 0, p[1])),
        "single_pareto": lambda: (stats.pareto, (p[0], 0, least)),
        "generalized_pareto": lambda: (stats.genpareto, (p[0], least, p[1])),
        "beta": lambda: (stats.beta, tuple(p)),
    }[family]()
    return lambda x: law.logpdf(x, *arguments), lambda x: law.logsf(x, *arguments)


def log_likelihood(family, p, amounts, thresholds=0.0, limits=np.inf):
    x, low, high = np.broadcast_arrays(np.asarray(amounts, float), thresholds, limits)
    with np.errstate(all="ignore"):
        log_pdf, log_sf = logs(family, p, low.min())
        tails = log_sf(np.concatenate((x[x >= high], low)))
        value = log_pdf(x[x < high]).sum() + tails[: -low.size].sum() - tails[-low.size :].sum()
    return value if np.isfinite(value) else -np.inf


def searched(family, rng, starts, **claims):
    """The best that Nelder and Mead find from random starts: the log-likelihood, the parameters and their logs."""
    size = np.log(np.median(claims["amounts"]))
    is_money = [name in ("mean", "scale", "mu") or family == "inverse_gaussian" for name in NAMES[family]]

    def parameters(u):
        p = np.exp(u + size * np.array(is_money))
        first = {"lognormal": u[0] + size, "generalized_pareto": p[0] - 1}.get(family, p[0])
        return [first, *p[1:]]

    def cost(u):
        return min(-log_likelihood(family, parameters(u), **claims), 1e300) if np.abs(u).max() < 14 else 1e300

    options = {"xatol": 1e-5, "fatol": 1e-8, "maxfev": 1000}
    runs = [
        optimize.minimize(cost, rng.normal(0.3, 1.5, len(is_money)), method="Nelder-Mead", options=options)
        for _ in range(starts)
    ]
    best = min(runs, key=lambda run: run.fun)
    return -best.fun, parameters(best.x), best.x


def random_claims(rng, size):
    """From a random law and unit of money, under no, one or many thresholds and limits."""
    shape = np.exp(rng.normal(0, 0.7))
    losses = [
        lambda n: rng.lognormal(0, shape, n),
        lambda n: rng.gamma(shape, 1, n),
        lambda n: rng.weibull(shape + 0.2, n),
        lambda n: rng.pareto(2 * shape, n),
        lambda n: 1 + rng.pareto(2 * shape, n),
        lambda n: rng.wald(1, shape, n),
        lambda n: rng.pareto(shape + 0.3, n) ** 0.4,
        lambda n: rng.lognormal(0, 0.5, n) * np.where(rng.random(n) < 0.3, 100 * shape, 1),
        lambda n: rng.uniform(0, 1, n),
    ][rng.integers(9)](60 * size) * 10.0 ** rng.integers(-3, 9)

    def levels(low, high):
        return np.quantile(losses, rng.choice(rng.uniform(low, high, rng.choice([1, 1, 3, 100])), losses.size))

    thresholds = levels(0, 0.95) if rng.random() < 0.6 else np.zeros(losses.size)
    limits = np.maximum(levels(0.6, 1), thresholds * 1.5) if rng.random() < 0.5 else np.full(losses.size, np.inf)
    kept = np.flatnonzero(losses > thresholds)[:size]
    return {"amounts": np.minimum(losses, limits)[kept], "thresholds": thresholds[kept], "limits": limits[kept]}
