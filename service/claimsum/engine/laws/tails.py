"""Partial moments of S about given points, with their errors.

A small quantity is only accurate when computed from its own side, so both sides are kept.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from claimsum.engine.laws.law import Estimate
from claimsum.engine.numerics.arrays import EPS, Array

# Rows: P(S <= x), E(x - S)+, E(x - S)+^2; P(S > x), E(S - x)+, E(S - x)+^2; P(S = x); the density.
CDF, SHORTFALL, SHORTFALL_2, SF, EXCESS, EXCESS_2, MASS, DENSITY = range(8)
BELOW, ABOVE = slice(CDF, SF), slice(SF, MASS)
ORDERS = np.array([[0.0], [1.0], [2.0]])  # of one side's partial moments
_SIGNS = np.array([[-1.0], [1.0], [-1.0]])


class Bulk(NamedTuple):
    """The law's own mean and variance, and their relative error."""

    mean: float
    variance: float
    noise: float = 8 * EPS


@dataclass
class Tails:
    """One column a point. An unknown entry has an infinite error."""

    x: Array
    value: Array
    error: Array

    @classmethod
    def unknown(cls, x: Array) -> "Tails":
        return cls(x, np.zeros((8, x.size)), np.full((8, x.size), np.inf))

    def __getitem__(self, columns: Array | slice) -> "Tails":
        return Tails(self.x[columns], self.value[:, columns], self.error[:, columns])

    def improve(self, columns: Array | slice, other: "Tails") -> None:
        """Take those of `other`'s entries that are better."""
        better = other.error < self.error[:, columns]
        self.value[:, columns] = np.where(better, other.value, self.value[:, columns])
        self.error[:, columns] = np.where(better, other.error, self.error[:, columns])

    def complete(self, known: slice, bulk: Bulk) -> "Tails":
        """Fill in the side that is not `known`, from the mean and variance."""
        other, gap = (ABOVE, bulk.mean - self.x) if known == BELOW else (BELOW, self.x - bulk.mean)
        whole, slack = gap**ORDERS, bulk.noise * abs(bulk.mean)
        rounding = np.abs(whole)
        whole[2] += bulk.variance
        rounding[2] = bulk.noise * whole[2] + (2 * slack) * rounding[1]
        rounding[0], rounding[1] = EPS, slack + EPS * rounding[1]
        np.maximum(whole + _SIGNS * self.value[known], 0.0, out=self.value[other])
        np.add(self.error[known], rounding, out=self.error[other])
        return self

    def estimate(self, row: int) -> Estimate:
        return Estimate(self.value[row], self.error[row])
