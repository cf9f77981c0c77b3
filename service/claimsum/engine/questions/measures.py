"""What is asked of a portfolio: cumulants, probabilities, stop-loss premiums, and value at risk."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from claimsum.engine import checks
from claimsum.engine.errors import InvalidInput, Notice
from claimsum.engine.laws.answers import Answer, infinite, infinite_notice, mass_floor, report
from claimsum.engine.laws.law import Estimate, Levels
from claimsum.engine.methods.base import Method, law_of
from claimsum.engine.models.portfolios.base import ClaimsModel, Portfolio
from claimsum.engine.numerics.arrays import EPS, Array
from claimsum.engine.numerics.pointwise import pick, plain, vector
from claimsum.engine.questions.advice import question
from claimsum.engine.questions.cross_check import cross_checked
from claimsum.engine.questions.slips import factor_slips

_RETURN_PERIOD = checks.Domain(math.nextafter(1, 2), 1e15, "above 1 and at most 1e15 (send 200 for 1 in 200 periods)")


@dataclass(frozen=True)
class Cumulants:
    """Infinite values are `inf`, and undefined or unknown ones NaN; a warning says why."""

    cumulants: tuple[float, float, float, float]
    mean: float
    variance: float
    sd: float
    skewness: float
    excess_kurtosis: float
    zero_probability: float
    expected_claims: float
    warnings: tuple[Notice, ...]
    computed_by: tuple[str, ...] = ("cumulants",)


@dataclass(frozen=True)
class Distribution(Answer):
    x: Array
    cdf: Array
    sf: Array
    mass: Array | None = None


@dataclass(frozen=True)
class StopLoss(Answer):
    retention: Array
    premium: Array
    variance: Array
    attachment_probability: Array
    loaded_premium: Array | None = None


@dataclass(frozen=True)
class ValueAtRisk(Answer):
    level: Array
    value_at_risk: Array
    tail_value_at_risk: Array
    return_period: Array | None = None


@dataclass(frozen=True)
class Loading:
    """A premium principle: `factor` times the "expected_value", "standard_deviation" or "variance" is added."""

    principle: str
    factor: float

    def __post_init__(self) -> None:
        if self.principle not in ("expected_value", "standard_deviation", "variance"):
            raise InvalidInput("principle must be expected_value, standard_deviation or variance.", "principle")
        checks.AMOUNT.check(self.factor, "factor")

    def applied(self, premium: Estimate, variance: Estimate) -> Estimate:
        if not self.factor:
            return premium
        base, error = premium if self.principle == "expected_value" else variance
        if self.principle == "standard_deviation":
            base = np.sqrt(base)
            error = None if error is None else np.fmin(error / base, np.sqrt(error))
        loaded = premium.value + self.factor * base
        if error is None or premium.error is None:
            return Estimate(loaded)
        return Estimate(loaded, np.where(np.isinf(loaded), 0.0, premium.error + self.factor * error + EPS * loaded))


def tail_index(portfolio: Portfolio) -> float:
    return portfolio.structure.tail_index if isinstance(portfolio, ClaimsModel) else math.inf


@question
def cumulants(portfolio: Portfolio) -> Cumulants:
    """The exact cumulants of S, and what follows from them."""
    checks.check_kind(portfolio, Portfolio, "portfolio")
    values, notices = portfolio.cumulants, list(portfolio.warnings)
    zero = expected = math.nan
    if isinstance(portfolio, ClaimsModel):
        zero, expected = math.exp(portfolio.structure.log_zero_probability), portfolio.structure.expected_claims
    else:
        notices.append(Notice("infinite_moment", "The portfolio gives only some moments, so the rest is undefined."))
    if math.isinf(values[3]):
        first = ("mean", "variance", "third cumulant", "fourth cumulant")[values.index(math.inf)]
        notices.append(infinite_notice(f"From the {first} on, the cumulants are", tail_index(portfolio)))
    elif not values[1]:
        notices.append(Notice("infinite_moment", "S is constant, so its skewness and kurtosis are undefined."))
    elif math.isinf(portfolio.excess_kurtosis):
        notices.append(Notice("infinite_moment", "Claims are so rare that the kurtosis overflows a double."))
    shape = portfolio.sd, portfolio.skewness, portfolio.excess_kurtosis
    return Cumulants(values, values[0], values[1], *shape, zero, expected, tuple(notices))


@question
@cross_checked("cdf", "sf")
def distribution(portfolio: Portfolio, points: ArrayLike, method: Method | str = "exact") -> Distribution:
    """P(S <= x), P(S > x) and, unless the method is an approximation, P(S = x)."""
    x = checks.POINT.array(points, "points")
    law = law_of(portfolio, method, "distribution")
    found = law.distribution(x)
    estimates = {name: estimate for name, estimate in found._asdict().items() if estimate is not None}
    floors = {"mass": mass_floor(found.cdf.value, found.sf.value)}
    return Distribution(x=x, **report(law, estimates, floors=floors))


@question
@cross_checked("premium", "variance", "attachment_probability")
def stop_loss(
    portfolio: Portfolio,
    retentions: ArrayLike | None = None,
    *,
    retention_sds: ArrayLike | None = None,
    limit: float | None = None,
    loading: Loading | None = None,
    method: Method | str = "exact",
) -> StopLoss:
    """The premium and variance of min((S - retention)+, limit). `retention_sds` are k, for mean + k sd."""
    if (retentions is None) == (retention_sds is None):
        raise InvalidInput("Give exactly one of retentions and retention_sds.", "retentions")
    if limit is not None:
        checks.Domain(1e-100, 1e100, "positive, and at most 1e100").check(limit, "limit")
    if loading is not None and not isinstance(loading, Loading):
        factor = loading if isinstance(loading, float) else 0.2
        raise InvalidInput(
            f'loading must be a Loading, not {loading!r:.40}. Pass Loading("expected_value", {factor:g}) to add '
            f"{100 * factor:g}% of the net premium.",
            "loading",
        )
    law = law_of(portfolio, method, "stop_loss")
    x = checks.POINT.array(retentions, "retentions") if retentions is not None else at_sds(portfolio, retention_sds)
    estimates, notices = law.layer(x, math.inf if limit is None else limit)._asdict(), []
    if limit is None and (index := tail_index(portfolio)) <= 2:
        names = ("premium", "variance") if index <= 1 else ("variance",)
        estimates.update({name: infinite(estimates[name]) for name in names})
        notices.append(infinite_notice("The premium and its variance are" if index <= 1 else "The variance is", index))
    if loading is not None:
        estimates["loaded_premium"] = loading.applied(estimates["premium"], estimates["variance"])
        notices += factor_slips(loading.principle, loading.factor)
    return StopLoss(retention=x, **report(law, estimates, notices))


def at_sds(portfolio: Portfolio, retention_sds: Any) -> Array:
    """mean + k sd for each k."""
    sds = checks.Domain(-1e6, 1e6, "from -1e6 to 1e6").array(retention_sds, "retention_sds")
    if math.isinf(portfolio.sd):
        raise InvalidInput("The portfolio's standard deviation is infinite. Send retentions instead.", "retention_sds")
    return portfolio.mean + sds * portfolio.sd


@question
@cross_checked("value_at_risk", "tail_value_at_risk")
def value_at_risk(
    portfolio: Portfolio,
    levels: ArrayLike | None = None,
    method: Method | str = "exact",
    *,
    return_periods: ArrayLike | None = None,
) -> ValueAtRisk:
    """VaR, the least x with P(S <= x) >= level, and TVaR = VaR + E(S - VaR)+ / (1 - level).

    A return period T stands for the level 1 - 1/T.
    """
    asked, periods = _levels_and_periods(levels, return_periods)
    law = law_of(portfolio, method, "value_at_risk")
    estimates, notices = law.quantiles(asked)._asdict(), []
    if (index := tail_index(portfolio)) <= 1:
        estimates["tail_value_at_risk"] = infinite(estimates["tail_value_at_risk"])
        notices.append(infinite_notice("The tail value at risk is", index))
    return ValueAtRisk(level=asked.below, return_period=periods, **report(law, estimates, notices))


def _levels_and_periods(levels: ArrayLike | None, return_periods: ArrayLike | None) -> tuple[Levels, Array]:
    if levels is None and return_periods is not None:
        periods = _RETURN_PERIOD.array(return_periods, "return_periods")
        return Levels((periods - 1) / periods, 1 / periods), periods
    if levels is None or return_periods is not None:
        raise InvalidInput("Give exactly one of levels and return_periods.", "levels")
    below = checks.LEVEL.array(levels, "levels")
    level = plain(below)
    periods = 1 / (1 - level)
    whole = np.rint(periods)  # 0.99 is 1 in 100, though 1 - 0.99 is not quite 0.01
    return Levels(below, vector(1 - level)), vector(pick((whole - 1) / whole == level, whole, periods))
