"""Each part of the joint lattice's estimate, on a case that a comparison of lattices would get wrong without it."""

import math

import numpy as np
import pytest
from scipy import stats

from claimsum import engine as e

LOOSE = e.Exact(1e-3)


def one_claim(severity):
    return e.Collective(e.FixedCount(1), severity)


def assert_within(answer, name, expected):
    assert (abs(getattr(answer, name) - expected) <= answer.error_estimate[name] + 1e-13).all()


def test_a_step_that_is_finer_than_every_lattice_is_allowed_for():
    """Claims of 1 or 2 times 1.035, and a rare one that the layer takes 50 of."""
    counts = np.arange(4000)
    small = np.convolve(stats.poisson.pmf(counts, 1000), stats.poisson.pmf(counts / 2, 1000))
    large = stats.poisson.pmf(np.arange(9), 0.01)
    gross = e.EventTable(rate=[1000, 1000, 0.01], mean=[1.035, 2.07, 200])
    points = 1.035 * np.array([2950.05, 3000.05, 3000.95, 3050.95])
    left = points[:, None] - (200 * np.arange(9) - 50 * (np.arange(9) > 0))
    found = e.distribution(e.Net(gross, [e.Layer(100, 50, reinstatements=[])]), points, LOOSE)
    assert_within(found, "cdf", small.cumsum()[(left / 1.035).astype(int)] @ large)


def test_a_spike_on_a_node_is_allowed_for():
    """Most of the gamma claim lies within 1e-9 above 16, and every lattice puts half of that below."""
    severity = e.Mixture([e.Gamma(shape=0.017, scale=230, shift=16), e.Exponential(10)], [0.04, 0.96])
    book = e.Net(one_claim(severity), [e.Layer(8, 16, aggregate_deductible=12, aggregate_limit=2)])
    assert_within(e.distribution(book, [16], LOOSE), "cdf", 0.96 * stats.expon.cdf(16, scale=10))


@pytest.mark.parametrize("width", [1e-3, 1e-5])
def test_a_spike_on_a_knot_is_allowed_for(width):
    book = e.Net(one_claim(e.Uniform(30 - width, 30 + width)), [e.Layer(20, 30, aggregate_deductible=10)])
    assert_within(e.cumulants(book), "mean", np.array(30 - width / 4))


def test_atoms_beside_a_knot_are_cut_sharply():
    """The net is 30 for a claim of 30 or more, and the aggregate limit is far under a step."""
    severity = e.Mixture([e.Fixed(40), e.Exponential(10)], [0.5, 0.5])
    book = e.Net(one_claim(severity), [e.Layer(30, 10, aggregate_limit=0.001)])
    found = e.distribution(book, [20, 39.9985, 39.9995], e.Exact(1e-4))
    assert_within(found, "cdf", 0.5 * (stats.expon.cdf([20, 39.9995, 40.0005], scale=10) + np.array([0, 0, 1])))
    assert abs(found.mass).max() < 1e-6
    assert found.error_estimate["cdf"][0] < 1e-4


def test_a_point_where_the_density_jumps_is_extrapolated():
    book = e.Net(one_claim(e.Exponential(10)), [e.Layer(10, 10, aggregate_limit=5)])
    found = e.distribution(book, [10])
    assert_within(found, "sf", math.exp(-1.5))
    assert not found.warnings


def test_policies_that_are_taken_in_groups_are_allowed_for():
    """No payment reaches the aggregate deductible, so the net is the sum of the uniform claims."""
    tops = np.geomspace(1, 100, 90)
    gross = e.Schedule(probability=1, amount=tops, severity=e.Uniform(0, 1))
    book = e.Net(gross, [e.Layer(90, 5, aggregate_deductible=20)])
    assert_within(e.stop_loss(book, [0], method=LOOSE), "variance", tops @ tops / 12)


def test_a_knot_that_is_never_reached_costs_no_accuracy():
    gross = e.Collective(e.Poisson(2), e.Exponential(10))
    found = e.distribution(e.Net(gross, [e.Layer(10, 10, aggregate_limit=600)]), [13], e.Exact(1e-6))
    plain = e.distribution(e.Net(gross, [e.Layer(10, 10)]), [13], e.Exact(1e-9))
    assert found.cdf == pytest.approx(plain.cdf, rel=1e-6)
    assert not found.warnings


def test_claims_so_rare_that_a_power_of_their_mean_overflows():
    ceded = e.Ceded(e.Collective(e.Poisson(1e-300), e.Exponential(10)), [e.Layer(8, 10, aggregate_deductible=5)])
    found = e.cumulants(ceded)
    assert abs(found.mean - 1e-299 * (math.exp(-1.3) - math.exp(-1.8))) <= found.error_estimate["mean"]
