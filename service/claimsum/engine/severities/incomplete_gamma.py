"""The gamma cdf for a large shape, where SciPy's stops its series early.

More than 4.5 sds below the mean, `gammainc` is off by 1e-5 at a shape of 1e6, and by a third at 1e8. Two terms of
Temme's uniform expansion are right to rounding there.
"""

import math

import numpy as np
from scipy import special

from claimsum.engine.algebra import Value

LARGE_SHAPE = 1e5


def lower_gamma(shape: float, x: Value) -> Value:
    """The cdf at x of the gamma law with this shape and mean 1."""
    usual = special.gammainc(shape, shape * x)
    if shape < LARGE_SHAPE:
        return usual
    gap = np.clip(x, 0.5, 1 - 4 / math.sqrt(shape)) - 1
    eta = -np.sqrt(2 * (gap - np.log1p(gap)))
    series = 1 / gap - 1 / eta + (1 / eta**3 - 1 / gap**3 - 1 / gap**2 - 1 / (12 * gap)) / shape
    root = -eta * math.sqrt(shape / 2)
    tail = np.exp(-root * root) * (special.erfcx(root) / 2 - series / math.sqrt(math.tau * shape))
    return np.where(x < 1 - 4 / math.sqrt(shape), tail, usual)
