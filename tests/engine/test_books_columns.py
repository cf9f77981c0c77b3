"""Schedules and event tables: how their columns are read, and what their rows mean."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

from claimsum import engine as e


class Series:
    """As much of a Polars series as the engine may rely on: a null is NaN in its array, and None in its list."""

    def __init__(self, cells):
        self._cells = cells

    def __array__(self, dtype=None, copy=None):
        return np.array([math.nan if cell is None else cell for cell in self._cells])

    def __iter__(self):
        return iter(self._cells)

    def to_list(self):
        return list(self._cells)


@pytest.mark.parametrize(
    "limit",
    [
        [2, None, 4.0],
        (2, math.inf, Decimal(4)),
        np.array([2, np.inf, 4], np.float32),
        np.ma.array([2, 0, 4], mask=[0, 1, 0]),
        Series([2, None, 4]),
    ],
)
def test_a_column_may_take_many_forms(limit):
    assert e.Schedule(probability=0.5, amount=range(3, 6), limit=limit).mean == (2 + 4 + 4) / 2


def test_a_model_keeps_its_own_copy():
    amounts = np.array([1.0, 2.0])
    schedule, table = e.Schedule(rate=1, amount=amounts), e.EventTable(rate=1, mean=amounts)
    amounts[:] = 9
    assert (schedule.mean, table.mean, schedule.amount.tolist(), table.columns["mean"].tolist()) == (
        3,
        3,
        [1, 2],
        [1, 2],
    )


@pytest.mark.parametrize("cell", [None, math.nan, True, "7", -1, math.inf, 1e-70, 10**400, [1], 1j])
def test_a_bad_cell_is_refused_with_its_column_and_row(cell):
    with pytest.raises(e.InvalidInput, match="amount in row 2 ") as caught:
        e.Schedule(rate=0.1, amount=[1, 2.5, cell, cell])
    assert caught.value.field == ("amount", 2)


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: e.Schedule(amount=[1]), ()),
        (lambda: e.Schedule(probability=0.1, rate=0.1), ()),
        (lambda: e.Schedule(probability=[0.1, 5]), ("probability", 1)),
        (lambda: e.Schedule(probability=5), ("probability",)),
        (lambda: e.Schedule(probability="0.1"), ("probability",)),
        (lambda: e.Schedule(probability=np.array([True])), ("probability", 0)),
        (lambda: e.Schedule(rate=1, count=[1, 1.5]), ("count", 1)),
        (lambda: e.Schedule(rate=1, share=[1, 1e-300]), ("share", 1)),
        (lambda: e.Schedule(rate=1, limit=[1, math.nan]), ("limit", 1)),
        (lambda: e.Schedule(rate=1, amount=Series([1, None])), ("amount", 1)),
        (lambda: e.Schedule(rate=1, amount=np.array(["2020-01-01"], "M8[ns]")), ("amount", 0)),
        (lambda: e.Schedule(rate=1, amount=None), ("amount",)),
        (lambda: e.Schedule(rate=[]), ("rate",)),
        (lambda: e.Schedule(rate=np.ones((2, 2))), ("rate",)),
        (lambda: e.Schedule(rate=np.zeros(1_000_001)), ("rate",)),
        (lambda: e.Schedule(rate=[1e9, 1e9]), ("rate",)),
        (lambda: e.Schedule(rate=1, severity=3), ("severity",)),
        (lambda: e.EventTable(1, [1, 5], maximum=4), ("mean", 1)),
        (lambda: e.EventTable(1, 5, maximum=[6, 4]), ("maximum", 1)),
        (lambda: e.EventTable(1, 5, sd=1), ("maximum",)),
        (lambda: e.EventTable(1, 5, sd=1, sd_correlated=1, maximum=9), ("sd",)),
    ],
)
def test_a_wrong_column_is_named(build, field):
    with pytest.raises(e.InvalidInput) as caught:
        build()
    assert caught.value.field == field


def test_unequal_columns_are_refused_with_both_lengths():
    with pytest.raises(e.InvalidInput, match="mean has 2 rows and rate has 3"):
        e.EventTable([1, 2, 3], [1, 2])


def test_a_census_is_its_outcomes_listed_one_by_one():
    q, paid = [0.1, 0.5, 0.5, 1.0], [0.1, 0.15, 0.15, 0.2]
    census = e.Schedule(
        probability=[0.1, 0.5, 1, 0],
        count=[1, 2, 1, 5],
        amount=[1000.1, 0.4, 7, 9],
        deductible=[1000, 0.1, 0, 0],
        limit=[None, None, 0.2, None],
        share=[1, 0.5, 1, 1],
    )
    masses = {}
    for claims in itertools.product((0, 1), repeat=4):
        total = round(np.dot(claims, paid), 9)
        masses[total] = masses.get(total, 0) + math.prod(p if c else 1 - p for p, c in zip(q, claims, strict=True))
    assert e.distribution(census, list(masses)).mass == pytest.approx(list(masses.values()), abs=1e-12)


def test_a_row_may_pay_nothing_or_never_occur():
    nothing = e.Schedule(
        rate=1, amount=[0, 1, 1], share=[1, 0, 1], limit=[1, 1, 0], severity=e.Pareto(shape=0.5, scale=1)
    )
    for book in (nothing, e.Schedule(rate=[0, 0]), e.Schedule(probability=1, count=0), e.EventTable(0, 5)):
        assert book.cumulants == (0, 0, 0, 0)


def test_only_a_schedule_with_a_probability_is_a_list_of_policies():
    assert "compound_poisson" in e.applicable_methods(e.Schedule(probability=[0.1, 0.2]))
    assert "compound_poisson" not in e.applicable_methods(e.Schedule(rate=[0.1, 0.2]))


def test_an_events_loss_is_beta_and_its_two_sds_add():
    table = e.EventTable([0.2, 0.3], [30, 8], sd_independent=[12, 0], sd_correlated=[8, 0], maximum=[100, 50])
    law = stats.beta(4.25 * 0.3, 4.25 * 0.7, scale=100)
    assert table.cumulants == pytest.approx([0.2 * law.moment(n) + 0.3 * 8**n for n in (1, 2, 3, 4)], rel=1e-11)
    assert table.warnings == ()


def test_an_event_that_no_beta_fits_keeps_its_mean_and_warns():
    table = e.EventTable([1, 2, 3, 0, 5], [10, 0, 40, 10, 20], sd=[50, 5, 1, 50, 20], maximum=40)
    assert table.cumulants[:2] == pytest.approx((230, 230 * 40))
    (warning,) = e.Sum([e.Schedule(rate=1), table]).warnings
    assert warning.code == "input_adjusted"
    assert "part 1" in warning.message
    assert "rows 0, 1, 2, 4 " in warning.message


@pytest.mark.parametrize(
    "book",
    [
        e.Schedule(rate=[1, 2], deductible=5000, severity=e.Mbbefd(c=3)),
        e.EventTable([10, 25, 50, 100, 250], [1, 2, 3, 4, 5]),
    ],
)
def test_a_clear_slip_of_units_warns(book):
    assert [warning.code for warning in book.warnings] == ["unusual_input"]


def test_a_list_of_claims_may_be_an_array_and_still_be_a_key():
    forms = [e.Discrete(amounts, [0.25, 0.75]) for amounts in ([1, 2], np.array([1.0, 2.0]), Series([1, 2]))]
    assert set(forms) == {e.Discrete((1, 2), np.array([0.25, 0.75]))}


@pytest.mark.parametrize("method", ["exact", "fft", "saddlepoint"])
@pytest.mark.parametrize("rate", [5e-324, 1e-310])
def test_a_row_too_rare_for_a_double_changes_nothing(method, rate):
    both = e.EventTable([rate, 0.5], [7.5, 40], sd=[4, 20], maximum=[30, 100])
    alone = e.Collective(e.Poisson(0.5), e.Beta(shape1=2, shape2=3, maximum=100))
    assert e.distribution(both, 50, method).sf == pytest.approx(e.distribution(alone, 50, method).sf, rel=1e-3)


def test_a_tail_too_rare_for_a_double_keeps_its_index():
    severity = e.Mixture([e.Pareto(shape=0.5, scale=1), e.Exponential(1)], [5e-324, 1])
    assert e.Collective(e.Poisson(1), severity).mean == math.inf


@pytest.mark.parametrize(
    "amounts",
    [
        np.array(["2020-01-01"], "M8[D]"),
        np.array([True, False]),
        np.array([1j]),
        np.ma.array([1, 2], mask=[0, 1]),
        {100: 0.9, 500: 0.1},
        np.array(2.0),
    ],
)
def test_a_list_of_claims_is_refused_if_it_holds_something_else(amounts):
    with pytest.raises(e.InvalidInput) as caught:
        e.Discrete(amounts)
    assert caught.value.field[0] == "amounts"


def test_a_blank_in_a_list_of_claims_is_refused_with_its_row():
    with pytest.raises(e.InvalidInput, match="amounts in row 2 "):
        e.Discrete(Series([1, 2, None]))


class Labels(tuple):
    equals = tuple.__eq__


class Labelled(Series):
    """As much of a pandas series as shows its index."""

    iloc = None

    def __init__(self, cells):
        super().__init__(cells.values())
        self.index = Labels(cells)


@pytest.mark.parametrize(("model", "name"), [(e.Schedule, "amount"), (e.EventTable, "mean")])
def test_series_with_the_same_labels_must_be_in_one_order(model, name):
    rate = Labelled({"a": 1, "b": 2})
    for labels in ("ab", "xy"):
        assert model(rate=rate, **{name: Labelled(dict(zip(labels, (10, 100), strict=True)))}).mean == 210
    with pytest.raises(e.InvalidInput, match=f"{name} has the index of rate in another order"):
        model(rate=rate, **{name: Labelled({"b": 100, "a": 10})})
