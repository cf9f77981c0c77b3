"""Z = slope * Y + bend * (Y^2 - 1) for a standard normal Y: the law behind normal, normal power and square root.

Y is held at the parabola's turning point, which puts an atom there. Partial moments are polynomials in those of Y.
"""

import numpy as np
from scipy import special

from claimsum.engine.laws.law import Levels
from claimsum.engine.methods.moments.shared.standard_law import UP, Partial, StandardLaw
from claimsum.engine.numerics.algebra import Value
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.gaussian import normal_excess_moments, normal_quantile


class StandardNormal(StandardLaw):
    def probability(self, z: Array, side: int) -> Array:
        return np.asarray(special.ndtr(-side * z))

    def partial(self, z: Array, side: int) -> Partial:
        tail, first, second = normal_excess_moments(side * z, 2)
        span = 1 + np.abs(z)
        return Partial(first, second, tail * span, tail * span * span)

    def quantile(self, levels: Levels) -> Array:
        return normal_quantile(levels)


class QuadraticNormal(StandardLaw):
    """A negative `bend` gives the mirror image of the law with the positive one."""

    def __init__(self, slope: float, bend: float) -> None:
        self._slope, self._bend, self._way = slope, max(abs(bend), 1e-30), -1 if bend < 0 else 1
        self._turn = -slope / (2 * self._bend)
        self._floor = self._z(self._turn)
        self.centre, self.breaks = -bend, (self._way * self._floor,)

    def _z(self, y: Value) -> Value:
        return self._slope * y + self._bend * (y * y - 1)

    def _root(self, z: Array) -> tuple[Array, Array]:
        """y and dZ/dY, for an upright z at or above the floor."""
        rise = np.sqrt(4 * self._bend * (z - self._floor))
        return 2 * (z + self._bend) / (self._slope + rise), rise

    def probability(self, z: Array, side: int) -> Array:
        z, side = self._way * z, self._way * side
        y, _ = self._root(np.maximum(z, self._floor))
        outside = z < self._floor if self._way == UP else z <= self._floor
        return np.where(outside, float(side == UP), special.ndtr(-side * y))

    def partial(self, z: Array, side: int) -> Partial:
        z, side, bend = self._way * z, self._way * side, self._bend
        inside = np.maximum(z, self._floor)
        y, rise = self._root(inside)
        m0, m1, m2, m3, m4 = normal_excess_moments(side * y, 4)
        first = rise * m1 + side * bend * m2
        second = rise * (rise * m2 + 2 * side * bend * m3) + bend * bend * m4
        span = 1 + np.abs(y)
        span *= rise + bend * span
        if side == UP:
            gap = inside - z
            certain = gap * (2 * first + gap)
            return Partial(first + gap, second + certain, m0 * span + gap, m0 * span * span + certain)
        _, _, t2, _, t4 = normal_excess_moments(-self._turn, 4)  # the parabola beyond its turn, which Y never sees
        second += bend * (2 * (inside - self._floor) * t2 - bend * t4)
        return Partial(*np.where(z > self._floor, (first + bend * t2, second, m0 * span, m0 * span * span), 0.0))

    def quantile(self, levels: Levels) -> Array:
        return np.asarray(self._way * self._z(np.maximum(self._way * normal_quantile(levels), self._turn)))
