"""The collective model, and sums of portfolios."""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from claimsum.engine import checks
from claimsum.engine.checks import check_kind
from claimsum.engine.errors import InvalidInput, Notice
from claimsum.engine.models.counts.base import Frequency
from claimsum.engine.models.counts.families import Poisson
from claimsum.engine.models.portfolios.base import ClaimsModel, claim_of, poisson_rows
from claimsum.engine.models.severities.base import Severity
from claimsum.engine.models.severities.mixing import mixed
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.severities.pooled import PooledShape
from claimsum.engine.models.severities.table import FEW, PaymentTable
from claimsum.engine.models.tree import Claim, Compound, Node, compound, total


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
    """Independent portfolios, added up. Many compound Poisson parts are pooled into one."""

    model = "sum"
    parts: Sequence[ClaimsModel]
    _cap = math.inf  # that the tree has met, and the parts have not

    def _structure(self) -> Node:
        checks.freeze(self, "parts")
        for index, part in enumerate(self.parts):
            if not isinstance(part, ClaimsModel):
                raise InvalidInput("A part must describe its claims; moments alone cannot be one.", "parts", index)
        nodes = [part.structure for part in self.parts]
        poisson = [found for found in map(_compound_poisson, nodes) if found]
        if len(poisson) <= FEW:
            return total(*nodes)
        rates, payments = zip(*poisson, strict=True)
        others = [node for node in nodes if not _compound_poisson(node)]
        return total(poisson_rows(np.array(rates, dtype=float), partial(mixed, PaymentTable.of(payments))), *others)

    def capped(self, cap: float) -> Self:
        if len(self.parts) <= FEW:
            return replace(self, parts=[part.capped(cap) for part in self.parts])
        retained = super().capped(cap)
        vars(retained)["_cap"] = min(cap, self._cap)
        return retained

    @property
    def warnings(self) -> tuple[Notice, ...]:
        notices = ((index, notice) for index, part in enumerate(self.parts) for notice in part.warnings)
        return tuple(replace(notice, message=f"In part {index}: {notice.message}") for index, notice in notices)

    @property
    def baseline(self) -> ClaimsModel:
        parts = [part.baseline for part in self.parts]
        if all(map(operator.is_, parts, self.parts)):
            return self
        return Sum(parts).capped(self._cap) if self._cap < math.inf else Sum(parts)


def _compound_poisson(node: Node) -> tuple[float, Payment] | None:
    """The rate and the severity, if the node is such a law and is not pooled already."""
    match node:
        case Compound(Poisson(mean=rate, zero_probability=None), Claim(payment)):
            return None if any(isinstance(piece.shape, PooledShape) for piece in payment.pieces) else (rate, payment)
    return None
