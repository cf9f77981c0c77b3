"""A contour at work: a ladder of ever costlier ways to read values from it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import TypeAlias

from claimsum.engine.errors import TooLarge
from claimsum.engine.methods.exact.atoms import (
    AtomList,
    atom_amounts,
    ceiling_of,
    is_atomic,
)
from claimsum.engine.methods.exact.contour import Contour, Reading
from claimsum.engine.methods.exact.dft import SHORT_LATTICE, lattice_atoms, lattice_length
from claimsum.engine.methods.exact.effort import Effort
from claimsum.engine.methods.exact.features import INTRICATE, Features
from claimsum.engine.methods.exact.pairs import Pairs
from claimsum.engine.methods.exact.remainder import FAINT, MOST_TERMS, Remainder, Unlisted, finest_pattern
from claimsum.engine.methods.exact.series import HARMONICS, REACH
from claimsum.engine.methods.exact.sparse import sparse_atoms
from claimsum.engine.methods.exact.spectrum import Spectrum
from claimsum.engine.methods.exact.torus import Torus
from claimsum.engine.methods.exact.zoom import Zoom
from claimsum.engine.numerics.arrays import Array, cached
from claimsum.engine.numerics.fourier import Grid
from claimsum.engine.numerics.units import Unit, common_unit

Reader: TypeAlias = Callable[[Array], Reading]
_LONG_LATTICE = 10**7  # cells, which take some 500 MB while they are worked on
_SCAN_COST = 1.5e5
_LIST_SIZES = (1 << 12, 1 << 15, 1 << 18)


class Window:
    """`read` uses the present rung of the ladder, and `refine` climbs one. The first rung is always cheap."""

    def __init__(self, contour: Contour, effort: Effort) -> None:
        self.contour, self._effort = contour, effort
        self.atoms: AtomList | None = None
        self.lattice: Unit | None = None  # of S, while its atoms are not listed
        self.size = 0  # roughly, the array entries held
        self._sharp = math.inf  # the length of series from which on it can be zoomed
        self._ceiling, self._leaves = ceiling_of(contour), len(contour.node.claims)
        effort.count(1000 + 400 * self._leaves + 4 * self._amounts.size)
        self._ladder = self._atomic_ladder() if is_atomic(contour.node, self._ceiling) else self._series_ladder()
        self._reader = next(self._ladder)

    def read(self, x: Array) -> Reading:
        return self._reader(x)

    def refine(self) -> bool:
        """False if there is no better way that can be afforded."""
        try:
            reader = next(self._ladder, None)
        except (TooLarge, MemoryError):
            return False
        self._reader = reader or self._reader
        return reader is not None

    @property
    def is_intricate(self) -> bool:
        """Whether the law may have patterns far finer than the contour's period."""
        return self._features.breaks.size > 2 and self.contour.period > INTRICATE * self._features.spacing

    @cached
    def _features(self) -> Features:
        return Features.of(self.contour.node, 1.2 * self.contour.high)

    @cached
    def _amounts(self) -> Array:
        return atom_amounts(self.contour.node, self._ceiling)

    @cached
    def _unit(self) -> Unit | None:
        return common_unit(self._amounts) if self._amounts.size else Unit(self.contour.period)

    @cached
    def _cells(self) -> float:
        return lattice_length(self.contour, self._unit) / self._unit.size if self._unit else math.inf

    def _spectra(self, most: float, period: float) -> Iterator[Spectrum]:
        """Ever longer ones. The first just keeps the law's rough start from disturbing the lowest point."""
        contour = self.contour
        first = 34 * contour.period / max(contour.low - contour.node.support[0], 1e-300)
        terms = 32 * math.ceil(min(max(first, 128), 768) / 32)
        while True:
            self.size = max(self.size, 16 * terms)
            yield Spectrum(contour, Grid(period, terms), self._ceiling)
            terms = 1 << (3 * terms - 1).bit_length() if terms < 1 << 18 else 2 * terms
            terms = 256 * math.ceil(self._sharp / 256) if self._sharp / 4 < terms < self._sharp <= most else terms
            if terms > most or not self._effort.affords(
                terms * (0.5 + 0.8 * self._leaves) + 400 * self._leaves, share=0.5
            ):
                return

    def _listed(self, atoms: AtomList) -> AtomList:
        self.atoms, self.size = atoms, max(self.size, 5 * atoms.masses.weights.size)
        return atoms

    def _lists(self, longest: float) -> Iterator[AtomList]:
        """Ever fuller lists of the atoms, the cheapest first."""
        spectrum = Spectrum(self.contour, Grid(self.contour.period, 2), self._ceiling)
        for size in _LIST_SIZES:
            if self._cells <= max(SHORT_LATTICE, 16 * size):
                break
            crowded = math.log(self._amounts.size) * min(spectrum.paying, 3) > math.log(size) + 4
            if not crowded and self._effort.affords(4 * size) and (atoms := sparse_atoms(spectrum, self._unit, size)):
                yield self._listed(atoms)
        cost = self._cells * (0.12 + 0.08 * self._leaves)
        if self._unit and self._cells <= longest and (self._cells <= SHORT_LATTICE or self._effort.affords(cost)):
            yield self._listed(lattice_atoms(self.contour, self._unit))

    def _atomic_ladder(self) -> Iterator[Reader]:
        listable, long = self._cells <= _LONG_LATTICE, self._cells > SHORT_LATTICE
        single = self.contour.node.support[1] <= max(claim.support[1] for claim in self.contour.node.claims)
        if many := long and self._amounts.size >= 64 and not single:
            yield from self._blurred_ladder(self._cells / 256 if listable else MOST_TERMS, listable)
        elif long and self.contour.node.expected_claims > 200:
            yield from self._blurred_ladder(0, listable)  # one short series, in case the transform dies out
        for atoms in self._lists(_LONG_LATTICE):
            yield atoms.read
            if atoms.lost < FAINT:
                return
        if listable or not many:
            yield from self._blurred_ladder(MOST_TERMS, listable=False)

    def _blurred_ladder(self, most: float, listable: bool) -> Iterator[Reader]:
        """Series for a law with too many atoms to list."""
        unit, period = self._unit, self.contour.period
        self.lattice, unlisted = unit, Unlisted(unit, alone=True, listed_later=listable)
        self._effort.count(_SCAN_COST * (self.contour.node.expected_claims < 60))
        for spectrum in self._spectra(most, math.ceil(period / unit.size) * unit.size if unit else period):
            yield Remainder(spectrum, self._features, unlisted, Pairs.of(spectrum, unit)).read

    def _series_ladder(self) -> Iterator[Reader]:
        features, period = self._features, self.contour.period
        spectra = self._spectra(MOST_TERMS, period)
        first = next(spectra)
        torus = Torus.of(features, period, first.most_claims) if features.breaks.size else None
        self._sharp = self._zoom_length(torus) if torus else math.inf
        atoms: AtomList | Unlisted | None = None
        if self._amounts.size and first.atom_share - first.zero_share > FAINT:
            atoms = self._best_list() or Unlisted(self._unit, alone=False)
        for spectrum in chain([first], spectra):
            series = Remainder(spectrum, features, atoms)
            yield series.read
            if torus and spectrum.grid.terms >= self._sharp and not isinstance(atoms, Unlisted):
                yield from self._zoomed(series, torus)

    def _zoom_length(self, torus: Torus) -> float:
        """From here on the filter blurs only a few kinks at a time, and a zoom costs less than more terms would."""
        contour = self.contour
        closeness = max(0.4 / self._features.kink_spacing, abs(contour.tilt) / 4, 2 / max(contour.low, 1e-200))
        seeing = HARMONICS * contour.period / self._features.spacing if self._features.peaks else 0.0
        return max(REACH / math.tau * contour.period * closeness, 48 * torus.size, 2048, seeing * (seeing < 1 << 17))

    def _zoomed(self, series: Remainder, torus: Torus) -> Iterator[Reader]:
        features = self._features
        finest = finest_pattern(series.spectrum, features) if features.peaks or features.bunched else math.inf
        zoom = Zoom(series.spectrum, torus, finest, features.blur)
        for local in (384, 1536, 6144):
            cells = local * torus.size
            if cells <= 1 << 22 and self._effort.affords(0.3 * cells * (1 + self._leaves)):
                self.size = max(self.size, 4 * cells)
                yield partial(series.read, zoom=(zoom, local))

    def _best_list(self) -> AtomList | None:
        for atoms in self._lists(1 << 22):
            if atoms.lost < 1e-14:
                return atoms
        self.atoms = self.atoms if self.atoms and self.atoms.lost < 1e-9 else None
        return self.atoms
