"""A single point, in plain floats, gets what it would get in an array."""

import math
from itertools import product

import numpy as np
import pytest

from claimsum import engine as e
from claimsum.engine.laws.layers import layer_between
from claimsum.engine.laws.tails import ABOVE, BELOW, Bulk, Tails
from claimsum.engine.numerics import pointwise
from claimsum.engine.numerics.arrays import anywhere, everywhere, quietly

EDGES = [-math.inf, -1.0, 0.0, 5e-324, 2.0, 1e300, math.inf, math.nan]
PORTFOLIO = e.Collective(e.Poisson(400), e.Lognormal(mean=1e5, cv=1.6))


def test_floats_are_treated_as_numpy_treats_them():
    for pair in product(EDGES, repeat=2):
        np.testing.assert_equal(pointwise.larger(*pair), np.maximum(*pair))
        np.testing.assert_allclose(pointwise.hypot(*pair), np.hypot(*pair), rtol=1e-15)
        np.testing.assert_equal(pointwise.largest(np.array(pair)), np.max(pair))
        np.testing.assert_equal(pointwise.smallest(np.array(pair)), np.min(pair))


@pytest.mark.parametrize("truths", [[], [True], [False], [True, False], [True, True], [[False]]])
def test_any_and_all(truths):
    truths = np.array(truths, bool)
    assert (anywhere(truths), everywhere(truths)) == (truths.any(), truths.all())


@pytest.mark.parametrize("points", [0, 1, 3])
def test_a_table_comes_back_from_its_rows(points):
    cells = np.arange(2.0 * points).reshape(2, points)
    np.testing.assert_array_equal(pointwise.table(*pointwise.rows(cells)), cells, strict=True)


@pytest.mark.parametrize("known", [BELOW, ABOVE])
@pytest.mark.parametrize("bulk", [Bulk(2.0, 3.0), Bulk(2.0, math.inf), Bulk(math.inf, math.inf)])
@pytest.mark.parametrize("limited", [False, True])
@quietly
def test_a_layer_is_the_same_alone_whatever_its_tails_hold(known, bulk, limited):
    rng, count = np.random.default_rng(0), 200
    x, cells = rng.uniform(0, 5, count), rng.uniform(0, 1, (2, 2, 8, count))
    cells = np.where(rng.random(cells.shape) < 0.1, np.abs(rng.choice(EDGES, cells.shape)), cells)

    def layer(columns):
        low, high = (Tails(x + end, *cells[end].copy())[columns].complete(known, bulk) for end in (0, 1))
        return np.array(layer_between(low, high if limited else None, 1.0 if limited else math.inf, bulk))

    np.testing.assert_array_equal(np.concatenate([layer([i]) for i in range(count)], axis=-1), layer(slice(None)))


@pytest.mark.parametrize(
    ("question", "point"), [(e.stop_loss, 4.5e7), (e.distribution, 3.9e7), (e.value_at_risk, 0.995)]
)
def test_an_answer_is_the_same_alone(question, point):
    alone, twice = question(PORTFOLIO, [point]), question(PORTFOLIO, [point, point])
    assert alone.computed_by == twice.computed_by == ("short_series",)
    for name, error in alone.error_estimate.items():
        assert getattr(alone, name).shape == error.shape == (1,)
        assert abs(getattr(alone, name)[0] - getattr(twice, name)[0]) <= 0.05 * error[0]
        assert error[0] == pytest.approx(twice.error_estimate[name][0], rel=1e-4)
