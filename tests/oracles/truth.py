"""Holding the service's exact answers to values found without it."""

import json
import math
import time
from dataclasses import dataclass, field

from claimsum.operations.execution import execute

SHAPES = "skewness", "excess_kurtosis"  # they may be 0, so they are measured against 1 too
CLOSED_FORM = 1e-9  # the relative error allowed in a cumulant that has no estimate


@dataclass
class Truth:
    """What one request must answer: for each row of its results, and for the `whole`, {name: (value, its doubt)}."""

    path: str
    body: dict
    rows: list
    whole: dict = field(default_factory=dict)


@dataclass
class Verdict:
    milliseconds: float  # of CPU time
    warned: bool = False
    values: int = 0  # that the oracle knew to a tenth of the tolerance
    within_tolerance: int = 0
    widest: float = 0.0  # the greatest relative estimate among those
    faults: list = field(default_factory=list)


def judge(truth, tolerance=1e-6):
    """A fault is a value outside its own estimate, a silent miss of the tolerance, or a refusal."""
    method = {} if truth.path == "/v1/cumulants" else {"method": {"name": "exact", "tolerance": tolerance}}
    body = json.dumps(truth.body | method).encode()
    start = time.process_time()
    reply = execute(truth.path, body)
    verdict, answer = Verdict(1e3 * (time.process_time() - start)), json.loads(reply.body)
    if reply.status != 200:
        verdict.faults.append(answer["detail"])
        return verdict
    verdict.warned = any(warning["code"] == "accuracy_not_reached" for warning in answer["warnings"])
    rows = zip(answer["results"], truth.rows, strict=True) if truth.rows else ()
    for index, (row, expected) in (*enumerate(rows), ("", (answer, truth.whole))):
        for name, (value, doubt) in expected.items():
            got, value = row[name], float(value)
            if got is None or math.isinf(value):
                verdict.faults += [f"{index}/{name} is {got}, not {value}"] * ((got is None) != math.isinf(value))
                continue
            size = max(abs(value), 1.0) if name in SHAPES else abs(value)
            estimate = row["error_estimate"][name] if method or row.get("error_estimate") else CLOSED_FORM * size
            close = abs(got - value) <= tolerance * size + doubt + (1e-12 if name == "mass" else 1e-280)
            if not abs(got - value) <= estimate + doubt + 1e-280 or not (close or verdict.warned):
                verdict.faults.append(f"{index}/{name} is {got!r} +- {estimate:.2g}, not {value!r} +- {doubt:.2g}")
            if doubt <= 0.1 * tolerance * size:
                verdict.values += 1
                verdict.within_tolerance += close
                if value and name != "mass":
                    verdict.widest = max(verdict.widest, estimate / size)
    return verdict


def questions(portfolio, points, known):
    """The requests that `known` can check. It has, for each point, a (value, doubt) for some of cdf, sf, mass,
    density, premium and variance."""

    def rows(**names):
        return [{name: tuple(map(float, at[key])) for name, key in names.items() if key in at} for at in known]

    points = [float(x) for x in points]
    yield Truth("/v1/distribution", {"portfolio": portfolio, "points": points}, rows(cdf="cdf", sf="sf", mass="mass"))
    layers = rows(premium="premium", variance="variance", attachment_probability="sf")
    yield Truth("/v1/stop-loss", {"portfolio": portfolio, "retentions": points}, layers)
    quantiles = [found for x, at in zip(points, known, strict=True) if (found := _quantile(x, at))]
    if quantiles:
        levels, expected = zip(*quantiles, strict=True)
        yield Truth("/v1/value-at-risk", {"portfolio": portfolio, "levels": levels}, expected)


def _quantile(x, at):
    """A level whose VaR is x: the middle of an atom there, or else the cdf itself."""
    (cdf, cdf_doubt), (sf, sf_doubt), (mass, mass_doubt) = at["cdf"], at["sf"], at.get("mass", (0, 0))
    if sf_doubt + 1e-16 < cdf_doubt:
        cdf, cdf_doubt = 1 - sf, sf_doubt + 1e-16
    level, doubt = float(cdf - mass / 2), float(cdf_doubt + 4e-16 * cdf + mass_doubt)
    if not (0 < level < 1 and sf + mass > 1e-9 and min(cdf, sf + mass) > 1e3 * doubt):
        return None
    if mass > 1e3 * doubt:
        miss = 4e-15 * x
    elif at.get("density", (0,))[0] * x > 1e5 * doubt:
        miss = 4 * (doubt + abs(mass)) / float(at["density"][0]) + 4e-15 * x
    else:
        return None
    expected = {"value_at_risk": (x, miss)}
    if "premium" in at:
        premium, premium_doubt = map(float, at["premium"])
        expected["tail_value_at_risk"] = x + premium / (1 - level), premium_doubt / (1 - level) + miss
    return level, expected
