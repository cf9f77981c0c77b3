"""Outcomes with one or two claims from a long list of amounts, taken exactly. With three or more they blur together."""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.algebra import Value, log
from claimsum.engine.arrays import EPS, Array, blocks
from claimsum.engine.methods.exact.atoms import Masses
from claimsum.engine.methods.exact.contour import MASS_ROW, ROWS, Reading
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.severities.payment import Payment
from claimsum.engine.structure import Book, Node, Total
from claimsum.engine.units import Unit

_CIRCLE = np.exp(1j * math.tau / 32 * np.arange(32))


@dataclass
class _Marked:
    """The argument in which the claim's transform is given."""

    cgf: Array

    def claim(self, payment: Payment) -> Value:
        return self.cgf

    def book(self, book: Book) -> Value:
        raise NotImplementedError


class Pairs:
    """`one` and `two` are the tilted shares of the outcomes with one and two claims that pay."""

    def __init__(self, spectrum: Spectrum, payment: Payment, unit: Unit | None) -> None:
        self._spectrum, self._payment, self._unit = spectrum, payment, unit
        claim, contour = spectrum.tilted(payment), spectrum.contour
        kept = claim.amounts <= spectrum.ceiling
        amounts, shares = claim.amounts[kept], claim.shares[kept]
        self._paying = float(shares.sum())
        radius = 0.3 / (1 + spectrum.paying)
        values = np.exp(contour.node.cgf(_Marked(claim.cgf + log(claim.zero + radius * _CIRCLE))) - spectrum.cgf)
        self.one, self.two = (float((values / (radius * _CIRCLE) ** n).mean().real) for n in (1, 2))
        self._scale, self._size = math.exp(spectrum.cgf), unit.size if unit else 1.0
        weights = payment.probabilities[payment.amounts > 0][kept] * math.exp(-claim.cgf)
        self._masses = Masses(
            np.round(amounts / self._size) if unit else amounts, weights, 1 if contour.tilt > 0 else -1
        )

    @staticmethod
    def long_list(node: Node) -> Payment | None:
        """The portfolio's one claim law, if that is a long list."""
        if len(node.claims) != 1 or isinstance(node, Book) or (isinstance(node, Total) and _has_book(node)):
            return None
        payment = next(iter(node.claims))
        return payment if payment.amounts.size >= 64 and not payment.pieces else None

    def transform(self, single: Array | None = None) -> Array:
        """Along the contour; or for a claim whose paying part's transform is that share of its largest."""
        paid = self._spectrum.atom_excess(self._payment) + self._paying if single is None else self._paying * single
        return np.asarray(paid * (self.one + self.two * paid))

    def read(self, x: Array) -> Reading:
        masses, x = self._masses, self._unit.steps(x) if self._unit else x
        value = self.one * masses.at(x)
        for some in blocks(x.size, 8 * masses.weights.size):
            rest = (x[some, None] - masses.positions).ravel()
            value[:, some] += self.two * (masses.at(rest).reshape(ROWS, -1, masses.weights.size) @ masses.weights)
        value[:MASS_ROW] *= self._size ** np.arange(3.0)[:, None]
        value *= self._scale
        return Reading(value, 64 * EPS * np.abs(value), np.zeros_like(value))


def _has_book(node: Total) -> bool:
    return any(isinstance(part, Book) or (isinstance(part, Total) and _has_book(part)) for part in node.parts)
