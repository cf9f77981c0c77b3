"""A continuous stretch of a claim's law: part of a standard shape, moved and scaled."""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.models.severities.shape import Shape
from claimsum.engine.numerics.algebra import Value
from claimsum.engine.numerics.arrays import Array, cached


@dataclass(frozen=True, eq=False)
class Piece:
    """With probability `weight` times the shape's density at low + y, the payment is start + scale * y, up to `end`."""

    shape: Shape
    scale: float
    weight: float = 1.0
    low: float = 0.0
    start: float = 0.0
    end: float = math.inf
    length: float = math.inf  # of y's range, kept apart because end - start loses digits after a large shift

    @property
    def whole(self) -> bool:
        return self.low == 0 and self.end == math.inf

    @cached
    def mass(self) -> float:
        return self.weight if self.whole else self.between(0.0, self.length)

    @cached
    def breaks(self) -> Array:
        """The payments at which the density is not smooth."""
        inner = self.start + self.scale * (self.shape.breaks - self.low)
        ends = [self.end] if self.end < math.inf else []
        return np.concatenate(([self.start], inner[(inner > self.start) & (inner < self.end)], ends))

    @cached
    def peak(self) -> float:
        """The payment at the shape's own centre."""
        return self.start + self.scale * (1 - self.low)

    @cached
    def is_spike(self) -> bool:
        """Whether the piece is one peak, so sharp that its ends carry nothing."""
        margin = 45 * self.shape.spread * self.scale
        return self.start + margin < self.peak < self.end - margin

    @property
    def anchors(self) -> Array:
        """The payments around which the piece has detail far finer than its size."""
        return np.array([self.peak]) if self.is_spike else self.breaks

    def between(self, first: float, last: float) -> float:
        """The probability of y from `first` to `last`."""
        return self.weight * self.shape.mass(self.low + first, self.low + last)

    def cdf(self, x: Array) -> Value:
        return self.weight * (self.shape.cdf(self._standard(x)) - self.shape.cdf(self.low))

    def sf(self, x: Array) -> Value:
        return self.weight * (self.shape.sf(self._standard(x)) - self.shape.sf(self.low + self.length))

    def _standard(self, x: Array) -> Value:
        return self.low + np.clip((x - self.start) / self.scale, 0, self.length)
