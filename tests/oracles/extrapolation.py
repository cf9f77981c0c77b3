"""An oracle for every model, family and claim term: SciPy's laws on ever finer lattices, extrapolated to no step.

All breakpoints are multiples of 1/4, so they lie on every lattice, and the error is a power series in the step.
The oracle's doubt is how much its last orders disagree.
"""

import math
from functools import partial

import numpy as np
from scipy import fft, stats

from tests.oracles.counts import describe, power, random_count
from tests.oracles.quadrature import tanhsinh
from tests.oracles.truth import Truth, questions

LEVELS = 6
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)
LAWS = {
    "exponential": lambda s: stats.expon(scale=s["mean"]),
    "gamma": lambda s: stats.gamma(s["shape"], scale=s["scale"]),
    "inverse_gaussian": lambda s: stats.invgauss(s["mean"] / s["shape"], scale=s["shape"]),
    "lognormal": lambda s: stats.lognorm(s["sigma"], scale=math.exp(s["mu"])),
    "pareto": lambda s: stats.lomax(s["shape"], scale=s["scale"]),
    "single_pareto": lambda s: stats.pareto(s["shape"], scale=s["minimum"]),
    "generalized_pareto": lambda s: stats.genpareto(s["shape"], scale=s["scale"]),
    "weibull": lambda s: stats.weibull_min(s["shape"], scale=s["scale"]),
    "burr": lambda s: stats.burr12(s["shape2"], s["shape1"], scale=s["scale"]),
    "uniform": lambda s: stats.uniform(s["minimum"], s["maximum"] - s["minimum"]),
    "beta": lambda s: stats.beta(s["shape1"], s["shape2"], scale=s["maximum"]),
}


def mbbefd_parameters(severity):
    if "c" not in severity:
        return severity["b"], severity["g"]
    c = severity["c"]
    return math.exp(3.1 - 0.15 * c * (1 + c)), math.exp(c * (0.78 + 0.12 * c))


def mbbefd_survival(b, g, x):
    """Bernegger's formula, arranged so that b = 1 and b g = 1 need no cases."""
    u = np.clip(x, 0, 1)
    grown = u if b == 1 else b * np.expm1(-u * math.log(b)) / (1 - b)
    return (x < 1) / (1 + (g - 1) * grown)


def survival(severity, x):
    """P(payment > x)."""
    paid, shift = x / severity.get("share", 1), severity.get("shift", 0)
    loss = np.maximum(paid + severity.get("deductible", 0), severity.get("franchise", 0))
    loss = loss / (1 + severity.get("inflation", 0))
    low, high = severity.get("given_above", -math.inf), severity.get("given_up_to", math.inf)
    above = _loss_survival(severity, np.array([low - shift]))[0] if low > -math.inf else 1
    beyond = _loss_survival(severity, np.array([high - shift]))[0] if high < math.inf else 0
    sf = (_loss_survival(severity, np.clip(loss, low, high) - shift) - beyond) / (above - beyond)
    return sf * (paid < severity.get("limit", math.inf))


def _loss_survival(severity, loss):
    match severity:
        case {"family": "mixture", "components": components, "weights": weights}:
            sf = sum(
                w * np.where(loss < 0, 1, survival(c, loss.clip(0))) for c, w in zip(components, weights, strict=True)
            )
        case {"family": "fixed", "amount": amount}:
            sf = 1.0 * (loss < amount)
        case {"family": "discrete", "amounts": amounts}:
            sf = (loss[..., None] < amounts).mean(axis=-1)
        case {"family": "piecewise_linear", "amounts": amounts, "cdf": cdf}:
            sf = 1 - np.interp(loss, amounts, cdf, left=0, right=1)
        case {"family": "mbbefd", "maximum": maximum}:
            sf = mbbefd_survival(*mbbefd_parameters(severity), loss / maximum)
        case _:
            with np.errstate(all="ignore"):
                sf = np.nan_to_num(LAWS[severity["family"]](severity).sf(loss))
    return sf


