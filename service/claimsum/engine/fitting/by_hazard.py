"""Families with sf = exp(-rate H(x)). The best rate is the claims seen over the exposure, so it needs no search."""

import math
from abc import abstractmethod

import numpy as np
from scipy import linalg

from claimsum.engine.fitting.claims import Points
from claimsum.engine.fitting.family import Coordinates, Family, grid_of, tending
from claimsum.engine.models.severities import continuous
from claimsum.engine.numerics.arrays import Array, cached
from claimsum.engine.numerics.climbing import Peak

_MARGIN, _SPACING = 6.0, 0.4  # of a grid of logarithms: beyond the claims' range, and between its points


class _ByHazard(Family):
    """The search has the coordinates of H. The last of a completed peak is the log of the rate over the best one."""

    @abstractmethod
    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        """H, but for a constant."""

    @abstractmethod
    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        """The logarithm of x H'(x) at the amounts seen, given H there."""

    @abstractmethod
    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]: ...

    def _rate(self, u: Coordinates, exposure: Array) -> Array:
        return self.claims.seen_count / np.where(exposure > 0, exposure, np.nan)

    def _best_rate(self, u: Coordinates) -> tuple[Array, Array, Array]:
        """With the exposure, and H at the amounts seen."""
        seen, ends = self.claims.seen, self.claims.ends
        cumulative = self._cumulative(u, seen)
        exposure = (cumulative @ seen.weight + self._cumulative(u, ends) @ ends.weight)[..., None]
        return self._rate(u, exposure), exposure, cumulative

    def log_likelihood(self, u: Coordinates) -> Array:
        rate, exposure, cumulative = self._best_rate(u)
        hazards = self._log_hazard(u, cumulative) @ self.claims.seen.weight
        return np.asarray((self.claims.seen_count * np.log(rate) - rate * exposure)[..., 0] + hazards)

    def log_sf(self, u: Coordinates, points: Points) -> Array:
        return np.atleast_2d(-self._best_rate(u)[0] * self._cumulative(u, points))

    def parameters(self, u: Coordinates) -> dict[str, Array]:
        return self._parameters(u, self._best_rate(u)[0] * np.exp(u[-1]))

    def completed(self, peak: Peak) -> Peak:
        return peak._replace(
            at=np.append(peak.at, 0.0), axes=linalg.block_diag(peak.axes, self.claims.seen_count**-0.5)
        )


class Exponential(_ByHazard):
    law, parameter_count = continuous.Exponential, 1

    def grid(self) -> Array:
        return np.empty(0)

    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        return (points.x - self.claims.least) / self.claims.unit

    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        return self.claims.seen.log

    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]:
        return {"mean": self.claims.unit / rate}


class SinglePareto(_ByHazard):
    law, parameter_count = continuous.SinglePareto, 1

    def objection(self) -> str | None:
        advice = "Send the amount from which claims were recorded as `thresholds`."
        return None if self.claims.least else f"It starts at the least threshold, which is 0 here. {advice}"

    def grid(self) -> Array:
        return np.empty(0)

    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        return points.log

    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        return np.zeros_like(cumulative)

    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]:
        return {"shape": rate}

    def terms(self) -> dict[str, float]:
        return {"minimum": self.claims.least} | super().terms()


class Weibull(_ByHazard):
    """The coordinate is the logarithm of the shape times the claims' spread. The likelihood is concave in the shape."""

    law = continuous.Weibull

    def grid(self) -> Array:
        return grid_of(np.arange(-8.0, 3.0))

    def _shape(self, u: Coordinates) -> Array:
        return np.asarray(np.exp(u[0]) / self.claims.spread)

    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        shape = self._shape(u)
        return np.asarray(np.expm1(shape * (points.log - self.claims.log(self.claims.top))) / shape)

    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        return np.asarray(self._shape(u) * (self.claims.seen.log - self.claims.log(self.claims.top)))

    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]:
        shape = self._shape(u)
        return {"shape": shape, "scale": self.claims.top * (shape / rate) ** (1 / shape)}

    def limit_near(self, at: Array) -> str:
        return tending("the shape falls to 0", "a `single_pareto`") if at[0] < 0 else super().limit_near(at)


class Pareto(_ByHazard):
    """The coordinate is the logarithm of the scale."""

    law = continuous.Pareto

    def grid(self) -> Array:
        low, high = self.claims.log(self.claims.least or self.claims.lowest_seen), self.claims.log(self.claims.top)
        return grid_of(np.arange(low - _MARGIN, high + _MARGIN, _SPACING))

    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        return np.asarray(np.log1p(points.x * (np.exp(-u[0]) / self.claims.unit)))

    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        return np.asarray(self.claims.seen.log - u[0] - cumulative)

    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]:
        return {"shape": rate, "scale": np.exp(u[0]) * self.claims.unit}

    def limit_near(self, at: Array) -> str:
        if at[0] > 0:
            return tending("the shape and scale grow", "an `exponential`: these claims have no heavy tail")
        return tending("the scale falls to 0", "a `single_pareto`")


