"""T up to some amount, on ever finer grids, whose differences give the error."""

import math
from itertools import pairwise

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.laws.tails import CDF, DENSITY, MASS, SF, Tails
from claimsum.engine.models.treaties.joint.axis import Axis
from claimsum.engine.models.treaties.joint.frame import Frame, halved, step_within
from claimsum.engine.models.treaties.joint.grid import SPIKE, Grid
from claimsum.engine.models.treaties.joint.leaves import ADVICE
from claimsum.engine.models.treaties.joint.moments import atom_unit
from claimsum.engine.models.treaties.joint.pair import Pair
from claimsum.engine.models.treaties.joint.ripple import Ripple
from claimsum.engine.numerics.arrays import EPS, Array, blocks
from claimsum.engine.numerics.units import Unit

_FIRST_CELLS = 64
_FINEST_UNIT = 400  # parts of the stretch: atoms on a finer unit would not be four steps apart on the last few grids
_AROUND = np.array([0.0, -2.0, -1.0, 1.0, 2.0])  # steps from a point, over which a difference cannot vanish by chance
_SAFETY = 6.0, 2.0  # times the last difference: at an atom or a kink, and where the differences fall by a third or more
_SPIKE = 0.2  # times the fourth difference, which is six times a mass that is all at one node
_DRIFT = 1e-11  # the relative error of a claim's mean, by quadrature
# In microseconds, counted and never timed: for a grid, a claim law, a share, and a cell of each kind of table.
_COST, _COST_A_LEAF, _COST_A_SHARE, _COST_A_CLAIM_CELL, _COST_A_CELL, _COST_A_LEAF_CELL = (
    2e3,
    2e3,
    0.1,
    0.015,
    0.025,
    0.02,
)
_MOST_CLAIM_CELLS, _MOST_EXACT = 4e6, 4e5  # for memory; and the cost of an exact lattice that is still preferred
_LOWER, _UPPER = [CDF, CDF + 1, CDF + 2], [SF, SF + 1, SF + 2]


