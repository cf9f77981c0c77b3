"""Panjer's recursion, and the route through a tree that `panjer` and `convolution` take.

For P(N = n) = (a + b/n) P(N = n - 1) it is written k g(k) = sum over j of [a (k - j) + (a + b) j] f(j) g(k - j),
over 1 - a f(0), so that no term is negative unless N is binomial. It starts from g(0) = 1 and is rescaled as it
grows; the true P(S = 0), which may underflow, enters last as a logarithm.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.methods.lattice.head import Unsuitable
from claimsum.engine.methods.lattice.products import PRODUCT_SECONDS, Work, trimmed
from claimsum.engine.methods.lattice.tree import as_lattice_book
from claimsum.engine.models.counts.base import Frequency
from claimsum.engine.models.counts.cohort import Cohort
from claimsum.engine.models.counts.families import Binomial, DiscreteCount, FixedCount, Overdispersed, Poisson
from claimsum.engine.models.counts.zero_modified import ZeroModifiable
from claimsum.engine.models.tree import NOTHING, Book, Choice, Claim, Compound, Fold, Node, Total
from claimsum.engine.numerics.arrays import Array

_HUGE = 2.0**300


def is_panjer_count(count: Frequency) -> bool:
    return isinstance(count, Poisson | Binomial) or (isinstance(count, Overdispersed) and count.gamma_mixed)


def is_compound_poisson(node: Node) -> bool:
    """As an event table is, and a schedule with rates."""
    return node is NOTHING or (isinstance(node, Compound) and isinstance(node.count, Poisson))


def recursion(work: Work, by_size: Array, by_rest: Array | None, log_zero: float) -> Array:
    """k g(k) = sum over j >= 1 of [by_size(j) + (k - j) by_rest(j)] g(k - j), with g(0) = exp(log_zero)."""
    reach, terms = by_size.size - 1, 1 if by_rest is None else 2
    work.charge(work.cells * terms * (1.5e-6 + reach * (1 - reach / work.cells / 2) * PRODUCT_SECONDS))
    work.roundings += 2 * abs(log_zero) + math.sqrt(work.cells)
    sizes, rests = by_size[:0:-1].copy(), None if by_rest is None else by_rest[:0:-1].copy()
    masses, moments, rescaled = np.zeros(work.cells), np.zeros(work.cells), 0
    masses[0] = 1.0
    for k in range(1, work.cells):
        back = min(k, reach)
        moment = sizes[reach - back :].dot(masses[k - back : k])
        if rests is not None:
            moment += rests[reach - back :].dot(moments[k - back : k])
        masses[k], moments[k] = moment / k, moment
        if moment > _HUGE:
            masses[: k + 1] /= _HUGE
            moments[: k + 1] /= _HUGE
            rescaled += 1
        if not k & 63:
            spend()
    root = np.exp((log_zero + rescaled * math.log(_HUGE)) / 2)
    return np.asarray(masses * root * root)


def _panjer(work: Work, count: ZeroModifiable, claim: Array, log_zero: float) -> Array:
    """For the unmodified count. `log_zero` is log f(0)."""
    sizes, paying = np.arange(claim.size) * claim, -math.expm1(log_zero)
    start = float(count.plain_cgf(log_zero))
    if isinstance(count, Binomial):
        q, smallest = count.probability, int(np.flatnonzero(sizes).min(initial=work.cells))
        if q > 0.5 or (count.trials + 1) * smallest < work.cells:  # some a + b j / k would be negative
            return work.policies(claim, q, count.trials)
        work.algorithms["panjer"] = None
        return recursion(work, count.trials * q / (1 - q * paying) * sizes, -q / (1 - q * paying) * claim, start)
    assert isinstance(count, Poisson | Overdispersed)
    mean, beta = (count.mean, 0.0) if isinstance(count, Poisson) else count.mean_and_beta
    scale = 1 + beta * paying
    work.algorithms["panjer"] = None
    return recursion(work, mean / scale * sizes, beta / scale * claim if beta else None, start)


def _count_masses(work: Work, count: ZeroModifiable) -> Array:
    """Of the unmodified count, as far as it has any probability to speak of."""
    mean, variance = replace(count, zero_probability=None).mean_and_variance
    own = Work(int(mean + 30 * math.sqrt(variance) + 100 * variance / mean + 2), work.seconds)
    masses = trimmed(_panjer(own, count, np.array([0.0, 1.0]), -1e100))
    work.seconds, work.roundings = own.seconds, work.roundings + own.roundings
    return masses


@dataclass
class Products(Fold[Array]):
    """A discretized tree's masses: by Panjer's recursion wherever it is stable, if `recursive`, or by convolution."""

    work: Work
    recursive: bool

    def claim(self, node: Claim) -> Array:
        return self.work.masses(node.payment)

    def total(self, node: Total) -> Array:
        return reduce(self.work.product, map(self, node.parts))

    def choice(self, node: Choice) -> Array:
        raise Unsuitable

    def compound(self, node: Compound) -> Array:
        work, count, term = self.work, node.count, self(node.term)
        work.roundings *= max(1.0, count.mean_and_variance[0]) if isinstance(node.term, Compound) else 1.0
        if isinstance(count, FixedCount):
            return work.power(term, int(count.count))
        if isinstance(count, DiscreteCount):
            return work.mixture(term, np.bincount(count.table[0].astype(np.intp), count.table[1]))
        if isinstance(count, Cohort):
            parts = (work.policies(term, q, n) for q, n in zip(count.probabilities, count.counts, strict=True))
            return reduce(work.product, parts)
        if not (isinstance(count, ZeroModifiable) and is_panjer_count(count)):
            raise Unsuitable
        if self.recursive:
            masses = _panjer(work, count, term, node.term.log_zero_probability)
        elif isinstance(count, Binomial):
            masses = work.policies(term, count.probability, count.trials)
        else:
            masses = work.mixture(term, _count_masses(work, count))
        if count.zero_probability is not None:  # only a factor above 0: the (a, b, 1) form's extra term would cancel
            masses = masses * ((1 - count.zero_probability) / -math.expm1(count.plain_log_zero))
            masses[0] = math.exp(node.log_zero_probability)
        return trimmed(masses)

    def book(self, node: Book) -> Array:
        work, book = self.work, as_lattice_book(node)
        work.charge(book.counts.size * 1e-4)
        found = np.ones(1)
        for q, count, step, share in zip(book.probabilities, book.counts, book.amounts, book.shares, strict=True):
            claim = np.bincount([int(step), int(step) + 1], [1 - share, share])[: work.cells]
            found = work.product(found, work.policies(claim, q, count))
        return found
