"""The logarithm of a book's generating function as a power series in z, without a loop over the policies.

With F = z^a (1 - s + s z), each power F^j of the logarithmic series is binomial.
"""

from collections.abc import Iterator

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.methods.lattice.claims import ADVICE
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.log_series import log_terms


def lattice_terms(
    odds: Array, counts: Array, steps: Array, shares: Array, lengths: Array
) -> Iterator[tuple[Array, Array]]:
    """The powers of z and their coefficients, term by term of the series."""
    split = bool(shares.any())
    spend(seconds=lengths.max(initial=0) * 2e-5 + float((lengths ** (1 + split)).sum()) * 1e-8, advice=ADVICE)
    binomial, before = np.ones((odds.size, 1)), np.arange(odds.size)
    for power, rows, terms in log_terms(odds, counts, lengths):
        spend(memory=rows.size * (1 + split * power) * 64.0, advice=ADVICE)
        if rows.size < before.size:
            binomial, before = binomial[before.searchsorted(rows)], rows
        if split:
            raised, nothing = binomial * shares[rows, None], np.zeros((rows.size, 1))
            binomial = np.hstack((binomial - raised, nothing)) + np.hstack((nothing, raised))
        yield (power * steps[rows, None] + np.arange(binomial.shape[1])).ravel(), (terms[:, None] * binomial).ravel()
