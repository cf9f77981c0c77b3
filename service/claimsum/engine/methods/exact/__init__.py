"""The exact method: the law of S by inverting its transform, with an error estimate on every value.

docs/exact.md explains the method. In brief, by module:

- `law` turns partial moments into answers, and `quantiles` searches them for VaR.
- `shortcuts` serve the usual cases. Otherwise `solver` tries ever costlier means at each point.
- `damped` or `planning` picks a `contour`: a tilt and a period that suit some points. A `window` evaluates on it.
- Atoms are listed exactly (`dft`, `sparse`, `pairs`), and the rest is a filtered Fourier `series` of the `spectrum`.
- `zoom` corrects the series beside a kink, and `ripple` bounds what lies beyond its last term.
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
