"""What every answer carries: the algorithms that ran, return periods, and how well a missed value is known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimsum import engine as e
from claimsum.engine.laws.answers import report, rounded_up
from claimsum.engine.laws.law import Estimate
from claimsum.engine.methods.moments.shared.constant_law import ConstantLaw

SMALL = e.Collective(e.Poisson(3), e.Discrete([1, 2], [0.5, 0.5]))
LIVES = e.Individual([e.Policy(0.1, e.Fixed(1), 5), e.Policy(0.2, e.Fixed(3), 2)])


@pytest.mark.parametrize(
    ("portfolio", "method", "ran"),
    [
        (SMALL, "panjer", "panjer"),
        (SMALL, "convolution", "convolution"),
        (SMALL, "fft", "fft"),
        (SMALL, "gamma", "gamma"),
        (LIVES, "de_pril", "de_pril"),
        (LIVES, e.DePril(order=3), "de_pril"),
        (e.Individual([e.Policy(0.7, e.Fixed(1), 5)]), "de_pril", "fft"),
        (e.Collective(e.Binomial(9, 0.7), e.Fixed(1)), "panjer", "convolution"),
    ],
)
def test_an_answer_names_the_algorithm_that_ran(portfolio, method, ran):
    assert e.stop_loss(portfolio, 2, method=method).computed_by == (ran,)


def test_a_lattice_method_names_what_stood_in_for_a_far_tail():
    first, *others = e.distribution(SMALL, [2, 60], "fft").computed_by
    assert first == "fft"
    assert others


def test_every_question_says_what_computed_it():
    terms = {"insolvency_probability": 0.01, "loading": 0.1}
    compared = e.compare(SMALL, ["panjer"])
    assert compared.computed_by
    assert compared.methods[0].computed_by == ("panjer",)
    assert e.cumulants(SMALL).computed_by == ("cumulants",)
    assert e.solvency_formula(risk_premium=9, k=0.5, capital=3, **terms).computed_by == ("closed_form",)
    assert e.dependence_effect(SMALL, method="panjer").computed_by == ("panjer",)
    assert e.maximum_retention(SMALL, capital=6, method="normal", **terms).computed_by == ("normal",)


def test_a_long_return_period_keeps_its_digits():
    periods = np.array([1.25, 200, 3e14])
    found = e.value_at_risk(e.Collective(e.FixedCount(1), e.Exponential(mean=1)), return_periods=periods)
    assert found.value_at_risk == pytest.approx(np.log(periods), rel=1e-6)
    assert found.level[:2].tolist() == [0.2, 0.995]
    assert found.return_period.tolist() == periods.tolist()


def test_levels_have_return_periods_too():
    assert e.value_at_risk(SMALL, [0.99, 0.995, 0.6], "normal").return_period.tolist() == [100, 200, 2.5]


@pytest.mark.parametrize(
    ("asked", "field"),
    [
        ({}, ("levels",)),
        ({"levels": 0.5, "return_periods": 2}, ("levels",)),
        ({"return_periods": [2, 1]}, ("return_periods", 1)),
    ],
)
def test_bad_return_periods_are_refused(asked, field):
    with pytest.raises(e.InvalidInput) as refusal:
        e.value_at_risk(SMALL, **asked)
    assert refusal.value.field == field


def test_a_missed_tolerance_says_how_well_each_quantity_is_known():
    law = ConstantLaw("exact", 1.0)
    law.tolerance = 1e-6
    estimates = {
        "value_at_risk": Estimate(np.array([100.0, 10.0]), np.array([1.2e-3, 1e-9])),
        "cdf": Estimate(np.array([0.5]), np.array([1e-9])),
        "mass": Estimate(np.array([0.0]), np.array([9.1e-9])),
        "sf": Estimate(np.array([0.5]), np.array([math.nan])),
    }
    fields = report(law, estimates)
    (warning,) = fields["warnings"]
    assert "value_at_risk is known to 2e-5; mass is known to an absolute 1e-8 where it is 0; sf" in warning.message
    assert np.isfinite(fields["error_estimate"]["sf"]).all()


@settings(derandomize=True, max_examples=100)
@given(st.floats(1e-290, 1e290))
def test_a_stated_error_is_never_below_the_true_one(error):
    assert error <= float(rounded_up(error)) <= 2 * error
