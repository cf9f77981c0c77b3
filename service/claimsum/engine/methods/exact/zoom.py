"""The series' error beside a kink or a spike, found exactly and taken off.

Write a claim's transform as the sum of exp(t b) M_b(t) over its breakpoints b, each M_b being smooth after its start.
Then S's is a sum of exp(t s) F_s(t) over sums s of breakpoints, and an FFT over the exp(t b) gives each F_s. The filter
only blurs the F_s that start close to x. Each of those is inverted twice, on short periods of its own: through the
same filter, and exactly. The difference is the correction, and the bands show what, if anything, is left.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft

from claimsum.engine.algebra import Value, log, mix
from claimsum.engine.arrays import EPS, SAME, Array, blocks
from claimsum.engine.budget import spend
from claimsum.engine.errors import TooLarge
from claimsum.engine.methods.exact.contour import MOMENTS, ORDERS, ROWS, Reading
from claimsum.engine.methods.exact.features import Features
from claimsum.engine.methods.exact.grid import Grid
from claimsum.engine.methods.exact.series import (
    HARMONICS,
    LOWEST_BAND,
    REACH,
    filters,
    kernels,
    own_filters,
    unresolved,
)
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.severities.histogram import Histogram
from claimsum.engine.severities.payment import Payment
from claimsum.engine.severities.piece import Piece
from claimsum.engine.severities.quadrature import contour_nodes
from claimsum.engine.structure import Book

_DAMPING = 34.0
_MOST_SUMS = 8192
_BLURRED_TERMS = 224  # covers the top frequency on a period of 6 reaches


@dataclass
class Torus:
    """Numbers the sums of breakpoints: breakpoint i counts `exponents[i]`, modulo `size`."""

    breaks: Array
    exponents: Array
    size: int
    step: float = 0.0  # if the sums lie on a lattice
    sums: Array | None = None  # by number, if they do not

    @classmethod
    def of(cls, features: Features, period: float, claims: float) -> "Torus | None":
        """`claims` is as many as need be told apart. Any outcome with more shows in the bands."""
        breaks, unit = features.breaks, features.unit
        if not 0 < breaks.size <= 512:
            return None
        sides = np.ceil(np.minimum(1.1 * max(period, features.ceiling) / breaks, claims)) + 1
        cells = 1.1 * period / unit.size + 2 if unit else math.inf
        if not (cells <= _MOST_SUMS or sides.prod() <= _MOST_SUMS):
            return None
        if unit and not cells > sides.prod():
            size = fft.next_fast_len(int(cells))
            return cls(breaks, np.round(breaks / unit.size) % size, size, step=unit.size)
        sums = reduce(np.add.outer, [b * np.arange(side) for b, side in zip(breaks, sides, strict=True)][::-1]).ravel()
        return cls(breaks, np.cumprod(sides) / sides, int(sides.prod()), sums=sums)

    def near(self, x: Array, reach: float) -> tuple[Array, Array, Array]:
        """Each pair of a point and a sum within `reach` of it: the point's index, the sum's number, and the sum."""
        if self.sums is None:
            around = math.ceil(reach / self.step)
            steps = np.round(x / self.step)[:, None] + np.arange(-around, around + 1)
            close = (np.abs(x[:, None] - steps * self.step) <= reach) & (steps >= 0)
            return close.nonzero()[0], (steps[close] % self.size).astype(np.intp), steps[close] * self.step
        order = self.sums.argsort()
        first, last = self.sums[order].searchsorted((x - reach, x + reach))
        points = np.arange(x.size).repeat(last - first)
        numbers = order[np.arange(points.size) - ((last - first).cumsum() - last)[points]]
        return points, numbers, self.sums[numbers]

    def marks(self, starts: Array) -> Array:
        """exp(i w b) around the torus, a column for each start; 0 for one beyond the last breakpoint."""
        index = self.breaks.searchsorted(starts * (1 - 2 * SAME))
        exponents = np.where(starts > 0, np.append(self.exponents, 0.0)[index], 0.0)
        turns = np.multiply.outer(np.arange(self.size), exponents) % self.size / self.size
        return np.asarray(np.exp(1j * math.tau * turns) * (index < self.breaks.size))


class Zoom:
    """The correction to one spectrum's series."""

    def __init__(self, spectrum: Spectrum, torus: Torus, finest: float, blur: float) -> None:
        """The parts themselves may ripple at wavelengths down to `finest`, and start up to `blur` early."""
        self._spectrum, self._torus, self._finest, self._blur = spectrum, torus, finest, blur
        self._reach = REACH / spectrum.grid.top
        self._parts: dict[tuple[float, int], tuple[Array, Array, float] | None] = {}
        self.terms = 0

    def correction(self, x: Array, terms: int) -> tuple[Reading, Array, Array] | None:
        """What to add to the series' values and to its bands, and the density found exactly.

        `terms` is the length of the exact inversions. None if no kink is near, or the parts would cancel too much.
        """
        contour, top = self._spectrum.contour, self._spectrum.grid.top
        points, numbers, sums = self._torus.near(x, self._reach)
        y = x[points] - sums
        y[np.abs(y) <= SAME * sums] = 0.0
        reading, bands = Reading.zeros(x.size), np.zeros((3, x.size), complex)
        if not points.size:
            return None
        grid = Grid(6 * self._reach, _BLURRED_TERMS)
        tilt = min(contour.tilt, 0.0) - _DAMPING / grid.period
        blurred = self._invert(tilt, grid, filters((grid.frequencies + 1j * (tilt - contour.tilt)) / top), numbers, y)
        if blurred is None:
            return None
        change, noise, loose = -blurred[0][:4].real, blurred[1], np.zeros((3, y.size))
        density = np.zeros(y.size)
        lengths = np.where(y > -self._blur, 2.0 ** np.ceil(np.log2(np.maximum(y, 0.0) + self._blur)), 0.0)
        for length in np.unique(lengths[lengths > 0]):
            some, grid = lengths == length, Grid(5 * length, terms)
            tilt = min(contour.tilt, 0.0) - _DAMPING / grid.period
            exact = self._invert(tilt, grid, own_filters(terms), numbers[some], y[some])
            if exact is None:
                return None
            change[:, some] += exact[0][:4].real
            noise[:, some] += exact[1]
            loose[:, some] = unresolved(exact[0][4:], grid.top)
            density[some] = exact[0][3].real
            if terms < HARMONICS * grid.period / self._finest:
                wave = math.tau / (LOWEST_BAND * grid.top)
                loose[:, some] += np.abs(density[some]) * wave ** (ORDERS + 1)
        # Partial moments above a point differ from those below by a polynomial, which the filter keeps.
        signs = np.array([[-1.0], [1.0], [-1.0], [1.0]]) if contour.tilt > 0 else np.ones((4, 1))
        scale, everywhere = self._spectrum.scale(sums), np.arange(3)[:, None]
        np.add.at(reading.value, (np.array([[0], [1], [2], [ROWS - 1]]), points), change * signs * scale)
        np.add.at(reading.fixed[MOMENTS], (everywhere, points), noise * scale)
        np.add.at(reading.loose[MOMENTS], (everywhere, points), loose * scale)
        np.add.at(bands, (everywhere, points), blurred[0][4:] * (-signs[0] * scale))
        return reading, bands, np.bincount(points, density * scale, x.size)

    def _invert(self, tilt: float, grid: Grid, weights: Array, numbers: Array, y: Array) -> tuple[Array, Array] | None:
        """The seven columns' sums for the parts `numbers` at the distances `y` from their starts, and their noise."""
        key = grid.period, grid.terms
        if key not in self._parts:
            if self.terms > 1 << 22:
                self._parts, self.terms = {}, 0
            self._parts[key] = self._transforms(tilt, grid, weights)
            self.terms += self._torus.size * grid.terms
        known = self._parts[key]
        if known is None:
            return None
        parts, columns, noise = known
        sums = np.empty((7, y.size), complex)
        for some in blocks(y.size, grid.terms):
            waves = np.exp(np.multiply.outer(y[some], 1j * grid.frequencies - tilt))
            sums[:, some] = columns @ (parts[numbers[some]] * waves).T
        aliasing = math.exp(-_DAMPING) * np.abs(parts[numbers, 0]) * 1e3 * (2 * grid.period) ** np.arange(3.0)[:, None]
        return sums, noise * np.abs(columns[:3]).sum(axis=1, keepdims=True) * np.exp(-tilt * y) + aliasing

    def _transforms(self, tilt: float, grid: Grid, weights: Array) -> tuple[Array, Array, float] | None:
        spectrum, node = self._spectrum, self._spectrum.contour.node
        spend(seconds=self._torus.size * grid.terms * 3e-8)
        argument = _OnTorus(spectrum, self._torus, tilt, grid, {})
        try:
            largest = float(node.cgf(_Majorant(argument))) - spectrum.cgf
        except TooLarge:
            return None
        if not largest < 5:
            return None
        values = np.exp(node.cgf(argument) - spectrum.cgf)
        rounding = spectrum.contour.high * min(grid.top, 40 / self._blur) if self._blur else 0.0
        noise = (
            2
            * EPS
            * (16 + spectrum.paying + abs(spectrum.cgf) + rounding / 16)
            * float(np.abs(values).mean(axis=0).max())
        )
        parts = fft.fft(values[:, :-1] - values[:, -1:], axis=0, norm="forward")  # the last column holds the atoms
        return parts, kernels(tilt, grid) * weights * (2 / grid.period), noise


