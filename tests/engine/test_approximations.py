"""The moment approximations, against their defining formulas in 60-digit arithmetic and against published values."""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from claimsum import engine as e

MEAN, SD = 100, 10
RIGHT_SKEWED = ["gamma", "inverse_gaussian", "lognormal", "gamma_inverse_gaussian"]
METHODS = ["square_root", "wilson_hilferty", "haldane", "edgeworth", *RIGHT_SKEWED]


def defined_cdf(method, z, g, k):
    """The textbook form, with no care for cancellation."""
    if method == "square_root":
        slope = mp.sqrt(1 - g * g / 16)
        root = slope**2 + g / 2 * (z + g / 8)
        return mp.ncdf((mp.sqrt(root) - slope) * 4 / g) if root >= 0 else int(g < 0)
    if method == "wilson_hilferty":
        return mp.ncdf(g / 6 - 6 / g + 6 / g * mp.sign(1 + g * z / 2) * mp.cbrt(abs(1 + g * z / 2)))
    if method == "haldane":
        r = mp.mpf(SD) / MEAN
        h = 1 - g / (3 * r)
        mh = 1 - h * (1 - h) * r**2 * (1 - (2 - h) * (1 - 3 * h) * r**2 / 4) / 2
        sh = h * r * mp.sqrt(1 - (1 - h) * (1 - 3 * h) * r**2 / 2)
        return mp.ncdf(((1 + r * z) ** h - mh) / sh) if 1 + r * z > 0 else 0
    if method == "edgeworth":
        terms = g * (z**2 - 1) / 6 + k * (z**3 - 3 * z) / 24 + g * g * (z**5 - 10 * z**3 + 15 * z) / 72
        return mp.ncdf(z) - mp.npdf(z) * terms
    if method == "gamma":
        a, x = 4 / g**2, 4 / g**2 + 2 * z / g
        return mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**6) if x > 0 else 0
    if method == "inverse_gaussian":
        shape, x = 9 / g**2, 1 + g * z / 3
        root = mp.sqrt(shape / x) if x > 0 else 0
        return root and mp.ncdf(root * (x - 1)) + mp.exp(2 * shape) * mp.ncdf(-root * (x + 1))
    if method == "lognormal":
        cube = mp.cbrt(g / 2 + mp.sqrt(g * g / 4 + 1))
        cv = cube - 1 / cube
        sigma = mp.sqrt(mp.log(1 + cv * cv))
        return mp.ncdf(mp.log(1 + cv * z) / sigma + sigma / 2) if 1 + cv * z > 0 else 0
    w = 10 - 6 * k / g**2
    return w * defined_cdf("gamma", z, g, k) + (1 - w) * defined_cdf("inverse_gaussian", z, g, k)


def book(g, kurtosis=None):
    return e.Moments(MEAN, SD, g, 1.6 * g * g if kurtosis is None else kurtosis)


def codes(answer):
    return {warning.code for warning in answer.warnings}


def assert_defined_probabilities(method, g, kurtosis, zs):
    found = e.distribution(book(g, kurtosis), MEAN + SD * np.array(zs), method)
    with mp.workdps(60):
        cdfs = [defined_cdf(method, mp.mpf(z), mp.mpf(g), mp.mpf(kurtosis)) for z in zs]
        expected = np.array([[float(cdf), float(1 - cdf)] for cdf in cdfs]).clip(0, 1)
    assert np.column_stack((found.cdf, found.sf)) == pytest.approx(expected, rel=1e-9, abs=1e-55)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("g", [0.005, 0.012, 0.2, 0.3, 1.1, 2.2])
def test_probabilities_are_the_formula(method, g):
    assert_defined_probabilities(method, g, 1.6 * g * g, [-8, -2.5, -0.5, 0, 1, 4, 13])


@pytest.mark.parametrize("method", ["square_root", "wilson_hilferty", "haldane", "edgeworth"])
def test_negative_skewness_follows_the_formula(method):
    assert_defined_probabilities(method, -0.7, 0.5, [-8, -2, 0, 1, 4])


@pytest.mark.parametrize("method", ["wilson_hilferty", *RIGHT_SKEWED])
@pytest.mark.parametrize("g", [40, 3e4])
def test_huge_skewness_follows_the_formula(method, g):
    assert_defined_probabilities(method, g, 1.6 * g * g, [0, 1, 300, 5 * g])