class Window:
    """`cost` is what its grids have taken so far."""

    def __init__(self, pair: Pair, top: float, tolerance: float) -> None:
        likely = min(max(pair.node.expected_claims + pair.rest.expected_claims, EPS), 1.0)
        self.frame = frame = Frame(pair, top, min(math.log(1e6 / tolerance / likely), 30.0))
        self.top, self.cost, self._ripples = top, 0.0, dict[Unit, list[Ripple]]()
        spend(seconds=len(frame.leaves.all) * 4 * _COST_A_LEAF * 1e-6, advice=ADVICE)
        self.length = max(frame.v_span.width, frame.c_span.width)
        exact = frame.exact_unit
        self.is_exact = exact is not None and self._exact_cost(exact) <= _MOST_EXACT
        self._unit = None if self.is_exact else frame.heavy_unit(self.length / _FINEST_UNIT)
        self._first_step = exact if exact and self.is_exact else step_within(self.length / _FIRST_CELLS, self._unit)
        self.grids: list[Grid] = []
        self._regrouped: tuple[Grid, Grid] | None = None

    def _exact_cost(self, unit: Unit) -> float:
        if self.length > 1e6 * unit.size:
            return math.inf
        v, c = (Axis.of(span, unit) for span in (self.frame.v_span, self.frame.c_span))
        rows = sum(min(np.unique(leaf.atoms.c).size, c.cells) for leaf in self.frame.leaves.all)
        per_cell = _COST_A_CELL + _COST_A_LEAF_CELL * len(self.frame.leaves.all)
        return v.cells * c.cells / 2 * per_cell if rows * v.cells <= _MOST_CLAIM_CELLS else math.inf

    def _add(self, step: Unit) -> None:
        unit = None if self.is_exact else atom_unit(self._unit, step, self.frame.v_span.high)
        self.grids.append(Grid(self.frame, self.frame.leaves, step, unit))
        self.cost += self._cost(1)

    def _cost(self, finer: int) -> float:
        """Of a grid so many times as fine as the last."""
        size, leaves = self.grids[-1].size, len(self.frame.leaves.all)
        joint = (
            size.joint_cells * finer * (1 if size.is_smooth else finer) * (_COST_A_CELL + _COST_A_LEAF_CELL * leaves)
        )
        claims = size.claim_cells * finer**2 * _COST_A_CLAIM_CELL + size.shares * finer * _COST_A_SHARE
        return _COST + _COST_A_LEAF * leaves + self.grids[-1].passes * (joint + claims)

    def refine(self, ration: float) -> bool:
        """Add a grid, if one could help and costs no more than the ration."""
        finest = self.grids[-1]
        if self.is_exact or self._cost(2) > ration or 4 * finest.size.claim_cells > _MOST_CLAIM_CELLS:
            return False
        self._add(halved(finest.step))
        return True

    def rough(self) -> Grid:
        """A grid that costs little, to see where the quantiles lie."""
        if self.is_exact:
            step = Unit(self.length / _FIRST_CELLS)
            return Grid(self.frame, self.frame.leaves, step, atom_unit(None, step, self.frame.v_span.high))
        if not self.grids:
            self._add(self._first_step)
        return self.grids[0]

    def ready(self) -> list[Grid]:
        """The finest grids, from the last back. It takes three to tell an error."""
        while len(self.grids) < (1 if self.is_exact else 3):
            self._add(halved(self._first_step, len(self.grids)))
        return self.grids[:-5:-1]

    def regrouped(self) -> tuple[Grid, Grid] | None:
        """Two grids that differ only in how many groups the policies are taken in."""
        if self._regrouped is None and (leaves := self.frame.regrouped):
            grid = self.ready()[0] if self.is_exact else self.grids[1]
            self._regrouped = grid, Grid(self.frame, leaves, grid.step, grid.unit)
        return self._regrouped

    def tails(self, x: Array) -> Tails:
        found = Tails.unknown(x)
        for some in blocks(x.size, _AROUND.size, 1 << 14):
            found.value[:, some], found.error[:, some] = self._read(x[some])
        return found

    def _read(self, x: Array) -> tuple[Array, Array]:
        grids = self.ready()
        finest = grids[0]
        value, error = (finest.read(x), np.zeros((9, x.size))) if self.is_exact else self._compared(x, grids)
        if pair := self.regrouped():
            error += np.abs(pair[0].read(x) - pair[1].read(x))
        reach = np.maximum(np.minimum(x, self.length), 0.0)
        noise = (finest.noise(x) + 4 * EPS) * (x >= 0) * reach ** np.arange(3.0)[:, None]
        mean, variance = finest.moments.cumulants[:2]
        of_mean, of_variance = finest.moments.rounding[:2] + 4 * EPS * np.abs([mean, variance])
        error[_LOWER] += noise
        gaps = np.abs(x - mean)
        of_square = of_variance + gaps * (2 * of_mean + 4 * EPS * gaps)
        error[_UPPER] += noise + np.array([0 * x, of_mean + EPS * np.abs(x), of_square])
        error[MASS] += finest.atom_noise(x) * (value[MASS] != 0)
        return np.maximum(value[:SPIKE], 0.0), np.where(np.isnan(error[:SPIKE]), np.inf, error[:SPIKE])

    def _compared(self, x: Array, grids: list[Grid]) -> tuple[Array, Array]:
        finest, step = grids[0], grids[0].step.size
        points = np.where(x > 0, np.maximum(x + step * _AROUND[:, None], 1e-300), x)
        readings = [grid.read(points.ravel()).reshape(9, _AROUND.size, -1) for grid in grids[:3]]
        last, before = (np.abs(fine - coarse).max(axis=1) for fine, coarse in pairwise(readings))
        value = readings[0][:, 0].copy()
        error = np.where(before >= 3 * last, _SAFETY[1], _SAFETY[0]) * np.maximum(last, before / 16)
        error[MASS] = _SAFETY[0] * np.abs(readings[0] - readings[1])[MASS, 0]
        error += _spiked(value[SPIKE], step)
        if len(grids) > 3 and (on := self._on_unit(x, grids[3])).any():
            at = [reading[:, 0, on] for reading in readings] + [grids[3].read(x[on])]
            better, doubt = _extrapolated(at, step)
            is_better = doubt < error[:, on]
            value[:, on], error[:, on] = np.where(is_better, better, value[:, on]), np.fmin(doubt, error[:, on])
        density = np.abs(readings[0][DENSITY]).max(axis=0)
        unseen = density * (self.blur + _DRIFT * x) + finest.moments.shift * finest.greatest_density
        moved = unseen * 4 * step + finest.moments.shift
        spread = moved * 2 * (np.abs(x - finest.moments.cumulants[0]) + self.length)
        error[_LOWER + _UPPER] += np.tile([unseen, moved, np.nan_to_num(spread, posinf=0.0)], (2, 1)) * (x > 0)
        error[_UPPER[1:]] += finest.moments.errors[:2, None] * (x <= 0)
        if any(ripple.has_atoms for ripple in self._ripples_now()):
            error[MASS] += 2 * error[CDF] * (x > 0)
        return value, error

    def _on_unit(self, x: Array, coarsest: Grid) -> Array:
        """The points at which every error is a series in the step, even where the density jumps."""
        unit = self._unit
        if unit is None or coarsest.unit != unit or (unit.steps(self.frame.knots) % 1).any():
            return np.zeros(x.size, bool)
        return np.asarray((unit.steps(x) % 1 == 0) & (x >= 0))

    def _ripples_now(self) -> list[Ripple]:
        unit = self.grids[-1].unit
        assert unit
        key = unit if unit == self._unit else Unit(0.0)
        if key not in self._ripples:
            self._ripples[key] = [Ripple(self.frame, slope, unit) for slope in set(self.frame.ramp.table[2])]
        return self._ripples[key]

    @property
    def blur(self) -> float:
        """The shift, in money, that stands for any pattern too fine for the finest grid."""
        return 0.0 if self.is_exact else max(ripple.blur(self.grids[-1].step.size) for ripple in self._ripples_now())


def _spiked(differences: Array, step: float) -> Array:
    """The errors that a mass narrower than a step may make, which all grids share alike if it is at a node."""
    sizes = _SPIKE * np.array([1.0, step, step * step])
    return np.outer([*sizes, *sizes, 0.0, 0.0, 0.0], np.abs(differences))


def _extrapolated(readings: list[Array], step: float) -> tuple[Array, Array]:
    """By Richardson's method, without the terms in the step and its square."""
    first = [2 * fine - coarse for fine, coarse in pairwise(readings)]
    second = [(4 * fine - coarse) / 3 for fine, coarse in pairwise(first)]
    doubt = 2 * np.maximum(np.abs(second[0] - second[1]), np.abs(first[0] - first[1]) / 8)
    return second[0], doubt + _spiked(second[0][SPIKE], step)
