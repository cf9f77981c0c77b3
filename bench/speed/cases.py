"""The portfolios on which every library is timed. The peers' environment reads this too, so it imports no claimsum."""

import math
from dataclasses import dataclass, replace

from speed import books

LEVEL = 0.99
MEAN, CV = 100_000, 1.6
SIGMA = math.sqrt(math.log1p(CV**2))
MU = math.log(MEAN) - SIGMA**2 / 2
PARETO_SHAPE, PARETO_SCALE = 2.5, 150_000
AMOUNTS = [1, 2, 5, 10, 25, 50, 100]
PROBABILITIES = [0.3, 0.25, 0.2, 0.12, 0.08, 0.04, 0.01]
DISPERSION = 3
GROUP_SHARE, GROUP_MEAN, GROUP_CV = 0.03, 10, 0.75

SEVERITIES = {
    "lognormal": {"mean": MEAN, "cv": CV},
    "pareto": {"shape": PARETO_SHAPE, "scale": PARETO_SCALE},
    "discrete": {"amounts": AMOUNTS, "probabilities": PROBABILITIES},
}


@dataclass(frozen=True)
class Case:
    """`grid` is a step and a number of points that hold the total, for a library that does not choose its own."""

    claims: float
    retention: float
    grid: tuple[float, int]
    count: str = "poisson"
    severity: str = "lognormal"
    limit: float | None = None
    tolerance = None  # claimsum's default

    def varied(self, factor):
        return replace(self, claims=self.claims * factor)

    def portfolio(self):
        """As claimsum's API takes it."""
        terms = {"limit": self.limit} if self.limit else {}
        severity = {"family": self.severity, **SEVERITIES[self.severity], **terms}
        if self.count == "clustered":
            size = {"family": "mixed_poisson", "mean": GROUP_MEAN, "mixing": "gamma", "cv": GROUP_CV}
            groups = {"group_share": GROUP_SHARE, "group_size": size}
            return {"model": "clustered", "expected_claims": self.claims, **groups, "severity": severity}
        spread = {"variance": DISPERSION * self.claims} if self.count == "negative_binomial" else {}
        frequency = {"family": self.count, "mean": self.claims, **spread}
        return {"model": "collective", "frequency": frequency, "severity": severity}


CASES = {
    "Headline": Case(400, 44_000_000, (2000, 2**16)),
    "500,000 limit": Case(400, 40_000_000, (1250, 2**16), limit=500_000),
    "Poisson(3), limit": Case(3, 600_000, (250, 2**14), limit=500_000),
    "Negative binomial, Pareto": Case(50, 8_000_000, (4000, 2**16), "negative_binomial", "pareto"),
    "Discrete severity": Case(100, 1000, (1, 2**12), severity="discrete"),
    "100,000 claims": Case(100_000, 10_064_000_000, (10_000, 2**20)),
    "Model 4": Case(400, 44_000_000, (2000, 2**16), "clustered"),
    "Layer on 2,000 claims": books.layer(2000, retention=90_000_000, grid=(24_000, 2**14)),
    "30,000 events": books.events(30_000, retention=15_000_000, grid=(5000, 2**14)),
    "300 lives": books.lives(300, retention=2_000_000, grid=(400, 2**14)),
}
HEADLINE = CASES["Headline"]
