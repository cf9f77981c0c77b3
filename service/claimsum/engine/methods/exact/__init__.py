"""The exact method: the law of S by inverting its transform, with an error estimate on every value.

docs/exact.md explains the method. To read the code, start with `solver.STAGES`, which lists every strategy in order.

- `tails_law` and `law` turn partial moments into answers, and `quantiles` searches them for VaR.
- `joint_law` stands in for all that follows where aggregate terms make S a function of two sums.
- `solver` takes each point through the stages until its error is small enough. `strategy` is what they have in common.
- `contours/` group the points into windows, and choose where the transform is sampled for each.
- `transforms/` sample it, `strategies/` invert it, and `error/` bounds what they cannot see for themselves.
- `tuning` has the shared constants, and the ration of work.
"""

import copy
from dataclasses import dataclass
from typing import Self

from claimsum.engine.checks import Domain
from claimsum.engine.laws.law import Law
from claimsum.engine.laws.mapped import MappedLaw
from claimsum.engine.methods.base import ClaimsMethod, Purpose
from claimsum.engine.methods.exact.joint_law import JointLaw
from claimsum.engine.methods.exact.law import ExactLaw
from claimsum.engine.models.portfolios.base import ClaimsModel
from claimsum.engine.models.treaties.covered import reduced
from claimsum.engine.models.treaties.joint.pair import Pair
from claimsum.engine.numerics.ramp import IDENTITY

_FINER = 3  # than the tolerance, for a law that a ramp is put on: its layers add up


@dataclass(frozen=True)
class Exact(ClaimsMethod):
    """Each value is within the relative `tolerance`, or the answer warns `accuracy_not_reached`."""

    name = "exact"
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        Domain(1e-10, 1e-3, "from 1e-10 to 1e-3").check(self.tolerance, "tolerance")

    @property
    def tolerance_asked(self) -> float:
        return self.tolerance

    def finer(self, times: float) -> Self:
        method = copy.copy(self)
        vars(method)["tolerance"] = self.tolerance / times
        return method

    def derived_objection(self, portfolio: ClaimsModel) -> str | None:
        found = reduced(portfolio.structure)
        if found is None:
            return (
                "it takes one layer with aggregate terms, and a stop loss or quota share on top of that. With more, or "
                "with a cover of single payments on top, simulation applies"
            )
        if isinstance(found.base, Pair) and not found.base.is_affordable:
            return "under aggregate terms it takes at most 300 severities or likely claims, so simulation applies"
        return None

    def derived_law(self, portfolio: ClaimsModel, purpose: Purpose) -> Law:
        found = reduced(portfolio.structure)
        assert found
        base, finer = found.base, self if found.ramp == IDENTITY else self.finer(_FINER)
        if isinstance(base, Pair):
            law: Law = JointLaw(self.name, base, finer.tolerance)
        else:
            law = finer.claims_law(portfolio.with_structure(base), purpose)
        return law if finer is self else MappedLaw(law, found.ramp, self.tolerance)

    def claims_law(self, portfolio: ClaimsModel, purpose: Purpose) -> Law:
        _ = portfolio.cumulants  # refuses moments that overflow
        return ExactLaw(self.name, portfolio.structure, self.tolerance)
