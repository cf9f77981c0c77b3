"""A quantile function beyond the last point at which a law was read: the generalized Pareto law with its premium."""

import math

import numpy as np

from claimsum.engine.laws.tails import EXCESS, MASS, SF, Tails
from claimsum.engine.numerics.arrays import Array

LEAST = 1e-290  # of a probability
_LIGHT = 0.005  # the least misfit of a light tail, which has the moments of an exponential one only by chance
_MOST_APART = 30  # times its first order, that the drift of one tail from another may count
_STEP = 0.05  # e-folds of probability in a panel; the first may have twice as many


def misfit(last: Tails, tail_index: float) -> float:
    """Relatively: by how much the tail's next moment differs from that of the generalized Pareto law."""
    x, (sf, first, second), shape = float(last.x[0]), last.value[SF:MASS, 0], 1 / tail_index
    if shape >= 1:
        return 1.0
    unshown = last.error[SF, 0] / sf + _LIGHT * (shape == 0)
    if shape < 0.5:
        ratio = second * sf / first**2 * (0.5 - shape) / (1 - shape)
        return float(np.nan_to_num(4 * (abs(ratio - 1) + unshown), nan=1.0))
    return float(np.fmin(4 * (abs(first / (sf * x) * (1 - shape) / shape - 1) + unshown), 1.0))


def columns(last: Tails, sf: float, tail_index: float, order: int) -> Array:
    """Those of a `QuantileCurve`, on levels that all tails share. They go far enough for the moment of this order."""
    if not sf > LEAST:
        return np.zeros((5, 0))
    x, premium, shape = float(last.x[0]), float(last.value[EXCESS, 0]), max(1 / tail_index, 1e-9)
    scale = premium / sf * (1 - shape) if shape < 1 else shape * x
    span = min(25 / (1 - order * shape), 100 / shape, math.log(sf / LEAST) + 1)
    rungs = np.arange(math.floor(-math.log(sf) / _STEP) + 2, (span - math.log(sf)) / _STEP + 3)
    levels = np.append(sf, np.exp(-_STEP * rungs))

    def at(levels: Array) -> Array:
        return np.asarray(scale * np.expm1(shape * np.log(sf / levels)) / shape)

    rises = at(levels)
    bulges = np.append(4 * at((levels[1:] + levels[:-1]) / 2) - 2 * (rises[1:] + rises[:-1]), 0.0)
    doubts = levels * (x + rises)
    if shape < 1:
        share = misfit(last, tail_index) + float(last.error[EXCESS, 0]) / (premium + LEAST) + LEAST
        drawing = 2 * math.exp(-span * (1 - order * shape)) + _STEP**4 / 100 * np.where(levels == sf, 16, 1)
        depths = np.log(sf / levels)
        doubts = premium * (_drifted(share, depths, shape) + drawing * np.exp((shape - 1) * depths))
    return np.array([levels, x + rises, x + np.append(rises[1:], rises[-1]), bulges, doubts])


def _drifted(share: float, depths: Array, shape: float) -> Array:
    """The doubt so many e-folds on, over the premium at the start. It falls slowly, as the two laws drift apart."""
    apart, falls = 1 + (np.expm1(-shape * depths) / shape) ** 2, (shape - 1) * depths
    relative = np.fmin(np.expm1(share * apart), _MOST_APART * share * apart)
    return np.asarray(np.fmin(relative * np.exp(falls), 2 * share * np.exp(falls / 4)))