def test_a_nearly_symmetric_mixture_does_not_cancel():
    assert_defined_probabilities("gamma_inverse_gaussian", 9e-4, 0.3, [-3, 0.5, 9])
    found, limit = (e.stop_loss(book(g, 0.3), 112, method=m) for g, m in ((1e-12, METHODS[-1]), (0, "edgeworth")))
    assert found.premium == pytest.approx(limit.premium, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("g", [0.004, 0.15, 0.9])
@pytest.mark.parametrize(("retention", "limit"), [(93, 20), (112, None), (230, None), (105, 1e-6), (85, 0.01)])
def test_layers_are_integrals_of_the_cdf(method, g, retention, limit):
    if method == "haldane" and g > 0.3 and limit is None:
        limit = 500
    edges = np.array([0, limit / 3, limit]) if limit else np.array([0, 2, 5, 10, 20, 50, 100, 200, 500])
    nodes, weights = np.polynomial.legendre.leggauss(60)
    depth = np.concatenate([a + (b - a) * (nodes + 1) / 2 for a, b in pairwise(edges)])
    mass = np.outer(np.diff(edges) / 2, weights).ravel() * e.distribution(book(g), retention + depth, method).sf
    found = e.stop_loss(book(g), retention, limit=limit, method=method)
    expected = mass.sum(), 2 * mass @ depth - mass.sum() ** 2
    assert (found.premium[0], found.variance[0]) == pytest.approx(expected, rel=2e-9, abs=0)


@pytest.mark.parametrize("method", RIGHT_SKEWED)
@pytest.mark.parametrize("g", [1e-7, 0.5, 30, 1e5])
def test_a_retention_far_below_gives_back_the_moments(method, g):
    found = e.stop_loss(book(g), [-1e12, -1e3], method=method)
    assert (*found.premium, *found.variance) == pytest.approx((1e12 + MEAN, 1e3 + MEAN, SD**2, SD**2), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("g", [1e-9, 1e-15, 0, -1e-16])
def test_no_skewness_is_the_normal_law(method, g):
    z, levels = np.array([-5.0, 0.0, 2.0, 9.0]), np.array([1e-9, 0.5, 0.995])
    premium = e.stop_loss(book(g), MEAN + SD * z, method=method).premium
    assert premium == pytest.approx(SD * (stats.norm.pdf(z) - z * stats.norm.sf(z)), rel=1e-10 + 200 * g, abs=0)
    found, y = e.value_at_risk(book(g), levels, method), stats.norm.ppf(levels)
    assert found.value_at_risk == pytest.approx(MEAN + SD * y, rel=1e-8)
    assert found.tail_value_at_risk == pytest.approx(MEAN + SD * stats.norm.pdf(y) / (1 - levels), rel=1e-8)


@pytest.mark.parametrize("method", RIGHT_SKEWED)
def test_right_skewed_families_refuse_a_negative_skewness(method):
    with pytest.raises(e.MethodNotApplicable, match="skewness of 0 or more"):
        e.distribution(book(-0.1), 100, method)


@pytest.mark.parametrize(
    ("method", "moments"), [("square_root", (9, 1, 4)), ("haldane", (0, 1, 1)), ("haldane", (100, 1, 3))]
)
def test_formulas_without_a_value_are_refused(method, moments):
    with pytest.raises(e.MethodNotApplicable):
        e.distribution(e.Moments(*moments), 1, method)


def test_haldane_at_exponent_zero_is_lognormal():
    r = 0.25
    law = stats.lognorm(r * math.sqrt(1 - r * r / 2), scale=4 * math.exp(-r * r / 2 * (1 - r * r / 2)))
    found = e.stop_loss(e.Moments(4, 1, 0.75), 5, method="haldane")
    assert found.premium[0] == pytest.approx(integrate.quad(law.sf, 5, 60, epsrel=1e-12)[0], rel=1e-10)


def test_haldane_with_a_negative_exponent_warns_only_where_its_defect_shows():
    slight, clear, gross = (e.stop_loss(book(g), 110, method="haldane") for g in (0.35, 1.0, 2.3))
    assert (codes(slight), codes(clear)) == (set(), {"not_a_distribution"})
    assert clear.premium == pytest.approx(e.stop_loss(book(1.0), 110, method="gamma").premium, rel=0.2)
    assert np.isfinite(gross.premium[0])
    assert e.value_at_risk(book(1.5), 1 - 1e-9, "haldane").value_at_risk[0] == math.inf


def test_edgeworth_takes_the_last_crossing():
    wavy, x = book(2.5, 7), np.linspace(40, 180, 140_001)
    cdf = e.distribution(wavy, x, "edgeworth").cdf
    levels = np.array([0.004, 0.5, 0.93, 0.96, 0.999])
    found = e.value_at_risk(wavy, levels, "edgeworth")
    assert found.value_at_risk == pytest.approx([x[cdf < level][-1] for level in levels], abs=1.1e-3)
    assert codes(found) == {"not_a_distribution"}


def test_edgeworth_warns_only_where_the_answer_is_touched():
    mild = book(0.6, 0.4)
    assert codes(e.stop_loss(mild, 110, method="edgeworth")) == set()
    assert codes(e.stop_loss(mild, 50, method="edgeworth")) == {"not_a_distribution"}


@pytest.mark.parametrize(("ratio", "warned"), [(1.5, False), (5 / 3, False), (1.4, True), (2, True)])
def test_the_mixture_warns_of_a_weight_outside_the_unit_interval(ratio, warned):
    assert bool(codes(e.distribution(book(0.7, ratio * 0.49), 100, "gamma_inverse_gaussian"))) == warned


@settings(derandomize=True, max_examples=120, deadline=None)
@given(st.sampled_from(["wilson_hilferty", *RIGHT_SKEWED]), st.floats(-9, 1), st.floats(-6, 12), st.floats(-6, 3))
def test_layers_add_up_and_quantiles_invert_the_cdf(method, log_g, z, log_limit):
    portfolio, x, limit = book(10**log_g), MEAN + SD * z, 10**log_limit
    whole, rest = e.stop_loss(portfolio, [x, x + limit], method=method).premium
    layer = e.stop_loss(portfolio, x, limit=limit, method=method)
    assert layer.premium[0] + rest == pytest.approx(whole, rel=1e-9, abs=0)
    var = e.value_at_risk(portfolio, [0.7, 1 - 2.0**-40], method).value_at_risk
    assert e.distribution(portfolio, var, method).sf == pytest.approx([0.3, 2.0**-40], rel=1e-8, abs=0)
