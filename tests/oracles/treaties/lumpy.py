"""Treaties on lists of claims, event tables and lives, whose amounts have a fine unit or hide a step."""

import numpy as np

from tests.oracles.lumpy import ask, between, random_sizes, round_number, skewed_rates, untidy
from tests.oracles.treaties import apart
from tests.oracles.treaties.asking import further_truths, treaty_truth
from tests.oracles.treaties.terms import Side, random_side
from tests.oracles.whole_units import Atoms, Risks, by_transform

MOST_CELLS = 1.5e5


def _book(rng):
    kind = rng.choice(["collective", "event_table", "schedule"])
    sizes = random_sizes(rng, int(between(rng, 5, 300 if kind == "schedule" else 5000)))
    if kind == "schedule":
        return kind, sizes, between(rng, 0.002, rng.choice([0.03, 0.2, 0.9] if sizes.size < 60 else [0.05]), sizes.size)
    claims = between(rng, 0.1, 200)
    return kind, sizes, skewed_rates(rng, sizes, claims) if kind == "event_table" else 0 * sizes + claims / sizes.size


def _risks(steps, weights, is_poisson):
    count = {"family": "poisson", "mean": weights.sum()}
    return Risks(steps, weights, count) if is_poisson else Risks(steps, weights, copies=np.ones(steps.size, int))


def _written(kind, amounts, weights):
    if kind == "collective":
        frequency = {"family": "poisson", "mean": weights.sum()}
        return {"model": kind, "frequency": frequency, "severity": {"family": "discrete", "amounts": amounts}}
    names = ("rate", "mean") if kind == "event_table" else ("probability", "amount")
    return {"model": kind, **dict(zip(names, (weights.tolist(), amounts), strict=True))}


def treaty_lumpy_portfolio(rng):
    kind, sizes, weights = _book(rng)
    is_poisson, (times, over) = kind != "schedule", [(1, 100), (1, 1), (1000, 1)][rng.integers(3)]

    def money(steps):
        return steps * times / over

    steps = untidy(rng, sizes * between(rng, MOST_CELLS / 8, MOST_CELLS) / _risks(sizes, weights, is_poisson).window())
    order = np.argsort(-steps)
    reaching = min(between(rng, 0.1, 4), rng.uniform(0.1, 0.9) * weights.sum())
    start = steps[order[weights[order].cumsum().searchsorted(reaching)]]
    rounding = round_number(start / 3) if rng.random() < 0.7 else 1
    attachment = int((start - 1) // rounding * rounding)
    limit = int(max(start * between(rng, 0.3, 3) // rounding, 1) * rounding)
    layer = Side("ceded", [{"attachment": attachment, "limit": limit}]).plain(steps)
    side = random_side(
        rng, attachment // rounding, limit // rounding, (weights @ layer + limit) / rounding, overlaps=False
    )
    side = Side(side.model, side.written(None, lambda amount, by=rounding: amount * by)["layers"])
    gross = _written(kind, money(steps).tolist(), weights)
    portfolio, cells = side.written(gross, money), side.parts * int(_risks(steps, weights, is_poisson).window() + 2)
    pmf = apart.law(side, steps, weights, is_poisson, 1 / side.parts, cells)
    law = Atoms(np.arange(cells, dtype=float), pmf, money(1) / side.parts, 2e-13 * (1 + weights.sum()))
    one = np.round(side.parts * side.of_one(rng.choice(steps, 2, p=weights / weights.sum())))
    yield from further_truths(rng, portfolio, law, ask(rng, portfolio, law, [one[0], side.parts * attachment]))
    [written] = Side("net", [side.layer]).written(gross, money)["layers"]
    yield treaty_truth(rng, gross, side.layer, written, by_transform(_risks(layer, weights, is_poisson), money(1)))
