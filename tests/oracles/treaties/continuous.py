"""Treaties on continuous claims and on long books, from lattices extrapolated to no step.

Every term and point is a multiple of one unit, so that the error is a power series in the step.
"""

import math
from functools import partial

import numpy as np

from tests.oracles import extrapolation
from tests.oracles.extrapolation import no_step, random_portfolio, random_severity
from tests.oracles.lumpy import between
from tests.oracles.treaties import apart
from tests.oracles.treaties.asking import capital_truths, cumulants_truth, layer_row
from tests.oracles.treaties.claims import BookClaims, Claims
from tests.oracles.treaties.lattices import side_cumulants, side_law, sum_law
from tests.oracles.treaties.terms import (
    Side,
    cover,
    distorted,
    is_plain,
    random_loading,
    random_side,
    recovered,
    reinstated,
    whole,
)
from tests.oracles.truth import Truth

LEVELS = 5
MOST_CELLS = 2.5e5  # of the finest lattice in two dimensions, for one severity


def _smooth_loading(rng):
    """A distortion with a kink leaves no series in the step."""
    while (loading := random_loading(rng))["principle"] == "tail_value_at_risk":
        pass
    return loading


def _limit(figures, laws, top, noise):
    """Of `figures(amounts, pmf)`, which are sums over laws up to `top`. They have a size beside each."""
    values, sizes = np.transpose([figures(np.linspace(0, top, pmf.size), pmf) for pmf in laws], (2, 0, 1))
    values, doubts = no_step(values)
    return np.array([values, doubts + noise * sizes[-1]])


def _bounded(values, pmf):
    """The mean of a function that keeps its last value, and its range."""
    return values[-1] + pmf @ (values - values[-1]), np.ptp(values)


def _distorted(loading, paid, pmf, noise):
    sf = 1 - pmf.cumsum()[:-1]
    value, high, low = (np.diff(paid) @ distorted(loading, sf + shift) for shift in (0, noise, -noise))
    return value, (high - low) / noise


def _variance(mean, square):
    return square[0] - mean[0] ** 2, square[1] + mean[1] * (2 * abs(mean[0]) + mean[1])


def _at_points(points, laws, noise):
    def figures(x, amounts, pmf):
        node = round(x / amounts[1])
        gaps, near = x - amounts[: node + 1], max(min(node - 1, 4), 1)
        below, density = pmf[: node + 1], pmf[node - near : node].mean() / amounts[1]
        return [(below.sum(), 1), (below[:-1].sum(), 1), (below @ gaps, x), (below @ gaps**2, x * x), (density, 0)]

    values, doubts = np.transpose([_limit(partial(figures, x), laws, points[-1], noise) for x in points], (1, 2, 0))
    return values[:4], doubts[:4], (values[4] - doubts[4]).clip(0), abs(values[4]) + doubts[4]


def _beside(portfolio, points, values, doubts, density):
    """A billionth either side of each point, for a density that is bounded there."""
    rows, known = [], doubts[0] + doubts[1] < 1e-6
    for side in (1, 0):
        moved = doubts[side] + 1e-9 * points * (1e3 * density + 10)
        rows += [{"cdf": (p, d), "sf": (1 - p, d)} for p, d in zip(values[side][known], moved[known], strict=True)]
    if rows:
        beside = np.outer([1 - 1e-9, 1 + 1e-9], points[known]).ravel()
        yield Truth("/v1/distribution", {"portfolio": portfolio, "points": beside.tolist()}, rows)


