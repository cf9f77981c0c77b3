"""A bad request gets a problem that names the place, the cause and the way out."""

import json
import math

import pytest

from claimsum.operations import MAX_BODY_BYTES, execute
from tests.service.support import ask, collective, faults

FIXED = {"family": "fixed", "amount": 1}


def mixture(levels):
    return {"family": "mixture", "components": [mixture(levels - 1)], "weights": [1]} if levels else FIXED


@pytest.mark.parametrize(
    ("mean", "words"),
    [
        ("1,000", "thousands separators"),
        ("1 000", "thousands separators"),
        ("5%", "as a fraction"),
        (True, "not true"),
        (None, "not null"),
        ([4], "not a list"),
        ("four", 'not "four"'),
        (math.nan, "finite"),
        (-math.inf, "finite"),
        ("Infinity", "finite"),
        (10**400, "finite"),
        (-1, "at least 0, not -1"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_number(mean, words):
    found = faults("cumulants", {"portfolio": collective({"family": "poisson", "mean": mean})})
    assert list(found) == ["/portfolio/frequency/mean"]
    assert words in found["/portfolio/frequency/mean"]


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"levels": [0.9, 99.5]}, "/levels/1", "not a percentage"),
        ({"levels": 0.9}, "/levels", "square brackets"),
        ({"levels": []}, "/levels", "at least one"),
        ({"levels": [0.5] * 10_001}, "/levels", "limit is 10,000"),
        ({"levels": None}, "/levels", "return_periods"),
        ({"return_periods": [10]}, "/levels", "exactly one"),
        ({"levels": None, "return_periods": [10, 0.99]}, "/return_periods/1", "above 1"),
        ({"level": [0.9]}, "/level", "Did you mean `levels`?"),
        ({"Levels": [0.9]}, "/levels", "repeated"),
        ({"a/b~c": 1}, "/a~1b~0c", "Use one of `portfolio`, `method`, `levels`"),
        ({"method": "normal_powr"}, "/method", "Did you mean `normal_power`?"),
        ({"method": {"name": "exact", "tolerance": 0.1}}, "/method/tolerance", "at most 0.001"),
        ({"method": {"name": "normal", "tolerance": 1e-6}}, "/method/tolerance", "Unknown field"),
        ({"method": {}}, "/method/name", "required"),
        ({"portfolio": {"model": "colective"}}, "/portfolio/model", "Did you mean `collective`?"),
        ({"portfolio": dict.fromkeys(range(100))}, "/portfolio", "100 fields"),
        ({"portfolio": "motor"}, "/portfolio", "Expected an object"),
        ({"portfolio": collective({"family": "poisson"})}, "/portfolio/frequency/mean", "required"),
        ({"portfolio": collective({"family": "fixed", "count": 1.5})}, "/portfolio/frequency/count", "whole number"),
        ({"portfolio": collective({"family": "negative_binomial", "p": 0.3})}, "/portfolio/frequency/p", "`beta`"),
        ({"portfolio": {"model": "individual", "policies": [{}] * 200_001}}, "/portfolio/policies", "200,000"),
    ],
)
def test_one_mistake_is_one_fault(change, pointer, words):
    found = faults("value-at-risk", {"portfolio": collective(), "levels": [0.9]} | change)
    assert list(found) == [pointer]
    assert words in found[pointer]


def test_faults_of_different_kinds_come_together():
    request = {"portfolio": collective({"family": "poisson", "mean": -1}), "levels": ["5%"], "extra": 1}
    assert set(faults("value-at-risk", request)) == {"/portfolio/frequency/mean", "/levels/0", "/extra"}


def test_a_repeated_key():
    body = json.dumps({"portfolio": collective()}).replace('"mean": 4', '"mean": 4, "mean": 5').encode()
    assert faults("cumulants", body) == {"/portfolio/frequency/mean": "`mean` is repeated. Send it once."}


def test_an_integer_too_long_for_python():
    body = json.dumps({"portfolio": collective()}).replace('"mean": 4', '"mean": ' + "9" * 5000).encode()
    assert "finite" in faults("cumulants", body)["/portfolio/frequency/mean"]


