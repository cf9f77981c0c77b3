"""The transform of a book of fixed sums on a grid, without a logarithm for every policy and frequency.

With tilted odds r < 1, log(1 + r z) = r z - r^2 z^2 / 2 + ..., so the whole book is one sum over multiples of its
amounts. Odds above 1 are mirrored. Only policies whose odds are close to 1 are taken one by one.
"""

import numpy as np
from scipy import special

from claimsum.engine.budget import spend
from claimsum.engine.models.tree import Book
from claimsum.engine.numerics.arrays import NEVER, Array, blocks
from claimsum.engine.numerics.fourier import Grid

_BATCH = 1 << 19


def tilted_log_odds(book: Book, tilt: float) -> Array:
    return np.asarray(special.logit(book.probabilities) + tilt * book.amounts)


def book_spectrum(book: Book, tilt: float, grid: Grid, ceiling: float) -> Array:
    """The cgf along the contour, of the outcomes in which no policy above `ceiling` claims."""
    log_odds, amounts, counts = tilted_log_odds(book, tilt), book.amounts, book.counts
    kept = amounts <= ceiling
    absent = counts[~kept] @ np.maximum(special.log_expit(-log_odds[~kept]), NEVER)
    cgf = np.full(grid.terms, book.cgf_at(tilt) + absent, complex)
    lengths = np.ceil((35 + np.log1p(counts.sum())) / np.abs(log_odds))
    by_series = kept & (lengths < (grid.terms if counts.size * grid.terms > 4096 else 1))
    below, above = by_series & (log_odds < 0), by_series & (log_odds > 0)
    if below.any():
        cgf += _series(grid, log_odds[below], amounts[below], counts[below], lengths[below])
    if above.any():
        cgf += _series(grid, -log_odds[above], amounts[above], counts[above], lengths[above]).conj()
        cgf -= 1j * grid.angles(np.array([counts[above] @ amounts[above]]))[0]
    rest = np.flatnonzero(kept & ~by_series)
    spend(seconds=rest.size * grid.terms * 2e-8)
    for rows in blocks(rest.size, grid.terms):
        some = rest[rows]
        terms = special.log1p(special.expit(log_odds[some, None]) * special.expm1(-1j * grid.angles(amounts[some])))
        np.maximum(terms.real, NEVER, out=terms.real)
        cgf += counts[some] @ terms
    return cgf


def _series(grid: Grid, log_odds: Array, amounts: Array, counts: Array, lengths: Array) -> Array:
    """Power by power, with policies of equal amounts added up first, and in batches of bounded size."""
    distinct, which = np.unique(amounts, return_inverse=True)
    odds, terms, total = -np.exp(log_odds), -counts, np.zeros(grid.terms, complex)
    batch: list[Array] = []
    for power in range(1, int(lengths.max()) + 1):
        if not (live := lengths >= power).all():
            odds, terms, which, lengths = odds[live], terms[live], which[live], lengths[live]
        terms = terms * odds
        weights = np.bincount(which, terms, distinct.size) / power
        used = np.flatnonzero(weights)
        batch.append(np.array([power * distinct[used], weights[used]]))
        if not (lengths > power).any() or len(batch) * batch[0].shape[1] > _BATCH:
            points, weights = np.concatenate(batch, axis=1)
            total += grid.excess(points, weights, precise=True)
            batch = []
        spend()
    return total
