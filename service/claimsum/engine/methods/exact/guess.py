"""What the ways to find a quantile share: a first guess, and the rule for ties."""

import math

import numpy as np

from claimsum.engine.laws.law import Levels
from claimsum.engine.models.tree import Node
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.gaussian import normal_quantile

TIE = 2e-11  # a cdf known this well, and equal to the level as far as is known, has reached it


def moment_guess(node: Node, levels: Levels) -> Array | None:
    """Wilson and Hilferty's approximation, unless S is too skewed for it."""
    mean, variance, third, _ = node.cumulants
    sd = math.sqrt(variance)
    skew = third / variance / sd if 0 < variance < math.inf else math.inf
    if not abs(skew) < 3:
        return None
    y = normal_quantile(levels) - skew / 6
    return np.asarray(mean + y * (sd + y * (sd * skew / 6 + y * (sd * skew * skew / 108))))
