"""aggregate, by `build` on the grid that it chooses."""

import math

from aggregate import build

from speed import cases as c
from speed.peers.lattice import read

SEVERITIES = {
    "lognormal": f"sev lognorm {c.MEAN} cv {c.CV}",
    "pareto": f"sev {c.PARETO_SCALE} * lomax {c.PARETO_SHAPE}",
    "discrete": f"dsev {c.AMOUNTS} {c.PROBABILITIES}".replace(",", ""),
}


def quote(case):
    table = build(_program(case), **_options(case)).density_df
    return read(table["loss"].to_numpy(), table["p_total"].to_numpy(), case.retention)


def _options(case):
    if case.severity == "discrete":  # Its own choice has the same step, and 256 times the points.
        return {"bs": case.grid[0], "log2": int(math.log2(case.grid[1]))}
    if case.count == "clustered":  # Or else a portfolio fits a curve to the moments of any large unit.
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
