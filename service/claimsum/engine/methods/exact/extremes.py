"""Points so far out that a simple bound settles them, and no contour could be scaled to reach them."""

import math
from dataclasses import dataclass

import numpy as np

from claimsum.engine.laws.tails import ABOVE, BELOW, MASS, ORDERS, Bulk, Tails
from claimsum.engine.methods.exact.contour import FACTORIALS
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.tree import AtTilt, Book, Node
from claimsum.engine.numerics.algebra import Value, log
from claimsum.engine.numerics.arrays import EPS, NEVER, SAME, Array
from claimsum.engine.numerics.jets import Jet


def bound_extremes(node: Node, bulk: Bulk, tails: Tails, inside: Array) -> bool:
    """Improve the points that are far below any usual claim, or far above the mean. Returns whether there were any."""
    tiny = inside & (tails.x < 1e-6 * min(bulk.mean / node.expected_claims, 1e60)) if inside.any() else inside
    huge = inside & (tails.x > bulk.mean + 200 * math.sqrt(bulk.variance))
    if tiny.any():
        tails.improve(tiny, _below_any_claim(node, tails.x[tiny]).complete(BELOW, bulk))
    if huge.any() and (limit := min(claim.mgf_limit for claim in node.claims)):
        tails.improve(huge, _by_chernoff(node, tails.x[huge], limit).complete(ABOVE, bulk))
    if huge.any() and node.tail_index > 3:
        tails.improve(huge, _by_markov(node, tails.x[huge]).complete(ABOVE, bulk))
    return bool(tiny.any() or huge.any())


def _below_any_claim(node: Node, x: Array) -> Tails:
    """S is at most x if nothing is paid, and only if every claim is at most x."""
    tails, log_zero = Tails.unknown(x), node.log_zero_probability
    zero = math.exp(log_zero)
    doubt = np.abs(np.exp(node.cgf(_EachAtMost(x))) - zero) + 8 * EPS * zero * (1 - log_zero + node.expected_claims)
    tails.value[BELOW], tails.error[BELOW], tails.error[MASS] = zero * x**ORDERS, doubt * x**ORDERS, doubt
    return tails


def _by_chernoff(node: Node, x: Array, mgf_limit: float) -> Tails:
    tails, sd = Tails.unknown(x), max(math.sqrt(node.cumulants[1]), 1e-100)  # a variance can underflow
    tilts = min(mgf_limit / 2, 30 / sd) * 4.0 ** -np.arange(30)
    exponents = np.nan_to_num(node.cgf(AtTilt(tilts)), nan=np.inf)[:, None] - tilts[:, None] * x
    bound = np.exp(exponents.min(axis=0) + np.log(FACTORIALS) - ORDERS * np.log(tilts[exponents.argmin(axis=0)]))
    tails.error[ABOVE], tails.error[MASS] = bound, bound[0]
    return tails


def _by_markov(node: Node, x: Array) -> Tails:
    tails, order = Tails.unknown(x), 4 if node.tail_index > 4 else 3
    bound = np.exp(np.log(Jet(0.0, *node.cumulants).moments_about(0.0)[order - 1]) - (order - ORDERS) * np.log(x))
    tails.error[ABOVE], tails.error[MASS] = bound, bound[0]
    return tails


@dataclass
class _EachAtMost:
    """The argument that turns a cgf into the logarithm of the probability that no claim passes x."""

    x: Array

    def claim(self, payment: Payment) -> Value:
        atoms = np.append(0.0, payment.probabilities.cumsum())[
            payment.amounts.searchsorted(self.x * (1 + SAME), "right")
        ]
        below = np.minimum(atoms + sum(piece.cdf(self.x) for piece in payment.pieces), 1.0)
        return log(below)

    def book(self, book: Book) -> Value:
        order = np.argsort(-book.amounts)
        logs = (book.counts * np.maximum(np.log1p(-book.probabilities), NEVER))[order]
        return np.append(0.0, logs.cumsum())[(-book.amounts[order]).searchsorted(-self.x * (1 + SAME))]
