"""Generated severities that are bounded, conditioned, inflated, under a franchise or spliced."""

import numpy as np

from tests.oracles.extrapolation import any_portfolio, random_severity, survival
from tests.oracles.lumpy import between


def random_curve(rng):
    """MBBEFD parameters, with the cases in which the usual formula is 0 / 0."""
    g = float(between(rng, 1.5, 200))
    curves = [{"b": float(between(rng, 0.05, 20)), "g": g}, {"b": 1, "g": g}, {"b": 1 / g, "g": g}]
    return curves[rng.integers(3)] if rng.random() < 0.4 else {"c": float(rng.choice([1.5, 2, 3, 4, 5]))}


def _quarters(rng, low, high):
    return int(rng.integers(4 * low, 4 * high + 1)) / 4


def _loss(rng):
    family, top = rng.choice(["beta", "mbbefd", "generalized_pareto", "other", "other"]), _quarters(rng, 1, 4)
    if family == "beta":
        shapes = between(rng, 0.5, 8, 2).tolist()
        return {"family": "beta", "shape1": shapes[0], "shape2": shapes[1], "maximum": top}
    if family == "mbbefd":
        return {"family": "mbbefd", **random_curve(rng), "maximum": top}
    if family == "generalized_pareto":
        shape = float(rng.choice([0, -0.125, -0.25, -0.5, -0.75, -1]))
        return {"family": "generalized_pareto", "shape": shape, "scale": -shape * top or 1.3}
    drawn = random_severity(rng, nested=True)
    return {name: value for name, value in drawn.items() if name not in ("deductible", "limit", "share")}


def _given(loss, **bounds):
    """The loss within these bounds, unless it is seldom there."""
    above = survival(loss, np.array([bounds["given_above"]]))[0] if "given_above" in bounds else 1
    beyond = survival(loss, np.array([bounds["given_up_to"]]))[0] if "given_up_to" in bounds else 0
    return loss | bounds if above - beyond > 0.01 else loss


def severity_with_terms(rng):
    """Every breakpoint of what it pays is a multiple of 1/8."""
    low = _quarters(rng, 0.25, 1.5)
    if rng.random() < 0.15:
        weight = rng.uniform(0.5, 0.98)
        parts = [_given(_loss(rng), given_up_to=low + 0.5), _given(_loss(rng), given_above=low + 0.5)]
        loss = {"family": "mixture", "components": parts, "weights": [weight, 1 - weight]}
    else:
        loss = _loss(rng)
    bounds = {"given_above": low, "given_up_to": low + _quarters(rng, 0.25, 3)}
    loss = _given(loss, **{name: value for name, value in bounds.items() if rng.random() < 0.3})
    terms = {
        "inflation": float(rng.choice([-0.5, 0.5, 1])),
        "franchise": _quarters(rng, 0.25, 1.5),
        "deductible": _quarters(rng, 0.25, 1),
        "limit": _quarters(rng, 0.5, 6),
    }
    severity = loss | {name: value for name, value in terms.items() if rng.random() < 0.3}
    return severity | ({"share": 0.5} if "inflation" not in severity and rng.random() < 0.15 else {})


def terms_portfolio(rng):
    return any_portfolio(rng, severity_with_terms)
