"""The standard normal law's density, partial moments and quantiles."""

import math

import numpy as np
from scipy import special

from claimsum.engine.numerics.algebra import Value
from claimsum.engine.numerics.arrays import Array


def normal_density(y: Value) -> Value:
    return np.exp(y * y * -0.5) / math.sqrt(math.tau)


def normal_excess_moments(y: Value, highest: int) -> list[Value]:
    """E(Y - y)+^k for k from 0 to `highest`. The k-th is a sum of terms of about P(Y > y) (1 + |y|)^k in size."""
    moments = [special.ndtr(-y)]
    moments.append(normal_density(y) - y * moments[0])
    for k in range(2, highest + 1):
        moments.append((k - 1) * moments[-2] - y * moments[-1])
    return moments


def normal_quantile(levels: tuple[Array, Array]) -> Array:
    """Of probabilities p, given with 1 - p."""
    below, above = levels
    return np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
