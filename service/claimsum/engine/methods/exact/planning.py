"""Contours near the saddlepoint, for far tails. A poor choice widens an error estimate, but never hides an error."""

import math
from collections.abc import Iterator

import numpy as np

from claimsum.engine.methods.exact.atoms import atom_unit, is_atomic
from claimsum.engine.methods.exact.contour import Cap, Contour
from claimsum.engine.methods.exact.left_bound import LeftBound
from claimsum.engine.models.tree import AtTilt, Node
from claimsum.engine.numerics.arrays import Array

_DEPTH = 38.0  # a tilted contour keeps aliasing this many e-folds below Chernoff's bound


def tilted_contours(node: Node, x: Array, *, sign: int, slack: float, order: int) -> Iterator[tuple[Contour, Array]]:
    """Contours near the saddlepoint, for relative accuracy in the tail below (`sign` -1) or above (1) each point.

    `slack` is how many e-folds of accuracy, in the partial moment of `order`, may be given up for a shorter period.
    """
    floor, waiting = node.support[0], np.ones(x.size, bool)
    unit = atom_unit(node, 9 * float(x.max())) if is_atomic(node, 9 * float(x.max())) else None
    if unit is not None:  # aim between lattice points: just beside one, the best tilt would be needlessly steep
        x = unit.amounts(np.floor(unit.steps(x)) + 0.5)
    while waiting.any():
        leader = float(x[waiting].max() if sign > 0 else x[waiting].min())
        low, high = (floor + (leader - floor) / 6, leader) if sign > 0 else (leader, floor + (leader - floor) * 6)
        # The law up to x does not depend on how far a claim passes x, and capped claims have every tilt.
        cap, spill = _cap(node, high + (unit.size if unit else 0.0), lowest=sign > 0)
        capped = node.capped(cap)
        tilts, cgfs = _chernoff_table(capped, leader, sign, order)
        near = np.flatnonzero(waiting & (x >= min(low, leader)) & (x <= max(high, leader)))
        costs = _costs(tilts, cgfs, leader, order)
        best = int(np.where(costs <= costs.min() + slack, _periods(capped, tilts, cgfs, leader), np.inf).argmin())
        exponents = _costs(tilts, cgfs, 0.0, order)[:, None] - tilts[:, None] * x[near]
        near = near[(exponents[best] - exponents.min(axis=0) <= 1.75 * slack) | (x[near] == leader)]
        low, high = float(x[near].min()), float(x[near].max())
        margin = max(min(0.5 / abs(tilts[best]), min(low - floor, cap) / 8), 0.5 * unit.size if unit else 0.0)
        low, high = max(low - margin, floor), high + margin
        period = max(float(_periods(capped, tilts, cgfs, end)[best]) for end in (low, leader, high))
        members = np.zeros(x.size, bool)
        members[near] = True
        waiting &= ~members
        if math.isfinite(period):
            far, reach = (tilts[best + 1 :], cgfs[best + 1 :]), Cap(cap, spill) if sign > 0 else None
            yield Contour(capped if reach else node, float(tilts[best]), period, low, high, *far, reach), members


def _cap(node: Node, high: float, lowest: bool) -> tuple[float, float]:
    """A cap on claims that leaves the law as it is up to `high` + cap / 8, and the probability that it does not.

    With many claims the `lowest` such cap is far below `high`, since the other claims are all but sure to add the rest.
    """
    cap = 1.5 * high
    if lowest and node.expected_claims > 200 and any(payment.support[1] > cap for payment in node.claims):
        capped = node.capped(cap)
        mean, sd = capped.cumulants[0], math.sqrt(capped.cumulants[1])
        for sds in (15.0, 25.0, 40.0):
            sure = mean - sds * sd
            if sure > high / 3 and high > sure:
                lower = _on_lattice(node, 1.25 * (high - sure))
                exponent = float(capped.cgf(LeftBound(-sds / sd, lower))) + sds / sd * sure
                if exponent < -100:
                    return lower, math.exp(max(exponent, -700.0))
    return _on_lattice(node, cap), 0.0


def _on_lattice(node: Node, cap: float) -> float:
    unit = atom_unit(node, cap)
    return cap if unit is None else float(unit.amounts(np.ceil(np.array(cap / unit.size))))


def _chernoff_table(node: Node, x: float, sign: int, order: int) -> tuple[Array, Array]:
    """The cgf at rising tilts, closely spaced where Chernoff's bound is near its least."""
    tilts, cgfs = np.empty(0), np.empty(0)

    def add(more: Array) -> Array:
        nonlocal tilts, cgfs
        values = np.nan_to_num(node.cgf(AtTilt(sign * more)), nan=np.inf, posinf=np.inf)
        tilts, first = np.unique(np.concatenate((tilts, more)), return_index=True)
        cgfs = np.concatenate((cgfs, values))[first]
        exponents = _costs(sign * tilts, cgfs, x, order)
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


def _costs(tilts: Array, cgfs: Array, x: float, order: int) -> Array:
    """The logarithm of Chernoff's bound on a partial moment, to which rounding errors are in proportion."""
    return np.asarray(cgfs - tilts * x - order * np.log(np.abs(tilts)))


def _periods(node: Node, tilts: Array, cgfs: Array, x: float) -> Array:
    """The period that each tilt would need at x."""
    exponents = cgfs - tilts * x
    least, steepness = min(max(float(exponents.min()), -700.0), 0.0), np.abs(tilts)
    gains = steepness - steepness[:, None]
    far = np.where(gains > 0, (exponents - least + _DEPTH) / gains, np.inf).min(axis=1)
    reach = x - node.support[0] if tilts[0] < 0 else node.support[1] - x
    periods = np.maximum((_DEPTH + 6 - least) / steepness, np.minimum(far, 2 * reach))
    periods[-1] = np.inf
    return np.asarray(periods)
