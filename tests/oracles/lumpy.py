"""Generated books of certain amounts: lists of claims, layers on them, lives and loans, and event tables."""

import math
from dataclasses import replace

import numpy as np

from tests.oracles.counts import random_count
from tests.oracles.whole_units import SERIES_BELOW, Risks, by_listing, by_transform, risks

MOST_CELLS = 4e6
UNITS = (0.01, 0.01, 1.0, 1.0, 1000.0, math.sqrt(2), math.pi / 1000)  # the last two leave no decimal unit
LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)


def between(rng, low, high, size=None):
    """Uniform in the logarithm."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def row_count(rng, most=2000):
    return int(rng.integers(20, 29) if rng.random() < 0.15 else between(rng, 3, most))


def money(steps, unit):
    """Cents are the doubles that their decimals are read as."""
    return (np.asarray(steps) / 100 if unit == 0.01 else np.asarray(steps) * unit).tolist()


def random_sizes(rng, number):
    if rng.random() < 0.3:
        return (1 - rng.random(number)) ** (-1 / rng.uniform(1.1, 3))
    return rng.lognormal(0, rng.uniform(0.2, 1.8), number)


def round_number(near):
    return max(int(step) for step in np.outer(10 ** np.arange(12), [1, 5]).flat if step <= max(near, 1))


def untidy(rng, sizes):
    """Whole amounts near these sizes, with one of the habits of real files, or none."""
    habit = rng.choice(["none", "none", "repeats", "mostly round", "hidden step"])
    step = round_number(np.median(sizes) / between(rng, 1, 30))
    rounded = np.ceil(sizes / step) * step
    if habit == "repeats":
        usual = rng.choice(sizes if rng.random() < 0.5 else rounded, rng.integers(1, 6))
        sizes = np.where(rng.random(sizes.size) < rng.uniform(0.2, 0.9), rng.choice(usual, sizes.size), sizes)
    elif habit == "mostly round":
        sizes = np.where(rng.random(sizes.size) < between(rng, 0.002, 0.2), sizes, rounded)
        sizes[0] += 1
    elif habit == "hidden step":
        sizes = rounded * rng.choice([1.035, 1.0137, 0.8731])
    return np.round(sizes).clip(1).astype(np.int64)


def _scale(rng, book, most=MOST_CELLS):
    """The units to a size that make S fill a lattice of random length."""
    return between(rng, most / 30, most) / book.window()


def _beside(rng, steps):
    steps = np.asarray(steps, dtype=float)
    moves = [rng.choice([0, 0, 0, 1, -1, 0.5, 1e-9 * step, -1e-9 * step, -1e-4 * step]) for step in steps]
    return steps + moves


def ask(rng, portfolio, law, atoms, deductible=0):
    """Two points on or beside the given atoms, one in the body, and two in the tail."""
    body, *tail = law.quantiles([rng.uniform(0.02, 0.9), *(1 - between(rng, [1e-3, 1e-6], [0.1, 1e-3]))])
    usual = np.array([body, *tail]) + rng.choice([0, 0.37], 3)
    usual += 0.37 * (usual * law.unit < deductible)  # a small excess over a deductible has lost its last digits
    atoms = [step for step in atoms if law.probabilities(step)["cdf"][0] > 1e-6]
    steps = np.unique(np.concatenate((usual, _beside(rng, atoms).clip(0), [tail[0] * 1.1 + 0.55] * (not atoms))))
    steps = np.append(steps, steps[-1] + 1.5) if steps.size < 2 else steps
    return law.truths(portfolio, steps, rng.choice(LEVELS, 2, replace=False), deductible)


def few_claims(rng, book):
    """What one claim pays, and what two do."""
    first, second, third = rng.choice(book.steps, 3, p=book.weights / book.weights.sum())
    return [first, second + third]


def _collective(count, amounts, **terms):
    return {"model": "collective", "frequency": count, "severity": {"family": "discrete", "amounts": amounts, **terms}}


def claim_list(rng):
    """The portfolio, and its unit."""
    count, sizes = random_count(rng, float(between(rng, 0.05, 2000))), random_sizes(rng, int(between(rng, 5, 30_000)))
    weights = rng.dirichlet(np.full(sizes.size, 0.7)) if rng.random() < 0.15 else np.ones(sizes.size)
    steps, unit = untidy(rng, sizes * _scale(rng, Risks(sizes, weights, count))), float(rng.choice(UNITS))
    return _collective(
        count, money(steps, unit), **({"probabilities": weights.tolist()} if weights[0] != 1 else {})
    ), unit


def _on_lattice(rng, portfolio, unit, written=None):
    book = risks(portfolio, unit)
    return ask(rng, written or portfolio, by_transform(book, unit), few_claims(rng, book))


def claim_list_portfolio(rng):
    return _on_lattice(rng, *claim_list(rng))


def layer_portfolio(rng):
    """Points at and beside multiples of the limit."""
    sizes = random_sizes(rng, int(between(rng, 20, 30_000)))
    deductible = np.quantile(sizes, rng.uniform(0.2, 0.95)) * (rng.random() < 0.85)
    limit = max(np.quantile(sizes[sizes > deductible], rng.uniform(0.3, 0.99)) - deductible, deductible / 3)
    count = random_count(rng, float(between(rng, 0.05, 60) / np.mean(sizes > deductible)))
    scale = _scale(rng, Risks((sizes - deductible).clip(0, limit), np.ones(sizes.size), count))
    step = round_number(limit * scale / 3) if rng.random() < 0.8 else 1
    deductible, limit = deductible * scale // step * step, max(limit * scale // step, 1) * step
    steps, unit = untidy(rng, sizes * scale), float(rng.choice(UNITS))
    steps[-1] = max(steps[-1], deductible + limit + 1)
    terms = {"deductible": money(deductible, unit), "limit": money(limit, unit)}
    terms["share"] = float(rng.choice([1, 1, 0.5, 0.35, 0.925]))
    portfolio, unit = _collective(count, money(steps, unit), **terms), unit * terms["share"]
    law = by_transform(risks(portfolio, unit), unit)
    multiples = np.ceil(law.quantiles(1 - between(rng, [0.1, 1e-2, 1e-5], [0.9, 0.3, 1e-2])) / limit).clip(1)
    return ask(rng, portfolio, law, limit * multiples, terms["deductible"])


def no_unit_portfolio(rng):
    """Amounts of twelve digits, and so few claims that every outcome can be listed."""
    unit, (amounts, most) = math.e * 1e-8, [(1000, 2), (120, 3), (40, 4), (16, 7), (8, 13), (4, 45)][rng.integers(6)]
    if rng.random() < 0.2:
        steps = np.round(1e11 * random_sizes(rng, rng.integers(8, 20)))
        chances = between(rng, 0.002, 0.9, steps.size).tolist()
        portfolio = {"model": "schedule", "probability": chances, "amount": money(steps, unit)}
    else:
        count = {"family": "binomial", "trials": most, "probability": float(between(rng, 0.03, 0.9))}
        if most == 45:
            count = {"family": "poisson", "mean": float(between(rng, 0.05, 8))}
        elif rng.random() < 0.3:
            count = {"family": "discrete", "probabilities": rng.dirichlet(np.ones(most + 1)).tolist()}
        steps = np.round(1e11 * random_sizes(rng, rng.integers(amounts // 2, amounts + 1)).clip(max=20))
        portfolio = _collective(count, money(steps, unit))
    book = risks(portfolio, unit)
    law = by_listing(book, unit)
    # One of these units is within a few roundings of a point, so the neighbours asked are a thousand away.
    coarse = replace(law, steps=law.steps / 1024, unit=unit * 1024)
    return ask(rng, portfolio, coarse, np.array(few_claims(rng, book)) / 1024)


def rewritten(rng, schedule, severities):
    """Now and then, the same rows as `individual` policies or as a long `mixture`."""
    if rng.random() < 0.75:
        return schedule
    counts = np.broadcast_to(schedule.get("count", 1), len(severities))
    if "probability" in schedule:
        rows = zip(schedule["probability"], counts.tolist(), severities, strict=True)
        return {"model": "individual", "policies": [{"probability": p, "count": n, "severity": s} for p, n, s in rows]}
    rates = counts * schedule["rate"]
    severity = {"family": "mixture", "components": severities, "weights": (rates / rates.sum()).tolist()}
    return {"model": "collective", "frequency": {"family": "poisson", "mean": rates.sum()}, "severity": severity}


def row_terms(schedule, row):
    return {name: schedule[name][row] for name in ("deductible", "limit", "share") if name in schedule}


def lives(rng):
    """A schedule of lives or loans, and its unit."""
    rows, loans = row_count(rng), rng.random() < 0.4
    chances = between(rng, 0.005, rng.choice([0.2, 0.9]), rows) if loans else between(rng, 3e-4, 0.03, rows)
    copies = between(rng, 1, rng.choice([4, 200]), rows).astype(int) if rng.random() < 0.3 else np.ones(rows, int)
    copies[chances >= SERIES_BELOW] = copies[chances >= SERIES_BELOW].clip(max=3)
    sizes, convolved = random_sizes(rng, rows), copies[chances >= SERIES_BELOW].sum()
    scale = _scale(rng, Risks(sizes, chances, copies=copies), min(MOST_CELLS, 3e8 / (1 + convolved)))
    unit, columns = float(rng.choice(UNITS)), {"count": copies.tolist()} if copies.max() > 1 else {}
    if rng.random() < 0.2:
        steps = 4 * untidy(rng, sizes * scale / 4)
        columns["deductible"] = money(steps // rng.choice([8, 40, 10**9], rows) * 4, unit)
        columns["limit"] = money(4 * np.ceil(np.quantile(steps, rng.choice([0.6, 0.9], rows)) / 4), unit)
        columns["share"] = rng.choice([0.25, 0.5, 0.75, 1], rows).tolist()
    else:
        steps = untidy(rng, sizes * scale)
    return {"model": "schedule", "probability": chances.tolist(), "amount": money(steps, unit), **columns}, unit


def lives_portfolio(rng):
    schedule, unit = lives(rng)
    if rng.random() < 0.15:
        schedule["rate"] = schedule.pop("probability")
    fixed = [{"family": "fixed", "amount": x, **row_terms(schedule, i)} for i, x in enumerate(schedule["amount"])]
    return _on_lattice(rng, schedule, unit, rewritten(rng, schedule, fixed))


def skewed_rates(rng, sizes, total):
    """Large events are the rare ones."""
    rates = rng.lognormal(0, rng.uniform(0.3, 2), sizes.size) * sizes ** -rng.uniform(0, 0.8)
    return rates * total / rates.sum()


def certain_events(rng):
    """An event table with no sd, and its unit."""
    sizes = rng.lognormal(0, rng.uniform(0.8, 2.8), row_count(rng, 30_000))
    rates, unit = skewed_rates(rng, sizes, between(rng, 0.05, 50)), float(rng.choice(UNITS))
    steps = untidy(rng, sizes * _scale(rng, Risks(sizes, rates, {"family": "poisson", "mean": rates.sum()})))
    return {"model": "event_table", "rate": rates.tolist(), "mean": money(steps, unit)}, unit


def certain_events_portfolio(rng):
    return _on_lattice(rng, *certain_events(rng))
