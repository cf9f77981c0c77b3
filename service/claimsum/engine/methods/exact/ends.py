"""Points at and beyond the ends of S, which follow from the tree alone."""

import math

import numpy as np

from claimsum.engine.laws.tails import ABOVE, BELOW, CDF, DENSITY, MASS, SF, Bulk, Tails
from claimsum.engine.models.tree import Book, Choice, Claim, Compound, Node, Total
from claimsum.engine.numerics.algebra import log, mix
from claimsum.engine.numerics.arrays import EPS, NEVER, SAME, Array

_STEEP = 46.0  # a tilt at which only a count's extreme value shows


def settle_ends(node: Node, bulk: Bulk, tails: Tails) -> Array:
    """Fill in the points that are not strictly inside the range of S. Returns which points are."""
    floor, ceiling = node.support
    under, over = tails.x <= floor * (1 + SAME), tails.x >= ceiling * (1 - SAME)
    for outside, side, end in ((under, BELOW, floor), (over, ABOVE, ceiling)):
        if outside.any():
            known = Tails(tails.x[outside], *np.zeros((2, 8, np.count_nonzero(outside))))
            on = np.abs(known.x - end) <= SAME * end
            known.x[on] = end
            known.complete(side, bulk)
            if on.any():
                log_mass, doubt = end_probability(node, upper=side == ABOVE)
                mass, doubt = math.exp(log_mass), EPS * (doubt + 8 * abs(log_mass))
                known.value[MASS, on], known.error[MASS, on] = mass, mass * (doubt + 2 * EPS)
                if side == BELOW:
                    known.value[CDF, on], known.error[CDF, on] = mass, mass * (doubt + 2 * EPS)
                    known.value[SF, on], known.error[SF, on] = (
                        -math.expm1(log_mass),
                        mass * doubt - EPS * math.expm1(log_mass),
                    )
            known.error[DENSITY] = 0.0
            tails.improve(outside, known)
    return np.asarray(~(under | over))


def end_probability(node: Node, upper: bool) -> tuple[float, float]:
    """log P(S is at its least or greatest value), and its rounding error in units of EPS."""
    end = node.support[upper]
    if end == 0:
        return node.log_zero_probability, 0.0
    if isinstance(node, Claim):
        amounts, probabilities = node.payment.amounts, node.payment.probabilities
        return float(log(probabilities[np.abs(amounts - end) <= SAME * end].sum())), 2.0
    if isinstance(node, Compound):
        claims, (each, doubt) = node.count.support[upper], end_probability(node.term, upper)
        if node.count.support[0] == node.count.support[1]:
            return claims * each, claims * doubt
        tilt = _STEEP if upper else -_STEEP
        return min(float(node.count.cgf(tilt)) - tilt * claims, 0.0) + claims * each, claims * (doubt + 4 * _STEEP)
    if isinstance(node, Choice):
        parts = [
            end_probability(p, upper) if p.support[upper] == end else (NEVER, 0.0) for p in (node.special, node.usual)
        ]
        return float(mix((node.probability, 1 - node.probability), [part[0] for part in parts])), parts[0][1] + parts[
            1
        ][1]
    if isinstance(node, Total):
        logs, doubts = zip(*(end_probability(part, upper) for part in node.parts), strict=True)
        return sum(logs), sum(doubts)
    assert isinstance(node, Book)
    free = (node.probabilities < 1) & (node.amounts > 0)
    chances = np.log(node.probabilities[free]) if upper else np.log1p(-node.probabilities[free])
    return float(node.counts[free] @ chances), 0.0