class GeneralizedPareto(_ByHazard):
    """Of the excess over the least threshold. The coordinate is log(1 + shape * the largest excess / scale)."""

    law = continuous.GeneralizedPareto

    @property
    def _range(self) -> float:
        return self.claims.top - self.claims.least

    def grid(self) -> Array:
        excesses = self.claims.seen.x - self.claims.least
        high = math.log(self._range / excesses[excesses > 0][0])
        return grid_of(np.arange(-math.log(self.claims.size) - _MARGIN, high + _MARGIN, _SPACING))

    def _bend(self, u: Coordinates) -> Array:
        return np.where(u[0] == 0, 1e-30, np.expm1(u[0]))

    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        bend, share = self._bend(u), (points.x - self.claims.least) / self._range
        logs = np.log1p(bend * share)
        if (steep := bend[:, 0] < -0.9).any():  # where 1 + bend has lost its digits
            logs[steep] = np.log((self.claims.top - points.x) / self._range + np.exp(u[0][steep]) * share)
        return np.asarray(logs / bend)

    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        return np.asarray(self.claims.seen.log - self.claims.log(self._range) - self._bend(u) * cumulative)

    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]:
        return {"shape": self._bend(u) / rate, "scale": self._range / rate}

    def terms(self) -> dict[str, float]:
        return {"shift": self.claims.least} | super().terms()

    def is_beyond(self, at: Array) -> bool:
        """The density has no bound below a shape of -1, nor in a spike on amounts rounded to the threshold."""
        if at[0] < 0:
            u = list(at[:, None, None])
            return bool(self._best_rate(u)[0] < -self._bend(u))
        return bool(self.claims.lowest_seen == self.claims.least and at[0] > self.grid()[-1, 0])

    def outer_limit(self) -> tuple[float, str]:
        return _Uniform(self.claims).highest().height, self.limit_near(-np.ones(1))

    def limit_near(self, at: Array) -> str:
        if at[0] < 0:
            return tending("the shape falls to -1", "a `uniform`: these claims end too abruptly")
        return tending(
            "the scale falls to 0", "a spike at the least threshold. Raise that above the claims that are on it"
        )


class _Uniform(GeneralizedPareto):
    """That with its shape held at -1."""

    def _rate(self, u: Coordinates, exposure: Array) -> Array:
        return -self._bend(u)

    def grid(self) -> Array:
        return grid_of(-np.exp(np.arange(-math.log(self.claims.size), 3.5)))

    def is_beyond(self, at: Array) -> bool:
        return False


class Burr(_ByHazard):
    """The coordinates are the logarithms of shape2 times the claims' spread, and of (lowest amount / scale)^shape2."""

    law, parameter_count = continuous.Burr, 3

    @cached
    def _lowest(self) -> float:
        return self.claims.log(self.claims.lowest_seen)

    @cached
    def _exposure_above_lowest(self) -> float:
        return sum(float(np.maximum(p.log - self._lowest, 0) @ p.weight) for p in (self.claims.seen, self.claims.ends))

    @cached
    def _steepest(self) -> float:
        """Beyond this shape2 the likelihood is below that of its limit, a single Pareto from the lowest amount."""
        return 4 * self.claims.size * self.claims.seen_count / max(self._exposure_above_lowest, self.claims.spread)

    def grid(self) -> Array:
        """Each shape2, with the scale at quantiles of the claims, and a little beyond each end of them."""
        claims, beyond = self.claims, np.array([0.7, 1.5, 2.5, 4.0])
        powers = np.arange(-3.0, max(math.log(self._steepest * claims.spread), 2.0), 0.5)[:, None]
        shares = np.union1d(np.geomspace(1 / claims.size, 1, 16), np.linspace(0, 1, 11))
        ranks = claims.seen.weight.cumsum() - claims.seen.weight
        heights = (
            np.append(np.interp(shares * ranks[-1], ranks, claims.seen.log), claims.log(claims.top)) - self._lowest
        )
        within = -self._power([powers]) * np.unique(heights)
        return grid_of(powers, np.hstack((beyond[::-1] + 0 * powers, within, within[:, -1:] - beyond)))

    def _power(self, u: Coordinates) -> Array:
        return np.asarray(np.exp(u[0]) / self.claims.spread)

    def _log_odds(self, u: Coordinates, points: Points) -> Array:
        return np.asarray(self._power(u) * (points.log - self._lowest) + u[1])

    def _cumulative(self, u: Coordinates, points: Points) -> Array:
        odds = self._log_odds(u, points)
        return np.asarray(np.log1p(np.exp(-np.abs(odds))) + np.maximum(odds, 0.0))  # far quicker than logaddexp

    def _log_hazard(self, u: Coordinates, cumulative: Array) -> Array:
        return np.asarray(self._log_odds(u, self.claims.seen) - cumulative + np.log(self._power(u)))

    def _parameters(self, u: Coordinates, rate: Array) -> dict[str, Array]:
        power = self._power(u)
        return {"shape1": rate, "shape2": power, "scale": self.claims.lowest_seen * np.exp(-u[1] / power)}

    def is_beyond(self, at: Array) -> bool:
        return bool(math.exp(min(at[0], 700)) > self._steepest * self.claims.spread)

    def outer_limit(self) -> tuple[float, str]:
        count = self.claims.seen_count
        height = count * (np.log(np.divide(count, self._exposure_above_lowest)) - 1)
        return float(height), tending("shape2 grows", "a `single_pareto` that starts at the lowest amount")

    def limit_near(self, at: Array) -> str:
        return tending("shape1 and the scale grow", "a `weibull`") if at[1] < 0 else super().limit_near(at)
