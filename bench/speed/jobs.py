"""Whole jobs, as data that claimsum and the peers both start from. `factor` makes each call differ from the last."""

from functools import cache
from types import SimpleNamespace

import numpy as np

FITTED_CLAIMS = 10_000
# Lognormal claims under a policy limit, and a layer on them. `step` is the peer's.
REINSTATED = SimpleNamespace(
    claims=40,
    variance=110,
    mean=2e5,
    cv=2.5,
    limit=1e7,
    attachment=1e6,
    width=2e6,
    rates=[1, 1],
    share=0.8,
    step=8000.0,
)
ANNUAL = SimpleNamespace(
    claims=10,
    mean=50,
    cv=2,
    limit=1000,
    attachment=100,
    width=200,
    deductible=100,
    cover=400,
    retentions=[550, 1050],
    step=2.0,
)
THREE_LINES = SimpleNamespace(
    lines=[(50, 1), (10, 4), (1, 30)], scale=10, level=0.99, length=4096, largest=1024, step=1 / 32
)  # claims, gamma shape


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
