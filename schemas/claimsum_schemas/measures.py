"""Requests and responses for the moments, distribution, stop-loss premium and quantiles of S."""

from typing import Annotated, Literal

from pydantic import Field

from claimsum_schemas.base import Answer, Schema
from claimsum_schemas.envelopes import MethodRequest, MethodResponse, PortfolioRequest, Response
from claimsum_schemas.fields import Level, NonNegative, Point, Points, PositivePoint, ReturnPeriod


class CumulantsRequest(PortfolioRequest):
    """Asks for the moments of S."""


class CumulantsErrors(Answer):
    """Absolute errors of the moments."""

    mean: float | None = None
    """The error of `mean`."""
    variance: float | None = None
    """The error of `variance`."""
    sd: float | None = None
    """The error of `sd`."""
    skewness: float | None = None
    """The error of `skewness`."""
    excess_kurtosis: float | None = None
    """The error of `excess_kurtosis`."""
    zero_probability: float | None = None
    """The error of `zero_probability`."""


class CumulantsResponse(Response):
    """The moments of S. One that is infinite or undefined is null."""

    cumulants: Annotated[list[float | None], Field(min_length=4, max_length=4)]
    """The first four cumulants."""
    mean: float | None
    """E[S]."""
    variance: float | None
    """Var[S]."""
    sd: float | None
    """The standard deviation of S."""
    skewness: float | None
    """The third cumulant over sd^3."""
    excess_kurtosis: float | None
    """The fourth cumulant over sd^4, which is 0 for a normal law."""
    zero_probability: float | None
    """P(S = 0); null for a `moments` portfolio."""
    expected_claims: float | None
    """The expected number of losses, including those that pay nothing; null for a `moments` portfolio."""
    error_estimate: CumulantsErrors | None = None
    """Present only under aggregate terms. Otherwise the values are closed forms."""


class DistributionRequest(MethodRequest):
    """Asks for probabilities at given totals."""

    points: Points[Point]
    """The totals x, in money and in any order."""


class DistributionErrors(Answer):
    """Absolute errors of the probabilities at one point."""

    cdf: float | None = None
    """The error of `cdf`."""
    sf: float | None = None
    """The error of `sf`."""
    mass: float | None = None
    """The error of `mass`."""


class DistributionResult(Answer):
    """The probabilities at one point."""

    x: float
    """The point asked for."""
    cdf: float | None
    """P(S <= x)."""
    sf: float | None
    """P(S > x), computed as a tail, so that it keeps its digits when it is small."""
    mass: float | None
    """P(S = x); null for an approximation."""
    error_estimate: DistributionErrors | None
    """An absolute error for each value; null if the method gives none."""


class DistributionResponse(MethodResponse):
    """The distribution of S at the points asked for."""

    results: list[DistributionResult]
    """One for each point, in the order asked."""


class Loading(Schema):
    """A premium principle: how a cover is priced above its expected loss."""

    principle: Literal[
        "expected_value",
        "standard_deviation",
        "variance",
        "proportional_hazard",
        "wang",
        "dual_power",
        "tail_value_at_risk",
    ]
    """The first three add `factor` times the net premium, or the payment's standard deviation or variance. The others
    are distortions: the price is the integral of g(s), where s is the chance that the payment passes each amount."""
    factor: NonNegative
    """The multiplier, as a fraction: 0.2 with `expected_value` adds a fifth. For a distortion it is r, in g = s^r for
    `proportional_hazard` (0.01 to 1), Phi(Phi^-1(s) + r) for `wang` (to 10), 1 - (1 - s)^r for `dual_power` (from 1)
    and min(s / (1 - r), 1) for `tail_value_at_risk` (below 1)."""


class StopLossRequest(MethodRequest):
    """Asks for the price of min((S - retention)+, limit). Give `retentions` or `retention_sds`."""

    retentions: Points[Point] | None = None
    """The totals above which the cover pays, in money."""
    retention_sds: Points[Point] | None = None
    """Retentions given as k, for mean + k standard deviations of S."""
    limit: PositivePoint | None = None
    """The width of the layer: the most that the cover pays. Left out: unlimited."""
    loading: Loading | None = None
    """Adds `loaded_premium` to each result."""


class StopLossErrors(Answer):
    """Absolute errors of the values at one retention."""

    premium: float | None = None
    """The error of `premium`."""
    variance: float | None = None
    """The error of `variance`."""
    attachment_probability: float | None = None
    """The error of `attachment_probability`."""
    loaded_premium: float | None = None
    """The error of `loaded_premium`."""


class StopLossResult(Answer):
    """The cover at one retention."""

    retention: float
    """The retention, in money."""
    premium: float | None
    """The net premium, E[min((S - retention)+, limit)]."""
    variance: float | None
    """The variance of that payment."""
    attachment_probability: float | None
    """P(S > retention)."""
    loaded_premium: float | None = None
    """The premium with its loading. Present only if the request has a `loading`."""
    error_estimate: StopLossErrors | None
    """An absolute error for each value; null if the method gives none."""


class StopLossResponse(MethodResponse):
    """The cover at the retentions asked for."""

    results: list[StopLossResult]
    """One for each retention, in the order asked."""


class ValueAtRiskRequest(MethodRequest):
    """Asks for quantiles of S and the means beyond them. Give `levels` or `return_periods`."""

    levels: Points[Level] | None = None
    """Probabilities of not being exceeded, as fractions: 0.995 is the one-in-200 total."""
    return_periods: Points[ReturnPeriod] | None = None
    """Levels given as T, for 1 - 1/T: 200 is the total that is exceeded once in 200 periods."""


class ValueAtRiskErrors(Answer):
    """Absolute errors of the values at one level."""

    value_at_risk: float | None = None
    """The error of `value_at_risk`."""
    tail_value_at_risk: float | None = None
    """The error of `tail_value_at_risk`."""


class ValueAtRiskResult(Answer):
    """The risk measures at one level."""

    level: float
    """The level asked for, or 1 - 1 / return_period."""
    return_period: float | None = None
    """The return period asked for, or 1 / (1 - level)."""
    value_at_risk: float | None
    """The least x with P(S <= x) >= level. The mean is not subtracted."""
    tail_value_at_risk: float | None
    """VaR + E[(S - VaR)+] / (1 - level)."""
    error_estimate: ValueAtRiskErrors | None
    """An absolute error for each value; null if the method gives none."""


class ValueAtRiskResponse(MethodResponse):
    """The risk measures at the levels asked for."""

    results: list[ValueAtRiskResult]
    """One for each level or return period, in the order asked."""
