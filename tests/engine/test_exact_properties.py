"""What must hold of the exact law of any portfolio."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from claimsum import engine as e

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)
claims = st.floats(-2, 2.5).map(lambda power: 10**power)
SHAPES = [
    lambda size, **terms: e.Gamma(mean=size, cv=1.6, **terms),
    lambda size, **terms: e.Lognormal(mean=size, cv=0.8, **terms),
    lambda size, **terms: e.Pareto(shape=3.2, scale=2 * size, **terms),
    lambda size, **terms: e.Uniform(size / 2, 2 * size, **terms),
    lambda size, **terms: e.Discrete([size / 2, size, 3 * size], **terms),
]


@st.composite
def severities(draw):
    """A severity for any unit of money."""
    shape, deductible, limit = (
        draw(st.sampled_from(SHAPES)),
        draw(st.sampled_from([0, 0.5])),
        draw(st.sampled_from([None, 2])),
    )
    return lambda size=1.0: shape(size, deductible=deductible * size, limit=limit and limit * size)


def points(book, count=12):
    return np.linspace(0, book.mean + 4 * book.sd, count)


def assert_agree(a, b, name, factor=1.0):
    gap = abs(getattr(a, name) * factor - getattr(b, name))
    assert (gap <= a.error_estimate[name] * factor + b.error_estimate[name] + 1e-14 * getattr(b, name)).all()


@quick
@given(claims, severities())
def test_the_cdf_rises_and_the_premium_is_convex_from_the_mean(mean, severity):
    book = e.Collective(e.NegativeBinomial(r=5, beta=mean / 5), severity())
    law, cover = e.distribution(book, points(book)), e.stop_loss(book, points(book))
    assert (np.diff(law.cdf) >= -2 * law.error_estimate["cdf"].max()).all()
    assert (np.diff(cover.premium, 2) >= -4 * cover.error_estimate["premium"].max()).all()
    start = e.stop_loss(book, [0, 1e-5])  # the second is found by inversion, and lies on the tangent but for a sliver
    assert start.premium[0] == book.mean
    assert abs(start.premium[1] - (book.mean - 1e-5 * start.attachment_probability[1])) <= 1e-6 * (book.mean + 1)


@quick
@given(claims, severities(), st.sampled_from([1e-3, 0.1, 7.0, 1e12]))
def test_the_unit_of_money_does_not_matter(mean, severity, size):
    one, scaled = (e.Collective(e.Poisson(mean), severity(unit)) for unit in (1.0, size))
    assert_agree(e.stop_loss(one, points(one, 4)), e.stop_loss(scaled, points(one, 4) * size), "premium", size)
    assert_agree(e.value_at_risk(one, [0.3, 0.999]), e.value_at_risk(scaled, [0.3, 0.999]), "value_at_risk", size)


@quick
@given(claims, severities(), st.floats(0.01, 0.99))
def test_splitting_a_poisson_book_changes_nothing(mean, severity, share):
    whole = e.Collective(e.Poisson(mean), severity())
    split = e.Sum([e.Collective(e.Poisson(mean * part), severity()) for part in (share, 1 - share)])
    for name in ("premium", "variance", "attachment_probability"):
        assert_agree(e.stop_loss(whole, points(whole, 4)), e.stop_loss(split, points(whole, 4)), name)


@quick
@given(claims, severities())
def test_rounding_claims_down_and_up_brackets_it(mean, severity):
    book = e.Collective(e.Poisson(mean), severity())
    methods = e.Fft(step=0.07, discretization="down"), "exact", e.Fft(step=0.07, discretization="up")
    down, exact, up = (e.stop_loss(book, points(book, 5), method=method) for method in methods)
    for name in ("premium", "attachment_probability"):
        assert (getattr(down, name) <= getattr(exact, name) * (1 + 1e-6)).all()
        assert (getattr(exact, name) <= getattr(up, name) * (1 + 1e-6)).all()
