"""The Lugannani-Rice terms along the tilt t, as Chebyshev panels marched outwards from t = 0.

With x = K'(t), the survival function is Phi(-w) - phi(w) r, where r = 1/w - 1/u and u = t sqrt(K''). Both t x - K and
1/w - 1/u cancel near the mean, so they come from w^2 = 2 * integral of t K'' and u^2 - w^2 = integral of t^2 K'''.
On a lattice of step 1, u has 2 sinh(t/2) for t: Daniels' second continuity correction.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from claimsum.engine.budget import spend
from claimsum.engine.methods.moments.shared.tail_quadrature import gauss_rule
from claimsum.engine.methods.saddlepoint.tilting import Tilting
from claimsum.engine.numerics.arrays import EPS, Array

DEGREE = 23
_NODES = chebyshev.chebpts1(DEGREE + 1)
_SHARES = (_NODES + 1) / 2
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))
_RUNNING = chebyshev.chebvander(np.append(_NODES, 1.0), DEGREE + 1) @ chebyshev.chebint(_FIT, lbnd=-1) / 2
_MOST_NOISE = 1e5  # times the error that a panel may have: about 1e-6
_LAST_W = 38.6  # Phi(-w) underflows


def _averaging(power: int) -> Array:
    """From f at the nodes of a panel that starts at 0, to the integral of s^power f(s t) over s in [0, 1]."""
    (s,), _, (weights,) = gauss_rule(np.zeros(1), np.ones(1))
    return np.asarray(weights * s**power @ chebyshev.chebvander(2 * np.outer(_SHARES, s) - 1, DEGREE) @ _FIT)


_FIRST, _SECOND = _averaging(1), _averaging(2)


class Panel(NamedTuple):
    """x, w and r at the nodes; t and w^2 at the far end; and the error of interpolating, over what it may be."""

    values: Array
    tilt: float
    square: float
    error: float


def coefficients(values: Array) -> Array:
    return np.asarray(values @ _FIT.T)


def march(tilting: Tilting, sd: float, end: float, side: int, lattice: bool) -> Iterator[Panel]:
    """Panels from the mean until x passes `end`, the tail underflows, or a double no longer resolves the tilt."""
    tilt, square, step, refused, noise = 0.0, 0.0, 2 / sd, math.inf, 0.0
    shortest = 1e-13 if side > 0 else 1e-5  # only a positive tilt has a pole to creep up to
    for _ in range(1000):
        spend()
        step = min(step, 0.6 * (tilting.limit - tilt)) if side > 0 else step
        if step <= shortest * abs(tilt) or square > _LAST_W**2 or noise > _MOST_NOISE:
            return
        panel = _panel(tilting, tilt, side * step, square, lattice)
        is_noise = refused / 8 < panel.error < _MOST_NOISE  # a shorter step did not help
        if not (panel.error <= 1 or is_noise):
            step, refused = step / (2 if panel.error < 1e8 else 4), panel.error
            continue
        yield panel
        if side * (panel.values[0, -1] - end) >= 0:
            return
        tilt, square, refused, noise = panel.tilt, panel.square, math.inf, noise + panel.error
        step *= 4 if is_noise else 2 if panel.error < 0.03 else 1


def _panel(tilting: Tilting, start: float, step: float, square: float, lattice: bool) -> Panel:
    t = start + step * _SHARES
    table = tilting(np.append(t, start + step))
    _, x, k2, k3 = table[:, :-1]
    squares, root = square + 2 * step * (_RUNNING @ (t * k2)), np.sqrt(k2)
    if start:
        w = np.sign(t) * np.sqrt(squares[:-1])
        r = 1 / w - 1 / (t * root)
    else:
        ratio = np.sqrt(2 * _FIRST @ k2)
        w, r = t * ratio, _SECOND @ k3 / (root * ratio * (root + ratio))
    if lattice:
        r = r + _sinh_gap(t / 2) / (t * root)
    values = np.array([x, w, r])
    if not (np.isfinite(table).all() and np.isfinite(values).all() and k2.max() < 1e3 * k2.min()):
        return Panel(values, start, square, math.inf)
    tails = np.abs(coefficients(np.array([k2, w, r]))[:, -2:]).max(axis=1)
    error = (tails / (k2.min(), np.abs(w).max(), np.abs(r).max() + 0.01)).max()
    return Panel(values, start + step, squares[-1], error / (1e-11 + 100 * EPS * np.abs(t * k3 / k2).max()))


def _sinh_gap(v: Array) -> Array:
    """1 - v / sinh(v)."""
    s = v * v
    return np.where(s < 2e-3, s * (1 / 6 - s * (7 / 360 - s * (31 / 15120 - s * 127 / 604800))), 1 - v / np.sinh(v))


class SaddlePath:
    """w and r as functions of x, from `low` to `high`. `panels` are those of each side, from the mean outwards."""

    def __init__(self, below: list[Panel], above: list[Panel]) -> None:
        values = np.array([panel.values[:, ::-1] for panel in below[::-1]] + [panel.values for panel in above])
        self.last_tilt = above[-1].tilt
        self._origins = values[:, 0, 0].copy()
        self.points = np.maximum.accumulate(values[:, 0].ravel())
        self.low, self.high = float(self.points[0]), float(self.points[-1])
        self._positions = (2 * np.arange(len(values))[:, None] + _NODES).ravel()
        values[:, 0] -= self._origins[:, None]
        self._series = coefficients(values)
        self._edges = np.maximum.accumulate(self._origins + self._series[:, 0].sum(axis=1))[:-1]
        self._slopes = chebyshev.chebder(self._series[:, 0], axis=1)

    def terms(self, x: Array) -> tuple[Array, Array]:
        """By Newton's method on a panel's polynomial for x, from the line between its nearest nodes."""
        index = self._edges.searchsorted(x)
        s, target = (np.interp(x, self.points, self._positions) - 2 * index).clip(-1, 1), x - self._origins[index]
        series, slopes = self._series[index], self._slopes[index]
        for _ in range(3):
            basis = chebyshev.chebvander(s, DEGREE)
            miss = np.einsum("ij,ij->i", basis, series[:, 0]) - target
            s = (s - np.nan_to_num(miss / np.einsum("ij,ij->i", basis[:, :-1], slopes))).clip(-1.001, 1.001)
        w, r = np.einsum("ij,ikj->ki", chebyshev.chebvander(s, DEGREE), series[:, 1:])
        return w, r