def test_pointers_keep_the_spelling_that_was_sent():
    policies = [{"probability": 0.1, "severity": FIXED}, {"Probability": 2, "severity": FIXED}]
    request = {"Portfolio": {"model": "Individual", " POLICIES": policies}}
    assert list(faults("cumulants", request)) == ["/Portfolio/ POLICIES/1/Probability"]


def test_the_engines_rules_point_into_the_request_too():
    table = {"family": "discrete", "amounts": [1, 2], "probabilities": [0.5, 0.4]}
    severity = {"family": "mixture", "Components": [FIXED, table], "weights": [0.5, 0.5]}
    [(pointer, detail)] = faults("cumulants", {"portfolio": collective(severity=severity)}).items()
    assert pointer.startswith("/portfolio/severity/Components/1")
    assert "0.9" in detail


def test_eight_levels_of_nesting_are_allowed():
    assert ask("cumulants", {"portfolio": collective(severity=mixture(8))})["mean"] == pytest.approx(4)


@pytest.mark.parametrize("levels", [9, 300])
def test_more_levels_are_not(levels):
    assert "8 levels" in ask("cumulants", {"portfolio": collective(severity=mixture(levels))})["detail"]


@pytest.mark.parametrize("levels", [9, 100, 300])
def test_nor_are_they_of_the_largest_payment(levels):
    portfolio = collective()
    for _ in range(levels):
        portfolio = {"model": "largest", "portfolio": portfolio}
    assert "8 levels" in ask("cumulants", {"portfolio": portfolio})["detail"]


def test_sums_and_mixtures_count_together():
    portfolio = {"model": "sum", "parts": [collective(severity=mixture(8))]}
    assert "8 levels" in ask("cumulants", {"portfolio": portfolio})["detail"]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (b"", "malformed_json", "empty"),
        (b'{\n  "portfolio": oops}', "malformed_json", "line 2, column 16"),
        (b'{"caf\xe9": 1}', "malformed_json", "UTF-8 or UTF-16 at line 1, column 6"),
        (b"[]", "invalid_request", "Expected an object"),
        (b"[" * 100_000, "invalid_request", "8 levels"),
        (b"[" + b"{}," * 3_000_000 + b"{}]", "invalid_request", "200,000"),
        (b" " * (MAX_BODY_BYTES + 1), "too_large", "32 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "body",
)
def test_a_bad_body(body, code, words):
    problem = ask("cumulants", body)
    assert problem["code"] == code
    assert words in problem["detail"]


def test_a_problem_stays_small_whatever_was_sent():
    request = {f"\ud800{index}" + "x" * 1000: 1 for index in range(60)}
    reply = execute("/v1/cumulants", json.dumps(request).encode())
    assert reply.status == 422
    assert len(reply.body) < 6000


def test_a_method_that_does_not_apply_names_those_that_do():
    problem = ask("distribution", {"portfolio": {"model": "moments", "mean": 1, "sd": 1}, "points": [1]})
    assert problem["code"] == "method_not_applicable"
    assert "normal" in problem["applicable_methods"]
    assert [error["pointer"] for error in problem["errors"]] == ["/method"]


def test_a_question_with_no_answer():
    portfolio = collective(severity={"family": "pareto", "shape": 0.9, "scale": 1})
    problem = ask("solvency/capital", {"portfolio": portfolio, "insolvency_probability": 0.01, "loading": 0.1})
    assert (problem["status"], problem["code"]) == (422, "no_solution")


def test_work_stops_at_the_deadline():
    body = json.dumps({"portfolio": collective(), "levels": [0.99]}).encode()
    assert json.loads(execute("/v1/value-at-risk", body, deadline_seconds=1e-9).body)["code"] == "too_expensive"


@pytest.mark.parametrize(("probability", "advice"), [(0.1, "Group like policies"), ("0.1", "numbers as numbers")])
def test_so_does_reading_a_book(probability, advice):
    portfolio = {"model": "individual", "policies": [{"probability": probability, "severity": FIXED}]}
    reply = execute("/v1/cumulants", json.dumps({"portfolio": portfolio}).encode(), deadline_seconds=1e-9)
    assert advice in json.loads(reply.body)["detail"]
