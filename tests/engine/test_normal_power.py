"""The normal and normal power laws, against integrals over the normal variable that defines them."""

import math

import pytest
from scipy import integrate, stats

from claimsum import engine as e


def expectation(payoff, skewness, kinks):
    def total(y):
        y = -3 / skewness if skewness * y < -3 else y
        return 100 + 10 * (y + skewness * (y * y - 1) / 6)

    points = [-3 / skewness] if abs(skewness) > 0.1 else []
    for x in kinks:
        root = 1 + skewness * (skewness / 9 + 2 * (x - 100) / 30)
        points += [2 * ((x - 100) / 10 + skewness / 6) / (1 + math.sqrt(root))] if root > 0 else []
    options = {"points": sorted({*points, -5, 0, 5}), "epsabs": 0, "epsrel": 1e-11, "limit": 300}
    return integrate.quad(lambda y: payoff(total(y)) * stats.norm.pdf(y), -30, 30, **options)[0]


@pytest.mark.parametrize("skewness", [0, 1e-9, 0.4, 2.5, -0.8])
@pytest.mark.parametrize(("retention", "limit"), [(60, None), (95, 20), (112, None), (190, None), (105, 1e-3)])
def test_layers_are_those_of_the_cdf(skewness, retention, limit):
    def paid(total):
        return min(max(total - retention, 0), limit or math.inf)

    kinks = [retention, retention + (limit or 0)]
    premium = expectation(paid, skewness, kinks)
    variance = expectation(lambda total: (paid(total) - premium) ** 2, skewness, kinks)
    found = e.stop_loss(e.Moments(100, 10, skewness), retention, limit=limit, method="normal_power")
    assert (found.premium[0], found.variance[0]) == pytest.approx((premium, variance), rel=1e-7, abs=0)


def test_normal_power_stops_at_its_turning_point():
    book = e.Moments(0, 1, 3)  # the parabola turns at y = -1, where z = -1
    assert e.distribution(book, [-1.001, -1], "normal_power").cdf == pytest.approx([0, stats.norm.cdf(-1)])
    assert e.value_at_risk(book, 0.01, "normal_power").value_at_risk == pytest.approx([-1])


def test_a_constant_total_is_its_own_approximation():
    found = e.stop_loss(e.Collective(e.FixedCount(3), e.Fixed(2)), [4, 6], method="normal_power")
    assert (*found.premium, *found.variance) == (2, 0, 0, 0)


@pytest.mark.parametrize(("principle", "added"), [("expected_value", 50), ("standard_deviation", 5), ("variance", 50)])
def test_loadings(principle, added):
    found = e.stop_loss(e.Moments(100, 10), 0, loading=e.Loading(principle, 0.5), method="normal")
    assert found.loaded_premium == pytest.approx([100 + added])
