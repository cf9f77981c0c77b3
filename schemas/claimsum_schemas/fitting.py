"""Requests and responses for fitting severities and frequencies to past claims."""

from typing import Annotated, Literal, TypeVar

from pydantic import Field

from claimsum_schemas.base import Answer, Schema
from claimsum_schemas.columns import Column, NumberOrRows, Rows
from claimsum_schemas.envelopes import Response
from claimsum_schemas.fields import Amount, Number, PositiveAmount, WholeNumber
from claimsum_schemas.frequencies import Frequency
from claimsum_schemas.severities import Severity

_Name = TypeVar("_Name")
_Families = Annotated[list[_Name], Field(min_length=1, max_length=32)]
SeverityFamily = Literal[
    "exponential",
    "gamma",
    "inverse_gaussian",
    "lognormal",
    "weibull",
    "pareto",
    "single_pareto",
    "generalized_pareto",
    "burr",
    "beta",
    "mbbefd",
]


class FitSeverityRequest(Schema):
    """Asks for severities fitted to past claims by maximum likelihood."""

    amounts: Rows[Number]
    """The losses, each above 0 and from the ground up: a payment plus its deductible."""
    thresholds: Column[Amount] = 0.0
    """The amount from which each claim would have been recorded: a deductible, or a reporting threshold."""
    limits: NumberOrRows[PositiveAmount, PositiveAmount | None] | None = None
    """From the ground up. An amount at its limit is censored: the loss was at least that. Null: no limit."""
    families: _Families[SeverityFamily] | None = None
    """Left out: all but `beta` and `mbbefd`, which are for destruction rates from 0 to 1."""
    tail_threshold: PositiveAmount | None = None
    """Adds `spliced`: the claims up to this as they are, and a generalized Pareto law fitted above it."""


class FitFrequencyRequest(Schema):
    """Asks for claim-count laws fitted to past periods by maximum likelihood."""

    counts: Rows[WholeNumber]
    """The number of claims in each period."""
    exposures: Column[PositiveAmount] = 1.0
    """The size of the book in each period, in any unit. The expected count is in proportion to it."""
    next_exposure: PositiveAmount | None = None
    """That of the period to be priced. Left out: the mean of `exposures`."""
    families: _Families[Literal["poisson", "mixed_poisson"]] | None = None
    """Left out: both. `mixed_poisson` is gamma-mixed, which is negative binomial, with one cv for all periods."""


class _Fitted(Answer):
    family: str
    """The family's name."""
    standard_errors: dict[str, float]
    """One for each parameter that was estimated, from the observed information."""
    log_likelihood: float
    """At the maximum."""
    aic: float
    """2 k - 2 log_likelihood, for k estimated parameters. Lower is better."""
    bic: float
    """k log n - 2 log_likelihood, for n claims or periods."""
    ks: float
    """The greatest distance between the fitted cdf and that of the data: for claims, the product-limit estimate."""


class FittedSeverity(_Fitted):
    """One family of severities, at the maximum of its likelihood."""

    severity: Severity
    """It goes into a portfolio as it is. It has `given_above` if all claims share one threshold."""


class FittedFrequency(_Fitted):
    """One family of frequencies, at the maximum of its likelihood."""

    frequency: Frequency
    """For one period of `next_exposure`. It goes into a portfolio as it is."""


class Unfitted(Answer):
    """A family that has no fit."""

    family: str
    """The family's name, or `spliced`."""
    reason: str
    """Why. Where the likelihood has no maximum, this names the law that the family tends to."""


class TailPoint(Answer):
    """P(X > x), given that X is above the least threshold."""

    x: float
    """One of the uncensored amounts."""
    empirical: float
    """By the product-limit estimate."""
    fitted: dict[str, float]
    """By each family in `results`, and by `spliced`."""


class FitSeverityResponse(Response):
    """The fitted severities, ranked."""

    results: list[FittedSeverity]
    """The best AIC first."""
    unfitted: list[Unfitted]
    """The other families that were asked for."""
    spliced: Severity | None
    """A `mixture` of the claims up to `tail_threshold` and the tail fitted above it, weighted by their numbers.
    Null without a `tail_threshold`, or if that tail is `unfitted`."""
    tail: list[TailPoint]
    """Up to 60 points, for a plot of the fitted tails over the data."""


class FitFrequencyResponse(Response):
    """The fitted frequencies, ranked."""

    results: list[FittedFrequency]
    """The best AIC first."""
    unfitted: list[Unfitted]
    """The other families that were asked for."""
    next_exposure: float
    """The exposure that each `frequency` is for."""
