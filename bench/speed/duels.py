"""Whole jobs beside the peers that can do them. Each peer's module has a function for the job."""

import json
import statistics
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from timing import milliseconds, table, times_ms

from speed import jobs, service
from speed.race import TURN_SECONDS, TURNS, peers_process


class Duel(NamedTuple):
    path: str
    request: Callable  # of the factor
    values: Callable  # of the answer
    truth: Callable
    job: tuple  # the peers' function, and its arguments before the factor
    peers: tuple


def _fit(family, names, law, start):
    def request(factor):
        columns = (column.tolist() for column in jobs.claims(family, factor))
        return dict(zip(("amounts", "thresholds", "limits"), columns, strict=True), families=[family])

    def truth():
        x, low, high = jobs.claims(family, 1.0)

        def log_likelihood(u):
            own = law(*np.exp(u))
            return own.logpdf(x[x < high]).sum() + own.logsf(x[x >= high]).sum() - own.logsf(low).sum()

        def score(u):
            steps = 1e-4 * np.eye(len(u))
            return [(log_likelihood(u + step) - log_likelihood(u - step)) / 2e-4 for step in steps]

        return np.exp(optimize.root(score, np.log(start)).x)

    def values(answer):
        return [answer["results"][0]["severity"][name] for name in names]

    return Duel("/v1/fit/severity", request, values, truth, ("fit", family), ("prospicio", "lossmodels"))


ROWS = {
    "Lognormal fit": _fit("lognormal", ("mu", "sigma"), lambda m, s: stats.lognorm(s, 0, np.exp(m)), (9.5, 1.2)),
    "Burr fit": _fit("burr", ("shape1", "shape2", "scale"), lambda a, g, s: stats.burr12(g, a, 0, s), (2, 1.3, 3e4)),
}


def _rows(ask, name):
    duel = ROWS[name]

    def prepare(factor):
        return partial(service.send, duel.path, json.dumps(duel.request(factor)).encode())

    values = {"claimsum": duel.values(json.loads(prepare(1.0)()))}
    values |= {peer: ask("job_values", peer, *duel.job) for peer in duel.peers}
    times, truth = {library: [] for library in values}, np.array(duel.truth())
    for _ in range(TURNS):
        times["claimsum"] += times_ms(prepare, TURN_SECONDS)
        for peer in duel.peers:
            times[peer] += ask("job_turn", peer, TURN_SECONDS, *duel.job)
    ms = {library: statistics.median(found) for library, found in times.items()}
    cells = {key: f"{milliseconds(ms[key])} ms, {np.abs(values[key] / truth - 1).max():.0e}" for key in ms}
    for peer in duel.peers:
        yield name, cells["claimsum"], peer, cells[peer], f"{ms[peer] / ms['claimsum']:,.1f}"


def tables(names, options):
    with peers_process(options) as ask:
        rows = [row for name in names for row in _rows(ask, name)]
    return {"jobs": table(("Job", "claimsum", "Peer", "Its time and error", "Its time / ours"), rows)}
