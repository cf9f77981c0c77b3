"""Partial moments from a filtered Fourier series of the transform, and how far that series is from its limit.

The filter's kernel is a Gaussian-damped sinc, so a jump or kink only disturbs points within `REACH` / top frequency.
Three narrow bands at the filter's edge measure the size of what is still unresolved at each point. They are read as
complex amplitudes, which unlike a difference of two results cannot vanish by a lucky phase.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from claimsum.engine.laws.tails import ORDERS
from claimsum.engine.methods.exact.contour import DENSITY_ROW, FACTORIALS, MASS_ROW, MOMENTS, ROWS
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.fourier import Grid, series_at
from claimsum.engine.numerics.units import Unit

_SHARPNESS, _EDGE = 18.0, 0.68
_BANDS = np.array([[0.45], [0.565], [0.68]])
_OCTAVE = _BANDS * (math.log(2) * _SHARPNESS / math.sqrt(math.pi))  # scales a band's response to that of an octave
_SAFETY = 2.5
REACH = 12 * _SHARPNESS
HARMONICS = 5  # with this many of a pattern's harmonics in the series, one of them falls in the bands
LOWEST_BAND = 0.4  # as a share of the top frequency
_COLUMN_FILTER = [0, 0, 0, 0, 1, 2, 3]


def filters(share: Array) -> Array:
    """The weights of the seven columns, at frequencies given as (possibly complex) shares of the top one."""
    passing = special.erfc(_SHARPNESS * (share - _EDGE)) / 2
    table = np.vstack((passing, _OCTAVE * np.exp(-((_SHARPNESS * (share - _BANDS)) ** 2))))[_COLUMN_FILTER]
    table[:, 0] /= 2  # the other terms stand for their conjugates too
    return table


@lru_cache(maxsize=16)
def _short_filters(terms: int) -> Array:
    return filters(np.arange(terms) / terms)


def own_filters(terms: int) -> Array:
    return _short_filters(terms) if terms <= 4096 else filters(np.arange(terms) / terms)


def kernels(tilt: float, grid: Grid, unit: Unit | None = None) -> Array:
    """What multiplies the transform in each column: three partial moments, the density, and the first again thrice."""
    t = (tilt - 1j * grid.frequencies) * math.copysign(1.0, tilt)
    table = np.empty((7, grid.terms), complex)
    if unit is None:
        table[0] = first = 1 / t
        table[1] = first * first
        table[2] = 2 * first * table[1]
    else:  # sums over lattice points in place of integrals; below a point they include the point itself
        first = unit.size / special.expm1(t * unit.size)
        table[0] = first + unit.size * (tilt < 0)
        table[1] = first * (first + unit.size)
        table[2] = table[1] * (2 * first + unit.size)
    table[3] = 1.0
    table[4:] = table[0]
    return table


def unresolved(bands: Array, top: float) -> Array:
    """The truncation error of the three partial moments, from the three bands' responses."""
    return np.asarray((_SAFETY * np.abs(bands).sum(axis=0)) * (FACTORIALS / (LOWEST_BAND * top) ** ORDERS))


class Series:
    """The series of one transform. With a `unit` the law lies on that lattice."""

    def __init__(self, tilt: float, grid: Grid, transform: Array, noise: Array, unit: Unit | None = None) -> None:
        self.tilt, self.grid, self.unit = tilt, grid, unit
        self._columns = kernels(tilt, grid, unit)
        self._columns *= own_filters(grid.terms)
        self.noise = np.zeros((ROWS, 1))
        self.noise[:4, 0] = np.abs(self._columns[:4]) @ noise * (2 / grid.period)
        self.noise[MASS_ROW] *= unit.size if unit else 0.0
        self._columns *= transform * (2 / grid.period)

    def at(self, x: Array) -> tuple[Array, Array]:
        """Values by row and the bands' responses, both still to be multiplied by exp(cgf - tilt x)."""
        at = x if self.unit is None else self.unit.amounts(np.floor(self.unit.steps(x)))
        sums = series_at(self._columns, at / self.grid.period % 1)
        values = np.zeros((ROWS, x.size))
        values[MOMENTS], values[DENSITY_ROW] = sums[:3].real, sums[3].real
        if self.unit is not None:
            on = self.unit.steps(x) % 1 == 0
            gap = np.where(on, 0.0, (at - x) * math.copysign(1.0, self.tilt))
            values[2] += gap * (2 * values[1] + gap * values[0])
            values[1] += gap * values[0]
            values[MASS_ROW] = on * self.unit.size * values[DENSITY_ROW]
            values *= np.exp(self.tilt * (x - at))
        return values, sums[4:]
