"""De Pril's approximation of order r and the compound Poisson approximation, with their bounds."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from claimsum import engine as e
from claimsum.engine.methods.compound_poisson import CompoundPoisson
from claimsum.engine.methods.lattice.de_pril import DePril

ROWS = [(Fraction(1, 10), 1, 6), (Fraction(1, 5), 3, 4)]  # probability, sum, count
POINTS = np.array([0, 2, 5, 11])


def book(severity=e.Fixed):
    return e.Individual([e.Policy(float(q), severity(amount), count) for q, amount, count in ROWS])


def textbook_masses(order, size=90):
    masses = [math.prod((1 - q) ** count for q, _, count in ROWS)]
    for x in range(1, size):
        terms = (
            -count * amount * (-q / (1 - q)) ** k * masses[x - k * amount]
            for q, amount, count in ROWS
            for k in range(1, min(order, x // amount) + 1)
        )
        masses.append(sum(terms) / x)
    return np.array(masses, float)


@pytest.mark.parametrize("severity", [e.Fixed, lambda amount: e.Discrete([amount])])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_order_r_is_the_textbook_recursion_and_within_its_bounds(order, severity):
    masses, truth = textbook_masses(order), textbook_masses(100)
    d = sum(n * (1 - q) / (1 - 2 * q) * (q / (1 - q)) ** (order + 1) for q, _, n in ROWS) / (order + 1)
    found = e.distribution(book(severity), POINTS, DePril(order=order))
    assert found.mass == pytest.approx(masses[POINTS], rel=1e-9)
    assert found.cdf == pytest.approx(masses.cumsum()[POINTS].clip(0, 1), rel=1e-9)
    assert found.error_estimate["cdf"] == pytest.approx(math.expm1(d), rel=1e-12)
    for limit in (None, 2):
        paid = np.clip(np.arange(masses.size) - POINTS[:, None], 0, limit)
        layer = e.stop_loss(book(severity), POINTS, limit=limit, method=DePril(order=order))
        assert layer.premium == pytest.approx(np.maximum(paid @ masses, 0), rel=1e-7)
        assert (np.abs(layer.premium - paid @ truth) <= layer.error_estimate["premium"]).all()


def test_likely_policies_are_kept_whole_at_any_order():
    found = e.distribution(e.Individual([e.Policy(0.8, e.Fixed(1), 12)]), POINTS, DePril(order=1))
    assert found.cdf == pytest.approx(stats.binom.cdf(POINTS, 12, 0.8), rel=1e-6)
    assert not found.error_estimate["cdf"].any()


def test_compound_poisson_premium_is_too_high_by_at_most_its_bound():
    found = e.stop_loss(book(), POINTS, method="compound_poisson")
    excess = found.premium - np.maximum(np.arange(90) - POINTS[:, None], 0) @ textbook_masses(100)
    assert found.error_estimate["premium"] == pytest.approx((6 * 0.01 + 4 * 0.04 * 3) / 2, rel=1e-5)
    assert ((-1e-9 <= excess) & (excess <= found.error_estimate["premium"])).all()
    assert found.step is None


@pytest.mark.parametrize(
    "policies",
    [
        e.Individual([e.Policy(0.1, e.Exponential(2), 3), e.Policy(0.2, e.Gamma(mean=5, cv=1))]),
        e.Schedule(probability=[0.1, 0.1, 0.1, 0.2], amount=[2, 2, 2, 5], severity=e.Exponential(1)),
    ],
)
def test_the_compound_poisson_bound_takes_each_mean_claim(policies):
    found = e.stop_loss(policies, 3, method="compound_poisson")
    assert found.error_estimate["premium"] == pytest.approx((3 * 0.01 * 2 + 0.04 * 5) / 2, rel=1e-4)


def test_the_log_rate_keeps_the_probability_of_no_claim():
    found = e.distribution(book(), [0], CompoundPoisson("log"))
    assert found.cdf[0] == pytest.approx(0.9**6 * 0.8**4, rel=1e-9)
    with pytest.raises(e.MethodNotApplicable, match="probability 1"):
        e.distribution(e.Individual([e.Policy(1, e.Fixed(1))]), [0], CompoundPoisson("log"))


def test_a_level_within_the_bound_of_1_is_warned_of():
    rough, fine = (e.value_at_risk(book(), [0.99], DePril(order=order)).warnings for order in (2, 8))
    assert "accuracy_not_reached" in {warning.code for warning in rough}
    assert not fine
