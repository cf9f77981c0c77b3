"""A continuous stretch of a claim's law: part of a standard shape, moved and scaled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimsum.engine.algebra import Value
from claimsum.engine.arrays import Array
from claimsum.engine.severities.shapes import Shape


@dataclass(frozen=True, eq=False)
class Piece:
    """With probability `weight` times the shape's density at low + y, the payment is start + scale * y, up to `end`."""

    shape: Shape
    scale: float
    weight: float = 1.0
    low: float = 0.0
    start: float = 0.0
    end: float = math.inf

    @property
    def length(self) -> float:
        return (self.end - self.start) / self.scale

    @property
    def whole(self) -> bool:
        return self.low == 0 and self.end == math.inf

    @cached_property
    def mass(self) -> float:
        return self.weight if self.whole else self.between(0.0, self.length)

    @cached_property
    def breaks(self) -> Array:
        """The payments at which the density is not smooth."""
        inner = self.start + self.scale * (self.shape.breaks - self.low)
        ends = [self.end] if self.end < math.inf else []
        return np.concatenate(([self.start], inner[(inner > self.start) & (inner < self.end)], ends))

    def between(self, first: float, last: float) -> float:
        """The probability of y from `first` to `last`."""
        return self.weight * self.shape.mass(self.low + first, self.low + last)

    def cdf(self, x: Array) -> Value:
        return self.weight * (self.shape.cdf(self._standard(x)) - self.shape.cdf(self.low))

    def sf(self, x: Array) -> Value:
        return self.weight * (self.shape.sf(self._standard(x)) - self.shape.sf(self.low + self.length))

    def _standard(self, x: Array) -> Value:
        return self.low + np.clip((x - self.start) / self.scale, 0, self.length)
