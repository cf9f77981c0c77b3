"""Generated books that resemble real files. The peers' environment reads this too, so it imports no claimsum."""

from dataclasses import dataclass, replace

import numpy as np

TOLERANCE = 1e-4


@dataclass(frozen=True)
class Book:
    """A list of amounts with a rate or a probability for each. `grid` is the step and points that the peers get."""

    model: str
    amounts: np.ndarray
    weights: np.ndarray
    retention: float
    grid: tuple[float, int]
    deductible: float = 0
    limit: float | None = None
    tolerance = TOLERANCE

    @property
    def claims(self):
        return float(self.weights.sum())

    @property
    def payments(self):
        return (self.amounts - self.deductible).clip(0, self.limit)

    @property
    def retention_is_atom(self):
        return bool(self.limit) and self.retention % self.limit == 0

    def varied(self, factor):
        return replace(self, weights=(self.weights * factor).round(10))

    def portfolio(self):
        """As claimsum's API takes it."""
        amounts = self.amounts.tolist()
        if self.model == "collective":
            severity = {"family": "discrete", "amounts": amounts, "deductible": self.deductible, "limit": self.limit}
            return {"model": self.model, "frequency": {"family": "poisson", "mean": self.claims}, "severity": severity}
        weight, amount = ("rate", "mean") if self.model == "event_table" else ("probability", "amount")
        return {"model": self.model, weight: self.weights.tolist(), amount: amounts}

    def on_lattice(self, step):
        """The law of one payment, each split between its two neighbouring nodes so that its mean is kept."""
        below, part = np.divmod(self.payments / step, 1)
        nodes, shares = np.append(below, below + 1), np.append(self.weights * (1 - part), self.weights * part)
        return np.bincount(nodes.astype(int), shares / self.claims)


def layer(claims, **asked):
    """30 million in excess of 20 million, on ten years of large fire losses."""
    amounts = (1e6 * (1 + np.random.default_rng(0).pareto(1.3, claims))).round().astype(int)
    return Book("collective", amounts, np.full(claims, 0.1), deductible=20_000_000, limit=30_000_000, **asked)


def event_columns(rows):
    """Rates that add up to 7 a year, with most of that in small events, and mean losses of up to 25 million."""
    random = np.random.default_rng(0)
    losses = np.ceil(25e6 * random.beta(0.4, 7, rows) ** 0.9).astype(int)
    rates = random.lognormal(0, 1.4, rows) * losses**-0.1
    return (7 * rates / rates.sum()).round(10), losses


def events(rows, **asked):
    rates, losses = event_columns(rows)
    return Book("event_table", losses, rates, **asked)


def life_columns(rows):
    """Probabilities from 0.0005 to 0.02, and whole lognormal sums assured with median 300,000."""
    random = np.random.default_rng(0)
    probabilities = np.exp(random.uniform(np.log(0.0005), np.log(0.02), rows)).round(5)
    return probabilities, np.ceil(random.lognormal(np.log(300_000), 0.7, rows)).astype(int)


def lives(rows, **asked):
    probabilities, sums = life_columns(rows)
    return Book("schedule", sums, probabilities, **asked)
