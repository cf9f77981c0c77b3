"""The targets for a retention M and for many points, on the headline book."""

from functools import partial

import numpy as np
from timing import median_ms

from claimsum import engine as e
from speed import cases as c
from speed import service

SOLVENCY = {"insolvency_probability": 0.01, "loading": 0.05, "capital": 4_630_000}


def retentions(count):
    """Up to the mean plus 3 standard deviations, from the mean less 3. One alone is the headline's."""
    return np.linspace(28.7e6, 51.3e6, count).tolist() if count > 1 else [c.HEADLINE.retention]


def _retention(factor):
    service.ask("/v1/solvency/retention", c.HEADLINE.varied(factor), **SOLVENCY)


def through_engine(points, factor=1.0):
    e.stop_loss(e.Collective(e.Poisson(c.HEADLINE.claims * factor), e.Lognormal(mean=c.MEAN, cv=c.CV)), points)


def with_response(points, factor=1.0):
    service.ask("/v1/stop-loss", c.HEADLINE.varied(factor), retentions=points)


def targets():
    """Each is a name, the target, the measurement, and whether it is met."""
    retention = median_ms(_retention)
    yield "An exact retention M", "under 50 ms", f"{retention:.1f} ms", retention < 50
    for name, call in (("through the engine", through_engine), ("JSON to JSON", with_response)):
        one, many = (median_ms(partial(call, retentions(count)), 0.5) for count in (1, 1000))
        measured = f"{many / one:.1f} times ({many:.2f} ms, {one:.2f} ms)"
        yield f"1,000 points against one, {name}", "at most 10 times", measured, many <= 10 * one
