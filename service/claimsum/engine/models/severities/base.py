"""What every severity family shares: the claim terms."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from claimsum.engine import checks
from claimsum.engine.errors import InvalidInput
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.numerics.arrays import cached, quietly

SEVERITIES: dict[str, type["Severity"]] = {}
_SHARE = checks.Domain(0, 1, "a fraction from 0 to 1 (send 0.25 for 25%)")


@dataclass(frozen=True, kw_only=True)
class Severity(ABC):
    """The law of a loss X, which pays share * min(max(X + shift - deductible, 0), limit).

    A subclass that names its `family` is registered under that name.
    """

    family: ClassVar[str]
    shift: float = 0.0
    deductible: float = 0.0
    limit: float | None = None
    share: float = 1.0

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            SEVERITIES[cls.family] = cls

    def __post_init__(self) -> None:
        if self.has_terms:
            checks.POINT.check(self.shift, "shift")
            checks.check_fields(self, deductible=checks.AMOUNT, limit=checks.AMOUNT, share=_SHARE)
            self._check_term_sizes()
        self._check()

    def _check_term_sizes(self) -> None:
        for name in ("shift", "limit", "share"):
            size = abs(getattr(self, name) or 1.0)
            if not 1e-60 <= size <= checks.LARGEST_AMOUNT:
                raise InvalidInput(f"{name} must be 0, or from 1e-60 to 1e60 in size.", name)

    def _check(self) -> None:
        """Raise `InvalidInput` for wrong parameters. Working out the loss does that, unless a family knows better."""
        _ = self.loss

    @abstractmethod
    def _loss(self) -> Payment:
        """Check the parameters, and give the law of X."""

    @cached
    @quietly
    def loss(self) -> Payment:
        """The law of X, before the claim terms."""
        return self._loss()

    @property
    def has_terms(self) -> bool:
        return self.shift != 0 or self.deductible != 0 or self.limit is not None or self.share != 1

    @cached
    @quietly
    def payment(self) -> Payment:
        """The law of what a loss pays."""
        if not self.has_terms:
            return self.loss
        limit = math.inf if self.limit is None else self.limit
        return self.loss.under_terms(self.shift, self.deductible, limit, self.share)

    def capped(self, cap: float) -> Self:
        """The same losses, with each payment held to `cap`."""
        if self.payment.support[1] <= cap:
            return self
        return replace(self, limit=min(cap / self.share, checks.LARGEST_AMOUNT))
