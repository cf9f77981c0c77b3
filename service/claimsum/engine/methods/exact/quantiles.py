"""Value at risk by narrowing a bracket, for all levels at once. The bracket's ends are certain, so it is the error.

Each round tries a handful of points a level: around an interpolated guess, across the bracket, and on atoms within it.
Distances are taken from the least value of S, on a log scale, which suits light and heavy tails alike.
"""

import math
from collections.abc import Callable

import numpy as np

from claimsum.engine.laws.law import Estimate, Levels, Precision, Quantiles
from claimsum.engine.laws.tails import CDF, DENSITY, MASS, SF, Tails
from claimsum.engine.methods.exact.error.features import atom_unit, is_atomic
from claimsum.engine.methods.exact.solver import Solver
from claimsum.engine.methods.exact.strategies import bounds
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.gaussian import normal_quantile

_FIRST = np.array([-0.6, -0.25, -0.1, -0.03, 0.03, 0.1, 0.25, 0.6])  # in sds about the first guess
_OUTWARD = np.array([0.3, 0.6, 0.85, 1.0, 1.15, 1.5, 2.2, 3.5])  # multiples of a step that has no bracket yet
_AROUND = np.array([-0.04, 0.04, -0.002, 0.002])  # shares of the bracket, about the guess
_ACROSS = np.array([1 / 3, 2 / 3])
_FARTHEST = 1e120
_MARGIN = 0.12  # room in a window, as a share of its span, for the trials that follow
_READINGS = 40  # that a search makes for each level
_GUESS_ERROR = 0.4  # sds
# An atom at which the cdf ties with a level has reached it. So VaR(cdf(k)) is k, however cdf(k) was rounded.
_TIE = 2e-11  # of the smaller tail
_TIE_FLOOR = 2e-12, 1e-6  # a tie is also this wide absolutely, as a cdf's rounding is, up to this share of the tail
_TIE_DOUBT = 1e-9  # a cdf known no better than this share of the tail may tie, but the next atom stays in the error
_CLEAR = 8  # times the doubt and the tie, for a mass to count as an atom


def moment_guess(node: Node, levels: Levels) -> Array | None:
    """Wilson and Hilferty's approximation, unless S is too skewed for it."""
    mean, variance, third, _ = node.cumulants
    sd = math.sqrt(variance)
    skew = third / variance / sd if 0 < variance < math.inf else math.inf
    if not abs(skew) < 3:
        return None
    y = normal_quantile(levels) - skew / 6
    return np.asarray(mean + y * (sd + y * (sd * skew / 6 + y * (sd * skew * skew / 108))))


def direct_quantiles(solver: Solver, levels: Levels, accurate: Callable[[Quantiles], Array]) -> Quantiles | None:
    """With no search, where the moments give a guess and the first reader has a short way from there."""
    problem = solver.problem
    problem.margin, problem.readings = _MARGIN, _READINGS * levels.below.size
    if (guess := moment_guess(problem.node, levels)) is None:
        return None
    found = solver.direct_quantiles(levels, guess, guess + _GUESS_ERROR * math.sqrt(problem.bulk.variance))
    if found is None or not accurate(found[1]).all():
        return None
    solver.winners[found[0]] = None
    return found[1]