def _side_truths(rng, claims, side, points, laws, noise):
    portfolio = side.written(claims.portfolio)
    table, rounding = np.transpose([side_cumulants(claims, side, level) for level in range(len(laws))], (1, 0, 2))
    cumulants, errors = no_step(table)
    errors += 8 * rounding[-1]
    grows = np.diff(side.of_one(claims.top + np.arange(2.0))).item() > 0
    cumulants[np.arange(1, 5) >= (claims.tail_index if grows else math.inf)] = math.inf
    values, doubts, least, most = _at_points(points, laws, noise)
    yield from _beside(portfolio, points, values, doubts, most)
    if cumulants[0] < math.inf:
        doubts[2] += errors[0]
        doubts[3] += errors[1] * (cumulants[1] < math.inf)
    truths = extrapolation.truths(portfolio, points, (values, doubts, least), *cumulants[:2])
    yield from capital_truths(truths, (cumulants[0], errors[0]))
    yield cumulants_truth(portfolio, cumulants, errors)
    loading, heights, width = _smooth_loading(rng), rng.uniform(-1, 2, points.size), points[-1] - points[-2]

    def figures(amounts, pmf):
        payoff = np.interp(amounts, points, heights)
        covers = (_distorted(loading, (amounts - x).clip(0, width), pmf, noise) for x in points[:-1])
        return [_bounded(payoff, pmf), _bounded(payoff**2, pmf), *covers]

    mean, square, *loaded = _limit(figures, laws, points[-1], noise).T
    body = {"portfolio": portfolio, "amounts": points.tolist(), "values": heights.tolist()}
    yield Truth("/v1/payoff", body, [], {"mean": mean, "variance": _variance(mean, square)})
    body = {"portfolio": portfolio, "retentions": points[:-1].tolist(), "limit": width, "loading": loading}
    yield Truth("/v1/stop-loss", body, [{"loaded_premium": one} for one in loaded])


def _treaty_truth(rng, claims, side, levels):
    layer, top, loading = side.layer, side.last_knot, _smooth_loading(rng)
    noise = 1e-11 * (1 + claims.expected / 30)

    def law(level):
        step = claims.unit / 2**level
        return sum_law(
            claims, level, np.round(side.held(claims.payments(level)) / step).astype(int), round(top / step) + 1
        )

    def figures(sums, pmf):
        paid = recovered(layer, sums)
        functions = paid, paid**2, 1.0 * (paid > 0), 1.0 * (paid == paid[-1]), reinstated(layer, sums)
        return [*(_bounded(values, pmf) for values in functions), _distorted(loading, paid, pmf, noise)]

    mean, square, *rest = _limit(figures, map(law, range(levels)), top, noise).T
    body = {"portfolio": claims.portfolio, "layers": [layer], "loading": loading}
    return Truth("/v1/treaty", body, [layer_row(layer, mean, _variance(mean, square), *rest)])


def _truths(rng, claims, side, points, laws, noise):
    yield from _side_truths(rng, claims, side, points, laws, noise)
    if cover(side.layer) < math.inf:
        yield _treaty_truth(rng, claims, side, len(laws))


def _in_units(side, unit):
    return Side(side.model, side.written(None, lambda steps: steps * unit)["layers"])


def _reach(side, top):
    """A payment beyond which nothing that is read changes."""
    ends = (layer.get("attachment", 0) + layer.get("limit", 0) for layer in side.layers)
    return 16 * math.ceil((side.parts * top + side.last_knot + max(ends)) / 16)


def _points(rng, side, claims, unit):
    """In the body and the tail; and where one or two large claims, or the aggregate terms, make an atom or a kink."""
    rates, amounts = (
        claims.rates(0),
        side.plain(claims.payments(0)) + side.held(claims.payments(0)) * (side.model != "net"),
    )
    amounts = np.minimum(amounts, 40)
    mean, sd = (
        rates @ amounts - abs(side.recovery(rates @ side.held(claims.payments(0)))),
        math.sqrt(rates @ amounts**2),
    )
    points = mean + max(sd, 1) * rng.uniform([-1, 0, 1], [0.5, 1.5, 3])
    start, kept = side.layer.get("attachment", 0), side.layer.get("aggregate_deductible", 0)
    special = rng.choice([start, 2 * start, start + kept, 2 * start + kept, side.last_knot - kept], 2)
    special = special[(special > mean - 2 * sd) & (special < points[-1])] + unit * rng.choice([0, 0, 0, 1, -1])
    return unit * np.unique(np.maximum(np.round(np.append(points, special) / unit), 1 + np.arange(3 + special.size)))


def _severity(rng):
    severity = random_severity(rng, nested=True)
    return {name: value for name, value in severity.items() if name != "share"}


def _on_plane(rng, kind, portfolio, unit, side, severities):
    """None if too few lattices can be afforded."""
    points = _points(rng, side, kind(portfolio, unit, 48, 1), unit)
    cells = (points[-1] + side.last_knot) * side.parts * side.last_knot / unit**2 * max(severities / 3, 1)
    levels = min(int(math.log(MOST_CELLS / max(cells, 1), 4)) + 1, LEVELS + 1)
    if levels < LEVELS - 1:
        return None
    claims = kind(portfolio, unit, _reach(side, points[-1]), levels)
    laws = [side_law(claims, side, points[-1], level) for level in range(levels)]
    return _truths(rng, claims, side, points, laws, (5e-9 if side.last_knot else 1e-11) * (1 + claims.expected / 30))


