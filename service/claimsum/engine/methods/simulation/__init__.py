"""Monte Carlo simulation: seeded, repeatable, and with the half-width of a 95% interval on every value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.checks import Domain, check_fields
from claimsum.engine.errors import InvalidInput
from claimsum.engine.laws.law import Law
from claimsum.engine.methods.base import ClaimsMethod, Found, Purpose, RetainedLaws
from claimsum.engine.methods.simulation.law import SimulatedLaw, enlarged
from claimsum.engine.methods.simulation.replay import Replay
from claimsum.engine.methods.simulation.sample import Sample
from claimsum.engine.methods.simulation.story import drawn_totals, seconds_a_period
from claimsum.engine.models.portfolios.base import ClaimsModel
from claimsum.engine.models.tree import Cumulants
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.sampling import ADVICE

_SAMPLES = 100_000
_PILOT = 10_000
_BYTES_A_PERIOD = 48


@dataclass(frozen=True)
class Simulation(ClaimsMethod):
    """Give `samples`, a number of periods (100,000 if left out), or `precision`, a relative half-width to reach."""

    name = "simulation"
    seed: int = 0
    samples: int | None = None
    precision: float | None = None

    def __post_init__(self) -> None:
        Domain(0, 2**64, "a whole number from 0 to 2^64", whole=True).check(self.seed, "seed")
        samples = Domain(2, 1e15, "a whole number from 2 to 1e15", whole=True)
        check_fields(self, samples=samples, precision=Domain(1e-12, 1, "a fraction above 0 (send 0.01 for 1%)"))
        if self.samples is not None and self.precision is not None:
            raise InvalidInput("Give samples or precision, not both.", "precision")

    @property
    def _first_size(self) -> int:
        return _PILOT if self.precision else int(self.samples or _SAMPLES)

    def claims_law(self, portfolio: ClaimsModel, purpose: Purpose) -> Law:
        def draw(first: int, last: int) -> Array:
            _afford(portfolio, first, last)
            return drawn_totals(portfolio.structure, int(self.seed), first, last)

        return SimulatedLaw(portfolio, draw, self._first_size, self.precision)

    def derived_objection(self, portfolio: ClaimsModel) -> str | None:
        return None

    def derived_law(self, portfolio: ClaimsModel, purpose: Purpose) -> Law:
        return self.claims_law(portfolio, purpose)

    def cumulants(self, portfolio: ClaimsModel) -> Cumulants:
        """With the half-widths of their 95% intervals."""
        _afford(portfolio, 0, self._first_size)
        return Sample(portfolio, drawn_totals(portfolio.structure, int(self.seed), 0, self._first_size)).cumulants()

    def search_caps(self, portfolio: ClaimsModel, search: Callable[[RetainedLaws], Found]) -> Found:
        """Every trial caps the same periods. With a `precision`, the whole search is repeated on more of them."""
        size = self._first_size
        while True:
            found = search(self._retained_laws(portfolio, size))
            if self.precision is None:
                return found
            pairs = [(getattr(found, name), error) for name, error in (found.error_estimate or {}).items()]
            values, errors = np.array([pair for pair in pairs if np.isfinite(pair[0])]).T
            if (wanted := enlarged(size, errors, self.precision * np.abs(values))) == size:
                return found
            size = wanted

    def _retained_laws(self, portfolio: ClaimsModel, size: int) -> RetainedLaws:
        _afford(portfolio, 0, size)
        replay = Replay(portfolio.structure, int(self.seed), size)
        return lambda retained, cap: SimulatedLaw(retained, lambda first, last: replay.totals(cap), size)


def _afford(portfolio: ClaimsModel, first: int, last: int) -> None:
    seconds = (last - first) * seconds_a_period(portfolio.structure)
    spend(seconds, _BYTES_A_PERIOD * last, f"It takes {last:,} simulated periods. {ADVICE}")
