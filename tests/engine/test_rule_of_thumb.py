"""The rule's picks and warnings, on each side of each of its thresholds."""

from dataclasses import replace

import pytest

from claimsum import engine as e

GAMMA_IG, IG = "gamma_inverse_gaussian", "inverse_gaussian"
CLAIM = e.Gamma(mean=1, cv=1)
CLUSTERED = e.Clustered(400, 0.05, e.MixedPoisson(20, "gamma", 1.5), e.Gamma(mean=1, cv=2))
SHOCK = e.CommonShock(1000, 0.04, 10, 0.001, CLAIM, e.Gamma(mean=2, cv=1))


def poisson(claims, severity=CLAIM):
    return e.Collective(e.Poisson(claims), severity)


# A gamma claim has skewness 2 cv. With Poisson(n) claims the excess kurtosis is 6 / n if exponential, 1 / n if fixed.
@pytest.mark.parametrize(
    ("book", "method", "warns"),
    [
        (poisson(1000, e.Gamma(mean=1, cv=2.5)), GAMMA_IG, False),
        (poisson(1000, e.Gamma(mean=1, cv=2.51)), IG, False),
        (poisson(1000, e.Gamma(mean=1, cv=7.5)), IG, True),
        (poisson(5), GAMMA_IG, False),
        (poisson(4), GAMMA_IG, True),
        (poisson(3.9), IG, True),
        (poisson(5, e.Gamma(mean=1, cv=7)), IG, True),
        (poisson(10, e.Fixed(0.1)), GAMMA_IG, False),
        (poisson(10, e.Uniform(0.1, 0.7)), GAMMA_IG, False),
        (poisson(10, e.Discrete([1, 2], [0.1, 0.9])), GAMMA_IG, True),
        (poisson(100, e.Pareto(shape=3.5, scale=1)), IG, True),
        (e.Sum([poisson(990, e.Fixed(1)), poisson(10, e.Fixed(2))]), IG, False),  # the mix has skewness 9.8
        (SHOCK, "simulation", False),
        (replace(SHOCK, probability=0.041), IG, False),  # an excess kurtosis of 1.8
        (replace(SHOCK, group_severity=e.Gamma(mean=1.2, cv=1)), GAMMA_IG, False),
        (replace(SHOCK, group_severity=e.Gamma(mean=1.99, cv=1)), IG, False),
        (CLUSTERED, GAMMA_IG, False),
        (replace(CLUSTERED, group_share=0.06), GAMMA_IG, True),
        (replace(CLUSTERED, expected_claims=399), GAMMA_IG, True),
        (replace(CLUSTERED, group_size=e.MixedPoisson(4, "gamma", 1)), GAMMA_IG, True),
        (replace(CLUSTERED, group_size=e.MixedPoisson(10, "gamma", 2)), GAMMA_IG, True),
        (replace(CLUSTERED, group_size=e.MixedPoisson(10, IG, 2.5)), GAMMA_IG, False),
        (replace(CLUSTERED, group_severity=e.Gamma(mean=1, cv=2.1)), GAMMA_IG, True),
        (replace(CLUSTERED, severity=e.Weibull(mean=1, cv=1)), GAMMA_IG, True),
        (replace(CLUSTERED, severity=e.Gamma(mean=1, cv=1, limit=5)), GAMMA_IG, True),
    ],
)
def test_pick_and_warning(book, method, warns):
    answer = e.stop_loss(book, retention_sds=1, method="rule_of_thumb")
    assert answer.method == method
    assert ("outside_validated_region" in [notice.code for notice in answer.warnings]) == warns
    assert answer.premium == e.stop_loss(book, retention_sds=1, method=method).premium


def test_solvency_counts_as_value_at_risk():
    answers = (
        e.value_at_risk(CLUSTERED, 0.99, "rule_of_thumb"),
        e.insolvency_probability(CLUSTERED, capital=50, loading=0.1, method="rule_of_thumb"),
        e.maximum_retention(CLUSTERED, insolvency_probability=0.01, capital=50, loading=0.1, method="rule_of_thumb"),
    )
    assert [answer.method for answer in answers] == [IG] * 3


@pytest.mark.parametrize(
    "book",
    [poisson(100, e.Pareto(shape=2.5, scale=1)), replace(CLUSTERED, severity=e.Pareto(shape=3.5, scale=1))],
)
def test_a_pick_that_does_not_apply(book):
    with pytest.raises(e.MethodNotApplicable, match=r"it picks \w*inverse_gaussian, and it needs the") as refusal:
        e.stop_loss(book, 100, method="rule_of_thumb")
    assert {"exact", "normal"} <= set(refusal.value.applicable)
    assert "rule_of_thumb" not in refusal.value.applicable


@pytest.mark.parametrize("capital", [10, 25, 40, 55, 70])
def test_a_retention_is_that_of_one_method(capital):
    """The gross book has no skewness, and the retained one passes the rule's thresholds as the cap rises."""
    book = poisson(100, e.Pareto(shape=2, scale=1))
    question = {"insolvency_probability": 0.01, "loading": 0.05, "capital": capital}
    found = e.maximum_retention(book, **question, method="rule_of_thumb")
    assert found.retention == e.maximum_retention(book, **question, method=found.method).retention
    assert found.method == e.value_at_risk(book.capped(found.retention), 0.99, "rule_of_thumb").method
