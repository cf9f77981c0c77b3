"""Generated books of uncertain losses: limit profiles, policies with their own terms, risk profiles, event tables.

Each is drawn at any size, and then rounded to a unit as fine as its oracle can afford.
"""

import math

import numpy as np

from tests.oracles.lumpy import between, rewritten, row_count, row_terms, skewed_rates
from tests.oracles.rows import Rows
from tests.oracles.terms import random_curve

UNITS = (1.0, 250.0, 1000.0, 1000.0, 2.0**-7)
SDS = 5  # the furthest point is this far above the mean


def _reach(table):
    mean, variance = Rows(table).moments()
    return mean + SDS * math.sqrt(variance)


def _points(rng, rows, unit, atoms=()):
    mean, variance = rows.moments()
    points = mean + math.sqrt(variance) * rng.uniform([-1, 0, 1.5, 3], [0, 1.5, 3, SDS])
    atoms = [x for x in atoms if mean - 2 * math.sqrt(variance) < x < points[-1]]
    steps = np.round(np.append(points, atoms) / unit)
    return unit * np.unique(np.maximum(steps, 2 + 2 * np.arange(steps.size)))


def _chances(rng, rows, poisson):
    counts = {"count": between(rng, 1, 30, rows).astype(int).tolist()} if rng.random() < 0.25 else {}
    chances = between(rng, 0.1, 1, rows)
    chances *= between(rng, 0.2, 60) / (chances * counts.get("count", 1)).sum()
    return counts | ({"rate": chances.tolist()} if poisson else {"probability": chances.clip(max=0.9).tolist()})


def _severity(rng):
    if rng.random() < 0.5:
        return {"family": "lognormal", "mean": 1.0, "cv": float(between(rng, 0.5, 4))}
    return {"family": "pareto", "shape": float(rng.choice([0.9, 1.3, 1.8, 2.5, 4])), "scale": 1.0}


def _scaled(severity, amount):
    name = {"lognormal": "mean", "pareto": "scale", "mbbefd": "maximum"}[severity["family"]]
    return severity | {name: severity.get(name, 1) * amount}


def _schedule(rng, most, columns):
    """`columns(rows)` draws the severity and the terms. Rows with a probability cost a transform for each set of terms,
    so there at most 60 sets are drawn."""
    rows, poisson, unit = row_count(rng, most), rng.random() < 0.5, float(rng.choice(UNITS))
    kinds = rows if poisson else min(rows, 60)
    severity, terms = columns(kinds)
    terms = {name: np.resize(column, rows) for name, column in terms.items()}
    table = {"model": "schedule", **_chances(rng, rows, poisson), "severity": severity}
    steps = np.clip(3e5 / rows if poisson else 2.5e4 / (kinds + rows / 10), 150, 4000)
    scale, coarse = unit * steps / _reach(table | terms), unit / terms.get("share", np.ones(1)).min()
    for name, column in terms.items():
        whole = name == "limit" or severity["family"] == "mbbefd"
        if name != "share":
            column = np.ceil(column * scale / coarse) * coarse if whole else np.round(column * scale / unit, 3) * unit
        table[name] = column.tolist()
    if "amount" not in table:
        table["severity"] = _scaled(severity, float(scale))
    return table, unit


def limit_profile(rng, most=2000):
    return _schedule(rng, most, lambda rows: (_severity(rng), {"limit": between(rng, 0.5, rng.choice([5, 40]), rows)}))


def own_terms(rng, most=2000):
    def columns(rows):
        terms = {"amount": between(rng, 0.4, 2.5, rows), "limit": between(rng, 0.5, 20, rows)}
        terms["deductible"] = rng.choice([0, 0.02, 0.1, 0.5], rows)
        return _severity(rng), terms | ({"share": rng.choice([0.5, 1], rows)} if rng.random() < 0.5 else {})

    return _schedule(rng, most, columns)


def risk_profile(rng, most=2000):
    def columns(rows):
        terms = {"amount": rng.lognormal(0, rng.uniform(0.3, 1.3), rows)}
        if rng.random() < 0.3:
            terms |= {"deductible": terms["amount"] * rng.choice([0, 0.1], rows), "limit": between(rng, 0.5, 3, rows)}
        return {"family": "mbbefd", **random_curve(rng)}, terms

    return _schedule(rng, most, columns)


def _asked(rng, table, unit):
    rows = Rows(table)
    amounts = table.get("amount", [1] * rows.which.size)
    severities = [_scaled(table["severity"], amount) | row_terms(table, i) for i, amount in enumerate(amounts)]
    first, second, third = (rows.payments[i].top for i in rng.choice(rows.which, 3))
    return rows.truths(rewritten(rng, table, severities), _points(rng, rows, unit, [first, second + third]), unit)


def limit_profile_portfolio(rng):
    return _asked(rng, *limit_profile(rng))


def own_terms_portfolio(rng):
    return _asked(rng, *own_terms(rng))


def risk_profile_portfolio(rng):
    return _asked(rng, *risk_profile(rng))


def uncertain_events(rng, most=2000):
    """Mostly betas, many with a shape below 1. Some rows have no sd, and some have one that no beta can have.
    Where a row has an atom or a steep end, it is at an even number of units."""
    rows, unit = row_count(rng, most), float(rng.choice(UNITS))
    tops, ratio = rng.lognormal(0, rng.uniform(0.5, 1.6), rows), between(rng, 0.02, rng.choice([0.3, 0.8]), rows)
    n = between(rng, 0.2, rng.choice([2, 20]), rows) / np.minimum(ratio, 1 - ratio)
    odd = rng.choice(["beta", "certain", "no beta"], rows, p=[0.8, 0.1, 0.1] if rng.random() < 0.4 else [1, 0, 0])
    spread = np.sqrt(ratio * (1 - ratio)) * np.select([odd == "beta", odd == "no beta"], [(n + 1) ** -0.5, 1.2])
    table = {"model": "event_table", "rate": skewed_rates(rng, tops, between(rng, 0.1, 30)).tolist()}
    reach = _reach(table | {"mean": tops * ratio, "sd": tops * spread, "maximum": tops})
    tops *= unit * np.clip(3e4 / np.minimum(tops / reach, 1).sum(), 100, 4000) / reach

    def even(x):
        return np.ceil(x / unit / 2) * unit * 2

    tops = np.where((odd == "beta") & (n * (1 - ratio) > 4), tops, even(tops))
    table |= {"mean": np.where(odd == "certain", even(tops * ratio), tops * ratio).tolist(), "maximum": tops.tolist()}
    parts = {"sd": 1} if rng.random() < 0.7 else {"sd_independent": 0.75, "sd_correlated": 0.25}
    return table | {name: (part * tops * spread).tolist() for name, part in parts.items()}, unit


def uncertain_events_portfolio(rng):
    """The points are odd numbers of units: beside an unbounded density, lattices converge too slowly to extrapolate."""
    table, unit = uncertain_events(rng)
    rows = Rows(table)
    return rows.truths(table, np.unique(_points(rng, rows, unit) // (2 * unit) * 2 + 1) * unit, unit)
