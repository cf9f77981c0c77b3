"""One series with all its errors, plus whatever atoms were taken out of it."""

import math
from dataclasses import dataclass, field

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.laws.tails import ORDERS
from claimsum.engine.methods.exact.atoms import AtomList, atom_amounts
from claimsum.engine.methods.exact.contour import DENSITY_ROW, FACTORIALS, MASS_ROW, MOMENTS, Reading
from claimsum.engine.methods.exact.features import INTRICATE, Features
from claimsum.engine.methods.exact.pairs import Pairs
from claimsum.engine.methods.exact.resonance import Resonances
from claimsum.engine.methods.exact.ripple import Envelope, ripple_error
from claimsum.engine.methods.exact.series import HARMONICS, LOWEST_BAND, Series, unresolved
from claimsum.engine.methods.exact.spectrum import FEW_CLAIMS, Spectrum
from claimsum.engine.methods.exact.zoom import Zoom
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import Book
from claimsum.engine.numerics.arrays import EPS, Array, cached
from claimsum.engine.numerics.units import Unit

FAINT = 1e-17  # a tilted share that is lost in rounding
MOST_TERMS = 1 << 20
_DRIFT = 8 * EPS


@dataclass
class Unlisted:
    """What is known of atoms that matter but are too many to list, and so stay in the series."""

    unit: Unit | None
    alone: bool  # S has nothing else
    listed_later: bool = False
    scans: dict[Payment | Book, Resonances] = field(default_factory=dict)

    @property
    def lattice(self) -> Unit | None:
        """Of S itself."""
        return self.unit if self.alone else None


