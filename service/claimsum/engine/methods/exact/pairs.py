"""Outcomes with one or two claims from a long list of amounts, taken exactly. With three or more they blur together.

Whatever is taken out of the series here is added back in full, so the shares need not be exact for the sum to be.
"""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.laws.masses import Masses
from claimsum.engine.methods.exact.contour import MASS_ROW, ROWS, Reading
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import Book
from claimsum.engine.numerics.algebra import Value, log
from claimsum.engine.numerics.arrays import EPS, Array, blocks, cached, merge_atoms
from claimsum.engine.numerics.units import Unit

_CIRCLE = np.exp(1j * math.tau / 32 * np.arange(32))
_MOST_CLAIMS, _FEWEST_AMOUNTS = 40, 16


@dataclass
class _Marked:
    """The argument in which the claim's transform is given. A book marks the result as of no use."""

    cgf: Array

    def claim(self, payment: Payment) -> Value:
        return self.cgf

    def book(self, book: Book) -> Value:
        return self.cgf * np.nan


@dataclass
class Pairs:
    """With A the transform of `weights` at `amounts`, the tilted law has the part `one` A + `two` A^2."""

    spectrum: Spectrum
    unit: Unit | None
    amounts: Array
    weights: Array
    one: float
    two: float
    complete: bool  # no outcome with one or two claims is left over

    @classmethod
    def of(cls, spectrum: Spectrum, unit: Unit | None) -> "Pairs | None":
        """For few claims from one long list, or from one book of fixed sums."""
        node, (payment, *others) = spectrum.contour.node, spectrum.contour.node.claims
        if others or payment.pieces or payment.amounts.size < _FEWEST_AMOUNTS or spectrum.paying > _MOST_CLAIMS:
            return None
        if isinstance(node, Book):
            kept = (node.amounts > 0) & (node.amounts <= spectrum.ceiling) & (node.probabilities < 0.1)
            odds = (node.counts * node.probabilities / (1 - node.probabilities))[kept]
            zero = spectrum.zero_share
            return cls(spectrum, unit, *merge_atoms(node.amounts[kept], odds), zero, zero / 2, False) if zero else None
        claim, radius = spectrum.tilted(payment), 0.3 / (1 + spectrum.paying)
        values = np.exp(node.cgf(_Marked(claim.cgf + log(claim.zero + radius * _CIRCLE))) - spectrum.cgf)
        one, two = (float((values / (radius * _CIRCLE) ** n).mean().real) for n in (1, 2))
        kept = (payment.amounts > 0) & (payment.amounts <= spectrum.ceiling)
        weights = payment.probabilities[kept] * np.exp(-claim.cgf)
        return (
            cls(spectrum, unit, payment.amounts[kept], weights, one, two, True) if abs(claim.cgf + one) < 300 else None
        )

    @cached
    def _shares(self) -> Array:
        return np.asarray(self.weights * np.exp(self.spectrum.contour.tilt * self.amounts))

    def transform(self) -> Array:
        return self._part(self.spectrum.grid.sums(self.amounts, self._shares))

    def at_most(self, size: Array) -> Array:
        """What they add to a bound on the transform, if the claims' own is at most `size` of its largest."""
        return self._part(size * self._shares.sum() * self.complete)

    def _part(self, single: Array) -> Array:
        return np.asarray(single * (self.one + self.two * single))

    @cached
    def _masses(self) -> Masses:
        positions = np.round(self.amounts / self.unit.size) if self.unit else self.amounts
        return Masses(positions, self.weights, 1 if self.spectrum.contour.tilt > 0 else -1)

    def read(self, x: Array) -> Reading:
        masses, x = self._masses, self.unit.steps(x) if self.unit else x
        value = self.one * masses.at(x)
        for some in blocks(x.size * bool(masses.weights.size), 8 * masses.weights.size):
            rest = (x[some, None] - masses.positions).ravel()
            value[:, some] += self.two * (masses.at(rest).reshape(ROWS, -1, masses.weights.size) @ masses.weights)
        value[:MASS_ROW] *= (self.unit.size if self.unit else 1.0) ** np.arange(3.0)[:, None]
        value *= math.exp(self.spectrum.cgf)
        return Reading(value, 64 * EPS * np.abs(value), np.zeros_like(value))
