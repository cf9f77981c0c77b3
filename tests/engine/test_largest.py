"""The largest payment of a period, against closed forms, products over the rows, and simulated claims."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from claimsum import engine as e

EXPONENTIALS = e.Collective(e.FixedCount(5), e.Exponential(1))
MIXED = e.Sum(
    [
        e.Collective(e.Poisson(1), e.Discrete([1, 2, 5])),
        e.Collective(e.Geometric(2), e.Uniform(1.5, 3)),
        e.Collective(e.Binomial(3, 0.2), e.Gamma(shape=0.3, scale=1, shift=4)),
    ]
)


def mixed_cdf(x):
    poisson = np.exp(-np.mean(np.greater.outer([1, 2, 5], x), axis=0))
    return poisson / (1 + 2 * stats.uniform.sf(x, 1.5, 1.5)) * (1 - 0.2 * stats.gamma.sf(x - 4, 0.3)) ** 3


def survival(portfolio, x):
    """Of the largest payment's own atoms and piece, with the relative error that the piece owns to."""
    payment = e.Largest(portfolio).structure.payment
    atoms = np.greater.outer(payment.amounts, x).T @ payment.probabilities
    errors = [piece.shape.relative_error for piece in payment.pieces]
    return atoms + sum(piece.sf(x) for piece in payment.pieces), max(errors, default=1e-14)


def test_the_cumulants_of_the_largest_of_five_exponentials():
    # It is the sum of independent exponentials with means 1, 1/2, ..., 1/5.
    wanted = [math.factorial(n - 1) * sum(k**-n for k in range(1, 6)) for n in range(1, 5)]
    found = e.cumulants(e.Largest(EXPONENTIALS))
    assert found.cumulants == pytest.approx(wanted, rel=1e-11)
    assert (found.expected_claims, found.zero_probability) == (1, 0)


def test_a_heavy_tail_keeps_its_index_and_its_mean():
    # With Poisson(n) losses above 1, the largest is Frechet above 1, and otherwise 0.
    found = e.cumulants(e.Largest(e.Collective(e.Poisson(3), e.SinglePareto(1.01, 1))))
    power = 1 - 1 / 1.01
    assert found.mean == pytest.approx(3 ** (1 / 1.01) * special.gamma(power) * special.gammainc(power, 3), rel=1e-10)
    assert found.variance == math.inf
    assert found.zero_probability == pytest.approx(math.exp(-3), rel=1e-14)


@pytest.mark.parametrize(
    ("severity", "law", "x"),
    [
        (e.Lognormal(mu=0, sigma=1), stats.lognorm(1), np.geomspace(0.01, 1e14, 60)),
        (e.Pareto(shape=2.5, scale=1), stats.lomax(2.5), np.geomspace(1e-6, 1e100, 60)),
        (e.Gamma(shape=0.1, scale=1, shift=1e6), stats.gamma(0.1, 1e6), 1e6 + np.geomspace(1e-9, 500, 60)),
        (e.Beta(shape1=0.3, shape2=0.2), stats.beta(0.3, 0.2), 1 - np.geomspace(1e-5, 1, 60)),
    ],
)
def test_the_far_tail_and_singular_ends_keep_their_digits(severity, law, x):
    found, error = survival(e.Collective(e.Poisson(7), severity), x)
    assert error < 1e-10
    assert found == pytest.approx(-np.expm1(-7 * law.sf(x)), rel=error, abs=0)


def test_atoms_inside_the_continuous_range():
    x = np.array([0.5, 1, 1.7, 2, 2.5, 4.001, 5, 9])
    found = e.distribution(e.Largest(MIXED), x)
    assert (np.abs(found.cdf - mixed_cdf(x)) <= found.error_estimate["cdf"] + 1e-15).all()
    assert not found.warnings
    assert found.mass[[1, 3, 6]] == pytest.approx(mixed_cdf(x[[1, 3, 6]]) * -math.expm1(-1 / 3), rel=1e-12)
    mean = integrate.quad(lambda v: 1 - mixed_cdf(v), 0, 50, points=[1, 1.5, 2, 3, 4, 5], epsabs=1e-12, limit=200)[0]
    assert e.Largest(MIXED).mean == pytest.approx(mean, rel=1e-10)


def test_the_occurrence_curve_of_an_event_table_stands_on_its_events():
    rng = np.random.default_rng(0)
    rate, loss = rng.uniform(0, 1e-3, 5000), np.sort(rng.lognormal(10, 1, 5000))[::-1]
    periods = np.array([2, 10, 250])
    wanted = loss[rate.cumsum().searchsorted(-np.log1p(-1 / periods), "right")]
    found = e.value_at_risk(e.Largest(e.EventTable(rate=rate, mean=loss)), return_periods=periods)
    assert found.value_at_risk.tolist() == wanted.tolist()


