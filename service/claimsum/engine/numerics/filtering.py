"""Partial moments from a filtered Fourier series of the transform, and how far that series is from its limit.

The filter's kernel is a Gaussian-damped sinc, so a jump or kink only disturbs points within `REACH` / top frequency.
Three narrow bands at the filter's edge measure the size of what is still unresolved at each point. They are read as
complex amplitudes, which unlike a difference of two results cannot vanish by a lucky phase.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from claimsum.engine.numerics.arrays import FACTORIALS, Array
from claimsum.engine.numerics.fourier import Grid

_SHARPNESS, _EDGE = 18.0, 0.68  # a sharper filter passes more of the terms, but blurs a kink further
_BANDS = np.array([[0.45], [0.565], [0.68]])
_OCTAVE = _BANDS * (math.log(2) * _SHARPNESS / math.sqrt(math.pi))  # scales a band's response to that of an octave
_SAFETY = 2.5  # times the bands' responses: enough for a jump, a kink or a spike at any distance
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


def kernels(tilt: float, grid: Grid) -> Array:
    """What multiplies the transform in each column: three partial moments, the density, and the first again thrice."""
    table = np.empty((7, grid.terms), complex)
    table[0] = first = math.copysign(1.0, tilt) / (tilt - 1j * grid.frequencies)
    table[1] = first * first
    table[2] = 2 * first * table[1]
    table[3] = 1.0
    table[4:] = table[0]
    return table


def unresolved(bands: Array, top: float) -> Array:
    """The truncation error of the three partial moments, from the three bands' responses."""
    return np.asarray(
        (_SAFETY * np.abs(bands).sum(axis=0)) * (FACTORIALS / (LOWEST_BAND * top) ** np.arange(3.0)[:, None])
    )
