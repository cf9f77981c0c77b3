"""Programmes on a few claims, against a list of every outcome."""

from itertools import permutations, product

import numpy as np
import pytest

from claimsum import engine as e

CHANCES, AMOUNTS = [0.5, 0.3, 0.6, 0.4], [10, 25, 40, 70]
BOOK = e.Schedule(probability=CHANCES, amount=AMOUNTS)
INNER = e.Net(BOOK, [e.Layer(15, 30, aggregate_deductible=5, aggregate_limit=30)])


def outcomes():
    """Each set of claims, with its probability."""
    for happened in product([False, True], repeat=len(AMOUNTS)):
        yield np.array(AMOUNTS)[list(happened)], np.where(happened, CHANCES, 1 - np.array(CHANCES)).prod()


def left(payments):
    """What `INNER` leaves of each payment, in this order."""
    recovered = (np.clip(payments - 15, 0, 30).cumsum() - 5).clip(0, 30)
    return payments - np.diff(recovered, prepend=0)


@pytest.mark.parametrize(
    ("portfolio", "amount"),
    [
        (e.Largest(INNER), lambda paid: paid.max(initial=0)),
        (e.Ceded(INNER, [e.Layer(30, 25)]), lambda paid: np.clip(paid - 30, 0, 25).sum()),
        (
            e.Net(INNER, [e.Layer(20, aggregate_limit=35)]),
            lambda paid: paid.sum() - min((paid - 20).clip(0).sum(), 35),
        ),
    ],
)
def test_claims_are_simulated_in_every_order_alike(portfolio, amount):
    listed = [(amount(left(np.array(order))), p / len(orders)) for claims, p in outcomes()
              if (orders := list(permutations(claims))) for order in orders]  # fmt: skip
    values, chances = np.transpose(listed)
    points = np.unique(values)
    found = e.distribution(portfolio, points, e.Simulation(seed=3))
    assert found.cdf == pytest.approx([chances[values <= x].sum() for x in points], abs=0.006)
    with pytest.raises(e.MethodNotApplicable, match="simulation applies"):
        e.distribution(portfolio, points)


@pytest.mark.parametrize("capital", [12, 25])
def test_the_retention_is_the_first_cap_that_the_capital_does_not_support(capital):
    def needed(cap):
        values, chances = np.transpose(sorted((left(np.minimum(claims, cap)).sum(), p) for claims, p in outcomes()))
        return values[chances.cumsum().searchsorted(0.95)] - 1.1 * values @ chances

    high = next(cap for cap in np.arange(0.25, 70, 0.25) if needed(cap) > capital)
    low = high - 0.25
    for _ in range(40):
        low, high = (low, middle) if needed(middle := (low + high) / 2) > capital else (middle, high)
    found = e.maximum_retention(INNER, insolvency_probability=0.05, loading=0.1, capital=capital, method=e.Exact(1e-3))
    assert abs(found.retention - high) <= found.error_estimate["retention"] + 1e-9 < 0.2 * high
    assert "input_adjusted" in [notice.code for notice in found.warnings]


STOP_LOSS = e.Layer(share=0.5, aggregate_deductible=30, aggregate_limit=45)


def stopped(total):
    return 0.5 * np.clip(total - 30, 0, 45)


@pytest.mark.parametrize(
    ("part", "amount"),
    [
        (e.Net(INNER, [e.Layer(share=0.25)]), lambda claims: 0.75 * left(claims).sum()),
        (e.Net(BOOK, [STOP_LOSS]), lambda claims: claims.sum() - stopped(claims.sum())),
        (e.Ceded(BOOK, [STOP_LOSS]), lambda claims: stopped(claims.sum())),
        (e.Ceded(e.Net(BOOK, [e.Layer(30, 20)]), [STOP_LOSS]), lambda y: stopped((y - np.clip(y - 30, 0, 20)).sum())),
    ],
)
def test_a_cover_of_the_total_may_stand_in_a_sum(part, amount):
    listed = [(amount(claims) + other, p * q) for claims, p in outcomes() for other, q in ((0, 0.7), (12, 0.3))]
    values, chances = np.transpose(listed)
    book, points = e.Sum([part, e.Schedule(probability=[0.3], amount=[12])]), np.unique(values)
    assert e.distribution(book, points).cdf == pytest.approx([chances[values <= x].sum() for x in points], abs=1e-9)
    assert (book.mean, book.sd**2) == pytest.approx((values @ chances, (values - values @ chances) ** 2 @ chances))
