"""The highest point of a log-likelihood in a few coordinates, by Newton's method, and whether there is one at all.

A general optimiser reports success wherever the surface gets flat. Here the coordinates are logarithms, or like them,
so that a likelihood which only tends to its supremum does so as L - c exp(-u). Newton's step is then 1 for ever and the
curvature dies away, while at a true top the step dies away and the curvature stays.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.numerics.arrays import Array

_MOST_STEPS, _MOST_HALVINGS = 200, 30
_FLAT = 1e-4  # a curvature below this is a standard error of 100 in a logarithm, and a gain of 5e-5 on the limit
_ROUNDING = 1e-14  # of each term of the sum
_ARRIVED = 2e-4  # a last step this short, in coordinates and in standard errors, leaves an error of its square
_PROBE, _LONGEST_PROBE = 0.03, 0.01  # the spacing of the differences, in standard errors and at most


class Surface(NamedTuple):
    """`heights` takes points as rows, and is a sum of so many `terms`. No top lies where `is_beyond` holds."""

    heights: Callable[[Array], Array]
    terms: float
    is_beyond: Callable[[Array], bool] = lambda at: False


class Peak(NamedTuple):
    """Where a climb ended. At a top, the columns of `axes` are independent steps of one standard error each."""

    at: Array
    height: float
    axes: Array
    kind: Literal["top", "edge", "lost"]


def grid_peaks(surface: Surface, grid: Array, most: int) -> Array:
    """The highest of the points that no neighbour exceeds. The grid's last axis holds the coordinates."""
    points = grid.reshape(-1, grid.shape[-1])
    heights = _heights(surface, points).reshape(grid.shape[:-1])
    around = np.lib.stride_tricks.sliding_window_view(np.pad(heights, 1, "edge"), (3,) * heights.ndim)
    peaks = np.flatnonzero(heights == around.reshape(*heights.shape, -1).max(axis=-1))
    return np.asarray(points[peaks[np.argsort(-heights.ravel()[peaks], kind="stable")[:most]]])


def climb(surface: Surface, at: Array, axes: Array | None = None) -> Peak:
    """Uphill from `at`. The `axes` of a top nearby save a step."""
    noise = _ROUNDING * surface.terms
    flat = _FLAT + 100 * noise / _LONGEST_PROBE**2
    height, is_aligned = float(_heights(surface, at[None])[0]), axes is not None
    axes = 0.03 * np.eye(at.size) if axes is None else axes
    if not at.size:
        return Peak(at, height, axes, "top")
    for _ in range(_MOST_STEPS):
        if surface.is_beyond(at):
            return Peak(at, height, axes, "edge")
        if not (found := _derivatives(surface, at, height, axes * _spacings(axes))):
            break
        slopes, curvatures, directions = found
        sizes = np.maximum(np.abs(curvatures), flat / 1000)
        axes, steps = directions / np.sqrt(sizes), slopes / sizes
        level = (np.abs(slopes) < 2 * flat) & (-flat / 100 <= curvatures) & (curvatures < flat)
        settled = (curvatures >= flat) & (slopes * steps < flat / 100)
        if is_aligned and level.any() and (level | settled).all():
            return Peak(at, height, axes, "edge")
        if is_aligned and settled.all() and (np.abs(steps) * np.sqrt(np.maximum(sizes, 1)) < _ARRIVED).all():
            top = Peak(at + directions @ steps, height + float(slopes @ steps) / 2, axes, "top")
            return top if _is_smooth(surface, top, noise) else top._replace(kind="lost")
        reach = 2 + np.log1p(sizes) / 2  # so as not to leap over a top, to where rounding hides the way back
        if not (moved := _uphill(surface, at, directions @ np.clip(steps, -reach, reach), height - noise)):
            break
        (at, height), is_aligned = moved, True
    return Peak(at, height, axes, "lost")


def _spacings(axes: Array) -> Array:
    return np.asarray(np.minimum(_PROBE, _LONGEST_PROBE / np.linalg.norm(axes, axis=0)))


def _is_smooth(surface: Surface, top: Peak, noise: float) -> bool:
    """Whether a finer spacing finds the same curvatures. If not, the top was made by rounding."""
    spacings = _spacings(top.axes) / 2.7
    probes = (top.axes * spacings).T
    falls = top.height - _heights(surface, top.at + np.vstack((probes, -probes))).reshape(2, -1)
    return bool((np.abs(falls.sum(axis=0) - spacings**2) <= 0.05 * spacings**2 + noise).all())


def _heights(surface: Surface, points: Array) -> Array:
    spend()
    heights = surface.heights(points)
    return np.where(np.isfinite(heights), heights, -np.inf)


def _uphill(surface: Surface, at: Array, step: Array, least: float) -> tuple[Array, float] | None:
    for _ in range(_MOST_HALVINGS):
        if (height := float(_heights(surface, (at + step)[None])[0])) >= least:
            return at + step, height
        step = step / 2
    return None


@cache
def _stencil(size: int) -> Array:
    units = np.eye(size)
    diagonals = [sign * (first + second) for first, second in combinations(units, 2) for sign in (1, -1)]
    return np.vstack((units, -units, 2 * units, -2 * units, *diagonals))


def _derivatives(surface: Surface, at: Array, height: float, probes: Array) -> tuple[Array, Array, Array] | None:
    """Slopes and downward curvatures along the principal directions, by differences along the columns of `probes`."""
    size = at.size
    rises = _heights(surface, at + _stencil(size) @ probes.T) - height
    ahead, behind, far_ahead, far_behind = rises[: 4 * size].reshape(4, size)
    bends = ahead + behind
    hessian = np.diag((16 * bends - far_ahead - far_behind) / 12)
    for (i, j), both in zip(combinations(range(size), 2), rises[4 * size :].reshape(-1, 2).sum(axis=1), strict=True):
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    inverse = (probes / (probes * probes).sum(axis=0)).T  # since they are at right angles
    hessian = inverse.T @ hessian @ inverse
    if not np.isfinite(hessian).all():
        return None
    curvatures, directions = np.linalg.eigh(-hessian)
    return (8 * (ahead - behind) - far_ahead + far_behind) / 12 @ inverse @ directions, curvatures, directions
