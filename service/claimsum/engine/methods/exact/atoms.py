"""The atoms of S as an explicit list, so that points at and beside them are exact."""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.laws.masses import Masses
from claimsum.engine.laws.tails import ORDERS
from claimsum.engine.methods.exact.contour import FACTORIALS, MASS_ROW, MOMENTS, Contour, Reading
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import EPS, SAME, Array
from claimsum.engine.numerics.units import Unit, common_unit


def atom_amounts(node: Node, ceiling: float) -> Array:
    """The positive amounts up to `ceiling` that a claim pays with positive probability. They may repeat."""
    amounts = np.concatenate([payment.amounts for payment in node.claims])
    return np.asarray(amounts[(amounts > 0) & (amounts <= ceiling * (1 + SAME))])


def atom_unit(node: Node, ceiling: float) -> Unit | None:
    return common_unit(atom_amounts(node, ceiling))


def is_atomic(node: Node, ceiling: float) -> bool:
    """Whether S has nothing but atoms up to `ceiling`."""
    return all(piece.start >= ceiling for payment in node.claims for piece in payment.pieces)


def ceiling_of(contour: Contour) -> float:
    """Claims above this have no bearing on the contour's answers."""
    return contour.high * (1 + SAME) if contour.tilt < 0 else math.inf


@dataclass
class AtomList:
    """`noise` and `lost` are errors by row, as tilted shares: that of rounding, and that of atoms left out."""

    spectrum: Spectrum
    masses: Masses
    unit: Unit | None
    noise: Array
    lost: float = 0.0
    wraps: bool = False  # as a list from an FFT does
    doubts: Masses | None = None  # the error of each mass, which close to the list's end is less than `noise`

    @classmethod
    def from_shares(
        cls, spectrum: Spectrum, positions: Array, shares: Array, unit: Unit | None, noise: Array, lost: float = 0.0
    ) -> "AtomList":
        contour = spectrum.contour
        wanted = positions <= ceiling_of(contour) if contour.tilt < 0 else positions >= contour.low * (1 - SAME)
        positions = positions[wanted]
        masses = Masses(positions, shares[wanted] * spectrum.scale(positions), 1 if contour.tilt > 0 else -1)
        return cls(spectrum, masses, unit, noise, lost)

    def read(self, x: Array) -> Reading:
        value, scale = self.masses.at(x), self.spectrum.scale(x)
        fixed = self.noise[:, None] * scale
        if self.doubts is not None:
            fixed = np.minimum(fixed, self.doubts.at(x))
        fixed += EPS * (8 + math.sqrt(self.masses.weights.size)) * np.abs(value)
        fixed[1:3] += EPS / 2 * np.abs(x * value[:2]) * FACTORIALS[1:]  # positions are rounded too
        if self.wraps:
            aliasing = self.spectrum.contour.aliasing(x)
            fixed[MOMENTS] += aliasing
            fixed[MASS_ROW] += aliasing[0]
        loose = np.zeros_like(value)
        loose[MOMENTS] = self.lost * scale * (FACTORIALS / abs(self.spectrum.contour.tilt) ** ORDERS)
        loose[MASS_ROW] = self.lost * scale
        if self.unit is not None:
            between = self.unit.steps(x) % 1 != 0
            fixed[MASS_ROW, between] = loose[MASS_ROW, between] = 0.0
        return Reading(value, fixed, loose)
