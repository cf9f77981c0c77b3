"""Kinds of portfolio that defeat a grid, each against a value found another way."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import fft, stats

from claimsum import engine as e
from tests.oracles.closed_forms import gamma_mixture


def assert_holds(answer, name, expected, doubt=1e-11, warns=False):
    gap = np.abs(getattr(answer, name) - expected)
    assert (gap <= answer.error_estimate[name] + doubt * np.abs(expected)).all()
    assert warns or "accuracy_not_reached" not in [warning.code for warning in answer.warnings]


def poisson_lattice_sf(steps, rates, size):
    transform = fft.rfft(np.bincount(steps, rates, size))
    return fft.irfft(np.exp(transform - transform[0]), size)[::-1].cumsum()[::-1][1:]


@pytest.mark.parametrize(("claims", "inflation"), [(2, 0), (60, 0), (60, 1.035)])
def test_a_long_list_of_past_claims_in_cents(claims, inflation):
    """Whole amounts, once inflated, hide a step of 1.035 that makes the transform revive."""
    losses = np.random.default_rng(3).gamma(2, 40, 10_000) + 1
    cents = np.round(100 * (np.round(losses) * inflation if inflation else losses)).astype(int)
    sf = poisson_lattice_sf(cents, np.full(cents.size, claims / cents.size), 1 << 21)
    book = e.Collective(e.Poisson(claims), e.Discrete(cents / 100))
    at = (-sf).searchsorted([-0.5, -0.01])
    assert_holds(e.stop_loss(book, at / 100), "attachment_probability", sf[at], 1e-10)
    assert_holds(
        e.stop_loss(book, at / 100), "premium", [(claims * cents.mean() - sf[:i].sum()) / 100 for i in at], 1e-8
    )
    assert_holds(e.value_at_risk(book, [0.5, 0.99]), "value_at_risk", at / 100)


def test_a_life_book_with_any_probabilities():
    rng = np.random.default_rng(4)
    chances, sums = np.append(rng.random(1500) ** 3, [0.5, 1]), rng.integers(1, 60, 1502)
    pmf = np.ones(1)
    for chance, amount in zip(chances, sums, strict=True):
        pmf = np.pad(pmf, (0, amount)) * (1 - chance) + np.pad(pmf, (amount, 0)) * chance
    book = e.Individual([e.Policy(p, e.Fixed(500.0 * b)) for p, b in zip(chances.tolist(), sums.tolist(), strict=True)])
    cdf, sf = pmf.cumsum(), pmf[::-1].cumsum()[::-1][1:]
    at = np.append(cdf.searchsorted([1e-30, 0.5]), (-sf).searchsorted(-1e-30))
    found = e.distribution(book, 500.0 * at)
    for name, table in (("cdf", cdf), ("sf", sf), ("mass", pmf)):
        assert_holds(found, name, table[at])


@pytest.mark.parametrize("shape", [0.05, 0.4])
@pytest.mark.parametrize("beyond", [0, 1e-9, 1e-3])
def test_an_unbounded_density_just_after_a_limit(shape, beyond):
    """With two claims, S passes the limit by at most y if both are below it, or one is capped and the other tiny."""
    x, law = 1 + beyond, stats.gamma(shape)
    with mp.workdps(25):
        y = mp.mpf(x) - 1
        over = mp.quad(lambda u: u ** (shape - 1) * mp.exp(-u) * mp.gammainc(shape, 0, 1 + y - u), [1, 1 + y])
        cdf = stats.gamma(2 * shape).cdf(x) - 2 * float(over / mp.gamma(shape) ** 2) + 2 * law.sf(1) * law.cdf(x - 1)
    book = e.Collective(e.FixedCount(2), e.Gamma(shape=shape, scale=1, limit=1))
    assert_holds(e.distribution(book, x), "cdf", cdf, 1e-10)


def test_several_limits_with_no_common_unit():
    """Below the second limit the law is that of unlimited claims, corrected for one claim at the first limit."""
    limits, x = (math.sqrt(2), math.e, math.pi), np.array([math.sqrt(2), 1.4143, 2.5])
    book = e.Sum([e.Collective(e.Poisson(0.7), e.Exponential(1, limit=limit)) for limit in limits])
    n = np.arange(1, 60)[:, None]
    weights, past = stats.poisson.pmf(n, 2.1), x - limits[0]
    capped = weights * n / 3 * math.exp(-limits[0]) * stats.poisson.pmf(n - 1, past)
    assert_holds(
        e.distribution(book, x), "cdf", math.exp(-2.1) + (weights * stats.gamma.cdf(x, n) + capped).sum(axis=0)
    )


@pytest.mark.parametrize("size", [300, 3000])
def test_large_groups_of_one_size_make_the_transform_revive(size):
    groups, n = 40, np.arange(150)
    book = e.Clustered(groups * size, 1, e.FixedCount(size), e.Exponential(1))
    x = (groups + np.array([0.2, 0.5, 9.1])) * size
    expected = [gamma_mixture(stats.poisson.pmf(n, groups), 0.0 * n, size * n, 1, at)["sf"][0] for at in x]
    assert_holds(e.distribution(book, x), "sf", expected, 1e-9)


@pytest.mark.parametrize("shape", [0.6, 1.5, 4])
def test_heavy_tails_keep_their_digits_far_out(shape):
    def sf(x):
        halves = [0, *np.geomspace(1, x / 2, 12)]
        return (1 + x / 2) ** (-2 * shape) + 2 * mp.quad(
            lambda u: shape * (1 + u) ** (-shape - 1) * (1 + x - u) ** -shape, halves
        )

    x = 10 ** (np.array([3, 9, 13]) / shape)
    with mp.workdps(40):
        expected = [float(sf(at)) for at in x]
    assert_holds(e.distribution(e.Collective(e.FixedCount(2), e.Pareto(shape=shape, scale=1)), x), "sf", expected, 1e-9)


@pytest.mark.parametrize("limit", [1e-9, 1e-4, 1e6, 1e100])
def test_layers_of_any_width(limit):
    found = e.stop_loss(e.Collective(e.FixedCount(1), e.Exponential(1)), 3, limit=limit)
    premium, square = -math.expm1(-limit) * math.exp(-3), 2 * stats.gamma.cdf(limit, 2) * math.exp(-3)
    assert_holds(found, "premium", premium)
    assert_holds(found, "variance", square - premium**2)


@pytest.mark.parametrize(
    "book",
    [
        e.Collective(e.Poisson(0), e.Pareto(shape=0.5, scale=1)),
        e.Individual([e.Policy(0, e.Fixed(1))]),
        e.Collective(e.Poisson(9), e.Uniform(0, 5, deductible=5)),
        e.Collective(e.Geometric(3, zero_probability=1), e.Exponential(1)),
    ],
)
def test_books_that_pay_nothing(book):
    assert e.distribution(book, [-1, 0, 1]).cdf.tolist() == [0, 1, 1]
    assert e.stop_loss(book, [-2, 0, 1]).premium.tolist() == [2, 0, 0]
    found = e.value_at_risk(book, 0.999)
    assert (found.value_at_risk, found.tail_value_at_risk, found.warnings) == (0, 0, ())


def test_points_at_the_ends_of_a_double():
    found = e.distribution(e.Collective(e.Poisson(5), e.Uniform(0.1, 0.2)), [1e-300, 1e100])
    assert_holds(found, "cdf", [math.exp(-5), 1])


def test_a_large_shift_loses_no_mass():
    for shift in (1e9, 1e30):
        book = e.Collective(e.FixedCount(1), e.Mixture([e.Uniform(0, 0.1, shift=shift), e.Fixed(1)], [0.5, 0.5]))
        assert book.mean == pytest.approx((shift + 1.05) / 2, rel=1e-14)


def test_a_deductible_in_the_lower_tail_of_nearly_constant_claims():
    with mp.workdps(30):
        expected = mp.quad(
            lambda u: mp.exp((10**8 - 1) * mp.log(u) - u - mp.loggamma(10**8)), range(99_850_000, 99_950_001, 10_000)
        )
    book = e.Collective(e.FixedCount(1), e.Gamma(shape=1e8, scale=1, deductible=9995e4))
    assert e.cumulants(book).zero_probability == pytest.approx(float(expected), rel=1e-9)


def test_a_book_whose_variance_underflows():
    found = e.distribution(e.Collective(e.Poisson(5e-324), e.Exponential(1, share=1e-60)), [1e-61, 1])
    assert (found.cdf.tolist(), found.warnings) == ([1, 1], ())


def test_the_quantiles_of_one_claim_from_a_list_are_its_order_statistics():
    amounts = np.sort(np.round(np.random.default_rng(1).lognormal(7, 1.2, 300), 2))
    found = e.value_at_risk(e.Collective(e.FixedCount(1), e.Discrete(amounts)), [0.5, 0.901])
    assert_holds(found, "value_at_risk", amounts[[149, 270]])
