"""Requests that are sound but for extreme numbers. Generated requests seldom get past the rules that join fields."""

import json
import random
from collections.abc import Iterator

from pydantic import ValidationError

from claimsum.operations import OPERATIONS
from claimsum_schemas import BaseMethod
from tests.contract.catalogue import (
    FREQUENCIES,
    LAYERS,
    METHODS,
    QUESTIONS,
    SEVERITIES,
    WITHOUT_PORTFOLIO,
    long_books,
    portfolios,
)

# Beyond the ends of most ranges, and at the ends of each range that the schemas declare.
EXTREMES = (1e-300, 1e300, -1e300, 5e-324, 0, 1e-60, 1e-10, 1 - 2**-53, 1, 10**9, 10**15, 1e60, -1e60, 1e100, -1e100)

_WITHOUT_METHOD = ("/v1/cumulants", "/v1/compare", "/v1/dependence-effect")
_ALL_METHODS = METHODS + [method.tag_value() for method in BaseMethod.variants()]


def sound_requests() -> Iterator[tuple[str, dict, tuple]]:
    """Each part of the catalogue in a request: the path, the body and the place of that part in it."""
    usual = portfolios(FREQUENCIES[0], SEVERITIES[0])
    for severity in SEVERITIES:
        yield *_quote(portfolios(FREQUENCIES[0], severity)[0]), ("portfolio", "severity")
    for frequency in FREQUENCIES:
        yield *_quote(portfolios(frequency, SEVERITIES[0])[0]), ("portfolio", "frequency")
    for portfolio in usual:
        yield *_quote(portfolio, "normal" if portfolio["model"] == "moments" else "exact"), ("portfolio",)
    for method in METHODS:
        yield *_quote(usual[0 if method["name"] == "panjer" else 1], method), ("method",)
    for path, question in QUESTIONS:
        yield path, {"portfolio": usual[3]} | question, ()
    for path, body in WITHOUT_PORTFOLIO:
        yield path, body, ()


def one_at_a_time() -> Iterator[tuple[str, dict]]:
    """Every extreme in every numeric field."""
    for path, body, part in sound_requests():
        for place in _numbers(body):
            if place[: len(part)] == part:
                yield from ((path, _with(body, place, value)) for value in EXTREMES)


def mixed(seed: int) -> Iterator[tuple[str, dict]]:
    """An endless run of random routes, models and methods, each with up to three extremes. Most are in range."""
    rng = random.Random(seed)
    while True:
        path, body = _random_request(rng)
        places = [place for place in _numbers(body) if all(isinstance(key, str) or key < 3 for key in place)]
        for place in rng.choices(places, k=rng.choice((1, 1, 2, 3))):
            body = _with(body, place, rng.choice(EXTREMES))
        if _in_range(path, body) or rng.random() < 0.05:
            yield path, body


def _in_range(path, body):
    try:
        OPERATIONS[path].request.model_validate(body)
    except ValidationError:
        return False
    return True


def _random_request(rng):
    if rng.random() < 0.1:
        return rng.choice(WITHOUT_PORTFOLIO)
    path, question = rng.choice(QUESTIONS)
    parts = rng.choice(FREQUENCIES), rng.choice(SEVERITIES)
    portfolio = rng.choice(portfolios(*parts) + long_books(parts[1]))
    if rng.random() < 0.15:
        portfolio = {"model": "largest", "portfolio": portfolio}
    while rng.random() < 0.15:
        portfolio = {"model": rng.choice(("net", "ceded")), "portfolio": portfolio, "layers": rng.choice(LAYERS)}
    method = {} if path in _WITHOUT_METHOD or rng.random() < 0.2 else {"method": rng.choice(_ALL_METHODS)}
    return path, {"portfolio": portfolio} | question | method


def _quote(portfolio, method="exact"):
    return "/v1/stop-loss", {"portfolio": portfolio, "method": method, "retentions": [50]}


def _numbers(node, place=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _numbers(child, (*place, key))
    elif isinstance(node, int | float):
        yield place


def _with(body, place, value):
    node = changed = json.loads(json.dumps(body))
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    return changed
