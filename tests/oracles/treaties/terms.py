"""Layers and distortions from their definitions, and random programmes in whole steps."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import stats

AMOUNTS = "attachment", "limit", "aggregate_deductible", "aggregate_limit"


def taken(layer, payments):
    return np.clip(payments - layer.get("attachment", 0), 0, layer.get("limit", math.inf))


def cover(layer):
    if "reinstatements" in layer:
        return (len(layer["reinstatements"]) + 1) * layer["limit"]
    return layer.get("aggregate_limit", math.inf)


def recovered(layer, sums):
    """Before the share."""
    return np.clip(sums - layer.get("aggregate_deductible", 0), 0, cover(layer))


def reinstated(layer, sums):
    """The reinstatement premiums, in initial premiums."""
    rates, limit = layer.get("reinstatements", ()), layer.get("limit")
    return sum((r * np.clip(recovered(layer, sums) / limit - k, 0, 1) for k, r in enumerate(rates)), 0.0 * sums)


def is_plain(layer):
    return cover(layer) == math.inf and not layer.get("aggregate_deductible")


@dataclass
class Side:
    """`net` or `ceded` of layers of which at most one has aggregate terms.

    The amount is the sum of `free` over the payments, and `on_held` of the sum of `held`.
    """

    model: str
    layers: list

    @property
    def layer(self):
        return next((layer for layer in self.layers if not is_plain(layer)), {"limit": 0, "share": 0})

    @property
    def parts(self):
        """Into which the shares cut a step."""
        return math.lcm(*(Fraction(layer.get("share", 1)).limit_denominator(1000).denominator for layer in self.layers))

    @property
    def last_knot(self):
        """From this sum of `held` on, `on_held` is linear."""
        return self.layer.get("aggregate_deductible", 0) + (cover(self.layer) if cover(self.layer) < math.inf else 0)

    def held(self, payments):
        return taken(self.layer, payments)

    def plain(self, payments):
        """What the side has of each payment, but for the layer with aggregate terms."""
        ceded = sum((one.get("share", 1) * taken(one, payments) for one in self.layers if is_plain(one)), 0 * payments)
        return payments - ceded if self.model == "net" else ceded

    def recovery(self, sums):
        """What that layer adds to the side."""
        return (-1 if self.model == "net" else 1) * self.layer.get("share", 1) * recovered(self.layer, sums)

    def free(self, payments):
        return self.plain(payments) - (self.model == "net") * self.layer.get("share", 1) * self.held(payments)

    def on_held(self, sums):
        return self.recovery(sums) + (self.model == "net") * self.layer.get("share", 1) * sums

    def of_one(self, amounts):
        """Of a single payment; or of a total, if no layer looks at the payments."""
        return self.plain(amounts) + self.recovery(self.held(amounts))

    def written(self, portfolio, money=float):
        layers = [{k: money(v) if k in AMOUNTS else v for k, v in layer.items()} for layer in self.layers]
        return {"model": self.model, "portfolio": portfolio, "layers": layers}


def whole(rng, low, high):
    """From `low` to `high`, and at least 1."""
    return max(round(rng.uniform(low, high)), 1)


def aggregate_terms(rng, limit, usual):
    """For a layer that takes about `usual` steps in a period."""
    kind, terms = rng.choice(["deductible", "limit", "reinstatements"], p=[0.2, 0.4, 0.4]), {}
    if kind == "deductible" or rng.random() < 0.4:
        terms["aggregate_deductible"] = limit if limit and rng.random() < 0.3 else whole(rng, 0.1 * usual, 1.2 * usual)
    if kind == "reinstatements" and limit:
        number = min(int(rng.uniform(0, 1.5 * usual / limit + 1)), 20)
        terms["reinstatements"] = rng.choice([0, 0.5, 1, 1.25], number).tolist()
    elif kind != "deductible":
        terms["aggregate_limit"] = whole(rng, 0.3 * usual, 2 * usual)
    return terms


def random_side(rng, attachment, limit, usual, shares=(1, 1, 0.5), overlaps=True):
    """One layer with aggregate terms, and now and then plain ones below it, above it and over it."""
    layer = {"attachment": attachment, "share": float(rng.choice(shares))} | ({"limit": limit} if limit else {})
    layers = [layer | aggregate_terms(rng, limit, usual)]
    if attachment > 1 and rng.random() < 0.25:
        start = whole(rng, 0.3 * attachment, attachment - 1)
        layers.append({"attachment": start, "limit": attachment - start, "share": float(rng.choice([1, 0.5]))})
    if limit and rng.random() < 0.35:
        width = {"limit": whole(rng, limit / 2, 2 * limit)} if rng.random() < 0.6 else {}
        layers.append({"attachment": attachment + limit, "share": float(rng.choice([1, 1, 0.5]))} | width)
    if overlaps and limit and layer["share"] <= 0.5 and rng.random() < 0.5:
        start = int(rng.integers(limit))
        layers.append({"attachment": attachment + start, "limit": limit - start, "share": 0.5})
    return Side("net" if rng.random() < 0.7 else "ceded", [layers[i] for i in rng.permutation(len(layers))])


def random_loading(rng):
    factors = {
        "proportional_hazard": [0.5, 0.7, 0.9],
        "wang": [0.1, 0.5, 1.5],
        "dual_power": [1.5, 3, 40],
        "tail_value_at_risk": [0.35, 0.85, 0.985],
    }
    principle = str(rng.choice(list(factors)))
    return {"principle": principle, "factor": float(rng.choice(factors[principle]))}


def distorted(loading, sf):
    sf, r = np.clip(sf, 0, 1), loading["factor"]
    with np.errstate(divide="ignore"):
        match loading["principle"]:
            case "proportional_hazard":
                return sf**r
            case "wang":
                return stats.norm.cdf(stats.norm.ppf(sf) + r)
            case "dual_power":
                return -np.expm1(r * np.log1p(-sf))
    return np.minimum(sf / (1 - r), 1)