def treaty_any_portfolio(rng):
    """Every model and family, with few claims."""
    while True:
        expected, limit = float(between(rng, 0.05, 6)), None if rng.random() < 0.2 else whole(rng, 1, 8)
        side = _in_units(random_side(rng, int(rng.integers(9)), limit, (limit or 4) * (1 + expected / 4)), 0.25)
        if found := _on_plane(rng, Claims, random_portfolio(rng, expected, _severity), 0.25, side, 3):
            return found


def treaty_poisson_portfolio(rng):
    """Up to 300 claims, under terms that are round or else on a unit that is some 2,000 times finer than the total."""
    expected, severity = float(between(rng, 0.1, 300)), _severity(rng)
    portfolio = {"model": "collective", "frequency": {"family": "poisson", "mean": expected}, "severity": severity}
    rough = Claims(portfolio, 1 / 16, 48, 1)
    rates, y = rough.rates(0), rough.payments(0)
    unit = min(2.0 ** math.floor(math.log2((rates @ y + 3 * math.sqrt(rates @ y**2) + 3) / 600)), 1 / 8)
    grain = 0.5 if rng.random() < 0.5 else unit
    reaching = rates[::-1].cumsum()[::-1] <= min(between(rng, 0.1, 4), rng.uniform(0.1, 0.9) * expected)
    attachment = math.ceil(y[reaching.argmax() if reaching.any() else -1] * rng.uniform(0.95, 1) / grain)
    if rates[y > attachment * grain].sum() > 6:
        return treaty_poisson_portfolio(rng)
    limit = whole(rng, 0.3 * attachment, min(2 * attachment, 8 / grain + attachment / 3))
    usual = rates @ (y / grain - attachment).clip(0, limit) + limit
    side = _in_units(random_side(rng, attachment, limit, usual, overlaps=False), grain)
    points = _points(rng, side, rough, unit)
    claims, laws = Claims(portfolio, unit, _reach(side, points[-1]), LEVELS), []
    for level in range(LEVELS):
        node = unit / 2**level / side.parts
        laws.append(
            apart.law(side, claims.payments(level), claims.rates(level), True, node, round(points[-1] / node) + 1)
        )
    return _truths(rng, claims, side, points, laws, 1e-11 * (1 + expected / 30))


def _book(rng):
    """Policies with their own limits, and often their own sizes."""
    is_poisson = rng.random() < 0.3
    kinds = int(between(rng, 20, 400) if is_poisson else rng.integers(20, 70))
    rows = kinds * (1 if is_poisson else int(rng.integers(1, 3)))
    severity = {"family": "lognormal", "mean": 1.0, "cv": float(between(rng, 0.5, 3))}
    severity = (
        severity if rng.random() < 0.5 else {"family": "pareto", "shape": float(rng.choice([0.9, 2.5])), "scale": 1.0}
    )
    terms = {"limit": rng.integers(1, 13, kinds) / 2, "amount": between(rng, 0.5, 3, kinds)}
    chances = between(rng, 0.02, 1, rows)
    chances = (chances * between(rng, 0.3, 8) / chances.sum()).clip(max=0.95).tolist()
    columns = {name: np.resize(column, rows).tolist() for name, column in terms.items()}
    return {
        "model": "schedule",
        "rate" if is_poisson else "probability": chances,
        "severity": severity,
    } | columns, kinds


def treaty_book_portfolio(rng):
    while True:
        (book, kinds), limit = _book(rng), whole(rng, 1, 4)
        side = random_side(rng, whole(rng, 1, 5), limit, 1.5 * limit)
        if rng.random() < 0.35:
            kept = ("attachment", "limit", "share")
            side.layers = [{name: layer[name] for name in kept if name in layer} for layer in side.layers]
        severities = 1 if "rate" in book or all(map(is_plain, side.layers)) else kinds / 2
        if found := _on_plane(rng, BookClaims, book, 0.5, _in_units(side, 0.5), severities):
            return found
