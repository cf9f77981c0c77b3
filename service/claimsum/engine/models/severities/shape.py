"""What quadrature needs to know of a continuous law in standard form, free of scale and claim terms."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TypeAlias

import numpy as np

from claimsum.engine.numerics.algebra import Value
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.sampling import Random

Cumulants: TypeAlias = tuple[float, float, float, float]
GEOMETRIC = 5.0 ** np.arange(-420, 421)  # a Gauss panel resolves any power of x over a ratio of 5
BELL = np.arange(-12.0, 13.0, 3.0)


class Shape(ABC):
    """A law with a density on the positive numbers, or on part of them."""

    tail_index = math.inf  # moments of this order and above are infinite
    regular_at_zero = False  # the density is analytic and positive at 0
    mgf_limit = 0.0  # E[exp(tX)] is finite for t below this
    centre = 1.0  # where the bulk of the law stands
    top = math.inf  # an end of its range at which the density is not analytic
    rise = 1.0  # the cdf grows as this power of the distance from 0
    fall = 1.0  # and the sf as this power of the distance from `top`
    breaks: Array = np.empty(0)  # where the density jumps, inside its range
    # A shape that stands for many others is itself approximate, and says by how much.
    relative_error = 0.0  # of its sf
    absolute_error = 0.0  # of its sf, on top of that
    resolution = 0.0  # detail finer than this is not represented

    @abstractmethod
    def log_pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def cdf(self, x: Value) -> Value: ...

    @abstractmethod
    def sf(self, x: Value) -> Value: ...

    @abstractmethod
    def sample(self, rng: Random, size: int) -> Array: ...

    @property
    def spread(self) -> float:
        """The width of the density's peak, relative to where it stands."""
        return 1.0

    @cached_property
    def knots(self) -> Array:
        """Panel ends between which the density is smooth, and close to monotone."""
        return GEOMETRIC if self.spread > 0.5 else np.union1d(GEOMETRIC, np.exp(self.spread * BELL))

    def cumulants(self) -> Cumulants | None:
        """Their closed form, if it is stable; otherwise quadrature finds them."""
        return None

    def upper_moment(self, order: int, x: float) -> float:
        """E[X^order; X > x] for a large x. Only a heavy tail has anything left where quadrature ends."""
        return 0.0

    def mass(self, low: float, high: float) -> float:
        """P(low < X <= high), from the tail that keeps its digits."""
        beyond = self.sf(low)
        return max(float(beyond - self.sf(high) if beyond < 0.5 else self.cdf(high) - self.cdf(low)), 0.0)