@dataclass
class _OnTorus:
    """The argument with a row for each point of the torus, and a column for each frequency and for infinity."""

    spectrum: Spectrum
    torus: Torus
    tilt: float
    grid: Grid
    known: dict[Payment, tuple[Array, Array]]

    def claim(self, payment: Payment) -> Value:
        starts, transforms = self.onsets(payment)
        return self.spectrum.tilted(payment).cgf + log(self.torus.marks(starts) @ transforms)

    def book(self, book: Book) -> Value:
        tilt, total = self.spectrum.contour.tilt, np.zeros(self.torus.size, complex)
        for some in blocks(book.counts.size, self.torus.size):
            p, amounts = book.probabilities[some], book.amounts[some]
            total += mix((1 - p, p), (0.0, tilt * amounts + log(self.torus.marks(amounts)))) @ book.counts[some]
        return np.broadcast_to(total[:, None], (self.torus.size, self.grid.terms + 1))

    def onsets(self, payment: Payment) -> tuple[Array, Array]:
        """Where each part of the claim starts, and its transform from there on as a share of the tilted law."""
        if payment not in self.known:
            starts, rows = [payment.amounts], [np.outer(payment.probabilities, np.ones(self.grid.terms + 1))]
            for piece in payment.pieces:
                starts.append(piece.anchors)
                rows.append(np.pad(self._piece_onsets(piece), ((0, 0), (0, 1))))
            at = np.concatenate(starts)
            wanted = at <= self.torus.breaks[-1] * (1 + 2 * SAME)
            shares = np.exp(self.spectrum.contour.tilt * at[wanted] - self.spectrum.tilted(payment).cgf)
            self.known[payment] = at[wanted], np.concatenate(rows)[wanted] * shares[:, None]
        return self.known[payment]

    def _piece_onsets(self, piece: Piece) -> Array:
        """A piece is its shape from its start on, less that shape from its end on. A spike stands about its peak."""
        if piece.is_spike:
            offsets, log_weights = contour_nodes(piece, self.tilt, self.grid.top, 40.0)
            offsets = offsets - (piece.peak - piece.start)
            return self.grid.sums(offsets, np.exp(log_weights + self.tilt * offsets))[None]
        if isinstance(piece.shape, Histogram):
            middles = piece.low + ((piece.breaks[1:] + piece.breaks[:-1]) / 2 - piece.start) / piece.scale
            jumps = np.diff(np.exp(piece.shape.log_pdf(middles)), prepend=0.0, append=0.0) * (
                piece.weight / piece.scale
            )
            return np.outer(jumps, 1 / (1j * self.grid.frequencies - self.tilt))
        rows = np.zeros((piece.breaks.size, self.grid.terms), complex)
        for row, start, low, sign in zip(
            rows, piece.breaks, (piece.low, piece.low + piece.length), (1, -1), strict=False
        ):
            onward = Piece(piece.shape, piece.scale, piece.weight, low)
            if start <= self.torus.breaks[-1] * (1 + 2 * SAME) and onward.mass > 0:
                offsets, log_weights = contour_nodes(onward, self.tilt, self.grid.top, 40.0)
                row += sign * self.grid.sums(offsets, np.exp(log_weights + self.tilt * offsets))
        return rows


@dataclass
class _Majorant:
    """The argument that bounds the size of anything on the torus."""

    argument: _OnTorus

    def claim(self, payment: Payment) -> Value:
        starts, transforms = self.argument.onsets(payment)
        _, which = np.unique(starts, return_inverse=True)
        merged = np.zeros((starts.size, transforms.shape[1]), complex)
        np.add.at(merged, which, transforms)
        return self.argument.spectrum.tilted(payment).cgf + log(np.abs(merged).sum(axis=0).max())

    def book(self, book: Book) -> Value:
        return book.cgf_at(self.argument.spectrum.contour.tilt)
