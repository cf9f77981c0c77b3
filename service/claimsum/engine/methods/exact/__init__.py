"""The exact method: the law of S by inverting its transform, with an error estimate on every value.

docs/exact.md explains the method. To read the code, start with `solver.STAGES`, which lists every strategy in order.

- `law` turns partial moments into answers, and `quantiles` searches them for VaR.
- `solver` takes each point through the stages until its error is small enough. `strategy` is what they have in common.
- `contours/` group the points into windows, and choose where the transform is sampled for each.
- `transforms/` sample it, `strategies/` invert it, and `error/` bounds what they cannot see for themselves.
- `tuning` has the shared constants, and the ration of work.
"""

from dataclasses import dataclass

from claimsum.engine.checks import Domain
from claimsum.engine.laws.law import Law
from claimsum.engine.methods.base import ClaimsMethod, Purpose
from claimsum.engine.methods.exact.law import ExactLaw
from claimsum.engine.models.portfolios.base import ClaimsModel


@dataclass(frozen=True)
class Exact(ClaimsMethod):
    """Each value is within the relative `tolerance`, or the answer warns `accuracy_not_reached`."""

    name = "exact"
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        Domain(1e-10, 1e-3, "from 1e-10 to 1e-3").check(self.tolerance, "tolerance")

    def claims_law(self, portfolio: ClaimsModel, purpose: Purpose) -> Law:
        _ = portfolio.cumulants  # refuses moments that overflow
        return ExactLaw(self.name, portfolio.structure, self.tolerance)
