"""prospicio, by `fft_auto` wherever that takes the case."""

import numpy as np
from prospicio import aggregate as a
from prospicio import distributions as d
from prospicio.pricing import Portfolio
from prospicio.reinsurance import Layer, Tower
from prospicio.risk import Distortion
from scipy.signal import fftconvolve

from speed import cases as c
from speed import jobs
from speed.books import Book


def quote(case):
    if isinstance(case, Book):
        return _of_book(case)
    if case.severity == "discrete":
        total, points = _on_unit(case)
    elif case.count == "clustered":
        total, points = _clustered(case)
    else:
        total, _, size = a.fft_auto(_count(case), _severity(case))
        points = size.points
    values = total.stop_loss(case.retention), 1 - total.cdf(case.retention), total.quantile(c.LEVEL)
    return values, (total.step, points)


def fit(family, factor):
    amounts, thresholds, limits = jobs.claims(family, factor)
    found = d.fit_severity(family, amounts.tolist(), thresholds.tolist(), (amounts >= limits).tolist()).parameters
    return [found[name] for name in (("meanlog", "sdlog") if family == "lognormal" else ("alpha", "gamma", "scale"))]


def reinstated_layer(factor):
    """Claims are capped at the layer's top, and the grid is no longer than the layer's own total needs."""
    job = jobs.REINSTATED
    nodes = round((job.attachment + job.width) / job.step)
    claim, _ = d.Grid.local_moment(d.Lognormal.from_mean_cv(job.mean, job.cv), job.step, nodes + 1)
    layer = Layer("Layer", job.width, job.attachment, job.share, premium=1.0, reinstatement_rates=job.rates)
    count = d.NegativeBinomial.from_mean_variance(job.claims * factor, job.variance)
    found = Tower([layer]).on_grid(count, claim, 1 << (8 * nodes).bit_length())
    loss = found.ceded[0].mean()
    return loss, loss / (1 + found.expected_reinstatement_premium[0])


def allocation(factor):
    job = jobs.THREE_LINES
    points, lines = round(job.length / job.step), []
    for claims, shape in job.lines:
        claim, _ = d.Grid.rounding(d.Gamma(shape, job.scale), job.step, round(job.largest / job.step))
        lines.append(a.fft(d.Poisson(claims * factor), claim, points)[0])
    price = Portfolio.from_independent(["A", "B", "C"], lines).price(Distortion.tvar(job.level))
    return [part.premium for part in price.allocated] + [line.tvar(job.level) for line in lines]


def _of_book(book):
    """It has no sum of lives, so those become compound Poisson."""
    (step, points), x = book.grid, book.retention
    total, _ = a.fft(d.Poisson(book.claims), d.Grid(step, book.on_lattice(step).tolist()), points)
    below = total.cdf(x) if book.retention_is_atom else (total.cdf(x) + total.cdf(x - step)) / 2
    return (total.stop_loss(x), 1 - below, total.quantile(c.LEVEL)), book.grid


def _count(case):
    if case.count == "negative_binomial":
        return d.NegativeBinomial.from_mean_variance(case.claims, c.DISPERSION * case.claims)
    return d.Poisson(case.claims)


def _severity(case):
    if case.severity == "pareto":
        return d.GeneralizedPareto(1 / c.PARETO_SHAPE, c.PARETO_SCALE / c.PARETO_SHAPE)
    loss = d.Lognormal.from_mean_cv(c.MEAN, c.CV)
    return d.PolicyLimits(loss, [case.limit], [1]) if case.limit else loss


def _on_unit(case):
    step, points = case.grid
    claim = d.Grid(step, np.bincount(c.AMOUNTS, c.PROBABILITIES).tolist())
    return a.fft(_count(case), claim, points)[0], points


def _clustered(case):
    """Single claims and groups are two units on the grid recommended for their sum."""
    grouped, severity = case.claims * c.GROUP_SHARE, _severity(case)
    group = d.NegativeBinomial(c.GROUP_CV**-2, c.GROUP_MEAN * c.GROUP_CV**2)
    counts = d.Poisson(case.claims - grouped), d.Count.compound_poisson(grouped / c.GROUP_MEAN, group)
    size = a.recommend_portfolio_grid([(count, severity) for count in counts])
    claim, _ = d.Grid.rounding(severity, size.step, size.points)
    masses = fftconvolve(*(a.fft(count, claim, size.points)[0].probs for count in counts))
    return d.Grid(size.step, masses[: size.points].clip(0).tolist(), normalize=True), size.points
