"""The Edgeworth expansion: cdf = Phi(z) - phi(z) [g He2(z)/6 + e He3(z)/24 + g^2 He5(z)/72], in Hermite polynomials.

Integrating phi He_n over a tail gives phi He_(n-1), so the partial moments are closed. The density may be negative.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from claimsum.engine.arrays import Array
from claimsum.engine.methods.moment_method import MomentMethod
from claimsum.engine.methods.quadratic_normal import normal_density, normal_excess_moments
from claimsum.engine.methods.standard_law import DOWN, UP, Partial, StandardLaw
from claimsum.engine.models.base import Portfolio

_STEP = 1 / 16
_GRID = np.arange(-38, 38, _STEP)
_GRID_TERMS = special.eval_hermitenorm(np.arange(3, 7), _GRID[:, None]) * normal_density(_GRID)[:, None]
_GRID_NORMAL = normal_density(_GRID)


class HermiteSeries(StandardLaw):
    """The density phi(z) [1 + the sum of coefficients[n] He_(n+3)(z)]."""

    def __init__(self, coefficients: Array) -> None:
        self._coefficients, self._orders = coefficients, np.arange(coefficients.size)

    def _series(self, z: Array, lowest: int) -> Array:
        polynomials = special.eval_hermitenorm(self._orders + lowest, np.minimum(np.maximum(z, -40.0), 40.0)[:, None])
        return np.asarray(polynomials @ self._coefficients * normal_density(z))

    def probability(self, z: Array, side: int) -> Array:
        return np.asarray(special.ndtr(-side * z) + side * self._series(z, 2))

    def partial(self, z: Array, side: int) -> Partial:
        tail, first, second = normal_excess_moments(side * z, 2)
        span, once, twice = 1 + np.abs(z), self._series(z, 1), 2 * side * self._series(z, 0)
        return Partial(first + once, second + twice, tail * span + np.abs(once), tail * span * span + np.abs(twice))


class EdgeworthSeries(HermiteSeries):
    flaw = "The Edgeworth density is negative, or its cdf outside [0, 1], where this answer depends on it."

    def is_flawed(self, z: Array, width: float) -> bool:
        tail = self.probability(z, UP)
        if tail.min() < 0 or (normal_density(z) + self._series(z, 3)).min() < 0:
            return True
        if tail.max() > 0.5 and self.probability(z, DOWN).min() < 0:
            return True
        if not width:
            return False
        if width < 80 and self.is_flawed(np.minimum(z + width, 40.0), 0.0):
            return True
        negative = np.minimum(_GRID_NORMAL + _GRID_TERMS @ self._coefficients, 0.0)
        beyond = np.append(negative[::-1].cumsum()[::-1], 0.0)
        lost = beyond[_GRID.searchsorted(z + width)] - beyond[_GRID.searchsorted(z)]
        return bool((lost * _STEP > 1e-9 * tail).any())


@dataclass(frozen=True)
class Edgeworth(MomentMethod):
    name = "edgeworth"
    moments_needed = 4

    def shape_objection(self, portfolio: Portfolio) -> str | None:
        return kurtosis_objection(portfolio)

    def standard_law(self, portfolio: Portfolio) -> StandardLaw:
        g = portfolio.skewness
        return EdgeworthSeries(np.array([g / 6, portfolio.excess_kurtosis / 24, 0.0, g * g / 72]))


def kurtosis_objection(portfolio: Portfolio) -> str | None:
    kurtosis = portfolio.excess_kurtosis
    return f"it needs an excess kurtosis of at most 1e30, not {kurtosis:.3g}" if kurtosis > 1e30 else None
