"""One series with all its errors, plus whatever atoms were taken out of it."""

import math
from functools import cached_property

import numpy as np

from claimsum.engine.arrays import EPS, Array
from claimsum.engine.budget import spend
from claimsum.engine.methods.exact.atoms import AtomList
from claimsum.engine.methods.exact.contour import DENSITY_ROW, MASS_ROW, MOMENTS, ORDERS, Reading
from claimsum.engine.methods.exact.features import Features
from claimsum.engine.methods.exact.pairs import Pairs
from claimsum.engine.methods.exact.resonance import Resonances
from claimsum.engine.methods.exact.ripple import Envelope, ripple_error
from claimsum.engine.methods.exact.series import LOWEST_BAND, Series, unresolved
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.methods.exact.zoom import Zoom
from claimsum.engine.severities.payment import Payment
from claimsum.engine.structure import Book
from claimsum.engine.units import Unit

FAINT = 1e-17  # a tilted share that is lost in rounding
_HARMONICS = 5  # with this many of a pattern's harmonics in the series, one of them falls in the bands
Scans = dict[Payment | Book, Resonances]


class Remainder:
    """Give `atoms` if they are listed; otherwise all but the one at zero stay in the series.

    `scans` is given when those that stay matter, with their `unit`, and `on_lattice` if S has nothing else.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        features: Features,
        atoms: AtomList | None = None,
        *,
        scans: Scans | None = None,
        unit: Unit | None = None,
        on_lattice: bool = False,
        pairs: Pairs | None = None,
    ) -> None:
        spend(seconds=spectrum.grid.terms * 1e-7)
        self.spectrum, self._features, self._atoms, self._pairs = spectrum, features, atoms, pairs
        self._scans, self._unit, self._on_lattice = scans, unit, on_lattice
        whole = spectrum.whole()
        rest = whole - (spectrum.atoms() if atoms else spectrum.zero_share)
        if pairs:
            rest -= pairs.transform()
        noise = spectrum.noise(np.abs(whole) + (spectrum.atom_share if atoms else 0.0), np.abs(rest))
        self._series = Series(spectrum.contour.tilt, spectrum.grid, rest, noise, unit if on_lattice else None)

    def read(self, x: Array, zoom: tuple[Zoom, int] | None = None) -> Reading:
        spectrum, scale = self.spectrum, self.spectrum.scale(x)
        value, bands = self._series.at(x)
        reading, bands = Reading(value * scale, self._series.noise * scale, np.zeros_like(value)), bands * scale
        if zoom and (correction := zoom[0].correction(x, zoom[1])):
            reading, bands = reading.plus(correction[0]), bands + correction[1]
        reading.loose[MOMENTS] += unresolved(bands, spectrum.grid.top)
        if self._ripple is not None:
            reading.loose[MOMENTS] += ripple_error(
                *self._ripple, self._features.spread, reading.value[DENSITY_ROW], scale
            )
        if self._atoms:
            return reading.plus(self._atoms.read(x))
        self._add_zero(x, reading)
        if self._features.breaks.size:
            self._doubt_mass(x, reading, scale)
        return reading.plus(self._pairs.read(x)) if self._pairs else reading

    def _add_zero(self, x: Array, reading: Reading) -> None:
        contour = self.spectrum.contour
        if contour.tilt < 0 and (zero := math.exp(contour.node.log_zero_probability)):
            moments = zero * x**ORDERS
            reading.value[MOMENTS] += moments
            reading.fixed[MOMENTS] += (2 * EPS * (2 - contour.node.log_zero_probability)) * moments

    def _doubt_mass(self, x: Array, reading: Reading, scale: Array) -> None:
        """The series gives the mass on a lattice, if nothing ripples. Elsewhere it only bounds it."""
        doubt = (self.spectrum.atom_share - self.spectrum.zero_share * (1 - 1e-13)) * scale
        if self._scans is not None:
            doubt = np.minimum(doubt, 4 * reading.loose[0] + 2 * np.abs(reading.value[MASS_ROW]))
        if self._on_lattice and self._unit and self._ripple is not None:
            blur = reading.loose[0] * self.spectrum.grid.top * self._unit.size
            doubt = np.minimum(doubt, blur + max(self._ripple[1].max(), 0.0) * scale)
        possible = True if self._unit is None else self._unit.steps(x) % 1 == 0
        reading.fixed[MASS_ROW] = (reading.fixed[MASS_ROW] + np.maximum(doubt, 0.0)) * possible

    @cached_property
    def _ripple(self) -> tuple[Array, Array] | None:
        """Frequencies beyond the series, and the share of the tilted law that may ripple from each on."""
        spectrum, features = self.spectrum, self._features
        if not features or (self._scans is None and spectrum.grid.terms >= resolving_terms(spectrum, features)):
            return None
        frequencies = np.array([LOWEST_BAND * spectrum.grid.top])
        if self._scans is not None:
            frequencies = frequencies * 2.0 ** np.arange(48)
            if self._on_lattice and self._unit:
                frequencies = frequencies[: max(1, frequencies.searchsorted(math.pi / self._unit.size))]
        envelope = Envelope(spectrum, frequencies, self._scans)
        shares = envelope.shares() - (spectrum.atom_share if self._atoms else spectrum.zero_share)
        if self._pairs and self._scans is not None:
            shares -= self._pairs.transform(next(iter(self._scans.values())).bound(frequencies)) if self._scans else 0.0
        return frequencies, shares


def resolving_terms(spectrum: Spectrum, features: Features) -> float:
    """From this many terms on, the bands see any pattern that the features can make."""
    spacing = features.spacing
    if features.bunched:
        spacing = min(spacing, *(4 * spectrum.tilted(claim).mean_paid for claim in spectrum.contour.node.claims))
    return _HARMONICS * spectrum.contour.period / spacing if spacing else math.inf
