"""What every method returns: a law of S. Measures and solvency are written once, against this."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from claimsum.engine.errors import Notice
from claimsum.engine.numerics.arrays import Array


class Estimate(NamedTuple):
    """Values, and an absolute error for each if the method has one."""

    value: Array
    error: Array | None = None

    @property
    def bound(self) -> Array:
        """The error, of an estimate that is known to have one."""
        assert self.error is not None
        return self.error


class Levels(NamedTuple):
    """Probabilities p, and 1 - p apart so that a tiny one keeps its digits."""

    below: Array
    above: Array


class Probabilities(NamedTuple):
    cdf: Estimate
    sf: Estimate
    mass: Estimate | None


class Cover(NamedTuple):
    premium: Estimate
    variance: Estimate
    attachment_probability: Estimate


class Quantiles(NamedTuple):
    value_at_risk: Estimate
    tail_value_at_risk: Estimate


Precision: TypeAlias = Callable[[Array], Array]  # the absolute error allowed in each VaR, given a guess at them


class Law(ABC):
    """The law of S as one method sees it."""

    tolerance: float | None = None  # the relative error promised, if any
    step: float | None = None  # of the lattice, if the method uses one

    def __init__(self, method: str) -> None:
        self.method = method
        self.warnings: list[Notice] = []

    @property
    def computed_by(self) -> tuple[str, ...]:
        """The algorithms that gave the values so far."""
        return (self.method,)

    @abstractmethod
    def distribution(self, points: Array) -> Probabilities: ...

    @abstractmethod
    def layer(self, retentions: Array, limit: float) -> Cover:
        """Of min((S - retention)+, limit). The limit may be infinite."""

    @abstractmethod
    def quantiles(self, levels: Levels) -> Quantiles: ...

    def survival(self, points: Array) -> Estimate:
        """P(S > x) alone, for a law that can do it with less work."""
        return self.distribution(points).sf

    def value_at_risk(self, levels: Levels, precision: Precision | None = None) -> Estimate:
        """VaR alone. `precision` is for a caller that subtracts from it, and a law that can refine."""
        return self.quantiles(levels).value_at_risk

    def warn(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings.append(notice)
