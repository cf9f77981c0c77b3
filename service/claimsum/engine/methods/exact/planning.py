"""Choosing contours. A poor choice costs time or widens an error estimate, but never hides an error."""

import math
from collections.abc import Iterator

import numpy as np

from claimsum.engine.algebra import Value, mix
from claimsum.engine.arrays import Array
from claimsum.engine.methods.exact.atoms import atom_unit, is_atomic
from claimsum.engine.methods.exact.contour import Contour
from claimsum.engine.severities.payment import Payment
from claimsum.engine.structure import AtTilt, Book, Node

_DAMPING = 35.0  # tilt * period: aliasing is exp(-35), and rounding is magnified by exp(35 / _PERIODS) at most
_PERIODS = 3.5
_DEPTH = 38.0  # a tilted contour keeps aliasing this many e-folds below Chernoff's bound


def damped_contours(node: Node, x: Array) -> Iterator[tuple[Contour, Array]]:
    """Contours from the mean and sd alone, each with the points that it serves. They give absolute accuracy."""
    floor, (mean, variance, _, _) = node.support[0], node.cumulants
    sd, waiting = math.sqrt(variance), np.ones(x.size, bool)
    while waiting.any():
        high = float(x[waiting].max())
        span = min(high - floor, max(high - mean + 3 * sd, 4 * sd) if sd < math.inf else math.inf)
        span = max(span, 1e-14 * high)
        low = floor + (high - floor) / 6 if span <= 12 * sd else high - span * (5 / 6)
        members = waiting & (x >= min(low, high))
        waiting &= ~members
        periods, damping = (1.8, 24.0) if _is_long_lattice(node, high, span) else (_PERIODS, _DAMPING)
        period, tilt = periods * span, -damping / (periods * span)
        far: tuple[Array | None, Array | None] = None, None
        if period <= high - floor:
            steeper = np.array([5 * tilt])
            far = steeper, np.asarray(node.cgf(_LeftBound(steeper)))
        yield Contour(node, tilt, period, max(min(low, high), float(x[members].min()) - span / 8), high, *far), members


def _is_long_lattice(node: Node, high: float, span: float) -> bool:
    """Whether the work grows with the period, so that a short one is worth some accuracy."""
    if not is_atomic(node, high) or span < high - node.support[0]:
        return False
    unit = atom_unit(node, high)
    return unit is not None and 2**19 < span / unit.size < 2**24


class _LeftBound:
    """Bennett's bound at a negative tilt: given the least value, mean and variance, a two-point law is worst."""

    def __init__(self, tilt: Array) -> None:
        self._tilt = tilt

    def claim(self, payment: Payment) -> Value:
        least, mean, variance = payment.support[0], payment.cumulants.d1, payment.cumulants.d2
        if not (variance > 0 and mean > least):
            return self._tilt * least
        odds = (mean - least) ** 2 / variance
        return mix(
            (1 / (1 + odds), odds / (1 + odds)), (self._tilt * least, self._tilt * (mean + (mean - least) / odds))
        )

    def book(self, book: Book) -> Value:
        return book.cgf_at(self._tilt)


def tilted_contours(node: Node, x: Array, sign: int, slack: float) -> Iterator[tuple[Contour, Array]]:
    """Contours near the saddlepoint, for relative accuracy in the tail below (`sign` -1) or above (1) each point.

    `slack` is how many e-folds of accuracy may be given up for a shorter period.
    """
    floor, waiting = node.support[0], np.ones(x.size, bool)
    while waiting.any():
        leader = float(x[waiting].max() if sign > 0 else x[waiting].min())
        low, high = (floor + (leader - floor) / 6, leader) if sign > 0 else (leader, floor + (leader - floor) * 6)
        # The law up to x does not depend on how far a claim passes x, and capped claims have every tilt.
        cap = _on_lattice(node, 1.5 * high)
        capped = node.capped(cap)
        tilts, cgfs = _chernoff_table(capped, leader, sign)
        near = np.flatnonzero(waiting & (x >= min(low, leader)) & (x <= max(high, leader)))
        best = int(_periods(capped, tilts, cgfs, leader, slack).argmin())
        exponents = cgfs[:, None] - tilts[:, None] * x[near]
        near = near[(exponents[best] - exponents.min(axis=0) <= slack + 3) | (x[near] == leader)]
        ends = float(x[near].min()), float(x[near].max())
        period = max(float(_periods(capped, tilts, cgfs, end, math.inf)[best]) for end in ends)
        members = np.zeros(x.size, bool)
        members[near] = True
        waiting &= ~members
        if math.isfinite(period):
            used, far = (capped, cap) if sign > 0 else (node, None), (tilts[best + 1 :], cgfs[best + 1 :])
            margin = min(0.5 / abs(tilts[best]), (ends[0] - floor) / 8)
            yield (
                Contour(used[0], float(tilts[best]), period, ends[0] - margin, ends[1] + margin, *far, used[1]),
                members,
            )


def _on_lattice(node: Node, cap: float) -> float:
    unit = atom_unit(node, cap)
    return cap if unit is None else float(unit.amounts(np.ceil(np.array(cap / unit.size))))


def _chernoff_table(node: Node, x: float, sign: int) -> tuple[Array, Array]:
    """The cgf at rising tilts, closely spaced where Chernoff's bound exp(cgf - tilt x) is near its least."""
    tilts, cgfs = np.empty(0), np.empty(0)

    def add(more: Array) -> Array:
        nonlocal tilts, cgfs
        values = np.nan_to_num(node.cgf(AtTilt(sign * more)), nan=np.inf, posinf=np.inf)
        tilts, first = np.unique(np.concatenate((tilts, more)), return_index=True)
        cgfs = np.concatenate((cgfs, values))[first]
        exponents = cgfs - sign * x * tilts
        return np.asarray(exponents - exponents.min())

    ladder = 4.0 ** np.arange(-1, 8) / max(x - node.support[0], 1e-14 * x)
    rise = add(ladder)
    while not rise[-1] > 2 * _DEPTH and tilts[-1] * x < 1e15:
        rise = add(ladder := ladder * 4.0**ladder.size)
    for _ in range(24):
        best = int(rise.argmin())
        before, after = max(best - 1, 0), min(best + 1, tilts.size - 1)
        if not np.isfinite(cgfs[0]):  # the transform diverges at a tilt this small already
            rise = add(tilts[0] * 4.0 ** np.arange(-9, 0))
        elif max(rise[before], rise[after]) > 1.5:
            rise = add(np.linspace(tilts[before], tilts[after], 12)[1:-1])
        else:
            break
    best = int(rise.argmin())
    beyond = best + int((rise[best:] > 2 * _DEPTH).argmax()) or tilts.size - 1
    add(tilts[best] + (tilts[beyond] - tilts[best]) * np.geomspace(0.02, 0.8, 8))
    return sign * tilts, cgfs


def _periods(node: Node, tilts: Array, cgfs: Array, x: float, slack: float) -> Array:
    """The period that each tilt would need at x; infinite if it loses more than `slack`."""
    exponents = cgfs - tilts * x
    least, steepness = max(float(exponents.min()), -700.0), np.abs(tilts)
    gains = steepness - steepness[:, None]
    far = np.where(gains > 0, (exponents - least + _DEPTH) / gains, np.inf).min(axis=1)
    reach = x - node.support[0] if tilts[0] < 0 else node.support[1] - x
    periods = np.maximum((_DEPTH + 6 - min(least, 0.0)) / steepness, np.minimum(far, 2 * reach))
    periods[-1] = np.inf
    return np.where(exponents <= least + slack, periods, np.inf)
