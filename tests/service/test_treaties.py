"""Treaties from JSON to JSON: what is refused, and the extremes that the sweep does not draw."""

import math

import pytest

from tests.service.support import ask, collective, faults

LAYER = {"attachment": 20, "limit": 30, "aggregate_deductible": 10, "aggregate_limit": 60}
LOOSE = {"name": "exact", "tolerance": 1e-4}


def net(portfolio, *layers, model="net"):
    return {"model": model, "portfolio": portfolio, "layers": list(layers)}


def poisson(mean, severity=None):
    return collective({"family": "poisson", "mean": mean}, severity)


def pareto(shape):
    return {"family": "pareto", "shape": shape, "scale": 10}


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def within(row, name, value, tolerance):
    return abs(row[name] - value) <= row["error_estimate"][name] + 1e-12 * value <= tolerance * value


@pytest.mark.parametrize(
    ("layers", "pointer"),
    [
        ([{"attachment": 10, "limit": 20}, {"attachment": 20, "limit": 20}], "/layers/1"),
        ([{"share": 0.6}, {"attachment": 20, "share": 0.5}], "/layers/1"),
        ([{"reinstatements": [1]}], "/layers/0/reinstatements"),
        ([{"limit": 5, "reinstatements": [1], "aggregate_limit": 10}], "/layers/0/aggregate_limit"),
        ([{"limit": 5, "reinstatements": [1, 100]}], "/layers/0/reinstatements/1"),
        ([{"limit": 5, "reinstatements": [1] * 101}], "/layers/0/reinstatements"),
        ([{"attachment": 1e15, "limit": 1}], "/layers/0/limit"),
        ([{"attachment": i, "limit": 1} for i in range(101)], "/layers"),
        ([], "/layers"),
    ],
)
def test_contradictory_terms_are_refused_with_a_pointer(layers, pointer):
    assert list(faults("treaty", {"portfolio": collective(), "layers": layers})) == [pointer]
    assert list(faults("cumulants", {"portfolio": net(collective(), *layers)})) == [f"/portfolio{pointer}"]


def test_amounts_of_a_payoff_must_rise():
    assert list(faults("payoff", {"portfolio": collective(), "amounts": [1, 1], "values": [0, 1]})) == ["/amounts/1"]


def test_two_layers_with_aggregate_terms_are_left_to_simulation():
    request = {"portfolio": net(collective(), LAYER, LAYER | {"attachment": 50}), "points": [30]}
    assert "simulation applies" in ask("distribution", request)["detail"]
    assert 0 < ask("distribution", request | {"method": "simulation"})["results"][0]["cdf"] < 1


def test_three_thirds_leave_nothing():
    answer = ask("cumulants", {"portfolio": net(collective(), *[{"share": 1 / 3}] * 3)})
    assert (answer["mean"], answer["zero_probability"]) == (0, 1)


def test_a_count_of_claims_that_is_not_worked_out_says_so():
    answer = ask("treaty", {"portfolio": net(collective(), LAYER), "layers": [{"aggregate_deductible": 50}]})
    assert answer["results"][0]["expected_claims"] is None
    assert any("expected_claims" in warning["message"] for warning in answer["warnings"])


@pytest.mark.parametrize("severity", [pareto(2.5), {"family": "lognormal", "mean": 10, "cv": 1.5}])
@pytest.mark.parametrize("terms", [{"aggregate_limit": 1e12}, {"limit": 1e12, "reinstatements": [1]}])
def test_an_aggregate_limit_of_1e12_is_as_good_as_none(severity, terms):
    request = {"retentions": [0, 70], "limit": 40, "method": LOOSE}
    found = ask("stop-loss", request | {"portfolio": net(poisson(10, severity), {"attachment": 20} | terms)})
    capped = ask("stop-loss", request | {"portfolio": poisson(10, severity | {"limit": 20}), "method": "exact"})
    for row, expected in zip(found["results"], capped["results"], strict=True):
        assert row["premium"] == pytest.approx(expected["premium"], rel=1e-4)
    assert not codes(found)


def test_a_far_limit_gives_a_heavy_tail_the_moments_of_its_one_huge_claim():
    """E min(X, K)^3 is 3 * 10^2.5 * 2 * sqrt(K) for a large K, to some 2e-5."""
    answer = ask("cumulants", {"portfolio": net(poisson(10, pareto(2.5)), {"aggregate_limit": 1e12}, model="ceded")})
    assert answer["cumulants"][2] == pytest.approx(10 * 6 * 10**2.5 * 1e6, rel=1e-4)
    assert within(answer, "mean", 100 / 1.5, 1e-6)


