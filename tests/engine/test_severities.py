"""Each family's parameters and claim terms, against SciPy's distributions and numerical integration."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from claimsum import engine as e

FAMILIES = [
    (e.Exponential, {"mean": 3}, stats.expon(scale=3)),
    (e.Gamma, {"shape": 0.4, "scale": 5}, stats.gamma(0.4, scale=5)),
    (e.Gamma, {"shape": 30, "rate": 10}, stats.gamma(30, scale=0.1)),
    (e.InverseGaussian, {"mean": 3, "shape": 2}, stats.invgauss(1.5, scale=2)),
    (e.Lognormal, {"mu": 1, "sigma": 0.7}, stats.lognorm(0.7, scale=math.e)),
    (e.Pareto, {"shape": 6.5, "scale": 9}, stats.lomax(6.5, scale=9)),
    (e.SinglePareto, {"shape": 7, "minimum": 2}, stats.pareto(7, scale=2)),
    (e.GeneralizedPareto, {"shape": 0.15, "scale": 2}, stats.genpareto(0.15, scale=2)),
    (e.Weibull, {"shape": 0.7, "scale": 2}, stats.weibull_min(0.7, scale=2)),
    (e.Weibull, {"shape": 6, "scale": 3}, stats.weibull_min(6, scale=3)),
    (e.Burr, {"shape1": 2, "shape2": 3.5, "scale": 3}, stats.burr12(3.5, 2, scale=3)),
    (e.Uniform, {"minimum": 1, "maximum": 6}, stats.uniform(1, 5)),
    (e.PiecewiseLinear, {"amounts": [1, 2, 6], "cdf": [0, 0.2, 1]}, stats.uniform(1, 5)),
]
each_family = pytest.mark.parametrize(("family", "parameters", "law"), FAMILIES)


def one_claim(severity):
    return e.Collective(e.FixedCount(1), severity)


@each_family
def test_moments_and_tails_are_scipys(family, parameters, law):
    claim = one_claim(family(**parameters))
    found = e.cumulants(claim)
    shape = (found.mean, found.variance, found.skewness, found.excess_kurtosis)
    assert shape == pytest.approx(law.stats("mvsk"), rel=1e-9, abs=1e-12)
    x = law.ppf([0.001, 0.3, 0.9, 0.9999])
    assert e.distribution(claim, x).sf == pytest.approx(law.sf(x), rel=1e-6)


@each_family
@pytest.mark.parametrize("limit", [None, 1.5])
def test_claim_terms_apply_in_the_documented_order(family, parameters, law, limit):
    found = e.cumulants(one_claim(family(**parameters, shift=0.5, deductible=3, limit=limit, share=0.4)))
    top = min(limit or np.inf, law.support()[1] - 2.5)
    first, second = (integrate.quad(lambda y, n=n: n * y ** (n - 1) * law.sf(y + 2.5), 0, top)[0] for n in (1, 2))
    assert (found.mean, found.variance) == pytest.approx((0.4 * first, 0.16 * (second - first**2)), rel=1e-8)
    assert found.zero_probability == pytest.approx(law.cdf(2.5), rel=1e-12)


@pytest.mark.parametrize("family", [e.Gamma, e.InverseGaussian, e.Lognormal, e.Weibull, e.Pareto])
@pytest.mark.parametrize("cv", [0.001, 0.3, 1.2, 25])
def test_mean_and_cv_are_met(family, cv):
    cv += family is e.Pareto
    found = e.cumulants(one_claim(family(mean=700, cv=cv)))
    assert (found.mean, found.sd) == pytest.approx((700, 700 * cv), rel=1e-11)


def test_a_mixture_applies_its_own_terms_after_its_components():
    mixture = e.Mixture([e.Fixed(10, limit=8), e.Discrete([1, 30], share=0.5)], [0.5, 0.5], deductible=2, limit=10)
    assert e.distribution(one_claim(mixture), [0, 6, 10]).mass == pytest.approx([0.25, 0.5, 0.25])


def test_a_piecewise_linear_cdf_may_jump_at_either_end_and_between():
    claim = one_claim(e.PiecewiseLinear([1, 2, 2, 4], [0.1, 0.3, 0.5, 0.9]))
    found = e.distribution(claim, [1, 2, 3, 4])
    assert found.mass == pytest.approx([0.1, 0.2, 0, 0.1])
    assert found.cdf == pytest.approx([0.1, 0.5, 0.7, 1])


def test_a_deductible_leaves_decimal_amounts_decimal():
    assert e.distribution(one_claim(e.Fixed(1000.1, deductible=1000)), [0.1]).mass == [1]


@pytest.mark.parametrize(("shape", "finite"), [(0.9, 0), (1, 0), (2, 1), (2.5, 2), (4, 3), (4.01, 4)])
def test_the_tail_index_decides_which_cumulants_are_infinite(shape, finite):
    found = e.cumulants(e.Collective(e.Poisson(2), e.Pareto(shape=shape, scale=1, deductible=1)))
    # Above a deductible of 1 the claim is Pareto again, with scale 2.
    expected = [2 * 2**-shape * math.prod(2 * i / (shape - i) for i in range(1, n + 1)) for n in range(1, finite + 1)]
    assert found.cumulants == pytest.approx(expected + [math.inf] * (4 - finite), rel=1e-11)
    assert [warning.code for warning in found.warnings] == ["infinite_moment"] * (finite < 4)


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: e.Gamma(shape=2), ()),
        (lambda: e.Lognormal(mu=25000, sigma=1), ("mu",)),
        (lambda: e.Pareto(mean=1, cv=0.8), ("cv",)),
        (lambda: e.Uniform(3, 3), ("maximum",)),
        (lambda: e.Exponential(math.nan), ("mean",)),
        (lambda: e.Exponential(1, share=25), ("share",)),
        (lambda: e.Discrete([1, -2]), ("amounts", 1)),
        (lambda: e.PiecewiseLinear([1, 2, 3], [0, 0.5, 0.4]), ("cdf", 2)),
        (lambda: e.Mixture([e.Fixed(1)], [0.5, 0.5]), ("weights",)),
    ],
)
def test_a_wrong_parameter_is_named(build, field):
    with pytest.raises(e.InvalidInput) as caught:
        build()
    assert caught.value.field == field
