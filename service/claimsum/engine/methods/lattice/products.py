"""Direct convolution of the first `cells` masses. Every term is positive, so each mass keeps its relative accuracy."""

from dataclasses import dataclass, field

import numpy as np

from claimsum.engine.budget import spend
from claimsum.engine.methods.lattice.head import Unsuitable
from claimsum.engine.models.severities.payment import Payment
from claimsum.engine.numerics.arrays import Array

PRODUCT_SECONDS = 2.5e-10  # of one multiplication in a dot product
_STRETCH = 2048
_FAINT = 1e-150  # smaller masses are dropped: their products are subnormal, and slow


@dataclass
class Work:
    """The first `cells` masses are wanted, within so many `seconds` by the cost model, which ignores the clock."""

    cells: int
    seconds: float
    roundings: float = 0.0
    algorithms: dict[str, None] = field(default_factory=dict)  # those that compounded claims, in order

    def charge(self, seconds: float) -> None:
        spend()
        self.seconds -= seconds
        if self.seconds < 0:
            raise Unsuitable

    def masses(self, payment: Payment) -> Array:
        kept = payment.amounts < self.cells
        return trimmed(np.bincount(payment.amounts[kept].astype(np.intp), payment.probabilities[kept], 1) * 1.0)

    def product(self, one: Array, other: Array) -> Array:
        one, other = sorted((one, other), key=np.count_nonzero)
        steps = np.flatnonzero(one)
        self.roundings += 2
        if steps.size * 16 > one.size:
            self.charge(2e-5 + one.size * other.size * PRODUCT_SECONDS)
            return trimmed(_convolved(one, other)[: self.cells])
        self.charge(2e-5 + steps.size * (3e-6 + other.size * 2e-9))
        found = np.zeros(one.size + other.size - 1)
        for step in steps:
            found[step : step + other.size] += one[step] * other
        return trimmed(found[: self.cells])

    def power(self, masses: Array, times: int) -> Array:
        """By repeated squaring."""
        self.algorithms["convolution"] = None
        found = np.ones(1)
        self.roundings += 2 * times
        for bit in f"{times:b}":
            found = self.product(found, found)
            found = self.product(found, masses) if bit == "1" else found
        return found

    def policies(self, masses: Array, probability: float, count: float) -> Array:
        """(1 - q + q F)^count."""
        one = probability * masses
        one[0] += 1 - probability
        return self.power(one, int(count))

    def mixture(self, masses: Array, counts: Array) -> Array:
        """The sum of counts[n] F^n, by Horner's rule."""
        if counts.size * (2e-5 + masses.size * self.cells * PRODUCT_SECONDS / 8) > self.seconds:
            raise Unsuitable
        self.algorithms["convolution"] = None
        found = counts[-1:].copy()
        for probability in counts[-2::-1]:
            found = self.product(found, masses)
            found[0] += probability
        return found

    def padded(self, masses: Array) -> Array:
        return np.pad(masses, (0, self.cells - masses.size))


def _convolved(one: Array, other: Array) -> Array:
    """In stretches short enough for the deadline to be checked, and for BLAS to keep to one thread."""
    found = np.zeros(one.size + other.size - 1)
    for start in range(0, one.size, _STRETCH):
        spend()
        part = np.convolve(one[start : start + _STRETCH], other)
        found[start : start + part.size] += part
    return found


def trimmed(masses: Array) -> Array:
    masses = np.where(np.abs(masses) < _FAINT, 0.0, masses)
    return masses[: int(np.flatnonzero(masses).max(initial=0)) + 1]