class QuantileSearch:
    """`low` is below each quantile for certain, `high` has reached its level, and `sure` has for certain."""

    def __init__(self, solver: Solver, levels: Levels, precision: Precision) -> None:
        self._solver, self._precision = solver, precision
        self._floor, self._ceiling = solver.problem.node.support
        self._upper = levels.below > 0.5
        self._sign, self._target = np.where(self._upper, -1.0, 1.0), np.where(self._upper, levels.above, levels.below)
        self._rounding = np.where(self._upper, np.minimum(1.2e-16, 1e-10 * self._target), 2e-16 * self._target)
        self._tie = np.maximum(_TIE * self._target, np.minimum(_TIE_FLOOR[0], _TIE_FLOOR[1] * self._target))
        size = self._target.size
        self.low, self.high = Tails.unknown(np.full(size, self._floor)), Tails.unknown(np.full(size, np.inf))
        self._sure, self._at_atom = np.full(size, self._ceiling), np.zeros(size, bool)
        self._settled = np.zeros(size, bool)  # at an atom, for certain
        self._guess = self._first_guess(levels)

    def run(self) -> Estimate:
        active, stalls = self._not_at_floor(), np.zeros(self._target.size)
        trials, atomic = self._first_trials(active), is_atomic(self._solver.problem.node, math.inf)
        for attempt in range(200):
            if not active.size:
                break
            before = self._sure[active] - self.low.x[active]
            self._try(active, trials)
            low, high, sure = self.low.x[active], self.high.x[active], self._sure[active]
            self._guess[active] = guess = self._interpolate(active)
            stalls[active] += (sure - low > 0.8 * before) & (high < np.inf) & (low > self._floor)
            close = np.maximum(guess - low, sure - guess) <= self._precision(self._guess)[active]
            close &= (stalls[active] > 0) | (not atomic)  # the atom itself is worth some more rounds
            lost = (low >= _FARTHEST) | (high - self._floor <= max(1e-14 * self._floor, 1e-280))
            active = active[~(close | lost | self._settled[active] | (stalls[active] > 2))]
            trials = self._next_trials(active, attempt) if active.size else trials
        value, unit = (
            self._guess,
            atom_unit(self._solver.problem.node, math.inf) if atomic and not self._at_atom.all() else None,
        )
        if unit:
            value = np.minimum(unit.amounts(np.ceil(unit.steps(value))), self._sure)
        value = np.where(self._at_atom, self.high.x, value)
        error = np.minimum(np.maximum((value - self.low.x) * ~self._at_atom, self._sure - value), 1e300)
        return Estimate(value, np.where(self._settled, 0.0, error) + 4e-16 * value)

    def _not_at_floor(self) -> Array:
        everyone = np.arange(self._target.size)
        node = self._solver.problem.node
        if self._floor == 0 and node.log_zero_probability < -700:
            return everyone
        self.low = bounds.at_end(self._solver.problem, self.low.x, upper=False)
        gap, doubt = self._gaps(self.low, everyone)
        self._at_atom = gap >= -np.maximum(doubt, self._tie * (self.low.value[MASS] > _CLEAR * self._tie))
        self._settled = self._at_atom.copy()
        self.high.x[self._at_atom] = self._floor
        if self._at_atom.any():
            self._solver.winners[bounds.NAME] = None
        self.high.improve(self._at_atom, self.low[self._at_atom])
        return everyone[~self._at_atom]

    def _gaps(self, tails: Tails, levels: Array) -> tuple[Array, Array]:
        """cdf - level, from the smaller tail, and its error."""
        upper = self._upper[levels]
        value, error = (
            np.where(upper, tails.value[SF], tails.value[CDF]),
            np.where(upper, tails.error[SF], tails.error[CDF]),
        )
        return self._sign[levels] * (value - self._target[levels]), error + self._rounding[levels]

    def _try(self, active: Array, trials: Array) -> None:
        width = trials.shape[1]
        trials = np.sort(
            np.clip(trials, self.low.x[active, None], np.minimum(self._sure[active, None], _FARTHEST)), axis=1
        )
        levels = active.repeat(width)
        leeway, tie = self._precision(self._guess)[levels] / 8, _TIE * self._target[levels] + self._rounding[levels]

        def need(tails: Tails) -> Array:
            gap, doubt = self._gaps(tails, levels)
            return np.asarray(doubt / np.maximum(np.maximum(np.abs(gap) / 2, tails.value[DENSITY] * leeway), tie))

        tails = self._solver.solve(trials.ravel(), need)
        gap, doubt = self._gaps(tails, levels)
        width_of_tie, mass = np.maximum(doubt, self._tie[levels]), tails.value[MASS] - tails.error[MASS]
        tied = (mass > _CLEAR * width_of_tie) & (np.abs(gap) <= width_of_tie)
        short, certain = ((gap < -doubt) & ~tied).reshape(-1, width), (gap > doubt).reshape(-1, width)
        reached = certain | (~short & (tied | (doubt <= tie)).reshape(-1, width))
        rows = np.arange(active.size)
        self._sure[active] = np.minimum(self._sure[active], np.where(certain, trials, np.inf).min(axis=1))
        last, first = width - 1 - short[:, ::-1].argmax(axis=1), reached.argmax(axis=1)
        _move(self.low, active, tails, rows * width + last, short[rows, last])
        nearer = reached.any(axis=1) & (trials[rows, first] <= self.high.x[active])
        _move(self.high, active, tails, rows * width + first, nearer)
        firm = (gap > doubt) | (doubt <= _TIE_DOUBT * self._target[levels] + self._tie[levels])
        self._at_atom[active[nearer]] = (gap + doubt < mass)[(rows * width + first)[nearer]]
        self._settled[active] = nearer & self._at_atom[active] & firm[rows * width + first]

    def _first_guess(self, levels: Levels) -> Array:
        """From the moments if they allow; otherwise a start from which to step outwards."""
        node = self._solver.problem.node
        (mean, variance, _, _), guess = node.cumulants, moment_guess(node, levels)
        if guess is not None:
            self._sd = math.sqrt(variance)
            return np.clip(guess, self._floor + (mean - self._floor) / 20, self._ceiling)
        self._sd, z = math.inf, normal_quantile(levels)
        sizes = [0.0] + [piece.start + piece.scale for payment in node.claims for piece in payment.pieces]
        sizes += [float(payment.amounts[-1]) for payment in node.claims if payment.amounts.size]
        start = (
            max(mean - self._floor, max(sizes) / 8) if math.isfinite(mean) else max(sizes) * (1 + node.expected_claims)
        )
        return np.asarray(self._floor + start * np.exp(z.clip(-3, 3) / 2))

    def _first_trials(self, active: Array) -> Array:
        above = self._guess[active, None] - self._floor
        return np.asarray(self._floor + above * np.exp(_FIRST * np.minimum(self._sd / above, 1.4)))

    def _interpolate(self, active: Array) -> Array:
        """Hermite's cubic through the bracket's ends, for x as a function of the tail's logarithm."""
        low, high = self.low[active], self.high[active]
        tails = [np.where(self._upper[active], end.value[SF], end.value[CDF]) for end in (low, high)]
        rise, width = np.log(tails[1] / tails[0]), high.x - low.x
        share = np.log(self._target[active] / tails[0]) / rise
        share = np.where(np.isfinite(rise * share), share.clip(0, 1), 0.5)
        a, b = (
            np.abs(rise) * tail / (end.value[DENSITY] * width) - 1 for tail, end in zip(tails, (low, high), strict=True)
        )
        bend = share * (1 - share) * (a * (1 - share) - b * share)
        guess = low.x + width * (share + np.where(np.maximum(np.abs(a), np.abs(b)) < 0.9, bend, 0.0))
        return np.where(high.x < np.inf, guess, np.maximum(low.x, self._guess[active]))

    def _next_trials(self, active: Array, attempt: int) -> Array:
        low, high, guess = self.low.x[active, None], self.high.x[active, None], self._guess[active, None]
        step, floor = 0.4 * self._precision(self._guess)[active, None], self._floor
        step = np.minimum(step, (self._sure[active, None] - low) / 64)
        across = floor + (low - floor) * ((high - floor) / (low - floor)) ** _ACROSS
        trials = np.hstack((guess + (high - low) * _AROUND, across, guess - step, guess + step))
        if (open_ended := ((high == np.inf) | (low == floor))[:, 0]).any():
            trials[open_ended] = self._outward(active[open_ended], attempt)
        if (tied := (self._sure[active] > np.maximum(high, guess + step)[:, 0]) & ~open_ended).any():
            trials[tied, 3] = (high + np.minimum((self._sure[active, None] - high) / 8, high - low))[tied, 0]
        return np.hstack((trials, *self._atoms_near(trials, low, high)))

    def _outward(self, levels: Array, attempt: int) -> Array:
        """Newton's step on log-log axes, from the one end that is known."""
        rising = self.high.x[levels] == np.inf
        x = np.where(rising, self.low.x[levels], self.high.x[levels])
        value = np.where(rising, self.low.value[:, levels], self.high.value[:, levels])
        tail = np.where(self._upper[levels], value[SF], value[CDF])
        above = np.where(x > self._floor, x, self._guess[levels]) - self._floor
        step = np.abs(np.log(tail / self._target[levels])) * tail / (value[DENSITY] * above)
        blind = np.minimum(self._sd / above, 0.7) * 1.5**attempt
        step = np.where(np.isfinite(step) & (value[DENSITY] > 0), step.clip(blind / 30, blind * 3), blind)
        return np.asarray(self._floor + above[:, None] * np.exp(np.where(rising, step, -step)[:, None] * _OUTWARD))

    def _atoms_near(self, trials: Array, low: Array, high: Array) -> list[Array]:
        """Atoms beside the first three trials, from the latest reader that knows of any there."""
        shape = trials.shape[0], 3
        some, low, high = trials[:, 4:7].ravel(), low.repeat(3), high.repeat(3)
        found: list[Array] = []
        for window, reader in self._solver.readers():
            inside = np.flatnonzero((some >= window.low) & (some <= window.high))
            for index, atoms in enumerate(
                reader.atoms_near(some[inside], low[inside], high[inside]) if inside.size else ()
            ):
                found += [some.copy()] * (index == len(found))
                within = (low[inside] < atoms) & (atoms <= high[inside])
                found[index][inside[within]] = atoms[within]
        return [atoms.reshape(shape) for atoms in found]


def _move(end: Tails, levels: Array, tails: Tails, columns: Array, where: Array) -> None:
    levels, columns = levels[where], columns[where]
    end.x[levels], end.value[:, levels], end.error[:, levels] = (
        tails.x[columns],
        tails.value[:, columns],
        tails.error[:, columns],
    )
