"""The atoms of S that are too heavy to blur on a lattice. They are taken out of its transform, and read exactly.

Claims that are multiples of the `unit`, such as a limit, fall on nodes; the other atoms of the claims are light. The
heavy outcomes have any number of claims on the unit, and at most two light ones. With L the light atoms' transform,
theirs is A0 + A1 L + A2 L^2, where each A lives on the unit's own short lattice. Whatever is taken out is put back in
full, so the three need not be exact for the sum to be: what they miss stays on the lattice, and shows in its error.
"""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.laws.masses import Masses
from claimsum.engine.methods.exact.contours.contour import Contour
from claimsum.engine.methods.exact.contours.window import ROWS, ContourWindow
from claimsum.engine.methods.exact.error.rounding import without_zero
from claimsum.engine.methods.exact.strategies.atom_list import AtomList
from claimsum.engine.methods.exact.strategies.unit_lattice import around_circle, listed_steps
from claimsum.engine.methods.exact.transforms.on_lattice import OnLattice
from claimsum.engine.methods.exact.tuning import FAINT, GROUP_CELLS
from claimsum.engine.models.policies import Policies
from claimsum.engine.models.tree import Book, Choice, Claim, Compound, Fold, Total
from claimsum.engine.numerics.arrays import SAME, Array, blocks, merge_atoms
from claimsum.engine.numerics.circle import Circle
from claimsum.engine.numerics.units import Unit, common_unit

_MOST_CLAIMS = 45  # expected; with more, outcomes with two light claims are fainter than rounding
_HEAVY = 0.01  # an amount with this share of the claims is worth a step that divides it
_MOST_HEAVY = 6
_MARKER = 2e-5  # over the expected claims: a smaller one magnifies rounding, and a larger one mixes in a third claim
_MOST_OFFSETS = 64  # multiples of the unit on which light claims are taken
_PAIRS_A_CELL = 2  # sums that may be looked up, over all readings, for each cell of the lattice


def heavy_unit(window: ContourWindow, least: float) -> Unit | None:
    """The unit of all the claims' atoms, or else of as many of the heaviest as leave it `least` or more."""
    if not window.amounts.size or (window.unit and window.unit.size >= least):
        return window.unit if window.amounts.size else None
    amounts, weights = window_atoms(window)
    heavy = np.flatnonzero(weights >= _HEAVY * weights.sum())
    chosen: list[float] = []
    unit = None
    for amount in amounts[heavy[np.argsort(-weights[heavy])][:_MOST_HEAVY]]:
        if (shared := common_unit(np.array([*chosen, amount]))) and shared.size >= least:
            chosen, unit = [*chosen, amount], shared
    return unit


def window_atoms(window: ContourWindow) -> tuple[Array, Array]:
    """The amounts that bear on the window, each weighted by the odds that it is the only claim."""
    amounts, weights = (np.concatenate(column) for column in zip(*_Odds()(window.contour.node), strict=True))
    kept = (amounts > 0) & (amounts <= window.contour.ceiling)
    return merge_atoms(amounts[kept], weights[kept])


@dataclass
class _Odds(Fold[list[tuple[Array, Array]]]):
    def claim(self, node: Claim) -> list[tuple[Array, Array]]:
        return [(node.payment.amounts, node.payment.probabilities)]

    def compound(self, node: Compound) -> list[tuple[Array, Array]]:
        """By the slope of the count's generating function where nothing is paid, if something need not be."""
        zero = math.exp(node.term.log_zero_probability)
        slope = np.expm1(node.count.cgf(math.log(zero + _MARKER**2)) - node.log_zero_probability) / _MARKER**2
        mean = node.count.mean_and_variance[0]
        return [(x, weights * (slope if 0 < slope < 1e6 * mean else mean)) for x, weights in self(node.term)]

    def total(self, node: Total) -> list[tuple[Array, Array]]:
        return [atoms for part in node.parts for atoms in self(part)]

    def choice(self, node: Choice) -> list[tuple[Array, Array]]:
        parts = (node.special, node.probability), (node.usual, 1 - node.probability)
        return [(x, weights * chance) for part, chance in parts for x, weights in self(part)]

    def book(self, node: Book) -> list[tuple[Array, Array]]:
        return [(node.amounts, node.counts * node.probabilities / np.maximum(1 - node.probabilities, _HEAVY))]

    def policies(self, node: Policies) -> list[tuple[Array, Array]]:
        groups, paying = node.grouped(GROUP_CELLS), node.probabilities * node.losses.table.paying[node.kinds]
        odds = np.bincount(groups.group, node.counts * node.probabilities / np.maximum(1 - paying, _HEAVY))
        return [(groups.atom_amounts, groups.atom_probabilities * odds[groups.atom_group])]


