"""The other usual case, by the shortest route: discrete claims whose whole law fits one short FFT with no tilt."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from claimsum.engine.laws.law import Estimate, Levels, Quantiles
from claimsum.engine.laws.tails import ABOVE, DENSITY, MASS, ORDERS, Bulk, Tails
from claimsum.engine.methods.exact.atoms import atom_unit
from claimsum.engine.methods.exact.book import book_spectrum
from claimsum.engine.methods.exact.guess import TIE
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import Book, Node
from claimsum.engine.numerics.algebra import Value
from claimsum.engine.numerics.arrays import EPS, Array
from claimsum.engine.numerics.fourier import Grid
from claimsum.engine.numerics.units import Unit

_MOST_CELLS = 1 << 14
_DEPTH = 39.0  # e-folds: how little is left beyond the lattice, and in a term that is taken as 0
_TILTS = 2.0 ** np.arange(-4.0, 2.0)


class ShortLattice:
    """Errors are absolute, near 1e-14, so far tails are left to the general solver."""

    def __init__(self, node: Node, unit: Unit, grid: Grid) -> None:
        transform = _transform(node, grid)
        self.unit, self._length = unit, grid.period
        # From the top down: the mass at each lattice point, the sf just before it, and two further running sums.
        self._table = np.zeros((4, grid.cells + 1))
        self._table[0, 1:] = fft.irfft(transform, grid.cells)[::-1]
        for row in range(3):
            self._table[row].cumsum(out=self._table[row + 1])
        # Each term is off by a few roundings a claim. A sum of masses weighs term j by at most 1 / (j + 1).
        errors = np.abs(transform) * (8 * EPS * (2 + node.expected_claims)) + 4 * EPS
        self._mass_error = 2 * float(errors.sum()) / grid.cells + math.exp(-_DEPTH)
        self._sum_error = 2 * float(errors @ (1 / np.arange(1.0, grid.terms + 1)))

    @classmethod
    def of(cls, node: Node) -> "ShortLattice | None":
        mean, variance, _, _ = node.cumulants
        if not variance > 0 or any(claim.pieces or claim.amounts.size > _MOST_CELLS for claim in node.claims):
            return None
        unit, sd = atom_unit(node, math.inf), math.sqrt(variance)
        if unit is None or mean + 8 * sd > _MOST_CELLS * unit.size:
            return None
        tilts = _TILTS * min(8 / sd, 8 / max(claim.support[1] for claim in node.claims))
        length = min(float(np.fmin.reduce((node.cgf(_AtTilts(tilts)) + _DEPTH) / tilts)), node.support[1])
        return cls(node, unit, Grid.lattice(unit, length + unit.size)) if length <= _MOST_CELLS * unit.size else None

    def tails(self, x: Array, bulk: Bulk) -> Tails:
        """For points of 0 or more."""
        steps, top, size = self.unit.steps(x), self._table.shape[1] - 1, self.unit.size
        below = np.floor(steps)
        past, index = steps - below, np.maximum(top - 1 - below, 0).astype(np.intp)
        _, sf, first, second = self._table[:, index]  # of the steps beyond `below`: 1, k and k (k + 1) / 2
        tails, on = Tails.unknown(x), (past == 0) & (below < top)
        excess = first - past * sf
        tails.value[ABOVE] = sf, size * excess, size * size * (2 * second - first - past * (first + excess))
        tails.value[MASS] = on * self._table[0, index + 1]
        np.maximum(tails.value, 0.0, out=tails.value)
        tails.error[ABOVE] = self._sum_error * self._length**ORDERS
        tails.error[MASS], tails.error[DENSITY] = self._mass_error * (past == 0), self._sum_error
        return tails.complete(ABOVE, bulk)

    def quantiles(self, levels: Levels) -> Quantiles | None:
        """None unless every level is clear of the cdf's values, or ties with one."""
        above, doubt = np.maximum.accumulate(self._table[1]), self._sum_error + EPS
        fewest, most = above.searchsorted((levels.above - doubt, levels.above + doubt))
        clear = (fewest == most) | (doubt <= TIE * np.minimum(*levels))
        if not (clear & (most < above.size) & (levels.above > 2 * doubt)).all():
            return None
        var = self.unit.amounts(above.size - 1.0 - most)
        tail = var + self._table[2, most - 1] * self.unit.size / levels.above
        return Quantiles(Estimate(var, 2 * EPS * var), Estimate(tail, doubt * self._length / levels.above))


@dataclass
class _AtTilts:
    tilts: Array

    def claim(self, payment: Payment) -> Value:
        return np.log(np.exp(np.multiply.outer(self.tilts, payment.amounts)) @ payment.probabilities)

    def book(self, book: Book) -> Value:
        return book.cgf_at(self.tilts)


def _transform(node: Node, grid: Grid) -> Array:
    """Complex logarithms are most of the cost, so they are only taken where a real bound leaves something."""
    sizes = _Sizes(grid, {})
    alive = np.flatnonzero(np.broadcast_to(node.cgf(sizes), grid.terms) > -_DEPTH)
    transform = np.zeros(grid.terms, complex)
    transform[alive] = np.exp(node.cgf(_AtTerms(sizes, alive)))
    return transform


@dataclass
class _Sizes:
    """The argument that bounds the size of the transform. It keeps each claim's own."""

    grid: Grid
    claims: dict[Payment, tuple[Array, Array]]

    def claim(self, payment: Payment) -> Value:
        transform = self.grid.sums(payment.amounts, payment.probabilities)
        self.claims[payment] = transform, np.log(np.abs(transform).clip(1e-300, 1.0))
        return self.claims[payment][1]

    def book(self, book: Book) -> Value:
        return 0.0


@dataclass
class _AtTerms:
    sizes: _Sizes
    terms: Array

    def claim(self, payment: Payment) -> Value:
        transform, log_size = self.sizes.claims[payment]
        return log_size[self.terms] + 1j * np.angle(transform[self.terms])

    def book(self, book: Book) -> Value:
        return book_spectrum(book, 0.0, self.sizes.grid, math.inf)[self.terms]
