"""The shape of an answer: what is null, what is left out, and in what order."""

import math

import pytest

from tests.service.support import ask, collective

HEAVY = collective(severity={"family": "pareto", "shape": 1.5, "scale": 10})


def test_an_exact_answer_has_the_contracts_fields():
    answer = ask("stop-loss", {"portfolio": collective(), "retentions": [50]})
    [row] = answer["results"]
    assert list(answer) == ["method", "results", "warnings", "computed_by"]
    assert list(row) == ["retention", "premium", "variance", "attachment_probability", "error_estimate"]
    assert set(row["error_estimate"]) == {"premium", "variance", "attachment_probability"}


def test_an_approximation_has_no_mass_and_no_estimate():
    answer = ask("distribution", {"portfolio": collective(), "method": "normal", "points": [40]})
    assert answer["results"] == [{"x": 40, "cdf": 0.5, "sf": 0.5, "mass": None, "error_estimate": None}]


def test_results_come_in_the_order_asked():
    points = [90, 10, 50, 10]
    answer = ask("distribution", {"portfolio": collective(), "points": points})
    assert [row["x"] for row in answer["results"]] == points


def test_a_return_period_is_a_level():
    geometric = collective({"family": "geometric", "mean": 4})  # P(S > x) = 0.8 exp(-x / 50)
    for question in ({"return_periods": [200, 10]}, {"levels": [0.995, 0.9]}):
        rows = ask("value-at-risk", {"portfolio": geometric} | question)["results"]
        assert [(row["level"], row["return_period"]) for row in rows] == [(0.995, 200), (0.9, 10)]
        assert [row["value_at_risk"] for row in rows] == pytest.approx([50 * math.log(160), 50 * math.log(8)])


def test_a_loading_adds_the_loaded_premium():
    loading = {"principle": "expected_value", "factor": 0.25}
    [row] = ask("stop-loss", {"portfolio": collective(), "retentions": [50], "loading": loading})["results"]
    assert row["loaded_premium"] == pytest.approx(1.25 * row["premium"])


def test_an_infinite_moment_is_null_with_a_warning():
    answer = ask("cumulants", {"portfolio": HEAVY})
    assert answer["cumulants"] == [pytest.approx(80), None, None, None]
    assert answer["sd"] is None
    assert {warning["code"] for warning in answer["warnings"]} == {"infinite_moment"}


def test_an_infinite_value_has_no_estimate():
    [row] = ask("stop-loss", {"portfolio": HEAVY, "retentions": [100]})["results"]
    assert (row["variance"], row["error_estimate"]["variance"]) == (None, None)
    assert row["error_estimate"]["premium"] < 1e-6 * row["premium"]


def test_a_solvency_estimate_stands_at_the_top():
    answer = ask("solvency/capital", {"portfolio": collective(), "insolvency_probability": 0.01, "loading": 0.1})
    assert 0 <= answer["error_estimate"]["capital"] < 1e-5 * answer["capital"]
