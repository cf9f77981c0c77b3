"""A bound on the transform of a long list of amounts at every high frequency, without visiting them all.

A list of past claims looks continuous, unless its amounts share a hidden step, as rounded or inflated ones do.
Low frequencies are scanned directly. For higher ones, the transform is at most the sum of the moduli of short runs of
neighbouring amounts; that depends only on small differences, so a coarse scan covers it.
"""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.numerics.arrays import Array, merge_atoms
from claimsum.engine.numerics.fourier import Grid
from claimsum.engine.numerics.units import Unit, common_unit

_RUN = 48
_BANDS = 64  # to an octave
_LONGEST_SCAN = 1 << 17


@dataclass
class Resonances:
    """`sizes` bound the transform around `frequencies`, up to `limit`. Beyond that nothing is known."""

    frequencies: Array
    sizes: Array
    limit: float
    complete: bool = False  # the limit is where the transform starts to repeat

    @classmethod
    def scan(cls, amounts: Array, weights: Array, start: float, far: bool) -> "Resonances":
        """From the frequency `start`, for weights that sum to 1. On a lattice the scan ends where it would repeat.

        `far` takes the direct scan as far as can be afforded, which matters when there are few claims.
        """
        amounts, weights = merge_atoms(amounts[weights > 0], weights[weights > 0])
        unit, centred = common_unit(amounts), amounts - weights @ amounts
        sd, end = math.sqrt(weights @ centred**2), math.pi / unit.size if unit else math.inf
        if not sd > 0:
            return cls(np.zeros(1), np.ones(1), 0.0)
        parts, reached, many = [], start, amounts.size >= 4 * _RUN
        handover = 12 / float(np.median(amounts[_RUN:] - amounts[:-_RUN])) if many else math.inf
        handover = math.inf if far else handover
        while reached < end:
            step = min(reached / 8, 0.25 / sd)
            terms = 1024 if step < 0.25 / sd else int(min(min(end, handover) / step + 2, _LONGEST_SCAN))
            grid = Grid(math.tau / step, terms)
            sizes = np.abs(grid.sums(centred, weights)) + (step * sd) ** 2 / 8
            parts.append(_beyond(grid, sizes, reached, end))
            reached = max(reached, step * (terms - 1))
            if step == 0.25 / sd:
                break
        if many and reached < end:
            grid, sizes = _runs(amounts, weights, unit)
            parts.append(_beyond(grid, sizes, reached, end))
            reached = end if grid.unit else max(reached, float(grid.frequencies[-1]))
        frequencies, sizes = np.concatenate([*parts, np.array([[min(reached, end)], [0.0]])], axis=1)
        order = frequencies.argsort()
        # A scan can have millions of entries, and only the greatest of each narrow band is needed.
        bands = np.floor(_BANDS * np.log2(frequencies[order] + start / 4))
        first = np.flatnonzero(np.diff(bands, prepend=-np.inf))
        return cls(
            frequencies[order[first]],
            np.minimum(np.maximum.reduceat(sizes[order], first), 1.0),
            min(reached, end) * (1 + 1e-9),
            reached >= end,
        )

    def bound(self, frequencies: Array) -> Array:
        """Over the octave above each frequency."""
        starts, stops = self.frequencies.searchsorted((frequencies, 2 * frequencies))
        octaves = [self.sizes[max(start - 1, 0) : stop + 1].max() for start, stop in zip(starts, stops, strict=True)]
        return np.where(frequencies * (1 if self.complete else 2) <= self.limit, octaves, 1.0)


def _beyond(grid: Grid, sizes: Array, start: float, end: float) -> Array:
    step = math.tau / grid.period
    wanted = (grid.frequencies >= start - step) & (grid.frequencies <= end + step)
    return np.array([grid.frequencies[wanted], sizes[wanted]])


def _runs(amounts: Array, weights: Array, unit: Unit | None) -> tuple[Grid, Array]:
    """By Cauchy and Schwarz the squared transform is at most the sum over runs of |run's transform|^2 / its weight.

    Runs that are much wider than most count as not cancelling at all.
    """
    run = _RUN if amounts.size <= 30_000 else _RUN // 4
    whole = amounts.size // run * run
    x, w = amounts[:whole].reshape(-1, run), weights[:whole].reshape(-1, run)
    widths = x[:, -1] - x[:, 0]
    widest = min(16 * float(np.median(widths)), float(widths.max()))
    x, w = x[widths <= widest], w[widths <= widest]
    first, second = np.triu_indices(run, 1)
    gaps = (x[:, second] - x[:, first]).ravel()
    products = (2 * w[:, first] * (w[:, second] / w.sum(axis=1, keepdims=True))).ravel()
    period, covered = max(2 * widest, 40 * math.sqrt(products @ gaps**2)), float(w.sum())
    grid = Grid.lattice(unit, period) if unit and period / unit.size < 1 << 22 else Grid(period, _LONGEST_SCAN)
    between = (math.tau / grid.period) ** 2 * float(products @ gaps**2) / 8
    squares = np.maximum(covered - products.sum() + grid.sums(gaps, products).real + between, 0.0)
    return grid, np.sqrt(covered * squares) + (1 - covered)
