"""Counts and models, against tables of probabilities put together by hand."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from claimsum import engine as e

N = np.arange(400)
ONE = e.Fixed(1)


def poisson_inverse_gaussian(mean, cv):
    mixing = stats.invgauss(cv**2, scale=cv**-2)
    return integrate.quad_vec(lambda u: stats.poisson.pmf(N, mean * u) * mixing.pdf(u), 0, 60, epsrel=1e-13)[0]


def modified(pmf, zero):
    return np.append(zero, pmf[1:] * (1 - zero) / pmf[1:].sum())


def convolved(*pmfs):
    total = np.eye(1, N.size)[0]
    for pmf in pmfs:
        total = np.convolve(total, pmf)[: N.size]
    return total


def compounded(counts, pmf):
    return sum(p * convolved(*[pmf] * n) for n, p in enumerate(counts))


def assert_has_law(portfolio, pmf):
    mean = pmf @ N
    m2, m3, m4 = (pmf @ (N - mean) ** n for n in (2, 3, 4))
    found = e.cumulants(portfolio)
    assert found.cumulants == pytest.approx((mean, m2, m3, m4 - 3 * m2**2), rel=1e-9, abs=1e-11)
    assert found.zero_probability == pytest.approx(pmf[0], rel=1e-10, abs=1e-300)
    assert e.distribution(portfolio, N[:25]).mass == pytest.approx(pmf[:25], rel=1e-6, abs=1e-13)


COUNTS = [
    (e.Poisson, {"mean": 3}, stats.poisson.pmf(N, 3)),
    (e.Poisson, {"mean": 0.001}, stats.poisson.pmf(N, 0.001)),
    (e.Geometric, {"mean": 3}, stats.geom.pmf(N + 1, 0.25)),
    (e.Binomial, {"trials": 9, "probability": 0.8}, stats.binom.pmf(N, 9, 0.8)),
    (e.NegativeBinomial, {"r": 2.5, "beta": 3}, stats.nbinom.pmf(N, 2.5, 0.25)),
    (e.NegativeBinomial, {"mean": 6, "variance": 24}, stats.nbinom.pmf(N, 2, 0.25)),
    (e.MixedPoisson, {"mean": 4, "mixing": "gamma", "cv": 0.5}, stats.nbinom.pmf(N, 4, 0.5)),
    (e.MixedPoisson, {"mean": 4, "mixing": "inverse_gaussian", "cv": 0.5}, poisson_inverse_gaussian(4, 0.5)),
]


@pytest.mark.parametrize(("family", "parameters", "pmf"), COUNTS)
@pytest.mark.parametrize("zero", [None, 0, 0.3])
def test_counts(family, parameters, pmf, zero):
    count = family(**parameters, zero_probability=zero)
    assert_has_law(e.Collective(count, ONE), pmf if zero is None else modified(pmf, zero))


def test_individual_policies_with_fixed_and_shared_severities():
    two_or_three, chances = e.Discrete([2, 3]), np.linspace(0.01, 0.2, 40)
    policies = [
        e.Policy(0.9, e.Fixed(5, deductible=1), 2),
        e.Policy(1, ONE),
        *(e.Policy(p, two_or_three) for p in chances),
    ]
    fixed = [0.1, 0, 0, 0, 0.9]
    assert_has_law(
        e.Individual(policies), convolved(fixed, fixed, [0, 1], *([1 - p, 0, p / 2, p / 2] for p in chances))
    )


def test_common_shock():
    group = 0.9 * stats.binom.pmf(N, 3, 0.2) + 0.1 * (N == 6)
    assert_has_law(e.CommonShock(12, 0.2, 3, 0.1, ONE, e.Fixed(2)), convolved(*[group] * 4))


def test_clustered_and_sum():
    groups = compounded(stats.poisson.pmf(N[:30], 0.5), [0, 0, 0.5, 0, 0, 0, 0.5])
    pmf = convolved(stats.poisson.pmf(N, 3), groups)
    clustered = e.Clustered(4, 0.25, e.DiscreteCount([0, 0.5, 0, 0.5]), ONE, e.Fixed(2))
    assert_has_law(clustered, pmf)
    assert_has_law(e.Sum([clustered, e.Collective(e.FixedCount(2), ONE)]), convolved(pmf, [0, 0, 1]))


def test_a_severity_that_cannot_occur_makes_nothing_infinite():
    wild = e.Pareto(shape=0.5, scale=1)
    assert e.Individual([e.Policy(0, wild), e.Policy(0.5, ONE)]).mean == 0.5
    assert e.CommonShock(4, 0.5, 2, 0, ONE, wild).mean == 2


def test_nearly_constant_claims_keep_their_fourth_cumulant():
    found = e.Collective(e.FixedCount(10**6), e.Gamma(shape=1e6, scale=1, shift=1e9)).cumulants
    assert found == pytest.approx((1e15 + 1e12, 1e12, 2e12, 6e12), rel=1e-12)


def test_moments_alone():
    found = e.cumulants(e.Moments(10, variance=4, skewness=0.5))
    assert found.cumulants[:3] == (10, 4, 4)
    assert math.isnan(found.excess_kurtosis)
    with pytest.raises(e.MethodNotApplicable) as caught:
        e.stop_loss(e.Moments(10, 2), 11, method="normal_power")
    assert caught.value.applicable == ("normal",)
