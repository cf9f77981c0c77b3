"""gemact, by FFT on the case's grid, since it chooses none."""

import math

import numpy as np
import twiggy
from gemact import Frequency, Layer, LossModel, PolicyStructure, Severity

from speed import cases as c
from speed.books import Book
from speed.peers.lattice import read

twiggy.emitters.clear()  # It logs every call.

SEVERITIES = {
    "lognormal": ("lognormal", {"shape": c.SIGMA, "scale": math.exp(c.MU)}),
    "pareto": ("genpareto", {"c": 1 / c.PARETO_SHAPE, "scale": c.PARETO_SCALE / c.PARETO_SHAPE}),
    "discrete": ("pwc", {"nodes": np.array([0, *c.AMOUNTS]), "cumprobs": np.cumsum([0, *c.PROBABILITIES]).round(12)}),
}


def quote(case):
    if isinstance(case, Book):
        return _of_book(case)
    if case.count == "clustered":
        raise NotImplementedError("no count of groups")
    step, points = case.grid
    total = LossModel(
        severity=Severity(*SEVERITIES[case.severity]),
        frequency=_count(case),
        policystructure=PolicyStructure(layers=Layer(cover=case.limit or math.inf)),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal" if case.severity == "discrete" else "localmoments",
        sev_discr_step=step,
        n_sev_discr_nodes=round(case.limit / step) + 1 if case.limit else points // 4,
        n_aggr_dist_nodes=points,
    ).dist[0]
    return read(total.nodes, total.pmf, case)


def _of_book(book):
    """It has no sum of lives, so those become compound Poisson."""
    step, points = book.grid
    claim = book.on_lattice(step)
    held = np.flatnonzero(claim[1:]) + 1  # It takes a severity to be conditional on a payment.
    paying = np.append(0, claim[held].cumsum())
    total = LossModel(
        severity=Severity("pwc", {"nodes": step * np.append(0, held), "cumprobs": paying / paying[-1]}),
        frequency=Frequency("poisson", {"mu": book.claims * paying[-1]}),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        sev_discr_step=step,
        n_sev_discr_nodes=claim.size,
        n_aggr_dist_nodes=points,
    ).dist[0]
    return read(total.nodes, total.pmf, book)


def _count(case):
    if case.count == "negative_binomial":
        return Frequency("nbinom", {"n": case.claims / (c.DISPERSION - 1), "p": 1 / c.DISPERSION})
    return Frequency("poisson", {"mu": case.claims})
