"""/v1/dependence-effect, on portfolios small enough to work out by hand."""

import math

import pytest

from tests.service.support import ask, assert_documented, collective, faults

ONE, THREE = ({"family": "fixed", "amount": amount} for amount in (1, 3))
# Both policies pay 3 with probability 0.2. Alone, each pays 3, 1 or 0 with probabilities 0.2, 0.4 and 0.4.
PAIR = {"model": "common_shock", "policy_count": 2, "probability": 0.5, "group_size": 2, "group_probability": 0.2}
PAIR |= {"severity": ONE, "group_severity": THREE}


def effect(portfolio, **fields):
    answer = ask("dependence-effect", {"portfolio": portfolio, **fields})
    assert_documented("/v1/dependence-effect", 200, "application/json", answer)
    return answer


@pytest.mark.parametrize("portfolio", [PAIR, {"model": "sum", "parts": [PAIR]}])
def test_a_common_shock_keeps_each_policys_law(portfolio):
    [row] = effect(portfolio, retentions=[3])["results"]
    assert (row["premium"], row["baseline_premium"]) == pytest.approx((0.2 * 3, 0.04 * 3 + 0.16 * 1))
    assert abs(row["ratio"] - 0.6 / 0.28) <= row["error_estimate"]["ratio"] < 1e-5


def test_the_default_retentions_are_the_baselines():
    retentions = [row["retention"] for row in effect(PAIR)["results"]]
    assert retentions == pytest.approx([2 + math.sqrt(2.4) * n / 3 for n in range(10)])


def test_clusters_become_poisson_claims():
    """E(S - 1)+ = E[S] - P(S > 0), for 2 claims expected, or 1 claim and a quarter of a group."""
    book = {"model": "clustered", "expected_claims": 2, "group_share": 0.5, "severity": ONE, "group_severity": THREE}
    [row] = effect(book | {"group_size": {"family": "fixed", "count": 4}}, retentions=[1])["results"]
    assert (row["premium"], row["baseline_premium"]) == pytest.approx((3 + math.exp(-1.25), 3 + math.exp(-2)))


def test_independent_claims_have_no_effect():
    assert {row["ratio"] for row in effect(collective(), method="normal")["results"]} == {1}


@pytest.mark.parametrize("baseline", [PAIR, collective(severity={"family": "pareto", "shape": 0.9, "scale": 1})])
def test_a_baseline_premium_of_zero_or_infinity_gives_no_ratio(baseline):
    answer = effect(collective(), baseline=baseline, retentions=[7])
    assert answer["results"][0]["ratio"] is None
    assert "ratio is undefined" in answer["warnings"][-1]["message"]


def test_moments_need_a_baseline():
    request = {"portfolio": {"model": "moments", "mean": 1, "sd": 2}, "method": "normal"}
    assert "baseline" in "".join(faults("dependence-effect", request).values())
    [row] = effect(**request, baseline={"model": "moments", "mean": 1, "sd": 1}, retention_sds=[0])["results"]
    assert row["ratio"] == pytest.approx(2)
