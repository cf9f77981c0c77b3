"""The logarithm of a book's generating function as a power series, without a loop over the policies.

With odds o below 1 and F = z^a (1 - s + s z), log(1 + o F) = o F - o^2 F^2 / 2 + ..., and F^j is binomial.
"""

from collections.abc import Iterator

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.methods.lattice.claims import ADVICE
from claimsum.engine.numerics.arrays import Array


def series_lengths(log_odds: Array, counts: Array, order: int | None) -> Array:
    """How many terms each policy needs for the whole book's remainder to be under rounding."""
    lengths = np.ceil((40 + np.log1p(counts.sum())) / np.maximum(np.abs(log_odds), 1e-300))
    return np.asarray(lengths if order is None else np.minimum(lengths, order))


def log_terms(odds: Array, counts: Array, steps: Array, shares: Array, lengths: Array) -> Iterator[tuple[Array, Array]]:
    """The powers of z and their coefficients, term by term of the series."""
    split = bool(shares.any())
    spend(seconds=lengths.max(initial=0) * 2e-5 + float((lengths ** (1 + split)).sum()) * 1e-8, advice=ADVICE)
    weights = -counts[:, None]
    for power in range(1, int(lengths.max(initial=0)) + 1):
        spend(memory=weights.size * 64.0, advice=ADVICE)
        if not (kept := lengths >= power).all():
            odds, steps, shares, lengths, weights = (a[kept] for a in (odds, steps, shares, lengths, weights))
        weights = weights * -odds[:, None]
        if split:
            raised, nothing = weights * shares[:, None], np.zeros((odds.size, 1))
            weights = np.hstack((weights - raised, nothing)) + np.hstack((nothing, raised))
        yield (power * steps[:, None] + np.arange(weights.shape[1])).ravel(), weights.ravel() / power