def tail_index(severity):
    if "limit" in severity or "given_up_to" in severity:
        return math.inf
    match severity:
        case {"family": "mixture", "components": components}:
            return min(map(tail_index, components))
        case {"family": "pareto" | "single_pareto", "shape": shape}:
            return shape
        case {"family": "generalized_pareto", "shape": shape}:
            return 1 / shape if shape > 0 else math.inf
    return severity["shape1"] * severity["shape2"] if severity["family"] == "burr" else math.inf


def claim_moments(severity):
    edges = np.concatenate((np.arange(0, 32, 1 / 16), 32 * 2.0 ** np.arange(200)))
    parts = [
        tanhsinh(lambda x, n=n: n * x ** (n - 1) * survival(severity, x), edges[:-1], edges[1:], maxlevel=3)
        for n in (1, 2)
    ]
    first, second = (part.integral.sum() if n < tail_index(severity) else math.inf for n, part in enumerate(parts, 1))
    return first, second - first**2 if second < math.inf else math.inf


def fold(portfolio, claim, compound, mix, add):
    """The models' definitions, over any one kind of value."""
    if portfolio["model"] == "sum":
        return add([fold(part, claim, compound, mix, add) for part in portfolio["parts"]])
    if portfolio["model"] == "individual":
        return add(
            [compound(_binomial(p["count"], p["probability"]), claim(p["severity"])) for p in portfolio["policies"]]
        )
    single = claim(portfolio["severity"])
    if portfolio["model"] == "collective":
        return compound(portfolio["frequency"], single)
    grouped, size = (
        claim(portfolio["group_severity"]) if "group_severity" in portfolio else single,
        portfolio["group_size"],
    )
    if portfolio["model"] == "common_shock":
        hit, usual = compound(_binomial(size, 1), grouped), compound(_binomial(size, portfolio["probability"]), single)
        return compound(
            _binomial(portfolio["policy_count"] // size, 1), mix(portfolio["group_probability"], hit, usual)
        )
    claims, share = portfolio["expected_claims"], portfolio["group_share"]
    groups = compound({"family": "poisson", "mean": claims * share / describe(size)[0]}, compound(size, grouped))
    return add([compound({"family": "poisson", "mean": claims * (1 - share)}, single), groups])


def _binomial(trials, probability):
    return {"family": "binomial", "trials": trials, "probability": probability}


def moments(portfolio, claim=claim_moments):
    def compound(count, term):
        n, spread, _ = describe(count)
        return n * term[0], n * term[1] + (spread * term[0] ** 2 if spread else 0)

    def mix(p, a, b):
        between = (a[0] - b[0]) ** 2 if a[1] + b[1] < math.inf else math.inf
        return p * a[0] + (1 - p) * b[0], p * a[1] + (1 - p) * b[1] + p * (1 - p) * between

    return fold(portfolio, claim, compound, mix, lambda parts: tuple(np.sum(parts, axis=0)))


def cell_averages(severity, step, cells):
    x = (np.arange(cells)[:, None] + (NODES + 1) / 2) * step
    averages = survival(severity, x) @ WEIGHTS / 2
    # A density may be unbounded beside a breakpoint.
    rough = (np.arange(0, min(12, cells * step), 1 / 16)[:, None] / step + np.arange(-6, 12)).astype(int).ravel()
    rough = np.unique(rough[(rough >= 0) & (rough < cells)])
    found = tanhsinh(lambda x: survival(severity, x), rough * step, (rough + 1) * step, maxlevel=3)
    averages[rough] = found.integral / step
    return averages


def compounded(portfolio, claim):
    """The transform of S less 1, from `claim(severity)`, which is that of a claim less 1."""
    return fold(
        portfolio,
        claim,
        lambda count, q: describe(count)[2](q) - 1,
        lambda p, a, b: p * a + (1 - p) * b,
        lambda parts: np.prod([power(q, 1) for q in parts], axis=0) - 1,
    )


def lattice_values(total, step, points):
    """cdf, the cdf just before, E(x - S)+, E(x - S)+^2, with mean-preserving cells and a damped FFT. `total` is given
    the function from a claim's cell averages to its transform less 1, and returns that of S."""
    cells = round(max(points) / step) + 1
    size = fft.next_fast_len(5 * cells, real=True)
    damping = np.exp(-32 / size * np.arange(cells))
    z_less_one = np.expm1((-32 - 2j * np.pi * np.arange(size // 2 + 1)) / size)
    q = total(lambda averages: z_less_one * fft.rfft(averages[:cells] * damping[: averages.size], size))
    pmf, grid = fft.irfft(1 + q, size)[:cells] / damping, np.arange(cells) * step
    below = [(pmf[: round(x / step) + 1], x - grid[: round(x / step) + 1]) for x in points]
    return np.array([(p.sum(), p[:-1].sum(), p @ gap, p @ gap**2, p[-2] / step) for p, gap in below]).T


def extrapolated(portfolio, points, finest):
    cells, known = round(max(points) / finest) + 2**LEVELS, {}

    def averages(severity, level):
        if id(severity) not in known:
            known[id(severity)] = cell_averages(severity, finest, cells)
        return known[id(severity)].reshape(-1, 2**level).mean(axis=1)

    def total(transform, level):
        return compounded(portfolio, lambda severity: transform(averages(severity, level)))

    return to_no_step(total, points, finest, moments(portfolio, lambda _: (1, 0))[0])


def to_no_step(total, points, finest, claims):
    """The lattice values, their doubts and the density. At `level`, the step of `total` is 2^level of the finest."""
    levels = range(LEVELS - 1, -1, -1)
    table = np.array([lattice_values(partial(total, level=k), finest * 2**k, points) for k in levels])
    values, doubts = no_step(table[:, :4])
    rounding = 1e-11 * (1 + claims / 30)
    return values, doubts + rounding * max(points) ** np.array([[0], [0], [1], [2]]), table[-1, 4]


def no_step(table):
    """Richardson's limit and its doubt, from values on lattices whose step is halved from each to the next."""
    last = []
    for order in range(1, len(table)):
        last.append(table[-1])
        table = table[1:] + (table[1:] - table[:-1]) / (2**order - 1)
    # That is 8 times the last orders' disagreement: an unbounded density leaves a fractional power of the step.
    return table[0], 8 * (2 ** len(last) - 1) * abs(table[0] - last[-1]) + 3 * abs(last[-1] - last[-2])


def truths(portfolio, points, found, mean, variance):
    (cdf, before, b1, b2), (d0, d_before, d1, d2), density = found
    known = []
    for i, x in enumerate(points):
        at = {"cdf": (cdf[i], d0[i]), "sf": (1 - cdf[i], d0[i]), "mass": (cdf[i] - before[i], d0[i] + d_before[i])}
        at |= {"density": (density[i] * (density[i] > 1e-6), 0), "premium": (mean - x + b1[i], d1[i] + 1e-11 * mean)}
        spread = variance - b2[i] - b1[i] ** 2 - 2 * b1[i] * (mean - x) if variance < math.inf else math.inf
        known.append(at | {"variance": (spread, d2[i] + 4 * d1[i] * (x + mean) + 1e-10 * (variance + mean * x))})
    yield from questions(portfolio, points, known)
    limit = points[-1] - points[-2]
    unpaid, square = b1[-1] - b1[-2], b2[-1] - b2[-2] - 2 * limit * b1[-2]
    layer = {
        "premium": (limit - unpaid, d1[-2:].sum()),
        "variance": (square - unpaid**2, d2[-2:].sum() + 4 * limit * d1[-2:].sum()),
    }
    yield Truth(
        "/v1/stop-loss", {"portfolio": portfolio, "retentions": [float(points[-2])], "limit": float(limit)}, [layer]
    )


def random_severity(rng, nested=False):
    def quarters(low, high):
        return int(rng.integers(4 * low, 4 * high + 1)) / 4

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    shape, amounts = between(0.3, 30), np.cumsum([quarters(0.25, 1.5) for _ in range(4)]).tolist()
    families = {
        "exponential": {"mean": between(0.5, 2)},
        "gamma": {"shape": shape, "scale": between(0.7, 2) / shape},
        "inverse_gaussian": {"mean": between(0.5, 2), "shape": between(0.3, 10)},
        "lognormal": {"mu": rng.uniform(-0.5, 0.5), "sigma": between(0.2, 2)},
        "pareto": {"shape": float(rng.choice([0.8, 1.5, 2.6, 4.4, 20])), "scale": between(1, 5)},
        "single_pareto": {"shape": float(rng.choice([0.9, 1.4, 3])), "minimum": quarters(0.5, 2)},
        "generalized_pareto": {"shape": float(rng.choice([0.1, 0.35, 0.7, 1.2])), "scale": between(0.5, 2)},
        "weibull": {"shape": between(0.5, 6), "scale": between(0.5, 2)},
        "burr": {
            "shape1": float(rng.choice([0.4, 1, 3])),
            "shape2": float(rng.choice([0.8, 1.5, 4])),
            "scale": between(0.5, 2),
        },
        "uniform": {"minimum": amounts[0] - 0.25, "maximum": amounts[1]},
        "fixed": {"amount": amounts[0]},
        "discrete": {"amounts": amounts},
        "piecewise_linear": {"amounts": amounts, "cdf": np.sort(rng.random(4)).tolist()},
    }
    if not nested and rng.random() < 0.12:
        weight = rng.uniform(0.02, 0.98)
        severity = {
            "family": "mixture",
            "components": [random_severity(rng, True) for _ in "ab"],
            "weights": [weight, 1 - weight],
        }
    else:
        family = str(rng.choice(list(families)))
        severity = {"family": family, **families[family]}
    terms = {"shift": quarters(0.25, 1), "deductible": quarters(0.25, 1), "limit": quarters(0.5, 8), "share": 0.5}
    chances = {"shift": 0.1, "deductible": 0.25, "limit": 0.4, "share": 0.1}
    return severity | {name: value for name, value in terms.items() if rng.random() < chances[name]}


def random_portfolio(rng, claims, severity=random_severity, nested=False, tabled=False):
    model = str(
        rng.choice(["collective", "collective", "individual", "common_shock", "clustered", "sum"][: 6 - nested])
    )
    if model == "sum":
        return {
            "model": model,
            "parts": [random_portfolio(rng, claims * w, severity, True, tabled) for w in (0.8, 0.2)],
        }
    if model == "individual":
        counts = np.ceil(claims / 3 / rng.choice([0.002, 0.2, 0.9], 3)).astype(int).tolist()
        return {
            "model": model,
            "policies": [{"count": n, "probability": claims / 3 / n, "severity": severity(rng)} for n in counts],
        }
    portfolio = {"model": model, "severity": severity(rng)}
    if model == "collective":
        return portfolio | {"frequency": random_count(rng, claims, tabled)}
    portfolio |= {"group_severity": severity(rng)} if rng.random() < 0.5 else {}
    size = int(rng.choice([2, 5, 20]))
    if model == "clustered":
        return portfolio | {
            "expected_claims": claims,
            "group_share": rng.uniform(0.01, 0.6),
            "group_size": random_count(rng, size, tabled),
        }
    policies = size * math.ceil(claims / size / rng.choice([0.01, 0.3]))
    chances = {"probability": 0.8 * claims / policies, "group_probability": 0.2 * claims / policies}
    return portfolio | {"policy_count": policies, "group_size": size, **chances}


def any_portfolio(rng, severity=random_severity):
    portfolio = random_portfolio(rng, float(10 ** rng.uniform(-2, 2.6)), severity)
    grid = np.arange(1 / 32, 40, 1 / 16)

    def capped_moments(severity):
        sf = survival(severity, grid) / 16
        return sf.sum(), max(2 * grid @ sf - sf.sum() ** 2, 0)

    mean, variance = moments(portfolio, capped_moments)
    sds = np.sort(rng.uniform(-1.5, 4, 4))
    points = np.unique(np.round(4 * np.maximum(mean + sds * max(math.sqrt(variance), 1.5), [0.25, 0.5, 0.75, 1])) / 4)
    points = np.append(points, points[-1] + 1) if points.size < 2 else points
    finest = min(2.0 ** math.floor(math.log2(points[-1] / 2**13)), 2.0**-8)
    return truths(portfolio, points, extrapolated(portfolio, points, finest), *moments(portfolio))
