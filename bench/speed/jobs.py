"""Whole jobs, as data that claimsum and the peers both start from. `factor` makes each call differ from the last."""

from functools import cache

import numpy as np

FITTED_CLAIMS = 10_000


@cache
def _claims(family):
    rng, size = np.random.default_rng(11), 2 * FITTED_CLAIMS
    losses = rng.lognormal(9.5, 1.2, size) if family == "lognormal" else 30_000 * rng.pareto(2, size) ** (1 / 1.3)
    thresholds, limits = rng.choice([0, 1000, 5000], size), rng.choice([100_000, 250_000, 1_000_000], size)
    kept = np.flatnonzero(losses > thresholds)[:FITTED_CLAIMS]
    return np.minimum(losses, limits)[kept].round(2), thresholds[kept].astype(float), limits[kept].astype(float)


def claims(family, factor):
    """Amounts, thresholds and limits."""
    amounts, thresholds, limits = _claims(family)
    return np.append(amounts[0] * factor, amounts[1:]), thresholds, limits
