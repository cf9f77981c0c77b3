"""Drawing what losses pay. They come in blocks that keep each payment apart, so that a cap can be put on later."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.models.severities.piece import Piece
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.sampling import ADVICE, BLOCK, Random, pick, runs

_RAREST_KEPT = 0.005  # below this share of its shape, a piece is drawn by inversion and not by rejection


class Runs(NamedTuple):
    """Period `periods[i]` has the payments in `amounts` from `starts[i]` up to the next start."""

    periods: Array
    starts: Array
    amounts: Array

    def sums(self, cap: float) -> Array:
        held = self.amounts if cap == math.inf else np.minimum(self.amounts, cap, dtype=float)
        return np.add.reduceat(held, self.starts, dtype=float)


class Repeats(NamedTuple):
    """Period `periods[i]` has `times[i]` payments of one amount."""

    periods: Array
    times: Array
    amount: float

    def sums(self, cap: float) -> Array:
        return self.times * float(min(self.amount, cap))


Block = Runs | Repeats


def payments(rng: Random, payment: Payment, periods: Array, losses: Array) -> Iterator[Block]:
    """`losses[i]` losses in period `periods[i]`. They are first shared out among the pieces and the atoms."""
    masses = [*(piece.mass for piece in payment.pieces), float(payment.probabilities.sum())]
    shares = _shared_out(rng, losses, masses)
    for piece, counts in zip(payment.pieces, shares, strict=False):
        where = periods[counts > 0]
        for rows, starts, size in runs(counts[counts > 0]):
            yield Runs(where[rows], starts, _piece_sample(rng, piece, size))
    if payment.amounts.size:
        counts = next(shares)
        yield from _atoms(rng, payment, periods[counts > 0], counts[counts > 0])


def _shared_out(rng: Random, counts: Array, masses: list[float]) -> Iterator[Array]:
    """A multinomial draw for each count, one outcome at a time."""
    for mass, left in zip(masses, np.cumsum(masses[::-1])[::-1], strict=True):
        spend(advice=ADVICE)
        taken = counts if mass >= left else rng.binomial(counts, mass / left)
        yield taken
        counts = counts - taken


def _atoms(rng: Random, payment: Payment, periods: Array, losses: Array) -> Iterator[Block]:
    if 3 * (payment.amounts.size - 1) * losses.size <= losses.sum(dtype=float):
        for amount, times in zip(
            payment.amounts, _shared_out(rng, losses, payment.probabilities.tolist()), strict=True
        ):
            if amount:
                yield Repeats(periods, times, amount)
        return
    cumulative, alike = np.cumsum(payment.probabilities), np.ptp(payment.probabilities) == 0
    for rows, starts, size in runs(losses):
        chosen = rng.integers(cumulative.size, size=size) if alike else pick(rng, cumulative, size)
        yield Runs(periods[rows], starts, payment.amounts[chosen])


def _piece_sample(rng: Random, piece: Piece, size: int) -> Array:
    if piece.whole:
        return piece.start + piece.scale * piece.shape.sample(rng, size)
    kept = piece.mass / piece.weight
    standard = _by_rejection(rng, piece, size, kept) if kept >= _RAREST_KEPT else _by_inversion(rng, piece, size)
    return np.minimum(piece.start + piece.scale * (standard - piece.low), piece.end)


def _by_rejection(rng: Random, piece: Piece, size: int, kept: float) -> Array:
    found, wanted = [], size
    while wanted > 0:
        spend(advice=ADVICE)
        draws = piece.shape.sample(rng, min(int(wanted / kept) + 16, 2 * BLOCK))
        found.append(draws[(draws >= piece.low) & (draws <= piece.low + piece.length)])
        wanted -= found[-1].size
    return np.concatenate(found)[:size]


def _by_inversion(rng: Random, piece: Piece, size: int) -> Array:
    """Bisect the bits of a double, which are ordered as the numbers are, on the tail that keeps its digits."""
    ends = np.array([abs(piece.low), min(piece.low + piece.length, 1e300)], dtype=float)
    sign, tail = (-1.0, piece.shape.sf) if piece.shape.sf(ends[0]) < 0.5 else (1.0, piece.shape.cdf)
    first, last = sign * tail(ends)
    targets = first + rng.random(size) * (last - first)
    low, high = (np.full(size, bits) for bits in ends.view(np.int64))
    while (high - low).max() > 1 << 12:
        spend(advice=ADVICE)
        middle = low + (high - low) // 2
        short = sign * tail(middle.view(float)) < targets
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high.view(float)
