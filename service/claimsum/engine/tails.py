"""Partial moments of S about given points, and what follows from them. Errors are carried along.

A small quantity is only accurate when computed from its own side, so both sides are kept. Wherever two formulas give
the same thing, the one with the smaller error is taken.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from claimsum.engine.arrays import EPS, Array
from claimsum.engine.law import Estimate, Layer

# Rows: P(S <= x), E(x - S)+, E(x - S)+^2; P(S > x), E(S - x)+, E(S - x)+^2; P(S = x); the density.
CDF, SHORTFALL, SHORTFALL_2, SF, EXCESS, EXCESS_2, MASS, DENSITY = range(8)
BELOW, ABOVE = slice(CDF, SF), slice(SF, MASS)
_SIGNS, _ORDERS = np.array([[-1.0], [1.0], [-1.0]]), np.array([[0.0], [1.0], [2.0]])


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
        whole, slack = gap**_ORDERS, bulk.noise * abs(bulk.mean)
        rounding = np.abs(whole)
        whole[2] += bulk.variance
        rounding[2] = bulk.noise * whole[2] + (2 * slack) * rounding[1]
        rounding[0], rounding[1] = EPS, slack + EPS * rounding[1]
        np.maximum(whole + _SIGNS * self.value[known], 0.0, out=self.value[other])
        np.add(self.error[known], rounding, out=self.error[other])
        return self

    def estimate(self, row: int) -> Estimate:
        return Estimate(self.value[row], self.error[row])


def layer_between(low: Tails, high: Tails | None, limit: float, bulk: Bulk) -> Layer:
    """The layer from the tails at its two ends. Without `high` it has no limit."""
    (_, b1, b2, _, a1, a2, _, _), (_, db1, db2, _, da1, da2, _, _) = low.value, low.error
    under = bulk.mean - low.x
    # About the mean: clip(S, low, high) has the variance of S, less what each end cuts off.
    cut, d_cut = b2 + 2 * under * b1, db2 + 2 * np.abs(under) * db1 + 2 * bulk.noise * abs(bulk.mean) * b1
    if high is None:
        premium = Estimate(a1, da1)
        candidates = [_variance(a1, da1, a2, da2), _variance(b1, db1, bulk.variance - cut, d_cut + _slack(bulk, cut))]
    else:
        (_, c1, c2, _, e1, e2, _, _), (_, dc1, dc2, _, de1, de2, _, _) = high.value, high.error
        over = high.x - bulk.mean
        cut, d_cut = (
            cut + e2 + 2 * over * e1,
            d_cut + de2 + 2 * np.abs(over) * de1 + 2 * bulk.noise * abs(bulk.mean) * e1,
        )
        moved = np.abs(high.x - low.x - limit)  # retention + limit is rounded
        paid, d_paid = a1 - e1, da1 + de1 + EPS * a1 + moved * high.value[SF]
        unpaid, d_unpaid = c1 - b1, db1 + dc1 + EPS * c1 + moved * high.value[CDF]
        premium = best_of([Estimate(paid, d_paid), Estimate(limit - unpaid, d_unpaid + EPS * limit)])
        d_above = da2 + de2 + 2 * limit * (de1 + moved * high.value[SF]) + 2 * EPS * a2
        d_below = db2 + dc2 + 2 * limit * (db1 + moved * high.value[CDF]) + 2 * EPS * c2
        candidates = [
            _variance(paid, d_paid, a2 - e2 - 2 * limit * e1, d_above),
            _variance(unpaid, d_unpaid, c2 - b2 - 2 * limit * b1, d_below),
            _variance(b1 - e1, db1 + de1, bulk.variance - cut, d_cut + _slack(bulk, np.abs(cut) + b2 + e2)),
        ]
    return Layer(premium, best_of(candidates), low.estimate(SF))


def _slack(bulk: Bulk, cut: Array) -> Array:
    return np.asarray(bulk.noise * (bulk.variance + np.abs(cut)))


def _variance(mean: Array, d_mean: Array, square: Array, d_square: Array) -> Estimate:
    return Estimate(square - mean * mean, d_square + d_mean * (2 * np.abs(mean) + d_mean) + 2 * EPS * mean * mean)


def best_of(candidates: list[Estimate]) -> Estimate:
    """Entry by entry, the candidate with the least error. All are of something that cannot be negative."""
    value, error = candidates[0].value, candidates[0].bound
    for other in candidates[1:]:
        better = (other.bound < error) | np.isnan(error)
        value, error = np.where(better, other.value, value), np.where(better, other.bound, error)
    return Estimate(np.maximum(value, 0.0), error)


THIN_LAYER_GRID = np.linspace(0.0, 1.0, 1025)
_SIMPSON = np.concatenate(([1.0], np.tile([4.0, 2.0], 512)[:-1], [1.0])) / (3 * 1024)


def thin_layer(grid: Tails, limit: float) -> tuple[Estimate, Estimate]:
    """Premium and variance by integrating over `THIN_LAYER_GRID`, where differences of the ends would cancel.

    `grid` holds the layers one after another. The error rests on nothing but the cdf's being monotone.
    """
    value, error = (table.reshape(8, -1, THIN_LAYER_GRID.size) for table in (grid.value, grid.error))
    premiums, variances = [], []
    for row, depth in ((SF, THIN_LAYER_GRID), (CDF, 1 - THIN_LAYER_GRID)):
        slack = np.abs(value[row, :, 0] - value[row, :, -1]) / 1024 + 2 * error[row].max(axis=1)
        mean = value[row] @ _SIMPSON
        premiums.append(Estimate(limit * (mean if row == SF else 1 - mean), limit * (slack + EPS * (row == CDF))))
        share = _variance(mean, slack, 2 * value[row] @ (_SIMPSON * depth), 2 * slack)
        variances.append(Estimate(share.value * limit * limit, share.bound * limit * limit))
    return best_of(premiums), best_of(variances)
