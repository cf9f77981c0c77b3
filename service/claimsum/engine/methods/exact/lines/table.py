"""A law's whole quantile function, from its partial moments at as many points as that takes.

Between two points the curve is the parabola that has the right mass and mean. The second moment, which it does not use,
shows how far off it is. Beyond the last point the tail is a generalized Pareto law, which is checked in the same way.
"""

import math
from typing import NamedTuple

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.laws.law import Law, Levels
from claimsum.engine.laws.tails import EXCESS, EXCESS_2, MASS, SF, SHORTFALL, SHORTFALL_2, Tails
from claimsum.engine.methods.exact.tails_law import Need, tails_of
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import EPS, SAME, Array
from claimsum.engine.numerics.legendre import ragged
from claimsum.engine.numerics.quantile_curve import QuantileCurve

_FIRST = np.array([0.98, 0.5, 0.02])  # tail probabilities of the first points, given that S passes its least value
_STRIDES = np.array([1.5, 3.0, 6.0])  # mean excesses by which the last point moves out
_MOST_ROUNDS, _MOST_PARTS, _MOST_POINTS, _MOST_ATOMS = 30, 24, 6000, 40_000
_ROUGH, _NOISY = 1e-4, 0.03  # the relative error of an sf that is good enough, and of one that is of no more use
_LEVEL_SLACK = 50  # times the tolerance: how far the curve may misplace a probability, relatively
_FINEST, _FARTHEST, _LEAST = 1e-9, 1e100, 1e-290
_LEFT = 0.002  # of the spread: in the left tail, a shortfall below this need not keep its digits
_WORSE = 100  # a reading that is this many times worse than its neighbours' is left out
_TAIL_STEP = 0.05  # e-folds of probability in a panel beyond the last point


class _Panels(NamedTuple):
    """What lies strictly between neighbouring points."""

    masses: Array
    centres: Array  # the mean, as a share of the way across
    misfits: Array  # the curve's error in a premium there
    noise: Array  # and that of the readings


