"""95% intervals that hold for any law: for a probability, and for the rank of a quantile."""

import numpy as np
from scipy import special

from claimsum.engine.laws.law import Estimate
from claimsum.engine.numerics.arrays import Array

Z = 1.959963984540054
_TAIL = 0.025


def proportion(hits: Array, size: int) -> Estimate:
    """The half-width is the longer arm of the Clopper-Pearson interval, so it is not 0 when there is no hit."""
    fewer = np.minimum(hits, size - hits)
    return Estimate(hits / size, special.betaincinv(fewer + 1, size - fewer, 1 - _TAIL) - fewer / size)


def rank_interval(above: Array, size: int) -> tuple[Array, Array]:
    """Indices of the order statistics around the quantile with `above` beyond it: -1 or `size` where there is none."""
    return size - 1 - _binomial_quantile(1 - _TAIL, size, above), size - _binomial_quantile(_TAIL, size, above)


def _binomial_quantile(level: float, size: int, probabilities: Array) -> Array:
    low, high = np.full(probabilities.size, -1), np.full(probabilities.size, size)
    while (unsettled := high - low > 1).any():
        middle = (low + high) // 2
        reached = special.betaincc(middle + 1, size - middle, probabilities) >= level
        low, high = np.where(unsettled & ~reached, middle, low), np.where(unsettled & reached, middle, high)
    return high
