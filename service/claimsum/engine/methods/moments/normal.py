"""The normal approximation: cdf = Phi(z)."""

import math
from dataclasses import dataclass

from claimsum.engine.methods.moments.shared.moment_method import MomentMethod
from claimsum.engine.methods.moments.shared.quadratic_normal import StandardNormal
from claimsum.engine.methods.moments.shared.standard_law import StandardLaw
from claimsum.engine.models.portfolios.base import Portfolio


@dataclass(frozen=True)
class Normal(MomentMethod):
    name = "normal"
    moments_needed = 2
    most_skewness = math.inf

    def standard_law(self, portfolio: Portfolio) -> StandardLaw:
        return StandardNormal()
