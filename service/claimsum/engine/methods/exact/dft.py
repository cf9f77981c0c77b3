"""The atoms of S on a lattice, by one tilted FFT."""

import math
from dataclasses import dataclass, replace

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.methods.exact.atoms import AtomList, ceiling_of
from claimsum.engine.methods.exact.contour import MASS_ROW, Contour
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import AtTilt, Book
from claimsum.engine.numerics.algebra import Value, discrete_cgf
from claimsum.engine.numerics.arrays import NEVER, Array
from claimsum.engine.numerics.fourier import Grid
from claimsum.engine.numerics.units import Unit

SHORT_LATTICE = 1 << 16
_SPANS = 2.2  # the length of a long lattice that starts at the least S, in spans of its points


def _starts_at_floor(contour: Contour, unit: Unit) -> bool:
    """Whether a long lattice from the least S on is the shortest. Then only what lies beyond its end wraps around."""
    span = contour.high - contour.node.support[0]
    return contour.tilt < 0 and contour.period > max(_SPANS * span, SHORT_LATTICE * unit.size)


def lattice_length(contour: Contour, unit: Unit) -> float:
    """Every point must have a whole period on its side within the lattice, unless S has no mass there."""
    floor, ceiling = contour.node.support
    if _starts_at_floor(contour, unit):
        return _SPANS * (contour.high - floor)
    needed = contour.high - floor if contour.tilt < 0 else ceiling - contour.low
    return max(contour.period, min(needed, contour.period + contour.high - contour.low))


def lattice_atoms(contour: Contour, unit: Unit) -> AtomList:
    grid = Grid.lattice(unit, lattice_length(contour, unit) + 2 * unit.size)
    spend(seconds=grid.cells * 2e-8, memory=grid.cells * 56)
    if _starts_at_floor(contour, unit):
        contour = _lightly_damped(contour, grid.period)
    spectrum = Spectrum(contour, grid, ceiling_of(contour))
    transform = spectrum.atoms()
    noise = _noise(spectrum, transform, unit)
    shares = np.fft.irfft(transform, grid.cells)
    del transform
    steps = _listed_steps(contour, unit, grid.cells)
    shares = shares[steps % grid.cells]
    shares[0] += spectrum.zero_share * (steps[0] == 0)
    atoms = AtomList.from_shares(spectrum, unit.amounts(steps), shares, unit, noise)
    atoms.wraps = True
    if steps.size <= 256:
        atoms.doubts = replace(atoms.masses, weights=noise[MASS_ROW] * spectrum.scale(atoms.masses.positions))
    return atoms


def _listed_steps(contour: Contour, unit: Unit, cells: int) -> Array:
    floor, ceiling = contour.node.support
    if contour.tilt < 0:
        last = math.ceil(contour.high / unit.size)
        return np.arange(max(last - cells + 1, math.floor(floor / unit.size)), last + 1)
    first = math.floor(contour.low / unit.size)
    return np.arange(first, int(min(first + cells - 1.0, np.ceil(ceiling / unit.size))) + 1)


def _noise(spectrum: Spectrum, transform: Array, unit: Unit) -> Array:
    """By row: each term's rounding error, times the size of the kernel that sums it."""
    grid, tilt = spectrum.grid, spectrum.contour.tilt
    errors = spectrum.noise(np.abs(transform)) * (2 / grid.period)
    reach = 1.6 / np.hypot(vars(grid).pop("frequencies"), tilt) + unit.size
    mass, errors = errors.sum() * unit.size, errors * reach
    np.minimum(reach, 2 / abs(tilt), out=reach)
    return np.array([errors.sum(), errors @ reach, 2 * errors @ reach**2, mass, 0.0])


def _lightly_damped(contour: Contour, period: float) -> Contour:
    """Damp only as much as the probability beyond the lattice calls for, since damping magnifies rounding."""
    floor = contour.node.support[0]
    tilts = np.geomspace(0.5, 200, 14) / (contour.high - floor)
    exponents = contour.node.cgf(_ListedAtoms(tilts, ceiling_of(contour))) - tilts * (floor + period)
    beyond = float(np.fmin.reduce(exponents, initial=0.0))
    damping = min(max(33 + beyond, 3.0), 28.0)
    return Contour(contour.node, -damping / period, period, contour.low, contour.high, beyond=math.exp(beyond))


@dataclass
class _ListedAtoms:
    """The argument for real tilts, in which only atoms up to `ceiling` count."""

    tilts: Array
    ceiling: float

    def claim(self, payment: Payment) -> Value:
        kept = payment.amounts <= self.ceiling
        log_weights = np.append(np.log(payment.probabilities[kept]), NEVER)
        return discrete_cgf(np.append(payment.amounts[kept], 0.0), log_weights, self.tilts, whole=False)

    def book(self, book: Book) -> Value:
        return book.capped(self.ceiling).cgf(AtTilt(self.tilts))
