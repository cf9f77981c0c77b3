"""Prometheus metrics. Several workers keep theirs in files of one temporary directory, which any of them adds up."""

import os
from functools import cache

from fastapi import Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

_REGISTRY = CollectorRegistry()
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 25)

_REQUESTS = Counter("claimsum_requests", "Requests answered.", ["route", "status"], registry=_REGISTRY)
_SECONDS = Histogram(
    "claimsum_request_duration_seconds", "Time to answer a request.", ["route"], registry=_REGISTRY, buckets=_BUCKETS
)
POOL_REQUESTS = Gauge(
    "claimsum_pool_requests",
    "Requests running or waiting in the pool.",
    ["lane"],
    registry=_REGISTRY,
    multiprocess_mode="livesum",
)


@cache
def replacements() -> Counter:
    """Made on first use: a metric without labels opens its file at once, and importing this must write nothing."""
    return Counter("claimsum_pool_replacements", "Pool processes that died or were killed.", registry=_REGISTRY)


def record(route: str, status: int, seconds: float) -> None:
    """Count a request. `route` must come from a fixed set, and never from the caller."""
    requests, durations = _series(route, status)
    requests.inc()
    durations.observe(seconds)


@cache
def _series(route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(route, status), _SECONDS.labels(route)


def exposition(request: Request) -> Response:
    """The metrics of all workers. It reads files, so it runs in a thread."""
    registry = _REGISTRY
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        registry = CollectorRegistry()
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
