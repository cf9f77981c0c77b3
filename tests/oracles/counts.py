"""Count laws from their textbook definitions: generating functions, moments and tables of probabilities."""

import numpy as np
from scipy import special, stats


def _plain(count):
    """Mean, variance and generating function before any change at zero; the last is of q = z - 1."""
    match count:
        case {"family": "poisson", "mean": m}:
            return m, m, lambda q: np.exp(m * q)
        case {"family": "geometric", "mean": m}:
            return m, m * (1 + m), lambda q: 1 / (1 - m * q)
        case {"family": "binomial", "trials": n, "probability": p}:
            return n * p, n * p * (1 - p), lambda q: power(p * q, n)
        case {"family": "negative_binomial", "r": r, "beta": b}:
            return r * b, r * b * (1 + b), lambda q: power(-b * q, -r)
        case {"family": "mixed_poisson", "mean": m, "mixing": "gamma", "cv": c}:
            return m, m + (m * c) ** 2, lambda q: power(-m * c * c * q, -1 / c**2)
        case {"family": "mixed_poisson", "mean": m, "cv": c}:
            return m, m + (m * c) ** 2, lambda q: np.exp(2 * m * q / (1 + np.sqrt(1 - 2 * m * c * c * q)))
        case {"family": "fixed", "count": n}:
            return n, 0, lambda q: power(q, n)
    p, n = np.array(count["probabilities"]), np.arange(len(count["probabilities"]))
    return p @ n, p @ (n - p @ n) ** 2, lambda q: np.polyval(p[::-1], 1 + q)


def power(q, n):
    """(1 + q)^n."""
    with np.errstate(all="ignore"):
        return np.where(q == -1, float(n == 0), np.exp(n * special.log1p(q)))


def describe(count):
    mean, variance, pgf = _plain(count)
    if "zero_probability" not in count:
        return mean, variance, pgf
    weight = (1 - count["zero_probability"]) / (1 - float(pgf(np.float64(-1))))
    return weight * mean, weight * (variance + (1 - weight) * mean**2), lambda q: 1 + weight * (pgf(q) - 1)


def probabilities(count, size):
    n = np.arange(size)
    match count:
        case {"family": "poisson", "mean": m}:
            pmf = stats.poisson.pmf(n, m)
        case {"family": "geometric", "mean": m}:
            pmf = stats.nbinom.pmf(n, 1, 1 / (1 + m))
        case {"family": "binomial", "trials": trials, "probability": p}:
            pmf = stats.binom.pmf(n, trials, p)
        case {"family": "negative_binomial", "r": r, "beta": b}:
            pmf = stats.nbinom.pmf(n, r, 1 / (1 + b))
        case {"family": "fixed", "count": fixed}:
            pmf = 1.0 * (n == fixed)
        case {"family": "discrete", "probabilities": table}:
            pmf = np.pad(table, (0, size - len(table)))
    if "zero_probability" in count:
        pmf = np.append(count["zero_probability"], pmf[1:] * (1 - count["zero_probability"]) / pmf[1:].sum())
    return pmf


def random_count(rng, mean, tabled=False):
    """A count of about this mean. If `tabled`, one that `probabilities` knows and whose tail is short."""
    families = ["poisson", "poisson", "binomial", "negative_binomial", "fixed", "discrete", "geometric"]
    family = rng.choice(families + ["mixed_poisson"] * (not tabled))
    if family == "binomial":
        trials = int(np.ceil(mean / rng.choice([0.001, 0.1, 0.6, 0.99])))
        count = {"trials": trials, "probability": mean / trials}
    elif family == "negative_binomial":
        beta = float(10 ** rng.uniform(-1, 0.7))
        count = {"r": mean / beta, "beta": beta}
    elif family == "mixed_poisson":
        count = {"mean": mean, "mixing": str(rng.choice(["gamma", "inverse_gaussian"])), "cv": rng.uniform(0.05, 1.5)}
    elif family == "fixed":
        return {"family": "fixed", "count": int(np.ceil(mean))}
    elif family == "discrete" and mean < 20:
        return {"family": "discrete", "probabilities": rng.dirichlet(np.full(int(2 * mean) + 2, 0.5)).tolist()}
    else:
        family, count = "geometric" if family == "geometric" and mean < 6 else "poisson", {"mean": mean}
    if rng.random() < 0.2:
        count["zero_probability"] = float(rng.choice([0, 0.05, 0.7]))
    return {"family": str(family), **count}