@settings(derandomize=True, max_examples=12, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([5, 40, 300]), st.sampled_from([0.02, 1.5]), st.booleans())
def test_a_list_of_policies_is_within_its_own_error_of_the_product(seed, rows, most, lumpy):
    rng = np.random.default_rng(seed)
    q, counts = np.minimum(rng.uniform(0, most, rows), 1), rng.integers(1, 4, rows)
    amount, limit = rng.uniform(1, 3, rows), rng.lognormal(2, 0.7, rows)
    atoms = e.Discrete([1, 4, 9])
    severity = atoms if lumpy else e.Mixture([e.Lognormal(mu=0, sigma=1.3), atoms], [0.9, 0.1])
    x = rng.uniform(0, min(limit.max(), 9), 30)
    losses, weight = x[:, None] / amount, 1.0 if lumpy else 0.1
    sf = weight * np.mean(np.greater.outer([1, 4, 9], losses), axis=0) + (1 - weight) * stats.lognorm.sf(losses, 1.3)
    book = e.Schedule(probability=q, count=counts, amount=amount, limit=limit, severity=severity)
    found, error = survival(book, x)
    assert error < 1e-4
    assert found == pytest.approx(1 - np.prod((1 - q * sf * (limit > x[:, None])) ** counts, axis=1), rel=error + 1e-11)


@pytest.mark.parametrize(
    "portfolio",
    [
        MIXED,
        e.CommonShock(60, 0.02, 10, 0.05, e.Exponential(1), e.Uniform(1, 4)),
        e.Clustered(3, 0.5, e.Poisson(4, zero_probability=0), e.Exponential(1, limit=2.5)),
        e.Schedule(probability=[0.1, 0.5, 0.01], count=[3, 1, 40], amount=[3, 1.5, 2.2]),
        e.Sum([e.Largest(EXPONENTIALS), EXPONENTIALS]),
    ],
)
def test_simulated_claims_have_the_same_largest(portfolio):
    x = np.array([1.2, 2, 2.4])
    found = e.distribution(e.Largest(portfolio), x, e.Simulation(samples=40_000))
    assert (np.abs(found.sf - survival(portfolio, x)[0]) < 2 * found.error_estimate["sf"]).all()


def test_the_largest_of_a_largest_is_itself_and_of_nothing_is_0():
    assert e.Largest(e.Largest(MIXED)).cumulants == e.Largest(MIXED).cumulants
    assert e.Largest(e.Collective(e.Poisson(0), e.Exponential(1))).cumulants == (0, 0, 0, 0)


def test_a_sum_may_hold_a_largest():
    # Means of 1, 1/2, ..., 1/5 and then 1/6 make the largest of six.
    six = e.Sum([e.Largest(EXPONENTIALS), e.Collective(e.FixedCount(1), e.Exponential(1 / 6))])
    assert e.distribution(six, 3).cdf == pytest.approx((-math.expm1(-3)) ** 6, rel=1e-6)


def test_questions_without_meaning_are_refused():
    with pytest.raises(e.InvalidInput, match="moments"):
        e.Largest(e.Moments(1, 1))
    for portfolio in (e.Largest(MIXED), e.Sum([MIXED, e.Sum([e.Largest(MIXED)])])):
        with pytest.raises(e.NoSolution, match="largest payment"):
            e.maximum_retention(portfolio, insolvency_probability=0.01, loading=0.1, capital=3)


def test_every_answer_carries_the_warnings_of_the_table_once():
    table = e.EventTable(rate=[0.5, 0.2], mean=[5, 3], sd=[9, 0], maximum=[10, 3])
    terms = {"insolvency_probability": 0.01, "loading": 0.1}
    answers = [
        e.cumulants(e.Largest(table)),
        e.value_at_risk(e.Largest(table), 0.9),
        e.required_capital(table, **terms),
        e.maximum_retention(e.Sum([table, table]), capital=9, **terms),
        e.dependence_effect(table),
        e.compare(table, ["normal"]),
    ]
    counts = [[notice.code for notice in answer.warnings].count("input_adjusted") for answer in answers]
    assert counts == [1, 1, 1, 2, 1, 1]


def test_the_left_tail_of_a_long_list_is_within_its_estimate():
    rng = np.random.default_rng(0)
    q, amounts, x = rng.uniform(0, 0.9, 20_000), rng.uniform(1, 3, 20_000), np.linspace(12, 22, 11)
    book = e.Schedule(probability=q, amount=amounts, severity=e.Exponential(1))
    found = e.distribution(e.Largest(book), x)
    wanted = np.exp(np.log1p(-q * np.exp(-x[:, None] / amounts)).sum(axis=1))
    assert (np.abs(found.cdf - wanted) <= found.error_estimate["cdf"]).all()
    assert found.cdf == pytest.approx(wanted, rel=1e-3, abs=0)


def test_a_cap_holds_in_the_baseline_too():
    # Under a cap of 1 every claim pays 1, and the baseline has a Poisson(3) number of them.
    book = e.Clustered(3, 0.5, e.Poisson(4), e.Uniform(1, 9))
    assert e.Largest(book).capped(1).baseline.mean == pytest.approx(-math.expm1(-3))
    assert e.Sum([book] * 30).capped(1).baseline.mean == pytest.approx(90)
