"""Running sums whose rounding does not grow with their length."""

import numpy as np

from claimsum.engine.numerics.arrays import Array

_SHORT = 16  # up to so many terms a plain sum is as good


def running_sum(values: Array) -> Array:
    """`cumsum` of a vector, each entry right to about one rounding.

    A plain one drifts by up to a rounding a term, and does drift when the terms are equal. Knuth's two-sum recovers
    what each addition lost, and those losses are summed apart.
    """
    sums: Array = values.cumsum()
    if values.size > _SHORT:
        before, added = sums[:-1], sums[1:] - sums[:-1]
        lost = before - (sums[1:] - added)
        lost += values[1:] - added
        if np.isfinite(sums[-1]):
            sums[1:] += lost.cumsum()
    return sums