@pytest.mark.parametrize("claims", [1e5, 1e7])
def test_a_cover_that_is_exhausted_for_certain_is_a_constant(claims):
    assert within(ask("cumulants", {"portfolio": net(poisson(claims), LAYER, model="ceded")}), "mean", 60, 1e-6)
    answer = ask("cumulants", {"portfolio": net(poisson(claims), LAYER)})
    assert within(answer, "mean", 10 * claims - 60, 1e-6)
    assert within(answer, "variance", 200 * claims, 1e-6)


def test_a_constant_total_is_answered():
    book = net(collective({"family": "fixed", "count": 3}, {"family": "fixed", "amount": 40}), LAYER)
    rows = ask("distribution", {"portfolio": book, "points": [69.9, 70, 70.1]})["results"]
    assert [row["cdf"] for row in rows] == pytest.approx([0, 1, 1], abs=1e-9)
    assert ask("cumulants", {"portfolio": book})["cumulants"] == [70, 0, 0, 0]


def test_a_quantile_beyond_the_noise_of_the_lattice_is_bracketed():
    """So far out a single claim makes the tail: 3 (10 / x)^1.5 is 1e-12."""
    [row] = ask("value-at-risk", {"portfolio": net(poisson(3, pareto(1.5)), LAYER), "return_periods": [1e12]})[
        "results"
    ]
    assert row["value_at_risk"] == pytest.approx(10 * 3e12 ** (2 / 3), rel=1e-5)
    assert row["error_estimate"]["value_at_risk"] < 1e-5 * row["value_at_risk"]


def test_a_layer_far_finer_than_the_lattice_loses_no_probability():
    points = [1e5, 1e7]
    book = net(poisson(0.5, pareto(1.5)), {"attachment": 1, "limit": 1, "aggregate_limit": 1})
    rows = ask("distribution", {"portfolio": book, "points": points, "method": LOOSE})["results"]
    assert [row["sf"] for row in rows] == pytest.approx([0.5 * (10 / x) ** 1.5 for x in points], rel=1e-3)


def test_a_distortion_of_a_limited_cover_with_an_infinite_mean():
    """The integral of (1 + x / 10)^-0.45 up to 1,000."""
    book = collective({"family": "fixed", "count": 1}, pareto(0.9))
    loading = {"principle": "proportional_hazard", "factor": 0.5}
    [row] = ask("stop-loss", {"portfolio": book, "retentions": [0], "limit": 1000, "loading": loading})["results"]
    assert within(row, "loaded_premium", 10 * math.expm1(0.55 * math.log(101)) / 0.55, 1e-6)


@pytest.mark.parametrize("model", ["net", "ceded"])
@pytest.mark.parametrize(
    ("gross", "layer"),
    [
        (poisson(0), LAYER),
        (poisson(1e-6), LAYER),
        (poisson(4), LAYER | {"share": 0}),
        (poisson(4, {"family": "uniform", "minimum": 0, "maximum": 10}), LAYER),
        (poisson(3, pareto(0.8)), {"attachment": 20, "aggregate_deductible": 30}),
        (poisson(3, pareto(1.5)), LAYER),
    ],
)
def test_an_extreme_is_answered_and_every_null_is_explained(gross, layer, model):
    request = {"portfolio": net(gross, layer, model=model), "retentions": [-5, 0, 25], "method": LOOSE}
    answer = ask("stop-loss", request)
    below, at_zero, _ = answer["results"]
    assert ("infinite_moment" in codes(answer)) == (at_zero["variance"] is None)
    assert below["attachment_probability"] == pytest.approx(1)
    assert below["premium"] == (None if at_zero["premium"] is None else pytest.approx(at_zero["premium"] + 5, rel=1e-4))


def test_claims_too_rare_to_reach_the_level_need_no_retention():
    book = net(poisson(1e-6, {"family": "lognormal", "mean": 10, "cv": 1.5}), LAYER)
    request = {"portfolio": book, "insolvency_probability": 0.01, "loading": 0.1, "capital": 20}
    assert "no_reinsurance_needed" in codes(ask("solvency/retention", request))
