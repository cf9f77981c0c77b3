"""What capping every claim takes from the moments of S."""

from typing import NamedTuple

import numpy as np

from claimsum.engine.models.tree import Book, Choice, Claim, Compound, Node, Total
from claimsum.engine.numerics.arrays import Array


class Ceded(NamedTuple):
    """The mean of the capped total, and by how much the uncapped mean and variance exceed the capped ones."""

    kept: float
    mean: float
    variance: float

    def excess(self, x: Array) -> Array:
        """What capping, above x, takes from E(S - x)+ and E(S - x)+^2; then the size of the latter's terms."""
        shift = self.mean * (2 * (self.kept - x) + self.mean)
        return np.array([np.full(x.size, self.mean), self.variance + shift, abs(self.variance) + np.abs(shift)])


def ceded(node: Node, cap: float) -> Ceded:
    """Built from the claims' own excesses, so that a tiny difference keeps its digits."""
    if isinstance(node, Claim):
        over = node.payment.under_terms(deductible=cap).cumulants
        kept, mean = float(node.payment.capped(cap).cumulants.d1), float(over.d1)
        return Ceded(kept, mean, float(over.d2) + 2 * mean * (cap - kept))
    if isinstance(node, Compound):
        (kept, mean, variance), (n, spread) = ceded(node.term, cap), node.count.mean_and_variance
        return Ceded(n * kept, n * mean, n * variance + spread * mean * (2 * kept + mean))
    if isinstance(node, Choice):
        a, b, p = ceded(node.special, cap), ceded(node.usual, cap), node.probability
        between = p * (1 - p) * (a.mean - b.mean) * (2 * (a.kept - b.kept) + a.mean - b.mean)
        kept, mean, variance = (p * u + (1 - p) * v for u, v in zip(a, b, strict=True))
        return Ceded(kept, mean, variance + between)
    if isinstance(node, Total):
        return Ceded(*map(sum, zip(*(ceded(part, cap) for part in node.parts), strict=True)))
    assert isinstance(node, Book)
    expected, held = node.counts * node.probabilities, np.minimum(node.amounts, cap)
    cut = node.amounts - held
    return Ceded(
        float(expected @ held), expected @ cut, (expected * (1 - node.probabilities)) @ (cut * (node.amounts + held))
    )
