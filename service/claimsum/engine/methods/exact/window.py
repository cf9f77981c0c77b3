"""A contour at work: a ladder of ever costlier ways to read values from it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TypeAlias

from claimsum.engine.arrays import Array
from claimsum.engine.methods.exact.atoms import (
    AtomList,
    atom_amounts,
    ceiling_of,
    is_atomic,
    lattice_atoms,
    lattice_length,
)
from claimsum.engine.methods.exact.contour import MASS_ROW, MOMENTS, Contour, Reading
from claimsum.engine.methods.exact.features import Features
from claimsum.engine.methods.exact.grid import Grid
from claimsum.engine.methods.exact.pairs import Pairs
from claimsum.engine.methods.exact.remainder import FAINT, Remainder, Scans
from claimsum.engine.methods.exact.series import REACH
from claimsum.engine.methods.exact.sparse import sparse_atoms
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.methods.exact.zoom import Torus, Zoom
from claimsum.engine.units import Unit, common_unit

Reader: TypeAlias = Callable[[Array], Reading]
_MOST_TERMS = 1 << 20
_SHORT_LATTICE, _LONG_LATTICE = 1 << 16, 1 << 24
_LIST_SIZES = (1 << 12, 1 << 15, 1 << 18)


class Window:
    """`read` uses the present rung of the ladder, and `refine` climbs one."""

    def __init__(self, contour: Contour) -> None:
        self.contour = contour
        self.atoms: AtomList | None = None
        self.lattice: Unit | None = None  # of S, while its atoms are not listed
        self.size = 0  # roughly, the array entries held
        self._ceiling = ceiling_of(contour)
        self._ladder = self._atomic_ladder() if is_atomic(contour.node, self._ceiling) else self._series_ladder()
        self._reader = next(self._ladder)

    def read(self, x: Array) -> Reading:
        reading = self._reader(x)
        aliasing = self.contour.aliasing(x)
        reading.fixed[MOMENTS] += aliasing
        reading.fixed[MASS_ROW] += aliasing[0] * (reading.fixed[MASS_ROW] > 0)
        return reading

    def refine(self) -> bool:
        """False if there is no better way."""
        reader = next(self._ladder, None)
        self._reader = reader or self._reader
        return reader is not None

    @cached_property
    def _features(self) -> Features:
        return Features.of(self.contour.node, 1.2 * self.contour.high)

    @cached_property
    def _amounts(self) -> Array:
        return atom_amounts(self.contour.node, self._ceiling)

    @cached_property
    def _unit(self) -> Unit | None:
        return common_unit(self._amounts) if self._amounts.size else Unit(self.contour.period)

    @cached_property
    def _cells(self) -> float:
        return lattice_length(self.contour) / self._unit.size if self._unit else math.inf

    def _spectrum(self, terms: int, period: float | None = None) -> Spectrum:
        self.size = max(self.size, 16 * terms)
        return Spectrum(self.contour, Grid(period or self.contour.period, terms), self._ceiling)

    def _lengths(self, most: float = _MOST_TERMS) -> Iterator[int]:
        """Series lengths. The first just keeps the start of the law, which is seldom smooth, from the lowest point."""
        contour = self.contour
        first = 34 * contour.period / max(contour.low - contour.node.support[0], 1e-300)
        terms = 32 * math.ceil(min(max(first, 96), 768) / 32)
        while terms < most:
            yield terms
            terms = 1 << (3 * terms - 1).bit_length() if terms < 1 << 18 else 2 * terms
        yield max(96, 1 << int(math.log2(max(most, 1))))

    def _listed(self, atoms: AtomList) -> AtomList:
        self.atoms, self.size = atoms, max(self.size, 5 * atoms.masses.weights.size)
        return atoms

    def _lists(self, longest: float) -> Iterator[AtomList]:
        """Lists of atoms short of the longest lattice, the cheapest first."""
        spectrum = self._spectrum(2)
        for size in _LIST_SIZES:
            if self._unit and self._cells <= min(max(_SHORT_LATTICE, 16 * size), longest):
                yield self._listed(lattice_atoms(self.contour, self._unit))
                return
            crowded = math.log(self._amounts.size) * min(spectrum.paying, 3) > math.log(size) + 6
            if not crowded and (atoms := sparse_atoms(spectrum, self._unit, size)):
                yield self._listed(atoms)

    def _atomic_ladder(self) -> Iterator[Reader]:
        affordable = self._cells <= _LONG_LATTICE
        many = self._amounts.size >= 64 and self._cells > _SHORT_LATTICE
        if many:
            yield from self._blurred_ladder(self._cells / 64 if affordable else _MOST_TERMS, affordable)
        for atoms in self._lists(_LONG_LATTICE):
            yield atoms.read
            if not atoms.lost:
                return
        if self._unit and affordable:
            yield self._listed(lattice_atoms(self.contour, self._unit)).read
        elif not many:
            yield from self._blurred_ladder(_MOST_TERMS, affordable)

    def _blurred_ladder(self, most: float, affordable: bool) -> Iterator[Reader]:
        """Series for a law with too many atoms to list."""
        unit, scans, payment = self._unit, Scans(), Pairs.long_list(self.contour.node)
        self.lattice = unit
        period = math.ceil(self.contour.period / unit.size) * unit.size if unit else None
        for terms in self._lengths(most):
            spectrum = self._spectrum(terms, period)
            pairs = Pairs(spectrum, payment, unit) if payment and spectrum.paying < 40 else None
            series = Remainder(spectrum, self._features, scans=scans, unit=unit, on_lattice=bool(unit), pairs=pairs)
            yield partial(_with_loose_mass, series.read) if affordable else series.read

    def _series_ladder(self) -> Iterator[Reader]:
        spectrum, features = self._spectrum(next(self._lengths())), self._features
        atoms, scans = None, None
        if features.breaks.size and self._amounts.size and spectrum.atom_share - spectrum.zero_share > FAINT:
            atoms = self._best_list()
            scans = Scans() if atoms is None else None
        unit = self._unit if features.breaks.size else None
        torus = Torus.of(features, self.contour.period) if scans is None and features.breaks.size else None
        # From here on the filter blurs no more than half the distance between kinks.
        sharp = (
            REACH / math.tau * self.contour.period * max(2 / features.spacing, abs(self.contour.tilt) / 4)
            if torus
            else 0
        )
        for terms in self._lengths():
            if torus and sharp / 4 < terms < sharp <= _MOST_TERMS:
                terms = 256 * math.ceil(sharp / 256)
            spectrum = spectrum if terms == spectrum.grid.terms else self._spectrum(terms)
            series = Remainder(spectrum, features, atoms, scans=scans, unit=unit)
            yield series.read
            if torus and terms >= sharp:
                zoom = Zoom(spectrum, torus)
                for local in (256, 1024, 4096):
                    if local * torus.size <= 1 << 21:
                        self.size = max(self.size, 4 * local * torus.size)
                        yield partial(series.read, zoom=(zoom, local))

    def _best_list(self) -> AtomList | None:
        for atoms in self._lists(1 << 22):
            if atoms.lost < 1e-14:
                return atoms
        self.atoms = self.atoms if self.atoms and self.atoms.lost < 1e-9 else None
        return self.atoms


def _with_loose_mass(read: Reader, x: Array) -> Reading:
    """A later rung will list the atoms, so the doubt about them is not final."""
    reading = read(x)
    reading.loose[MASS_ROW], reading.fixed[MASS_ROW] = reading.fixed[MASS_ROW], 0.0
    return reading
