"""What the moment approximations share. Each gives a law for Z = (S - mean) / sd; this turns it into money."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from claimsum.engine.arrays import Array, blocks
from claimsum.engine.law import Estimate, Law, Layer, Levels, Probabilities, Quantiles
from claimsum.engine.methods.base import Method, Purpose
from claimsum.engine.models.base import ClaimsModel, Portfolio
from claimsum.engine.tails import (
    CDF,
    EXCESS,
    SF,
    THIN_LAYER_GRID,
    Bulk,
    Tails,
    best_of,
    layer_between,
    thin_layer,
)

_MOMENTS = ("mean", "variance", "skewness", "excess kurtosis")


class StandardLaw(ABC):
    """An approximating law of Z."""

    @property
    @abstractmethod
    def bulk(self) -> Bulk:
        """Its own mean and variance, which need not be 0 and 1."""

    @abstractmethod
    def tails(self, z: Array) -> Tails:
        """Both sides' partial moments. The errors are rounding errors, and only serve to choose between formulas."""

    @abstractmethod
    def quantile(self, levels: Levels) -> Array: ...


class MomentLaw(Law):
    """mean + sd * Z."""

    def __init__(self, method: str, mean: float, sd: float, standard: StandardLaw) -> None:
        super().__init__(method)
        self._mean, self._sd, self._standard = mean, sd, standard

    def _standardised(self, x: Array) -> Array:
        return np.clip((x - self._mean) / self._sd, -1e70, 1e70)

    def distribution(self, points: Array) -> Probabilities:
        tails = self._standard.tails(self._standardised(points)).value
        return Probabilities(Estimate(tails[CDF].clip(0, 1)), Estimate(tails[SF].clip(0, 1)), None)

    def layer(self, retentions: Array, limit: float) -> Layer:
        z, width, standard = self._standardised(retentions), limit / self._sd, self._standard
        high = standard.tails(z + width) if width < 1e70 else None
        premium, variance, attachment = layer_between(standard.tails(z), high, width, standard.bulk)
        if high is not None:
            self._integrate_where_ends_cancel(z, width, premium, variance)
        beyond = np.maximum(self._mean - retentions - 1e70 * self._sd, 0.0)
        return Layer(
            Estimate(np.minimum(premium.value * self._sd + beyond, limit)),
            Estimate(variance.value * self._sd**2),
            Estimate(attachment.value.clip(0, 1)),
        )

    def _integrate_where_ends_cancel(self, z: Array, width: float, premium: Estimate, variance: Estimate) -> None:
        poor = np.flatnonzero(~(variance.bound <= 1e-7 * variance.value))
        for rows in blocks(poor.size, 8 * THIN_LAYER_GRID.size):
            some = poor[rows]
            integrals = thin_layer(self._standard.tails((z[some, None] + width * THIN_LAYER_GRID).ravel()), width)
            for known, (value, error) in zip((premium, variance), ((e.value, e.bound) for e in integrals), strict=True):
                # Simpson's rule on a smooth cdf is far better than its monotone bound.
                candidates = [Estimate(known.value[some], known.bound[some]), Estimate(value, error * 1e-4)]
                known.value[some] = best_of(candidates).value

    def quantiles(self, levels: Levels) -> Quantiles:
        z = self._standard.quantile(levels)
        tail = z + self._standard.tails(z).value[EXCESS] / levels.above
        return Quantiles(Estimate(self._mean + self._sd * z), Estimate(self._mean + self._sd * tail))


class ConstantLaw(Law):
    """S has no variance, so every approximation is its mean."""

    def __init__(self, method: str, amount: float) -> None:
        super().__init__(method)
        self._amount = amount

    def distribution(self, points: Array) -> Probabilities:
        reached = (points >= self._amount * (1 - 4e-15)).astype(float)
        return Probabilities(Estimate(reached), Estimate(1 - reached), None)

    def layer(self, retentions: Array, limit: float) -> Layer:
        attachment = self.distribution(retentions).sf
        premium = np.clip(self._amount - retentions, 0, limit) * attachment.value
        return Layer(Estimate(premium), Estimate(np.zeros_like(premium)), attachment)

    def quantiles(self, levels: Levels) -> Quantiles:
        amounts = Estimate(np.full(levels.below.size, self._amount))
        return Quantiles(amounts, amounts)


class MomentMethod(Method):
    """An approximation that needs only the first `moments_needed` moments of S."""

    moments_needed: ClassVar[int] = 3

    @abstractmethod
    def standard_law(self, portfolio: Portfolio) -> StandardLaw: ...

    def shape_objection(self, portfolio: Portfolio) -> str | None:
        """Why the method does not fit these moments, which are finite, with a positive variance."""
        return None

    def objection(self, portfolio: Portfolio) -> str | None:
        for name, cumulant in zip(_MOMENTS[: self.moments_needed], portfolio.cumulants, strict=False):
            if not math.isfinite(cumulant):
                state = "is infinite (a limit on claims makes it finite)"
                return f"it needs the {name}, which {state if isinstance(portfolio, ClaimsModel) else 'is not given'}"
        return self.shape_objection(portfolio) if portfolio.sd else None

    def law(self, portfolio: Portfolio, purpose: Purpose) -> Law:
        if not portfolio.sd:
            return ConstantLaw(self.name, portfolio.mean)
        return MomentLaw(self.name, portfolio.mean, portfolio.sd, self.standard_law(portfolio))
