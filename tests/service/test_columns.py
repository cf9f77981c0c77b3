"""Portfolios held as columns, from JSON and from Python: what is read, and how a bad cell is refused."""

import json
import math

import numpy as np
import pytest
from pydantic import ValidationError

from claimsum.client.calls import encode
from claimsum_schemas import MAX_ROWS, CumulantsRequest
from claimsum_schemas.portfolios import SchedulePortfolio
from tests.service.support import ask, faults

SCHEDULE = {"model": "schedule", "rate": [1, 0.5], "count": [2, 3], "amount": [10, 100], "limit": [None, 60]}
MEAN = 2 * 10 + 1.5 * 60


class Series:
    """As much of a Polars series as the schemas and the client use."""

    def __init__(self, *cells):
        self.cells = cells

    def to_list(self):
        return list(self.cells)


def mean_of(portfolio):
    return ask("cumulants", {"portfolio": portfolio})["mean"]


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"count": [2.0, 3.0]},
        {"count": ["2", " 3.0 "], "limit": [None, "6e1"]},
        {"limit": 60},
        {"limit": "60", "share": None, "severity": None, "probability": None},
        {"model": "Schedule", " Share": [1, "1"]},
    ],
)
def test_ways_to_write_one_schedule(change):
    assert mean_of(SCHEDULE | change) == pytest.approx(MEAN)


def test_numbers_alone_are_one_row():
    assert mean_of({"model": "Event Table", "rate": 2, "mean": 5, "SD": 1, "maximum": 9}) == pytest.approx(10)


@pytest.mark.parametrize("rows", [3, 2000])
@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("probability", 5, "Send a fraction"),
        ("amount", -1, "at least 0, not -1"),
        ("amount", "n/a", 'not "n/a"'),
        ("amount", "1,000", "thousands separators"),
        ("amount", None, "not null"),
        ("amount", True, "not true"),
        ("amount", math.nan, "finite"),
        ("amount", 10**400, "finite"),
        ("amount", [1], "not a list"),
        ("amount", {"a": 1}, "not an object"),
        ("amount", 1e-70, "1e-60"),
        ("count", 2.5, "whole number"),
        ("count", 2 + 1e-12, "whole number"),
        ("limit", "none", 'not "none"'),
        ("limit", math.inf, "finite"),
        ("limit", -1, "at least 0"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_cell_is_one_fault_that_names_its_column_and_row(rows, column, cell, words):
    for row in (0, rows - 1):
        cells = [None if column == "limit" else 1] * rows
        cells[row] = cell
        found = faults("cumulants", {"portfolio": {"model": "schedule", "probability": 0.1, column: cells}})
        [(pointer, detail)] = found.items()
        assert pointer == f"/portfolio/{column}/{row}"
        assert detail.startswith(f"{column} in row {row} (counting from 0)")
        assert words in detail


@pytest.mark.parametrize(
    ("change", "column", "words"),
    [
        ({"amount": []}, "amount", "at least one"),
        ({"amount": -1}, "amount", "at least 0"),
        ({"amount": True}, "amount", "not true"),
        ({"amount": {"a": 1}}, "amount", "one number for every row, or a list"),
        ({"count": 1.5}, "count", "whole number"),
        ({"Share": [1, 1, 1]}, "Share", "share has 3 rows and rate has 2"),
    ],
)
def test_a_bad_column_is_one_fault(change, column, words):
    found = faults("cumulants", {"portfolio": SCHEDULE | change})
    assert list(found) == [f"/portfolio/{column}"]
    assert words in found[f"/portfolio/{column}"]


def test_a_bad_cell_in_a_part_of_a_batch_item():
    events = {"model": "event_table", "rate": 1, "Mean": [1, 7], "sd": 1, "maximum": 5}
    item = {"path": "/v1/cumulants", "body": {"portfolio": {"model": "sum", "parts": [SCHEDULE, events]}}}
    [result] = ask("batch", {"requests": [item]})["responses"]
    assert [error["pointer"] for error in result["body"]["errors"]] == ["/requests/0/body/portfolio/parts/1/Mean/1"]


def test_a_million_rows_are_read_and_one_more_is_not():
    events = {"model": "event_table", "rate": [0.5] * MAX_ROWS, "mean": [1, 3] * (MAX_ROWS // 2)}
    assert mean_of(events) == pytest.approx(MAX_ROWS)
    events["mean"].append(1)
    assert "limit is 1,000,000" in faults("cumulants", {"portfolio": events})["/portfolio/mean"]


def test_an_event_that_fits_no_beta_warns():
    events = {"model": "event_table", "rate": 1, "mean": [5, 5], "sd": [1, 6], "maximum": 10}
    answer = ask("stop-loss", {"portfolio": events, "method": "normal", "retentions": [10]})
    [warning] = answer["warnings"]
    assert warning["code"] == "input_adjusted"
    assert "row 1 " in warning["message"]


def test_a_column_may_be_an_array_or_a_series():
    columns = {"rate": np.float32([1, 0.5]), "count": np.array([2, 3]), "amount": (10, 100), "limit": Series(None, 60)}
    model = CumulantsRequest(portfolio=SchedulePortfolio(**columns, share=np.int64(1)))
    for request in (model, {"portfolio": {"model": "schedule", **columns}}):
        assert json.loads(encode(request))["portfolio"]["limit"] == [None, 60]
        assert ask("cumulants", encode(request))["mean"] == pytest.approx(MEAN)


@pytest.mark.parametrize("amount", [np.array([1, np.nan]), np.array([True]), np.ones((2, 2)), {1, 2}], ids=str)
def test_an_array_is_checked_as_a_list_is(amount):
    with pytest.raises(ValidationError) as caught:
        SchedulePortfolio(rate=1, amount=amount)
    assert caught.value.error_count() == 1


def test_policies_with_their_own_terms_keep_their_own_laws():
    terms = [(10, 5), (10, 20), (30, 20), (30, 5), (10, 5)]
    severities = [{"family": "exponential", "mean": mean, "limit": limit} for mean, limit in terms]
    severities.append({"family": "fixed", "amount": 10, "limit": 20})
    book = {"model": "individual", "policies": [{"probability": 1, "severity": severity} for severity in severities]}
    assert mean_of(book) == pytest.approx(10 + sum(-mean * math.expm1(-limit / mean) for mean, limit in terms))
    severities[1]["limit"] = 1e-70
    assert list(faults("cumulants", {"portfolio": book})) == ["/portfolio/policies/1/severity/limit"]