class QuantileTable:
    """`tolerance` is for premiums, from the bulk of the law out to the deepest level that `reach` was given."""

    def __init__(self, law: Law, node: Node, tolerance: float) -> None:
        self.law, self.node, self._tolerance = law, node, tolerance
        self.tails = tails_of(law, np.array(node.support[:1]), _any)
        self._curve: QuantileCurve | None = None
        self._spread, self._median, self._depth, self._order = 0.0, node.support[0], 1.0, 0
        self._anchor = math.inf, 1.0, 0.0  # the deepest amount that was asked about, its mean excess, and its premium
        self._sharpened, self._sharpness = np.zeros(2), 1.0
        if (paying := float(self.tails.value[SF, 0])) > _LEAST:
            first = law.value_at_risk(Levels(1 - paying * _FIRST, paying * _FIRST), lambda x: 0.02 * self._above(x))
            low, self._median, high = np.minimum(first.value, _FARTHEST).tolist()
            self._spread = self._median - low or high - node.support[0]
            self.add(np.minimum(first.value, _FARTHEST))

    def _above(self, x: Array) -> Array:
        floor, sd = self.node.support[0], math.sqrt(self.node.cumulants[1]) if not self.node.derived else math.inf
        return np.fmin(x - floor, sd)

    def add(self, x: Array, need: Need | None = None) -> None:
        """With a `need` of the caller's, points that are known already are read again."""
        spend()
        known = self.tails
        x = np.unique(np.clip(x, *self.node.support))
        if need is None:
            x = np.setdiff1d(x, known.x)
        if x.size:
            own = self._need
            found = tails_of(self.law, x, own if need is None else lambda tails: np.fmax(own(tails), need(tails)))
            if need is None:  # the law's ration of work may have run out
                row, after = self._row, known.x.searchsorted(x)
                beside = np.maximum(known.error[row, after - 1], known.error[row].take(after, mode="clip"))
                found = found[
                    (found.error[row] < _WORSE * np.maximum(beside, self._allowed(found))) | (x > known.x[-1])
                ]
            tables = (np.hstack(pair) for pair in ((found.value, known.value), (found.error, known.error)))
            both = Tails(np.append(found.x, known.x), *tables)
            both = both[np.argsort(both.x, kind="stable")]
            self.tails, self._curve = both[np.append(True, np.diff(both.x) > SAME * both.x[1:])], None

    def _allowed(self, tails: Tails) -> Array:
        """In a premium. It is in proportion to the smaller side, and beyond the anchor falls only as a power."""
        value, (anchor, scale, _) = tails.value, self._anchor
        heavy = value[SF] * (np.abs(tails.x - self._median) + self._spread)
        size = np.fmin(np.fmin(heavy, self._excess(tails)), value[SHORTFALL] + _LEFT * self._spread)
        lever = 1 + (tails.x - anchor) / scale
        beyond = 0.3 * np.min(
            [self._stake(order) / lever**order for order in range(2, max(self._order, 2) + 1)], axis=0
        )
        size = np.where(tails.x > anchor, np.maximum(size, beyond), size)
        return np.asarray(self._tolerance * size * np.where(self._is_sharpened(tails.x), self._sharpness, 1.0) + _LEAST)

    def _stake(self, order: int) -> float:
        """The size of the moment that was asked for, in the anchor's mean excesses."""
        _, scale, premium = self._anchor
        return float(
            np.fmax(premium, self.node.cumulants[order - 1] / np.float64(scale) ** (order - 1) / 30 * (order > 2))
        )

    def _is_sharpened(self, x: Array) -> Array:
        return np.asarray((x >= self._sharpened[0]) & (x <= self._sharpened[1]))

    def sharpen(self, levels: Array, times: float) -> None:
        """Be so many times more accurate between the tail probabilities `levels`."""
        ends = self.tails.x.searchsorted(self.curve(np.array([levels.max(), levels.min()]))) + np.array([-1, 1])
        self._sharpened, self._sharpness = self.tails.x.take(ends, mode="clip"), self._sharpness / times
        self._refine()

    @property
    def _row(self) -> int:
        """The first partial moment that the curve is drawn from."""
        return EXCESS if self.node.tail_index > 1 else SHORTFALL

    def _excess(self, tails: Tails) -> Array:
        return tails.value[EXCESS] if self.node.tail_index > 1 else np.full(tails.x.size, np.inf)

    def _need(self, tails: Tails) -> Array:
        premium = tails.error[self._row] / (0.5 * self._allowed(tails))
        return np.asarray(np.maximum(premium, tails.error[SF] / (_ROUGH * tails.value[SF] + _LEAST)))

    def reach(self, level: float, order: int = 2) -> None:
        """Serve the tail probabilities down to `level`, and the moments up to `order` of what lies beyond it."""
        if not self._spread or (level >= self._depth and order <= self._order):
            return
        self._depth, self._order, self._curve = min(level, self._depth, 0.01), max(order, self._order), None
        for _ in range(2 * _MOST_ROUNDS):
            if self._is_deep_enough():
                break
            last = self.tails[-1:]
            self.add(last.x + self._mean_excess(last) * _STRIDES)
        self._refine()

    def _refine(self) -> None:
        for _ in range(_MOST_ROUNDS):
            size = self.tails.x.size
            self.add(self._splits())
            if self.tails.x.size == size:
                break

    def _mean_excess(self, at: Tails) -> float:
        """Where there is none, or a remote limit sets it, the point's own distance from the floor."""
        own = float(at.x[0] - self.node.support[0] + self._spread)
        return min(float(self._excess(at)[0] / at.value[SF, 0]), 4 * own) or own

    def _is_deep_enough(self) -> bool:
        tails, order = self.tails, min(self._order, self.node.finite_moments)
        sf, last = tails.value[SF], tails[-1:]
        if (noisy := (tails.error[SF] > _NOISY * sf) & (sf < 1e-6)).any() or sf[-1] < _LEAST or last.x[0] >= _FARTHEST:
            self.tails = tails[~noisy | (tails.x >= self.node.support[1])]
            return True
        if sf[-1] > self._depth:
            return False
        at = tails[np.maximum(np.flatnonzero(sf <= self._depth)[:1] - 1, 0)]
        scale = self._mean_excess(at)
        self._anchor = float(at.x[0]), scale, scale * float(at.value[SF, 0])
        lever = (float(last.x[0] - at.x[0]) + self._mean_excess(last)) / scale
        left = self._tail_doubt() * float(last.value[EXCESS, 0]) * np.float64(lever) ** (order - 1)
        return not order or bool(
            left <= 0.2 * self._tolerance * (1 - order / self.node.tail_index) * self._stake(order)
        )

    def _tail_doubt(self) -> float:
        """Relatively: by how much the tail's next moment differs from that of the generalized Pareto law."""
        last, shape = self.tails[-1:], 1 / self.node.tail_index
        x, (sf, first, second) = float(last.x[0]), last.value[SF:MASS, 0]
        if shape < 0.5:
            return float(np.nan_to_num(4 * abs(second * sf / first**2 * (0.5 - shape) / (1 - shape) - 1), nan=1.0))
        return float(np.fmin(4 * abs(first / (sf * x) * (1 - shape) / shape - 1), 1.0)) if shape < 1 else 1.0

    def _steps(self) -> tuple[Array, Array]:
        """P(S >= x) and P(S > x), made to fall."""
        value, error = self.tails.value, self.tails.error
        both = np.array([value[SF] + np.where(value[MASS] > error[MASS], value[MASS], 0.0), value[SF]]).T.ravel()
        both[0] = 1.0
        reaching, passing = np.minimum.accumulate(np.minimum(both, 1.0)).reshape(-1, 2).T
        return reaching, passing

    def _panels(self) -> _Panels:
        (reaching, passing), widths, value, error = (
            self._steps(),
            np.diff(self.tails.x),
            self.tails.value,
            self.tails.error,
        )
        masses, row = passing[:-1] - reaching[1:], self._row
        areas = -np.diff(value[EXCESS]) if row == EXCESS else widths - np.diff(value[SHORTFALL])
        centres = np.nan_to_num(np.clip((areas / widths - reaching[1:]) / masses, 0.0, 1.0), nan=0.5)
        bulges, doubts = 6 * centres - 3, error + 2 * EPS * np.abs(value)
        # The integral of 2 (x - start) sf(x), from below and from above, beside what the parabola makes of it.
        own = widths**2 * (reaching[1:] + masses * (1 / 3 + bulges / 6 + bulges**2 / 30))
        sides = [(widths**2 + np.diff(value[SHORTFALL_2]) - 2 * widths * value[SHORTFALL, 1:], SHORTFALL_2)]
        if self.node.tail_index > 2:
            sides.append((-np.diff(value[EXCESS_2]) - 2 * widths * value[EXCESS, 1:], EXCESS_2))
        gaps = [
            np.abs(known - own) + doubts[second, :-1] + doubts[second, 1:] + 2 * widths * doubts[second - 1, 1:]
            for known, second in sides
        ]
        seen = np.max([2 * np.abs(known - own) - gap for (known, _), gap in zip(sides, gaps, strict=True)], axis=0)
        # Where noise hides that, the density's step from one parabola to the next tells as much.
        first, last = (masses / widths / np.maximum(1 + sign * bulges, 0.1) for sign in (1, -1))
        steps = np.pad(np.nan_to_num(np.abs(first[1:] - last[:-1]) / (first[1:] + last[:-1])), 1)
        hidden = masses * widths**2 * np.maximum(steps[1:], steps[:-1]) / 12
        gap = np.fmax(seen, np.fmin(np.fmin.reduce(gaps), hidden))
        misfits = np.minimum(2 * gap / widths + masses * widths * bulges**2 / 24, masses * widths / 2)
        # A probability that is off moves a point along the premium's tangent, which counts to second order.
        off = np.fmin(doubts[SF], 1.0)
        moved = np.subtract(*(np.interp(-passing + sign * off, -passing, self.tails.x) for sign in (1, -1)))
        at_points = doubts[row] + off * moved
        noise = np.maximum(at_points[:-1], at_points[1:])
        return _Panels(masses, centres, misfits, noise)

    def _splits(self) -> Array:
        """In k parts a panel's misfit falls by k^4, and its misplacing of a probability by k^3."""
        tails, (masses, centres, misfits, noise) = self.tails, self._panels()
        low, high, allowed = tails.x[:-1], tails.x[1:], self._allowed(tails)
        allowed = np.maximum(np.minimum(allowed[:-1], np.maximum(allowed[1:], allowed[:-1] / 30)), noise / 2)
        misplaced = masses * np.minimum((6 * centres - 3) ** 2, 1.0) / 20
        slack = np.maximum(
            _LEVEL_SLACK * self._tolerance * np.maximum(tails.value[SF], self._depth), 4 * tails.error[SF]
        )
        parts = np.maximum((misfits / allowed) ** 0.25, np.cbrt(misplaced / np.maximum(slack[:-1], slack[1:])))
        rough = np.flatnonzero((parts > 1) & (high - low > np.maximum(_FINEST * self._spread, 1e-12 * high)))
        if not rough.size or tails.x.size > _MOST_ATOMS:
            return np.empty(0)
        low, high, centres = low[rough], high[rough], centres[rough]
        atoms, is_all = self.law.atoms_between(low, high, _MOST_PARTS)
        has_atoms = is_all & (atoms.searchsorted(high) > atoms.searchsorted(low))
        parts = np.where(has_atoms, 1, np.minimum(np.ceil(1.15 * parts[rough]), _MOST_PARTS)).astype(np.intp)
        if tails.x.size + parts.sum() > _MOST_POINTS + np.count_nonzero(tails.value[MASS] > tails.error[MASS]):
            parts = np.minimum(parts, max((_MOST_POINTS - tails.x.size) // rough.size + 1, 1))
        panel, within = ragged(parts - 1)
        shares, centre = (within + 1) / parts[panel], np.clip(centres[panel], 1e-12, 1 - 1e-12)
        # Where the mass is all at one end, the points crowd there.
        early, late = (centre / 4) ** (1 - shares), 1 - ((1 - centre) / 4) ** shares
        shares = np.where(centre < 0.1, early, np.where(centre > 0.9, late, shares))
        return np.append(atoms, low[panel] + (high - low)[panel] * shares)

    @property
    def curve(self) -> QuantileCurve:
        if self._curve is None:
            self._curve = self._drawn()
        return self._curve

    def _drawn(self) -> QuantileCurve:
        x, (reaching, passing), (masses, centres, misfits, noise) = self.tails.x, self._steps(), self._panels()
        at_points = self.tails.error[self._row]
        # Clipping, or a probability that was made to fall, leaves the curve's integral off the premiums that were read.
        drawn = np.append(0.0, (np.diff(x) * (reaching[1:] + masses * centres))[::-1].cumsum())[::-1]
        beyond = self._beyond(float(passing[-1]), float(at_points[-1]))
        if self.node.tail_index > 1:
            drawn += -np.diff(beyond[0], append=0.0) @ ((beyond[1] + beyond[2]) / 2 - x[-1] + beyond[3] / 6)
            drift = np.abs(drawn - self.tails.value[EXCESS])
        else:
            drift = np.abs(x - x[0] - (drawn[0] - drawn) - self.tails.value[SHORTFALL])
        atoms = np.array([reaching, x, x, 0 * x, at_points + drift])
        doubts = misfits + noise + np.maximum(drift[:-1], drift[1:])
        between = np.array([passing[:-1], x[:-1], x[1:], (6 * centres - 3) * np.diff(x), doubts])
        body = np.stack((atoms[:, :-1], between), axis=2).reshape(5, -1)
        table = np.hstack((body, atoms[:, -1:], beyond))
        kept = np.diff(table[0], append=0.0) < 0
        return QuantileCurve(np.append(table[0, kept], 0.0), *table[1:, kept])

    def _beyond(self, sf: float, noise: float) -> Array:
        """The panels after the last point, on levels that all tables share."""
        last, shape = self.tails[-1:], max(1 / self.node.tail_index, 1e-9)
        if not sf > _LEAST:
            return np.zeros((5, 0))
        x, premium, order = float(last.x[0]), float(self._excess(last)[0]), min(self._order, self.node.finite_moments)
        scale = premium / sf * (1 - shape) if shape < 1 else shape * x
        span = min(25 / (1 - order * shape), 100 / shape, math.log(sf / _LEAST) + 1)
        rungs = np.arange(math.floor(-math.log(sf) / _TAIL_STEP) + 2, (span - math.log(sf)) / _TAIL_STEP + 3)
        levels = np.append(sf, np.exp(-_TAIL_STEP * rungs))

        def at(levels: Array) -> Array:
            return np.asarray(scale * np.expm1(shape * np.log(sf / levels)) / shape)

        rises = at(levels)
        bulges = np.append(4 * at((levels[1:] + levels[:-1]) / 2) - 2 * (rises[1:] + rises[:-1]), 0.0)
        share = self._tail_doubt() + 2 * math.exp(-span * (1 - order * shape)) + (_TAIL_STEP**4 / 100)
        doubts = (share * premium + noise) * (levels / sf) ** (1 - shape) if shape < 1 else levels * (x + rises)
        return np.array([levels, x + rises, x + np.append(rises[1:], rises[-1]), bulges, doubts])


def _any(tails: Tails) -> Array:
    return np.where(tails.error[SF] < np.inf, 0.0, np.inf)
