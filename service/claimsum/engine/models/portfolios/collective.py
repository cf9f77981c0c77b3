"""The collective model, and sums of portfolios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from claimsum.engine import checks
from claimsum.engine.checks import check_kind
from claimsum.engine.errors import InvalidInput
from claimsum.engine.models.counts.base import Frequency
from claimsum.engine.models.portfolios.base import ClaimsModel, claim_of
from claimsum.engine.models.severities.base import Severity
from claimsum.engine.models.tree import Node, compound, total


@dataclass(frozen=True)
class Collective(ClaimsModel):
    """A random number of independent losses."""

    model = "collective"
    frequency: Frequency
    severity: Severity

    def _structure(self) -> Node:
        check_kind(self.frequency, Frequency, "frequency")
        return compound(self.frequency, claim_of(self.severity))

    def capped(self, cap: float) -> Self:
        return replace(self, severity=self.severity.capped(cap))


@dataclass(frozen=True)
class Sum(ClaimsModel):
    """Independent portfolios, added up."""

    model = "sum"
    parts: Sequence[ClaimsModel]

    def _structure(self) -> Node:
        checks.freeze(self, "parts")
        for index, part in enumerate(self.parts):
            if not isinstance(part, ClaimsModel):
                raise InvalidInput("A part must describe its claims; moments alone cannot be one.", "parts", index)
        return total(*(part.structure for part in self.parts))

    def capped(self, cap: float) -> Self:
        return replace(self, parts=[part.capped(cap) for part in self.parts])

    @property
    def baseline(self) -> ClaimsModel:
        return Sum([part.baseline for part in self.parts])