class HeavyAtoms:
    """`transform` is theirs on the lattice, at all its terms, and `order` is how many light claims they may have."""

    def __init__(
        self, window: ContourWindow, contour: Contour, circle: Circle, unit: Unit | None, cgf: float, groups: int
    ) -> None:
        self._window, self._contour, self._circle, self._cgf, self._groups = window, contour, circle, cgf, groups
        self._ring = Circle(unit, round(circle.period / unit.size), circle.tilt) if unit else None
        self.transform: Array | float = 0.0
        self.order, self._on_unit = 0, Masses(np.empty(0), np.empty(0), -1)
        self._light, self._offsets = self._on_unit, self._on_unit
        unmarked = self._marked(0.0) if window.amounts.size else np.zeros(1)
        if self._ring and abs(unmarked[0]) > FAINT * min(window.problem.paying, 1.0):
            steps = listed_steps(contour, self._ring, 0)
            shares = around_circle(masses := self._ring.masses(unmarked), steps)
            self._on_unit = AtomList.masses_of(contour, cgf, self._ring.step.amounts(steps), shares)
            self.transform = self._on_circle(masses)
        few = window.problem.paying < _MOST_CLAIMS and contour.tilt < 0 and circle.period > 2 * contour.high
        if few and window.amounts.size and not (unit and unit == window.unit):
            self._take_light(unmarked)

    def _marked(self, marker: float) -> Array:
        ring = self._ring or Circle(Unit(self._circle.period), 1, self._circle.tilt)
        cgfs = OnLattice(self._window, ring, self._contour.ceiling, self._groups, marker)(self._contour.node)
        return without_zero(self._contour.node, cgfs, self._cgf)

    def _on_circle(self, masses: Array) -> Array:
        """The transform of masses on the unit repeats around the finer circle."""
        if masses.size == 1:
            return masses
        terms, circle = np.fft.fft(masses), self._circle
        return np.concatenate((np.resize(terms, circle.fine), np.resize(terms, circle.terms - circle.fine)))

    def _take_light(self, unmarked: Array) -> None:
        circle, ring, ceiling = self._circle, self._ring, self._contour.ceiling
        amounts, weights = window_atoms(self._window)
        light = ring.step.steps(amounts) % 1 != 0 if ring else slice(None)
        amounts, weights = amounts[light], weights[light]
        weights = weights / (weights @ np.exp(circle.tilt * amounts))
        marker = _MARKER / (1 + self._window.problem.paying)
        once, twice = self._marked(marker) - unmarked, self._marked(2 * marker) - unmarked
        terms = np.array([(4 * once - twice) / (2 * marker), (twice - 2 * once) / (2 * marker * marker)])
        masses = ring.masses(terms) if ring else terms.real
        if not (amounts.size and np.isfinite(masses).all() and np.isfinite(weights).all()):
            return
        places = ring.step.amounts(np.arange(ring.cells)) if ring else np.zeros(1)
        untilted = masses * np.exp(self._cgf - circle.tilt * places) * (places < ceiling)
        kept = untilted > np.maximum(
            np.sort(untilted, axis=1)[:, -_MOST_OFFSETS - 1 :][:, :1] * (places.size > _MOST_OFFSETS),
            FAINT * untilted.max(initial=0.0),
        )
        kept[1] &= kept[1].sum() * amounts.size * self._window.problem.readings <= _PAIRS_A_CELL * circle.cells
        single = circle.excess(amounts, weights * np.exp(circle.tilt * amounts), precise=False) + 1
        first, second = (self._on_circle(row) for row in masses * kept)
        self.transform = self.transform + single * (first + single * second)
        self.order, self._light = 1 + int(kept[1].any()), Masses(amounts, weights, -1)
        offsets = np.concatenate((places[kept[0]], np.add.outer(places[kept[1]], amounts).ravel()))
        chances = np.concatenate((untilted[0, kept[0]], np.multiply.outer(untilted[1, kept[1]], weights).ravel()))
        self._offsets = Masses(offsets[offsets < ceiling], chances[offsets < ceiling], -1)

    def at(self, x: Array) -> Array:
        values, offsets = self._on_unit.at(x), self._offsets
        for some in blocks(x.size * bool(offsets.weights.size), 8 * offsets.weights.size):
            rest, slack = x[some, None] - offsets.positions, (SAME * x[some]).repeat(offsets.weights.size)
            values[:, some] += self._light.at(rest.ravel(), slack).reshape(ROWS, *rest.shape) @ offsets.weights
        return values

    def near(self, x: Array, low: Array, high: Array) -> list[Array]:
        """The multiples of the unit on either side of each point; and the heaviest other atom beside it."""
        found = [self._on_unit.positions[i] for i in self._on_unit.around(x)] if self._on_unit.positions.size else []
        offsets, light = self._offsets, self._light
        if offsets.weights.size:
            found.append(np.empty(x.size))
            for some in blocks(x.size, 8 * offsets.weights.size):
                index = np.hstack(light.around(x[some, None] - offsets.positions))
                places = light.positions[index] + np.tile(offsets.positions, 2)
                inside = (places > low[some, None]) & (places <= high[some, None])
                heaviest = (light.weights[index] * np.tile(offsets.weights, 2) * inside).argmax(axis=1)
                found[-1][some] = places[np.arange(heaviest.size), heaviest]
        return found
