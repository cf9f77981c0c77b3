"""aggregate, by `build` on the grid that it chooses. Books go to its classes, which spares them its parser."""

import inspect
import math

import numpy as np
from aggregate import Aggregate, Portfolio, build

from speed import cases as c
from speed import jobs
from speed.books import Book
from speed.peers.lattice import read

SEVERITIES = {
    "lognormal": f"sev lognorm {c.MEAN} cv {c.CV}",
    "pareto": f"sev {c.PARETO_SCALE} * lomax {c.PARETO_SHAPE}",
    "discrete": f"dsev {c.AMOUNTS} {c.PROBABILITIES}".replace(",", ""),
}
APPROXIMATES = "approx_freq_ge" in inspect.signature(Portfolio.update).parameters  # older versions only


def quote(case):
    if isinstance(case, Book):
        return _of_lives(case) if case.model == "schedule" else _of_book(case)
    table = build(_program(case), **_options(case)).density_df
    return read(table["loss"].to_numpy(), table["p_total"].to_numpy(), case)


def net_law(factor):
    """It gives the joint law of the totals, to which the annual terms are applied here."""
    job = jobs.ANNUAL
    claim = f"{job.limit} xs 0 sev lognorm {job.mean} cv {job.cv} occurrence net of {job.width} xs {job.attachment}"
    book = build(f"agg Book {job.claims * factor} claims {claim} poisson", bs=job.step, log2=12)
    joint = book.occ_bivariate(bs=job.step, total_log2=24)
    kept, taken = joint.axis_xs
    net = kept[:, None] + taken - np.clip(taken - job.deductible, 0, job.cover)
    return [(joint.density * np.maximum(net - retention, 0)).sum() for retention in job.retentions]


def _unit(name, claims, count, amounts, chances):
    return Aggregate(name, exp_en=claims, freq_name=count, sev_name="dhistogram", sev_xs=amounts, sev_ps=chances)


def _of_book(book):
    step, points = book.grid
    claim = book.on_lattice(step)
    held = np.flatnonzero(claim)
    total = _unit("Book", book.claims, "poisson", step * held, claim[held])
    total.update(bs=step, log2=int(math.log2(points)))
    return read(total.xs, total.agg_density, book)


def _of_lives(book):
    """A portfolio with a unit for each life."""
    step, points = book.grid
    rows = enumerate(zip(book.weights, *np.divmod(book.payments / step, 1), strict=True))
    units = [_unit(f"L{i}", q, "bernoulli", step * np.array([k, k + 1]), np.array([1 - f, f])) for i, (q, k, f) in rows]
    total = Portfolio("Book", units)
    total.update(bs=step, log2=int(math.log2(points)), padding=0, add_exa=False)
    return read(total.density_df["loss"].to_numpy(), total.density_df["p_total"].to_numpy(), book)


def _options(case):
    if case.severity == "discrete":  # Its own choice has the same step, and 256 times the points.
        return {"bs": case.grid[0], "log2": int(math.log2(case.grid[1]))}
    if case.count == "clustered" and APPROXIMATES:  # Or else a portfolio fits a curve to the moments of any large unit.
        return {"approx_freq_ge": math.inf}
    return {}


def _program(case):
    claim = (f"{case.limit} xs 0 " if case.limit else "") + SEVERITIES[case.severity]
    if case.count == "clustered":
        return _clustered(case, claim)
    if case.count == "negative_binomial":
        return f"agg Book {case.claims} claims {claim} mixed gamma {math.sqrt((c.DISPERSION - 1) / case.claims)}"
    return f"agg Book {case.claims} claims {claim} poisson"


def _clustered(case, claim):
    """`pascal` is a Poisson number of negative binomial groups, given by its cv and the mean size of a group."""
    grouped = case.claims * c.GROUP_SHARE
    cv = math.sqrt((1 + c.GROUP_MEAN * (1 + c.GROUP_CV**2)) / grouped)
    return (
        f"port Book\n\tagg Singles {case.claims - grouped} claims {claim} poisson"
        f"\n\tagg Groups {grouped} claims {claim} pascal {cv} {c.GROUP_MEAN}"
    )