class Remainder:
    """`atoms` is their list, or what is known of them without one, or None if they are too faint to matter."""

    def __init__(
        self, spectrum: Spectrum, features: Features, atoms: AtomList | Unlisted | None, pairs: Pairs | None = None
    ) -> None:
        spend(seconds=spectrum.grid.terms * 1e-7)
        self.spectrum, self._features, self._pairs = spectrum, features, pairs
        self._atoms = atoms if isinstance(atoms, AtomList) else None
        self._unlisted = atoms if isinstance(atoms, Unlisted) else None
        whole = spectrum.whole()
        rest = whole - (spectrum.atoms() if self._atoms else pairs.transform() if pairs else 0.0)
        sizes = np.abs(whole) + (spectrum.atom_share - spectrum.zero_share if self._atoms else 0.0)
        lattice = self._unlisted.lattice if self._unlisted else None
        self._series = Series(spectrum.contour.tilt, spectrum.grid, rest, spectrum.noise(sizes, np.abs(rest)), lattice)

    def read(self, x: Array, zoom: tuple[Zoom, int] | None = None) -> Reading:
        scale, (value, bands) = self.spectrum.scale(x), self._series.at(x)
        reading, bands = Reading(value * scale, self._series.noise * scale, np.zeros_like(value)), bands * scale
        density = reading.value[DENSITY_ROW]  # of what this series alone has to resolve
        if zoom and (correction := zoom[0].correction(x, zoom[1])):
            reading, bands = reading.plus(correction[0]), bands + correction[1]
            density = reading.value[DENSITY_ROW] - correction[2]
        aliasing = self.spectrum.contour.aliasing(x)
        reading.fixed[MOMENTS] += aliasing
        if self._unlisted:
            reading.fixed[MASS_ROW] += aliasing[0]
        if self.spectrum.paying > FEW_CLAIMS:  # the rounding of a claim's mean adds up, and shifts the whole law
            reading.fixed[MOMENTS] += (_DRIFT * x) * FACTORIALS * np.abs(reading.value[[DENSITY_ROW, 0, 1]])
        reading.loose[MOMENTS] += unresolved(bands, self.spectrum.grid.top)
        if self._ripple is not None:
            self._add_ripple(ripple_error(*self._ripple, self._features.spread, density, scale), reading)
        if self._atoms:
            return reading.plus(self._atoms.read(x))
        self._add_zero(x, reading)
        if self._features.breaks.size:
            self._doubt_mass(x, reading, scale)
        return reading.plus(self._pairs.read(x)) if self._pairs else reading

    def _add_ripple(self, errors: Array, reading: Reading) -> None:
        """It is final where no affordable series on this contour would reach."""
        assert self._ripple is not None
        contour, grid = self.spectrum.contour, self.spectrum.grid
        final = self._ripple[0] > LOWEST_BAND * math.tau * MOST_TERMS / contour.period
        # Heavy damping overweights the few-claim outcomes that may ripple, so another contour is the better way.
        final |= contour.rough and grid.terms >= 512 and self._out_of_reach and self._features.breaks.size > 2
        final &= not (self._unlisted and self._unlisted.listed_later)
        fixed = errors[:, final].max(axis=1, initial=0.0)
        reading.fixed[MOMENTS] += fixed
        reading.loose[MOMENTS] += errors.max(axis=1) - fixed

    def _add_zero(self, x: Array, reading: Reading) -> None:
        contour = self.spectrum.contour
        if contour.tilt < 0 and (zero := math.exp(contour.node.log_zero_probability)):
            moments = zero * x**ORDERS
            reading.value[MOMENTS] += moments
            reading.fixed[MOMENTS] += (2 * EPS * (2 - contour.node.log_zero_probability)) * moments

    def _doubt_mass(self, x: Array, reading: Reading, scale: Array) -> None:
        """The series gives the mass on a lattice, if nothing ripples. Elsewhere it only bounds it."""
        spectrum, unlisted = self.spectrum, self._unlisted
        doubt = max(spectrum.atom_share - spectrum.zero_share * (1 - 1e-13), 0.0) * scale
        if unlisted is None:
            reading.fixed[MASS_ROW] += doubt * (atom_amounts(spectrum.contour.node, spectrum.ceiling).size > 0)
            return
        doubt = np.minimum(doubt, 4 * (reading.loose[0] + reading.fixed[0]) + 2 * np.abs(reading.value[MASS_ROW]))
        if unlisted.lattice and self._ripple is not None:
            blur = reading.loose[0] * spectrum.grid.top * unlisted.lattice.size
            doubt = np.minimum(doubt, blur + max(self._ripple[1].max(), 0.0) * scale)
        (reading.loose if unlisted.listed_later else reading.fixed)[MASS_ROW] += doubt
        if unlisted.unit:
            between = unlisted.unit.steps(x) % 1 != 0
            reading.fixed[MASS_ROW, between] = reading.loose[MASS_ROW, between] = 0.0

    @cached
    def _out_of_reach(self) -> bool:
        """Whether it would take a long series to see every pattern."""
        return self.spectrum.contour.period > INTRICATE * finest_pattern(self.spectrum, self._features)

    @cached
    def _ripple(self) -> tuple[Array, Array] | None:
        """Frequencies beyond the series, an octave apart, and the share of the tilted law that may ripple at each."""
        spectrum, features, unlisted = self.spectrum, self._features, self._unlisted
        if not features:
            return None
        if not unlisted and spectrum.grid.top * finest_pattern(spectrum, features) >= HARMONICS * math.tau:
            return None
        frequencies = max(LOWEST_BAND * spectrum.grid.top, features.slowest) * 2.0 ** np.arange(48 if unlisted else 1)
        if unlisted and unlisted.lattice:
            frequencies = frequencies[: max(1, frequencies.searchsorted(math.pi / unlisted.lattice.size))]
        thorough = self._out_of_reach or spectrum.grid.terms > 512
        shares = Envelope(spectrum, frequencies, unlisted.scans if unlisted else None, thorough).shares_at_points()
        shares -= spectrum.atom_share if self._atoms else spectrum.zero_share
        if self._pairs and unlisted and unlisted.scans:
            shares -= self._pairs.at_most(next(iter(unlisted.scans.values())).bound(frequencies))
        return frequencies, shares


def finest_pattern(spectrum: Spectrum, features: Features) -> float:
    """The shortest wavelength at which the features can make S ripple."""
    spacing = features.spacing
    if features.bunched:
        spacing = min(spacing, *(4 * spectrum.tilted(claim).mean_paid for claim in spectrum.contour.node.claims))
    return spacing
