"""The claim-count families."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimsum.engine import checks
from claimsum.engine.algebra import Value, discrete_cgf, expm1, log1p, mix, sqrt1pm1
from claimsum.engine.arrays import Array
from claimsum.engine.checks import Domain, check_expected_claims, check_fields
from claimsum.engine.counts.base import Frequency, ZeroModifiable
from claimsum.engine.errors import InvalidInput

_DISPERSION = Domain(1e-30, 1e30, "positive, from 1e-30 to 1e30")


@dataclass(frozen=True)
class Poisson(ZeroModifiable):
    family = "poisson"
    mean: float

    def _check(self) -> None:
        checks.CLAIMS.check(self.mean, "mean")

    def plain_cgf(self, k: Value) -> Value:
        return expm1(k) * self.mean

    def _rise(self, z: Array) -> Array:
        return self.mean * z


@dataclass(frozen=True)
class Binomial(ZeroModifiable):
    family = "binomial"
    trials: int
    probability: float

    def _check(self) -> None:
        checks.COUNT.check(self.trials, "trials")
        checks.PROBABILITY.check(self.probability, "probability")
        check_expected_claims(self.trials * self.probability, "trials")

    @property
    def plain_support(self) -> tuple[float, float]:
        return self.trials * (self.probability == 1), self.trials * (self.probability > 0)

    def plain_cgf(self, k: Value) -> Value:
        return mix((1 - self.probability, self.probability), (0.0, k)) * float(self.trials)

    def _rise(self, z: Array) -> Array:
        return np.asarray(self.trials * log1p(self.probability / (1 - self.probability) * z))


class Overdispersed(ZeroModifiable):
    """A Poisson count whose mean is mixed by a gamma or an inverse Gaussian variable."""

    @property
    @abstractmethod
    def mean_and_beta(self) -> tuple[float, float]:
        """The unmodified mean, and beta, for a variance of mean * (1 + beta)."""

    @property
    def gamma_mixed(self) -> bool:
        return True

    def plain_cgf(self, k: Value) -> Value:
        mean, beta = self.mean_and_beta
        if beta < 1e-100:
            return expm1(k) * mean
        spread = expm1(k) * -beta
        return (log1p(spread) if self.gamma_mixed else sqrt1pm1(spread * 2.0)) * (-mean / beta)

    def _rise(self, z: Array) -> Array:
        mean, beta = self.mean_and_beta
        if self.gamma_mixed and beta >= 1e-100:
            return np.asarray(-mean / beta * log1p(-beta / (1 + beta) * z))
        return np.asarray(2 * mean * z / (math.sqrt(1 + 2 * beta) + np.sqrt(1 + 2 * beta * (1 - z))))


@dataclass(frozen=True)
class Geometric(Overdispersed):
    """Starts at 0."""

    family = "geometric"
    mean: float

    def _check(self) -> None:
        checks.CLAIMS.check(self.mean, "mean")

    @property
    def mean_and_beta(self) -> tuple[float, float]:
        return self.mean, self.mean


@dataclass(frozen=True, kw_only=True)
class NegativeBinomial(Overdispersed):
    """Give `mean` and `variance`, or `r` and `beta` (mean = r beta, variance = r beta (1 + beta))."""

    family = "negative_binomial"
    mean: float | None = None
    variance: float | None = None
    r: float | None = None
    beta: float | None = None

    def _check(self) -> None:
        checks.one_form(self, ("mean", "variance"), ("r", "beta"))
        check_fields(self, mean=checks.CLAIMS, variance=_DISPERSION, r=_DISPERSION, beta=_DISPERSION)
        if self.mean is not None and self.variance is not None and not 1e-30 <= self.mean <= self.variance:
            raise InvalidInput(
                f"A negative binomial needs a positive mean and a variance of at least that mean ({self.mean:g}). "
                "For a smaller variance use the binomial family.",
                "variance",
            )
        check_expected_claims(self.mean_and_beta[0])

    @property
    def mean_and_beta(self) -> tuple[float, float]:
        if self.mean is not None and self.variance is not None:
            return self.mean, (self.variance - self.mean) / self.mean
        return checks.given(self.r) * checks.given(self.beta), checks.given(self.beta)


@dataclass(frozen=True)
class MixedPoisson(Overdispersed):
    """`mixing` is "gamma" or "inverse_gaussian"; `cv` is the mixing variable's coefficient of variation."""

    family = "mixed_poisson"
    mean: float
    mixing: str
    cv: float

    def _check(self) -> None:
        checks.CLAIMS.check(self.mean, "mean")
        Domain(0, 1e3, "from 0 to 1,000").check(self.cv, "cv")
        if self.mixing not in ("gamma", "inverse_gaussian"):
            raise InvalidInput("mixing must be gamma or inverse_gaussian.", "mixing")

    @property
    def gamma_mixed(self) -> bool:
        return self.mixing == "gamma"

    @property
    def mean_and_beta(self) -> tuple[float, float]:
        return self.mean, self.mean * self.cv**2


@dataclass(frozen=True)
class FixedCount(Frequency):
    family = "fixed"
    count: int

    def __post_init__(self) -> None:
        checks.COUNT.check(self.count, "count")
        check_expected_claims(self.count, "count")

    @property
    def support(self) -> tuple[float, float]:
        return self.count, self.count

    def cgf(self, k: Value) -> Value:
        return k * float(self.count)


class Copies(FixedCount):
    """A number of groups or policies, which unlike a number of claims may pass 1e9."""

    def __post_init__(self) -> None:
        pass


@dataclass(frozen=True)
class DiscreteCount(Frequency):
    """`probabilities` are those of 0, 1, 2, ... claims."""

    family = "discrete"
    probabilities: Sequence[float]

    def __post_init__(self) -> None:
        checks.freeze(self, "probabilities")
        _ = self.table

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """The counts that can occur, and their probabilities."""
        probabilities = checks.normalised(self.probabilities, "probabilities")
        return np.flatnonzero(probabilities).astype(float), probabilities[probabilities > 0]

    @property
    def support(self) -> tuple[float, float]:
        return float(self.table[0][0]), float(self.table[0][-1])

    def cgf(self, k: Value) -> Value:
        return discrete_cgf(self.table[0], np.log(self.table[1]), k)
