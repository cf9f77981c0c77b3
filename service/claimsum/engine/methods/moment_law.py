"""What the approximations share. Each gives a law for Z = (S - mean) / sd; this turns it into money.

A layer is split at c, its point nearest to the law's centre. With A and B the distances by which Z, held within the
layer, lies above and below c, the premium is c - retention + E A - E B, and the variance E A^2 + E B^2 - (E A - E B)^2.
Neither cancels, wherever the layer lies. Closed forms give A and B unless they have lost five digits; then quadrature.
"""

import math

import numpy as np

from claimsum.engine.arrays import Array
from claimsum.engine.errors import Notice
from claimsum.engine.law import Estimate, Law, Layer, Levels, Probabilities, Quantiles
from claimsum.engine.methods.standard_law import DOWN, FAR, UP, StandardLaw

_CANCELLATION = 1e5


class MomentLaw(Law):
    """mean + sd * Z."""

    def __init__(self, method: str, mean: float, sd: float, standard: StandardLaw) -> None:
        super().__init__(method)
        self._mean, self._sd, self._standard = mean, sd, standard

    def _standardised(self, x: Array) -> Array:
        return (x - self._mean) / self._sd

    def _probability(self, z: Array, side: int) -> Estimate:
        return Estimate(_within(self._standard.probability(_within(z, -FAR, FAR), side), 0.0, 1.0))

    def _check(self, z: Array, width: float) -> None:
        if self._standard.flaw and self._standard.is_flawed(_within(z, -FAR, FAR), width):
            self._warn_of_flaw()

    def _warn_of_flaw(self) -> None:
        self.warn(Notice("not_a_distribution", f"{self._standard.flaw} Check the answer against the exact method."))

    def survival(self, points: Array) -> Estimate:
        z = self._standardised(points)
        self._check(z, 0.0)
        return self._probability(z, UP)

    def distribution(self, points: Array) -> Probabilities:
        return Probabilities(self._probability(self._standardised(points), DOWN), self.survival(points), None)

    def layer(self, retentions: Array, limit: float) -> Layer:
        z, width = self._standardised(retentions), limit / self._sd
        self._check(z, width)
        premium, variance = self._unlimited(z) if limit == math.inf else self._split(z, np.full(z.size, width))
        return Layer(
            Estimate(_within(premium * self._sd, 0.0, limit)),
            Estimate(_within(variance * self._sd * self._sd, 0.0, limit * limit / 4)),
            self._probability(z, UP),
        )

    def _unlimited(self, z: Array) -> tuple[Array, Array]:
        standard = self._standard
        if standard.reach == -math.inf:
            self.warn(Notice("infinite_moment", f"The mean of the {self.method} law is infinite. {standard.flaw}"))
            return np.full(z.size, math.inf), np.full(z.size, math.inf)
        if np.abs(z).max() < 100 and (above := standard.partial(z, UP)) is not None:
            variance = above.second - above.first * above.first
            if (above.second_size <= _CANCELLATION * np.abs(variance)).all():
                return above.first, variance
        return self._split(z, np.maximum(standard.reach - z, 0.0))

    def _split(self, z: Array, width: Array) -> tuple[Array, Array]:
        standard = self._standard
        below = _within(standard.centre - z, 0.0, width)
        pivot = _within(_within(standard.centre, z, z + width), -FAR, FAR)
        widths = {side: part for side, part in ((UP, width - below), (DOWN, below)) if part.any()}
        table = np.zeros((2, 4, z.size))
        for side, part in widths.items():
            table[int(side == DOWN)] = standard.stretch(pivot, part, side) or np.nan
        total = np.abs(table.sum(axis=0))
        poor = ~(total[2:] <= _CANCELLATION * total[:2]).all(axis=0) | (z + width > standard.reach)
        for side, part in widths.items():
            if (redo := poor & (part > 0)).any():
                table[int(side == DOWN), :2][:, redo] = standard.integrals(pivot[redo], part[redo], side)
            table[int(side == DOWN), :2][:, part <= 0] = 0.0
        shift = table[0, 0] - table[1, 0]
        return below + shift, table[0, 1] + table[1, 1] - shift * shift

    def _quantile(self, levels: Levels) -> Array:
        z = self._standard.quantile(levels)
        if self._standard.flaw and self._standard.is_ambiguous(z):
            self._warn_of_flaw()
        if np.isinf(z).any():
            self.warn(Notice("infinite_moment", f"The {self.method} cdf never reaches the level asked for."))
        return z

    def _amounts(self, z: Array) -> Array:
        return self._mean + self._sd * z

    def value_at_risk(self, levels: Levels, precision: object = None) -> Estimate:
        return Estimate(self._amounts(self._quantile(levels)))

    def quantiles(self, levels: Levels) -> Quantiles:
        z = self._quantile(levels)
        finite = _within(z, -FAR, FAR)
        self._check(finite, math.inf)
        var, excess = self._amounts(z), np.maximum(self._unlimited(finite)[0], 0.0)
        return Quantiles(Estimate(var), Estimate(var + self._sd * excess / levels.above))


def _within(values: Array | float, low: Array | float, high: Array | float) -> Array:
    """`clip`, at a third of its cost for a single point."""
    return np.asarray(np.minimum(np.maximum(values, low), high))
