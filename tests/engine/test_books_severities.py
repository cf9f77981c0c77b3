"""The bounded families, and the terms that stand between the shift and the deductible, against SciPy and mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

from claimsum import engine as e
from claimsum.engine.models.severities.quadrature import smooth_panels


def moments(severity):
    found = e.cumulants(e.Collective(e.FixedCount(1), severity))
    return found.mean, found.variance, found.skewness, found.excess_kurtosis


def sf(severity, x):
    payment, x = severity.payment, np.asarray(x, dtype=float)
    with np.errstate(all="ignore"):
        return (payment.amounts > x[:, None]) @ payment.probabilities + sum(piece.sf(x) for piece in payment.pieces)


BETAS = [(1.6, 5), (1, 1), (0.5, 0.5), (1e-4, 1e-4), (2, 1e-4), (0.01, 0.05), (3, 0.3), (1, 2.5), (4e5, 7e5), (2, 1e9)]


@pytest.mark.parametrize(("a", "b"), [*BETAS, (1e5, 0.5)])
def test_a_beta_has_scipys_moments(a, b):
    expected = stats.beta(a, b, scale=70).stats("mvsk")
    assert moments(e.Beta(shape1=a, shape2=b, maximum=70)) == pytest.approx(expected, rel=2e-8, abs=1e-9)


@pytest.mark.parametrize(("a", "b"), BETAS[:8])
def test_a_beta_keeps_the_mass_at_its_top_under_a_deductible(a, b):
    severity = e.Beta(shape1=a, shape2=b, maximum=7, deductible=0.7, share=0.3)
    expected = 0.3 * (7 * a / (a + b) * special.betaincc(a + 1, b, 0.1) - 0.7 * special.betaincc(a, b, 0.1))
    assert moments(severity)[0] == pytest.approx(expected, rel=1e-9)
    assert severity.payment.mass == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(("a", "b"), BETAS)
def test_smooth_panels_and_the_cdf_share_out_all_the_mass(a, b):
    (piece,) = e.Beta(shape1=a, shape2=b, maximum=3).payment.pieces
    with np.errstate(all="ignore"):
        left, width = smooth_panels(piece, 0.0, 40.0)
    t, w = np.polynomial.legendre.leggauss(24)
    inside = width / 2 @ stats.beta(a, b).pdf(left[:, None] + width[:, None] * (t + 1) / 2) @ w
    assert inside + piece.between(0, left[0]) + piece.between(left[-1] + width[-1], 1) == pytest.approx(1, abs=1e-9)


def test_a_beta_meets_its_mean_and_cv():
    assert moments(e.Beta(mean=30, cv=1.2, maximum=200))[:2] == pytest.approx((30, 36**2), rel=1e-11)


CURVES = [(0.5, 10), (1, 10), (1 + 1e-12, 10), (0.1, 10), (0.1 + 1e-13, 10), (40, 1 + 1e-9), (1e-9, 3), (1e6, 1e8)]


@pytest.mark.parametrize(("b", "g"), CURVES)
def test_an_mbbefd_is_berneggers(b, g):
    with mp.workdps(60):
        near = mp.mpf(b) + mp.mpf(10) ** -30  # the general formula, next to its special cases

        def beyond(x):
            return (1 - near) / ((g - 1) * near ** (1 - x) + 1 - g * near)

        mean = float(mp.log(g * near) * (1 - near) / (mp.log(near) * (1 - g * near)))
        expected = [float(beyond(mp.mpf(x))) for x in (1e-6, 0.3, 0.999)]
    severity = e.Mbbefd(b=b, g=g, maximum=50)
    assert moments(severity)[0] == pytest.approx(50 * mean, rel=1e-12)
    assert sf(severity, [50e-6, 15, 49.95, 50]) == pytest.approx([*expected, 0], rel=1e-12)


@pytest.mark.parametrize("c", [1.5, 3, 5, 10])
def test_a_swiss_re_curve_has_its_mean(c):
    b, g = math.exp(3.1 - 0.15 * c * (1 + c)), math.exp(c * (0.78 + 0.12 * c))
    mean = math.log(g * b) * (1 - b) / (math.log(b) * (1 - g * b))
    assert moments(e.Mbbefd(c=c))[0] == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize("parameters", [{"c": 0}, {"b": 3, "g": 1}, {"b": 0, "g": 4}])
def test_an_mbbefd_may_be_a_total_loss_for_certain(parameters):
    assert moments(e.Mbbefd(**parameters, maximum=8))[:2] == (8, 0)


@pytest.mark.parametrize("xi", [-1, -0.999, -0.6, -0.05, -1e-6, -1e-13, -1e-300, 0, 1e-300, 1e-13, 9e-8])
def test_a_generalized_pareto_passes_through_a_shape_of_zero(xi):
    severity = e.GeneralizedPareto(xi, 2)
    expected = 2 / (1 - xi), 4 / (1 - xi) ** 2 / (1 - 2 * xi), 2 * (1 + xi) * math.sqrt(1 - 2 * xi) / (1 - 3 * xi)
    assert moments(severity)[:3] == pytest.approx(expected, rel=1e-11, abs=1e-12)
    x = [0.1, 1.9, 30, 500]
    assert sf(severity, x) == pytest.approx(stats.genpareto(xi, scale=2).sf(x), rel=1e-11, abs=0)


def test_the_terms_apply_in_the_documented_order():
    terms = {"shift": -1, "given_above": 0.5, "given_up_to": 9, "inflation": 0.25, "franchise": 2, "deductible": 1.5}
    law = stats.lognorm(0.7, loc=-1, scale=math.e)

    def paid(y, power):
        return (0.4 * min(1.25 * y - 1.5, 6) * (1.25 * y > 2)) ** power * law.pdf(y) / (law.cdf(9) - law.cdf(0.5))

    first, second = (integrate.quad(paid, 0.5, 9, (power,), points=[1.6, 6])[0] for power in (1, 2))
    severity = e.Lognormal(mu=1, sigma=0.7, **terms, limit=6, share=0.4)
    assert moments(severity)[:2] == pytest.approx((first, second - first**2), rel=1e-11)
    assert severity.capped(1).payment.support == (0, 1)
    assert severity.capped(1) == e.Lognormal(mu=1, sigma=0.7, **terms, limit=2.5, share=0.4)


@pytest.mark.parametrize(
    ("severity", "amounts", "probabilities"),
    [
        (e.Discrete([1, 2, 3, 4], given_above=1, given_up_to=3), [2, 3], [0.5, 0.5]),
        (e.Discrete([0.1, 0.2], shift=0.2, given_above=0.3), [0.4], [1]),
        (e.Discrete([0.1, 0.2], shift=0.2, given_up_to=0.3, inflation=9), [3], [1]),
        (e.Discrete([100, 200], inflation=0.1, franchise=110), [0, 220], [0.5, 0.5]),
        (e.Discrete([1, 2, 9], shift=-5, given_up_to=3, inflation=1), [0], [1]),
    ],
)
def test_an_atom_on_a_threshold_is_on_its_lower_side(severity, amounts, probabilities):
    assert (severity.payment.amounts.tolist(), severity.payment.probabilities.tolist()) == (amounts, probabilities)


def test_a_fixed_policy_takes_every_term():
    book = e.Individual([e.Policy(0.5, e.Fixed(10, inflation=0.5)), e.Policy(0.5, e.Fixed(10, franchise=10))])
    assert book.mean == 7.5


def test_conditioning_far_in_a_tail_keeps_its_digits():
    far = e.Exponential(2, given_above=1000)
    assert moments(far) == pytest.approx((1002, 4, 2, 6), rel=1e-10)
    assert far.payment.pieces[0].cdf(np.array([1002.0])) == pytest.approx(-math.expm1(-1), rel=1e-12)
    low = e.Gamma(shape=20, scale=1, given_up_to=1e-9)  # a power law, to 1e-9
    assert moments(low)[0] == pytest.approx(1e-9 * 20 / 21, rel=1e-9)
    assert sf(low, [0.9e-9]) == pytest.approx(1 - 0.9**20, rel=1e-9)
    thin = e.Lognormal(mu=0, sigma=1, given_above=2, given_up_to=2 + 2**-36)
    assert e.Collective(e.Poisson(1), thin).mean == pytest.approx(2 + 2**-37, rel=1e-13)


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: e.Uniform(1, 2, given_above=2), "given_above"),
        (lambda: e.Uniform(1, 2, given_up_to=1), "given_up_to"),
        (lambda: e.Fixed(1, given_above=1), "given_above"),
        (lambda: e.Exponential(1, given_above=3, given_up_to=3), "given_up_to"),
        (lambda: e.Exponential(1, given_above=1e4), "given_above"),
        (lambda: e.Exponential(1, inflation=-1), "inflation"),
        (lambda: e.Exponential(1, franchise=-1), "franchise"),
        (lambda: e.Beta(mean=2, cv=0.1), "mean"),
        (lambda: e.Beta(mean=0.5, cv=1), "cv"),
        (lambda: e.Mbbefd(b=2, g=0.5), "g"),
        (lambda: e.GeneralizedPareto(-1.01, 1), "shape"),
    ],
)
def test_a_wrong_term_is_named(build, field):
    with pytest.raises(e.InvalidInput) as caught:
        build()
    assert caught.value.field == (field,)


@pytest.mark.parametrize(
    "severity",
    [
        e.Beta(shape1=0.4, shape2=0.02, maximum=5, deductible=1),
        e.Mbbefd(c=3, maximum=5),
        e.GeneralizedPareto(-0.4, 2),
        e.Pareto(shape=9, scale=1, given_above=50, franchise=55),
    ],
)
def test_simulation_draws_the_same_law(severity):
    book = e.Collective(e.Poisson(3), severity)
    drawn = e.stop_loss(book, 0.0, method=e.Simulation(samples=20_000))
    assert abs(drawn.premium - book.mean) < 2 * drawn.error_estimate["premium"]
