"""Z = slope * Y + bend * (Y^2 - 1) for a standard normal Y: the law behind the normal and normal power methods.

Y is held at the parabola's turning point, which puts an atom there. Partial moments are polynomials in those of Y.
"""

import math

import numpy as np
from scipy import special

from claimsum.engine.algebra import Value
from claimsum.engine.arrays import EPS, Array
from claimsum.engine.law import Levels
from claimsum.engine.methods.moment_law import StandardLaw
from claimsum.engine.tails import ABOVE, BELOW, Bulk, Tails


def normal_excess_moments(y: Array, highest: int) -> list[Array]:
    """E(Y - y)+^k for k from 0 to `highest`. The recurrence runs backwards in the tail, where forwards it cancels."""
    moments = [special.ndtr(-y)]
    moments.append(np.exp(-y * y / 2) / math.sqrt(math.tau) - y * moments[0])
    for k in range(2, highest + 1):
        moments.append((k - 1) * moments[-2] - y * moments[-1])
    far = y > 5
    if far.any():
        tail, ratios = y[far], [np.zeros(np.count_nonzero(far))]
        for k in range(24 + highest, 0, -1):
            ratios.append(k / (tail + ratios[-1]))
        for k in range(1, highest + 1):
            moments[k][far] = moments[k - 1][far] * ratios[-k]
    return moments


def normal_quantile(levels: Levels) -> Array:
    return np.where(levels.below < 0.5, special.ndtri(levels.below), -special.ndtri(levels.above))


class QuadraticNormal(StandardLaw):
    """A negative `bend` gives the mirror image of the law with the positive one."""

    def __init__(self, slope: float, bend: float) -> None:
        self._slope, self._bend, self._mirrored = slope, abs(bend), bend < 0
        self._turn = max(-slope / (2 * self._bend), -1e60) if bend else -1e60
        self._floor = self._z(self._turn)
        mean, square = 0.0, slope**2 + 2 * bend**2
        if self._turn > -9:  # Z - floor = bend (Y - turn)^2, and is 0 instead below the turn
            _, _, second, _, fourth = (float(m[0]) for m in normal_excess_moments(np.array([-self._turn]), 4))
            mean = -self._bend * second
            square -= self._bend * (self._bend * fourth + 2 * self._floor * second)
        self._upright = Bulk(mean, square - mean * mean)

    def _z(self, y: Value) -> Value:
        return self._slope * y + self._bend * (y * y - 1)

    @property
    def bulk(self) -> Bulk:
        return self._upright._replace(mean=-self._upright.mean) if self._mirrored else self._upright

    def tails(self, z: Array) -> Tails:
        if not self._mirrored:
            return self._upright_tails(z, z < self._floor)
        image = self._upright_tails(-z, -z <= self._floor)
        rows = [3, 4, 5, 0, 1, 2, 6, 7]
        return Tails(z, image.value[rows], image.error[rows])

    def _upright_tails(self, z: Array, outside: Array) -> Tails:
        bend, tails = self._bend, Tails.unknown(z)
        rise = np.sqrt(np.maximum(self._slope**2 + 4 * bend * (z + bend), 0.0))  # dZ/dY
        y = 2 * (z + bend) / (self._slope + rise)
        m0, m1, m2, m3, m4 = normal_excess_moments(y, 4)
        tails.value[ABOVE] = m0, rise * m1 + bend * m2, rise * (rise * m2 + 2 * bend * m3) + bend * bend * m4
        tails.error[ABOVE] = 8 * EPS * tails.value[ABOVE]
        tails.error[:, outside] = np.inf
        tails.complete(ABOVE, self._upright)
        if (y < -2).any() or outside.any():
            tails.improve(slice(None), self._lower_tails(z, y, rise, outside))
        return tails

    def _lower_tails(self, z: Array, y: Array, rise: Array, outside: Array) -> Tails:
        bend, tails = self._bend, Tails.unknown(z)
        m0, m1, m2, m3, m4 = normal_excess_moments(-y, 4)
        _, _, t2, _, t4 = normal_excess_moments(np.array([-self._turn]), 4)
        first = rise * m1, -bend * m2, bend * t2
        second = rise * rise * m2, -2 * rise * bend * m3, bend * bend * (m4 - t4), 2 * bend * (z - self._floor) * t2
        tails.value[BELOW] = np.where(outside, 0.0, np.array([m0, sum(first), sum(second)]).clip(0))
        tails.error[BELOW] = (
            np.where(outside, 0.0, np.array([m0, sum(map(abs, first)), sum(map(abs, second))])) * 8 * EPS
        )
        return tails.complete(BELOW, self._upright)

    def quantile(self, levels: Levels) -> Array:
        sign = -1.0 if self._mirrored else 1.0
        return np.asarray(sign * self._z(np.maximum(sign * normal_quantile(levels), self._turn)))
