"""How far the transform of a list of amounts cancels at high frequencies, without visiting the whole list at each.

A list of past claims looks continuous, unless its amounts share a hidden step, as rounded or inflated ones do. Cut it
into runs of neighbours. By Cauchy and Schwarz, the squared transform is at most the mean of cos(w g) over the gaps g
within runs. Those gaps are small, so a coarse scan of frequencies covers it, and a sample of them is enough.
"""

import math

import numpy as np

from claimsum.engine.numerics import cubic
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.circle import Circle
from claimsum.engine.numerics.units import Unit

_RUN = 48  # amounts at the least: a run cannot cancel below the root of 1 / _RUN, and a longer one has wider gaps
_RADIANS = 4.0  # that a typical gap must turn, at the lowest frequency of a scan, for its run to cancel
_OVERSAMPLING = 12  # times a wide gap, in the period of a scan: with less, a resonance could hide between two terms
_TRUSTED = 1.0  # radians a cell, up to which a scan is read
_PAIRS = 1 << 12, 1 << 15  # the fewest and the most gaps in a sample
_GOLDEN = (math.sqrt(5) - 1) / 2


def surviving_share(amounts: Array, weights: Array, frequencies: Array, cells: int) -> Array:
    """A bound on |transform| / total weight, over the octave above each frequency, from scans of so many `cells`."""
    bound, done = np.ones(frequencies.size), 0
    if amounts.size < 2 or not cells or not (cumulative := weights.cumsum())[-1] > 0:
        return bound
    pairs = min(max(cells // 2, _PAIRS[0]), _PAIRS[1])
    first, second = (np.arange(pairs) + 0.5) / pairs, np.arange(pairs) * _GOLDEN % 1
    anchors = amounts[cumulative.searchsorted(first * cumulative[-1])]
    most = max(int(cumulative[-1] ** 2 / (weights @ weights) / _RUN), 1)
    while done < frequencies.size:
        runs = most
        while True:
            partners = cumulative.searchsorted((np.floor(first * runs) + second) * (cumulative[-1] / runs))
            gaps = np.abs(amounts[partners] - anchors)
            typical, wide = np.sort(gaps[::7])[[pairs // 14, pairs // 8]]
            if runs == 1 or typical * frequencies[done] >= _RADIANS:
                break
            runs = max(int(runs * min(typical * frequencies[done] / _RADIANS, 0.5)), 1)
        scanned = _scan(gaps, wide, frequencies[done:], cells)
        if not scanned.size:
            break
        bound[done : done + scanned.size], done = scanned, done + scanned.size
    return bound


def _scan(gaps: Array, wide: float, frequencies: Array, cells: int) -> Array:
    """The bound for as many of the octaves as one FFT reaches."""
    spacing = min(math.tau / (_OVERSAMPLING * max(wide, 1e-300)), frequencies[0] / 8)
    circle = Circle(Unit(math.tau / spacing / cells), cells, 0.0, shared=True)
    edges = np.append(frequencies, 2 * frequencies[-1]) / spacing
    edges = edges[edges < _TRUSTED * cells / math.tau].astype(np.intp)
    if edges.size < 2:
        return np.empty(0)
    _, places, shares = cubic.share_points(gaps / circle.step.size % cells, np.full(gaps.size, 1 / gaps.size))
    cosines = np.fft.rfft(circle.wound(places, shares)[0])[: edges[-1] + 2].real
    highest = np.maximum(np.maximum.reduceat(cosines, edges[:-1]), cosines[edges[1:] + 1])
    between = np.minimum((spacing * gaps) ** 2 / 8, 1.0).mean()
    squares = highest + between + cubic.WORST_FOURTH * (edges[1:] * (math.tau / cells)) ** 4
    return np.asarray(np.sqrt(squares.clip(1 / _RUN, 1.0)))
