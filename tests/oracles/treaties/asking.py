"""The requests beyond those of `truth.questions`. Every known figure is a value and its doubt."""

import math

import numpy as np

from tests.oracles.treaties.terms import cover, distorted, random_loading, recovered, reinstated
from tests.oracles.truth import Truth
from tests.oracles.whole_units import Atoms


def cumulants_truth(portfolio, values, doubts):
    known = {"mean": (values[0], doubts[0]), "variance": (values[1], doubts[1])}
    for name, order in (("skewness", 3), ("excess_kurtosis", 4)):
        if 100 * doubts[1] < values[1] and values[order - 1] < math.inf:
            size = values[1] ** (order / 2)
            shape = values[order - 1] / size
            known[name] = shape, doubts[order - 1] / size + order * abs(shape) * doubts[1] / values[1]
    return Truth("/v1/cumulants", {"portfolio": portfolio}, [], known)


def capital_truths(truths, mean):
    """The truths, and after that of VaR the capital at its last level."""
    for truth in truths:
        yield truth
        if truth.path == "/v1/value-at-risk" and mean[0] < math.inf:
            var, doubt = truth.rows[-1]["value_at_risk"]
            body = {"portfolio": truth.body["portfolio"], "insolvency_probability": 1 - truth.body["levels"][-1]}
            known = {"capital": (var - 1.1 * mean[0], doubt + 1.1 * mean[1]), "risk_premium": mean}
            yield Truth("/v1/solvency/capital", body | {"loading": 0.1}, [], known)


def layer_row(layer, mean, variance, attached, exhausted, rates, loaded):
    """From the figures of the recovery before its share. `layer` is in money."""
    share, factor = layer.get("share", 1), 1 + rates[0]
    price, doubt = share * np.array(loaded)
    initial = np.array([price, doubt + abs(price) * rates[1]]) / factor
    row = {
        "expected_loss": share * np.array(mean),
        "variance": share**2 * np.array(variance),
        "attachment_probability": attached,
        "exhaustion_probability": exhausted,
        "loaded_premium": (price, doubt),
        "initial_premium": initial,
        "reinstatement_premium": (initial[0] * rates[0], initial[1] * abs(rates[0]) + abs(initial[0]) * rates[1]),
    }
    return row | ({"rate_on_line": initial / share / layer["limit"]} if "limit" in layer else {})


def merged(steps, pmf, unit, noise):
    steps, which = np.unique(np.round(steps), return_inverse=True)
    return Atoms(steps, np.bincount(which.ravel(), pmf.ravel()), unit, noise)


def expected(law, values):
    """Of a function that has these values at the law's atoms."""
    return law.pmf @ values, law.noise * np.ptp(np.append(values, 0)) + 1e-13 * abs(law.pmf) @ abs(values)


def cumulants(law, values):
    mean, doubt = expected(law, values)
    (m2, d2), (m3, d3), (m4, d4) = (expected(law, (values - mean) ** order) for order in (2, 3, 4))
    doubts = doubt, d2 + doubt**2, d3 + 3 * m2 * doubt, d4 + 4 * abs(m3) * doubt + 6 * m2 * d2
    return (mean, m2, m3, m4 - 3 * m2**2), doubts


def loaded(law, loading, paid):
    """The distorted premium of what is `paid` at the law's atoms, which never falls."""
    sf, rises = law.pmf[::-1].cumsum()[::-1], np.diff(paid, prepend=0)
    low, value, high = (rises @ distorted(loading, sf + side * (law.noise + 1e-13 * sf)) for side in (-1, 0, 1))
    return value, high - low + 1e-13 * value + 1e-15 * law.unit * law.steps[-1] * (rises > 0) @ abs(law.pmf)


def further_truths(rng, portfolio, law, truths):
    """With the cumulants, the capital, a payoff and a distortion, of a law that is all atoms."""
    amounts = law.steps * law.unit
    values, doubts = cumulants(law, amounts)
    yield from capital_truths(truths, (values[0], doubts[0]))
    yield cumulants_truth(portfolio, values, doubts)
    points = np.unique(law.quantiles([0.1, 0.6, 0.95, 0.999]) * law.unit * rng.choice([1, 1, 1.013], 4))
    heights, slope = rng.uniform(-1, 2, points.size) * points[-1], float(rng.choice([0, 0, 0.5, -1]))
    values, doubts = cumulants(law, np.interp(amounts, points, heights) + slope * (amounts - points[-1]).clip(0))
    moved = 2e-15 * points[-1] * abs(np.diff(heights) / np.diff(points)).sum()  # the amounts are rounded
    known = {"mean": (values[0], doubts[0] + moved), "variance": (values[1], doubts[1] + moved * np.ptp(heights))}
    body = {"portfolio": portfolio, "amounts": points.tolist(), "values": heights.tolist(), "final_slope": slope}
    yield Truth("/v1/payoff", body, [], known)
    loading, limit = random_loading(rng), {"limit": points[-1] / 2} if points[-1] and rng.random() < 0.5 else {}
    rows = [{"loaded_premium": loaded(law, loading, (amounts - x).clip(0, limit.get("limit")))} for x in points[:3]]
    body = {"portfolio": portfolio, "retentions": points[:3].tolist(), "loading": loading} | limit
    yield Truth("/v1/stop-loss", body, rows)


def treaty_truth(rng, portfolio, layer, written, law):
    """`law` is that of what the `layer` takes before its aggregate terms. Both are in steps, and `written` in money."""
    if not recovered(layer, law.steps).any():  # what lies beyond the last step may still reach the layer
        beyond = law.steps[-1] + layer.get("aggregate_deductible", 0) + min(cover(layer), law.steps[-1]) + 1
        law = Atoms(np.append(law.steps, beyond), np.append(law.pmf, 0), law.unit, law.noise)
    loading, paid = random_loading(rng), recovered(layer, law.steps)
    values, doubts = cumulants(law, paid * law.unit)
    row = layer_row(
        written,
        *zip(values[:2], doubts[:2], strict=True),
        *((p, law.noise + 1e-13 * abs(p)) for p in (law.pmf @ (paid > 0), law.pmf @ (paid == cover(layer)))),
        expected(law, reinstated(layer, law.steps)),
        loaded(law, loading, paid * law.unit),
    )
    return Truth("/v1/treaty", {"portfolio": portfolio, "layers": [written], "loading": loading}, [row])
