"""The transform of a book of fixed sums on a grid, without a logarithm for every policy and frequency.

With tilted odds r < 1, log(1 + r z) = r z - r^2 z^2 / 2 + ..., so the whole book is one sum over multiples of its
amounts. Odds above 1 are mirrored. Only policies whose odds are close to 1 are taken one by one.
"""

import numpy as np
from scipy import special

from claimsum.engine.budget import spend
from claimsum.engine.methods.exact.tuning import DEPTH, FEW_CLAIMS
from claimsum.engine.models.tree import Book
from claimsum.engine.numerics.algebra import expm1, log1p
from claimsum.engine.numerics.arrays import NEVER, Array, blocks
from claimsum.engine.numerics.circle import Circle
from claimsum.engine.numerics.fourier import Grid

_BATCH = 1 << 19  # terms that are summed together
_LONGEST = 300  # a policy whose series is longer is taken by itself


def tilted_log_odds(book: Book, tilt: float) -> Array:
    return np.asarray(special.logit(book.probabilities) + tilt * book.amounts)


def book_spectrum(book: Book, tilt: float, grid: Grid | Circle, kept: Array) -> Array:
    """The cgf along the contour, of the outcomes in which only policies that are `kept` claim."""
    log_odds, amounts, counts = tilted_log_odds(book, tilt), book.amounts, book.counts
    absent = counts[~kept] @ np.maximum(special.log_expit(-log_odds[~kept]), NEVER)
    at_tilt = book.cgf_at(tilt) + absent
    cgf, kept = np.full(grid.terms, at_tilt, complex), kept & (amounts > 0)
    lengths = np.ceil((DEPTH + np.log1p(counts.sum())) / np.abs(log_odds))
    by_series = kept & (lengths < min(grid.terms, _LONGEST))
    if by_series.any():
        signed = np.where(log_odds > 0, -amounts, amounts)[by_series]
        cgf += _series(grid, -np.abs(log_odds[by_series]), signed, counts[by_series], lengths[by_series])
        cgf -= 1j * grid.angles(np.array([counts[by_series] @ np.maximum(-signed, 0.0)]))[0]
    if (rest := np.flatnonzero(kept & ~by_series)).size:
        # |1 - q + q z| <= exp(q (1 - q) (Re z - 1)), which shows most terms of a large book to be nothing.
        chances = special.expit(log_odds[rest])
        bound = cgf.real + grid.excess(amounts[rest], counts[rest] * chances * (1 - chances), precise=False).real
        cgf[dead := bound < at_tilt - 2 * DEPTH] = NEVER
        alive = np.flatnonzero(~dead)
        spend(seconds=rest.size * alive.size * 2e-8)
        for rows in blocks(rest.size, alive.size):
            terms = log1p(chances[rows, None] * expm1(-1j * grid.angles(amounts[rest[rows]], alive)))
            np.maximum(terms.real, NEVER, out=terms.real)
            cgf[alive] += counts[rest[rows]] @ terms
    return cgf


def _series(grid: Grid | Circle, log_odds: Array, amounts: Array, counts: Array, lengths: Array) -> Array:
    """Power by power, with policies of equal amounts added up first, and in batches of bounded size."""
    distinct, which = np.unique(amounts, return_inverse=True)
    odds, terms, total = -np.exp(log_odds), -counts, np.zeros(grid.terms, complex)
    batch: list[Array] = []
    precise = bool(terms @ odds > FEW_CLAIMS)
    for power in range(1, int(lengths.max()) + 1):
        if not (live := lengths >= power).all():
            odds, terms, which, lengths = odds[live], terms[live], which[live], lengths[live]
        terms = terms * odds
        weights = np.bincount(which, terms, distinct.size) / power
        used = np.flatnonzero(weights)
        batch.append(np.array([power * distinct[used], weights[used]]))
        if not (lengths > power).any() or len(batch) * batch[0].shape[1] > _BATCH:
            points, weights = np.concatenate(batch, axis=1)
            total += grid.excess(points, weights, precise=precise)
            batch = []
        spend()
    return total
