"""The normal approximation: cdf = Phi(z)."""

from dataclasses import dataclass

from claimsum.engine.methods.moment_law import MomentMethod, StandardLaw
from claimsum.engine.methods.quadratic_normal import QuadraticNormal
from claimsum.engine.models.base import Portfolio


@dataclass(frozen=True)
class Normal(MomentMethod):
    name = "normal"
    moments_needed = 2

    def standard_law(self, portfolio: Portfolio) -> StandardLaw:
        return QuadraticNormal(1.0, 0.0)
