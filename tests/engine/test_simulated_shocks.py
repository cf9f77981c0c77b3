"""Simulated common shocks, against binomial laws."""

import numpy as np
from scipy import stats

from claimsum import engine as e


def test_groups_are_hit_as_often_as_the_model_says():
    """Ten groups of four, each hit with probability 0.3. The members of the others claim with probability 0.1."""
    hit, points, samples = np.arange(11), np.array([8, 15, 22]), 40_000
    true = stats.binom.cdf(points[:, None] - 4 * hit, 40 - 4 * hit, 0.1) @ stats.binom.pmf(hit, 10, 0.3)
    found = e.distribution(e.CommonShock(40, 0.1, 4, 0.3, e.Fixed(1)), points, e.Simulation(samples=samples))
    assert (np.abs(found.cdf - true) < 4 * np.sqrt(true * (1 - true) / samples)).all()
