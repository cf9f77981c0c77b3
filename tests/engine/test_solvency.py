"""Solvency answers, against closed forms."""

import math

import pytest
from scipy import optimize, stats

from claimsum import engine as e

ONE_LOSS = e.Collective(e.FixedCount(1), e.Exponential(10))


def test_capital_loading_and_probability_of_one_exponential_loss():
    capital = 10 * math.log(200) - 12
    found = e.required_capital(ONE_LOSS, insolvency_probability=0.005, loading=0.2)
    assert abs(found.capital - capital) <= found.error_estimate["capital"] <= 1e-6 * capital
    assert e.required_loading(ONE_LOSS, insolvency_probability=0.005, capital=capital).loading == pytest.approx(0.2)
    assert e.insolvency_probability(ONE_LOSS, capital=capital, loading=0.2).insolvency_probability == pytest.approx(
        0.005
    )


def test_a_probability_too_small_to_subtract_from_one():
    found = e.required_capital(ONE_LOSS, insolvency_probability=1e-25, loading=0)
    assert found.value_at_risk == pytest.approx(10 * math.log(1e25), rel=1e-6)


def test_the_retention_is_the_first_crossing_though_no_cap_is_solvent_too():
    # The need is min(M, VaR) - 1.5 E[min(X, M)]. It peaks at M = VaR, at 9.53, and falls to 8.03 without a cap.
    found = e.maximum_retention(ONE_LOSS, insolvency_probability=0.1, loading=0.5, capital=9.4)
    cap = optimize.brentq(lambda m: m + 15 * math.expm1(-m / 10) - 9.4, 5, 23, xtol=1e-13)
    assert abs(found.retention - cap) <= found.error_estimate["retention"] <= 1e-6 * cap
    assert found.ceded_premium == pytest.approx(10 * math.exp(-cap / 10))
    assert not found.warnings
    richer = e.maximum_retention(ONE_LOSS, insolvency_probability=0.1, loading=0.5, capital=9.6)
    assert (richer.retention, [warning.code for warning in richer.warnings]) == (None, ["no_reinsurance_needed"])


@pytest.mark.parametrize("method", ["exact", "normal"])
def test_the_retention_of_equal_sums_assured(method):
    book = e.Individual([e.Policy(0.01, e.Fixed(1e6), 1000)])
    claims = stats.binom.ppf(0.99, 1000, 0.01) if method == "exact" else 10 + stats.norm.ppf(0.99) * math.sqrt(9.9)
    found = e.maximum_retention(book, insolvency_probability=0.01, loading=0.1, capital=5e5, method=method)
    assert (found.retention, found.k) == pytest.approx((5e5 / (claims - 11), 1))


def test_an_infinite_mean_has_a_retention_but_no_capital():
    book = e.Collective(e.Poisson(5), e.Pareto(shape=0.9, scale=100))
    with pytest.raises(e.NoSolution):
        e.required_capital(book, insolvency_probability=0.01, loading=0.1)
    found = e.maximum_retention(book, insolvency_probability=0.01, loading=0.1, capital=2000)
    retained = e.Collective(e.Poisson(5), e.Pareto(shape=0.9, scale=100, limit=found.retention))
    assert e.required_capital(retained, insolvency_probability=0.01, loading=0.1).capital == pytest.approx(2000, 1e-5)
    assert found.ceded_premium == math.inf


@pytest.mark.parametrize("capital", [-1, 0])
def test_no_retention_suits_an_insurer_without_means(capital):
    with pytest.raises(e.NoSolution):
        e.maximum_retention(
            e.Collective(e.Poisson(5), e.Exponential(1)), insolvency_probability=0.01, loading=0.1, capital=capital
        )
