"""Periods drawn as the model tells them: counts first, then losses. No transform is used, so this checks them."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.methods.simulation.losses import Block, Repeats, Runs, payments
from claimsum.engine.models.counts.base import Frequency
from claimsum.engine.models.tree import Book, Choice, Claim, Compound, Node, Total
from claimsum.engine.numerics.arrays import Array
from claimsum.engine.numerics.sampling import ADVICE, Random, drawn_by_row, rare_claims

BATCH = 1 << 17  # periods that are drawn together
SECONDS_A_DRAW = 8e-9  # at the least


def draws_a_period(structure: Node) -> float:
    """About how many random numbers a period takes. Many losses on few atoms are only counted."""
    draws = 1.0
    for payment, expected in structure.claims.items():
        continuous = sum(piece.mass for piece in payment.pieces)
        draws += expected * continuous + min(expected * (1 - continuous), 3 * payment.amounts.size)
    return draws


def batches(structure: Node, seed: int, first: int, last: int) -> Iterator[tuple[int, Iterator[Block]]]:
    """The periods from `first` up to `last`: each batch's size and its payments, from a stream of its own."""
    for start in range(first, last, BATCH):
        size = min(BATCH, last - start)
        yield size, _once(np.random.Generator(np.random.SFC64([seed, start])), structure, size)


def totals(drawn: Iterable[tuple[int, Iterable[Block]]], cap: float = math.inf) -> Array:
    """Each period's total, with every payment held to `cap`."""
    found = []
    for size, blocks in drawn:
        found.append(np.zeros(size))
        for block in blocks:
            spend(advice=ADVICE)
            found[-1][block.periods] += block.sums(cap)
    return np.concatenate(found)


def _once(rng: Random, node: Node, periods: int) -> Iterator[Block]:
    """One copy of the node in every period."""
    if isinstance(node, Total):
        for part in node.parts:
            yield from _once(rng, part, periods)
    elif isinstance(node, Book):
        yield from _book(rng, node, periods)
    elif isinstance(node, Compound):
        yield from _copies(rng, node.term, *_frequency(node).scatter(rng, periods))
    else:
        yield from _copies(rng, node, np.arange(periods), np.ones(periods, np.int64))


def _copies(rng: Random, node: Node, periods: Array, copies: Array) -> Iterator[Block]:
    """`copies[i]` independent copies of the node in period `periods[i]`."""
    if not copies.all():
        periods, copies = periods[copies > 0], copies[copies > 0]
    if not periods.size:
        return
    if isinstance(node, Claim):
        yield from payments(rng, node.payment, periods, copies)
    elif isinstance(node, Compound):
        yield from _copies(rng, node.term, periods, _frequency(node).sample(rng, copies))
    else:
        assert isinstance(node, Choice), "no model repeats a sum or a book"
        special = rng.binomial(copies, node.probability)
        yield from _copies(rng, node.special, periods, special)
        yield from _copies(rng, node.usual, periods, copies - special)


def _frequency(node: Compound) -> Frequency:
    assert isinstance(node.count, Frequency), "no model has a signed count"
    return node.count


def _book(rng: Random, book: Book, periods: int) -> Iterator[Block]:
    often, every = drawn_by_row(book.probabilities, book.counts), np.arange(periods)
    for row in np.flatnonzero(often):
        yield Repeats(every, rng.binomial(int(book.counts[row]), book.probabilities[row], periods), book.amounts[row])
    amounts = book.amounts[~often]
    for period, rows in rare_claims(rng, book.probabilities[~often], book.counts[~often], periods):
        if period.size:
            starts = np.flatnonzero(np.concatenate(([True], period[1:] != period[:-1])))
            yield Runs(period[starts], starts, amounts[rows])
