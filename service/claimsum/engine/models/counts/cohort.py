"""The number of claims among independent policies, each with its own probability."""

from dataclasses import dataclass

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.models.counts.base import Frequency
from claimsum.engine.numerics.algebra import Value, expm1, mix
from claimsum.engine.numerics.arrays import Array, blocks
from claimsum.engine.numerics.jets import Jet
from claimsum.engine.numerics.sampling import Random, drawn_by_row, rare_claims, summed

_TERMS = 28  # of log(1 + p Q), which leaves under 1e-18 where |p Q| <= 1/4


@dataclass(frozen=True, eq=False)
class Cohort(Frequency):
    """`counts[i]` policies claim with probability `probabilities[i]`, which is above 0."""

    probabilities: Array
    counts: Array

    @property
    def support(self) -> tuple[float, float]:
        return float(self.counts[self.probabilities == 1].sum()), float(self.counts.sum())

    def cgf(self, k: Value) -> Value:
        if isinstance(k, Jet):
            return k.chain(*policies_cgf(self.probabilities, self.counts, None, Jet(k.d0, 1.0)).derivatives())
        excess = expm1(k)
        rare = self.probabilities * np.max(np.abs(excess)) <= 0.25
        if np.count_nonzero(rare) < _TERMS:
            return policies_cgf(self.probabilities, self.counts, None, k)
        largest = self.probabilities[rare].max()
        ratios, power = self.probabilities[rare] / largest, self.counts[rare]
        coefficients = [0.0, *(-(power := power * -ratios).sum() / n for n in range(1, _TERMS))]
        series = np.polynomial.polynomial.polyval(excess * largest, coefficients)
        return series + policies_cgf(self.probabilities[~rare], self.counts[~rare], None, k)

    def sample(self, rng: Random, copies: Array) -> Array:
        return summed(lambda size: self._counts(rng, size), copies)

    def scatter(self, rng: Random, periods: int) -> tuple[Array, Array]:
        if self.probabilities @ self.counts < 0.1 and not drawn_by_row(self.probabilities, self.counts).any():
            found = [period for period, _ in rare_claims(rng, self.probabilities, self.counts, periods)]
            return np.unique(np.concatenate(found), return_counts=True)
        counts = self._counts(rng, periods)
        return np.flatnonzero(counts), counts[counts > 0]

    def _counts(self, rng: Random, periods: int) -> Array:
        counts, often = np.zeros(periods, np.int64), drawn_by_row(self.probabilities, self.counts)
        for probability, policies in zip(self.probabilities[often], self.counts[often], strict=True):
            spend()
            counts += rng.binomial(int(policies), probability, periods)
        for period, _ in rare_claims(rng, self.probabilities[~often], self.counts[~often], periods):
            np.add.at(counts, period, 1)
        return counts


def policies_cgf(probabilities: Array, counts: Array, amounts: Array | None, argument: Value) -> Value:
    """The sum over policies of count * log(1 - p + p exp(argument * amount)), term by term. No amounts means 1."""
    shape = np.shape(argument.d0 if isinstance(argument, Jet) else argument)
    total = argument * 0.0
    for rows in blocks(counts.size, int(np.prod(shape)), 1 << 17):
        column = (rows, *[None] * len(shape))
        p = probabilities[column]
        terms = mix((1 - p, p), (0.0, argument if amounts is None else argument * amounts[column]))
        if isinstance(terms, Jet):
            total = total + Jet(*(np.tensordot(counts[rows], d, 1) for d in terms.derivatives()))
        else:
            total = total + np.tensordot(counts[rows], terms, 1)
    return total
