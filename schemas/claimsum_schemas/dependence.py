"""The request and response for what dependence between claims does to the stop-loss premium."""

from claimsum_schemas.base import Answer
from claimsum_schemas.envelopes import MethodRequest, MethodResponse
from claimsum_schemas.fields import Point, Points
from claimsum_schemas.portfolios import Portfolio


class DependenceEffectRequest(MethodRequest):
    """Asks for stop-loss premiums beside those of a baseline, at the same retentions."""

    baseline: Portfolio | None = None
    """Left out: the same expected number and mix of claims, made independent. That is compound Poisson for
    `clustered`, independent policies with the same law for `common_shock`, and each part's baseline for `sum`. With
    `factors` or a `copula`, the parts keep their standalone laws and are made independent. `collective`, `individual`,
    `schedule` and `event_table` are their own baseline."""
    retention_sds: Points[Point] | None = None
    """Retentions given as k, for the baseline's mean + k of its standard deviations. Left out: 0 to 3 by thirds."""
    retentions: Points[Point] | None = None
    """Retentions in money, instead of `retention_sds`."""


class DependenceEffectErrors(Answer):
    """Absolute errors of the values at one retention."""

    premium: float | None = None
    """The error of `premium`."""
    baseline_premium: float | None = None
    """The error of `baseline_premium`."""
    ratio: float | None = None
    """The error of `ratio`; null if the baseline's premium may be 0."""


class DependenceEffectResult(Answer):
    """The two premiums at one retention."""

    retention: float
    """The retention, in money."""
    premium: float | None
    """E[(S - retention)+] for the portfolio."""
    baseline_premium: float | None
    """The same for the baseline."""
    ratio: float | None
    """premium / baseline_premium; null if the baseline's is 0 or either is infinite."""
    error_estimate: DependenceEffectErrors | None
    """An absolute error for each value; null if the method gives none."""


class DependenceEffectResponse(MethodResponse):
    """The dependence effect at the retentions asked for."""

    baseline_method: str
    """The method that ran on the baseline. Only `rule_of_thumb` can make it differ from `method`."""
    results: list[DependenceEffectResult]
    """One for each retention, in the order asked."""
