"""Contours chosen at a glance, for the body of the law. They serve most points."""

import math
from collections.abc import Iterator

import numpy as np

from claimsum.engine.methods.exact.atoms import atom_unit, is_atomic
from claimsum.engine.methods.exact.contour import Contour
from claimsum.engine.methods.exact.left_bound import left_bound
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import Array

_DAMPING = 35.0  # tilt * period: aliasing is exp(-35), and rounding is magnified by exp(35 / _PERIODS) at most
_PERIODS = 4.5


def damped_contours(node: Node, x: Array, *, margin: float, gentle: bool = False) -> Iterator[tuple[Contour, Array]]:
    """Contours from the mean and sd alone, each with the points that it serves. They give absolute accuracy.

    `margin` is room for later points, as a share of the span. `gentle` contours are longer, and magnify rounding less.
    """
    floor, (mean, variance, _, _) = node.support[0], node.cumulants
    sd, waiting = math.sqrt(variance), np.ones(x.size, bool)
    while waiting.any():
        top = float(x[waiting].max())
        span = min(top - floor, max(top - mean + 3 * sd, 4 * sd) if sd < math.inf else math.inf)
        span = max(span, 1e-14 * top)
        low = min(floor + (top - floor) / 6 if span <= 12 * sd else top - span * (5 / 6), top)
        members = waiting & (x >= low)
        waiting &= ~members
        low = max(low, float(x[members].min()) - margin * span)
        high, span = top + margin * span, span * (1 + margin)
        period, damping = _PERIODS * span * (2.5 if gentle else 1.0), _DAMPING
        if not gentle and span < (high - floor) / 2 and _is_long_lattice(node, high, span):
            period, damping = max(2.2 * span, high - mean + 13 * sd), 30.0
        far = left_bound(node, -damping / period, period, high)
        yield Contour(node, -damping / period, period, low, high, *far, rough=True), members


def _is_long_lattice(node: Node, high: float, span: float) -> bool:
    """Whether the work grows with the period, so that a short one is worth some accuracy."""
    if not is_atomic(node, high):
        return False
    unit = atom_unit(node, high)
    return unit is not None and 2**19 < span / unit.size < 2**24
