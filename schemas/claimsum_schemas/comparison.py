"""The request and response that set methods beside the exact values."""

from typing import Annotated

from pydantic import Field

from claimsum_schemas.base import Answer
from claimsum_schemas.envelopes import PortfolioRequest, Response, ResultWarning
from claimsum_schemas.fields import Level, Point, Points
from claimsum_schemas.measures import DistributionErrors, StopLossErrors, ValueAtRiskErrors
from claimsum_schemas.methods import Method


class CompareRequest(PortfolioRequest):
    """Asks how far methods are from `exact`, and whether they meet the accuracy criterion.

    It allows a premium or variance a relative error of 2.5% at the mean, rising evenly to 30% at 3 standard deviations
    above it, and VaR 2.5% at level 0.5, rising evenly to 30% at 0.99.
    """

    methods: Annotated[list[Method], Field(min_length=1, max_length=32)] | None = None
    """Names, or objects with options. Left out: the moment approximations and `saddlepoint`."""
    retention_sds: Points[Point] | None = None
    """Retentions given as k, for mean + k standard deviations: of the independent baseline for a `clustered`
    portfolio, and otherwise of S. Left out: 0 to 3 by thirds."""
    retentions: Points[Point] | None = None
    """Retentions in money, instead of `retention_sds`."""
    levels: Points[Level] | None = None
    """The levels of VaR and TVaR, as fractions. Left out: 0.9, 0.95 and 0.99."""
    points: Points[Point] | None = None
    """Totals at which to compare the probabilities too. Left out: none."""


class _AtRetention(Answer):
    retention: float
    """The retention, in money."""
    retention_sd: float | None
    """The same as k, for mean + k standard deviations; null if the standard deviation is 0 or infinite."""


class _AtLevel(Answer):
    level: float
    """The level asked for."""


class _AtPoint(Answer):
    x: float
    """The point asked for."""


class ExactCover(_AtRetention):
    """The exact cover at one retention."""

    premium: float | None
    """E[(S - retention)+]."""
    variance: float | None
    """The variance of that payment."""
    allowed_error: float | None
    """The relative error that the criterion allows in both; null unless `retention_sd` is from 0 to 3."""
    error_estimate: StopLossErrors
    """An absolute error for each value."""


class ExactLevel(_AtLevel):
    """The exact risk measures at one level."""

    value_at_risk: float | None
    """The least x with P(S <= x) >= level."""
    tail_value_at_risk: float | None
    """VaR + E[(S - VaR)+] / (1 - level)."""
    allowed_error: float | None
    """The relative error that the criterion allows in VaR; null unless the level is from 0.5 to 0.99."""
    error_estimate: ValueAtRiskErrors
    """An absolute error for each value."""


class ExactPoint(_AtPoint):
    """The exact probabilities at one point."""

    cdf: float | None
    """P(S <= x)."""
    sf: float | None
    """P(S > x)."""
    error_estimate: DistributionErrors
    """An absolute error for each value."""


class ExactValues(Answer):
    """What the methods are measured against. Each list is in the order asked."""

    stop_loss: list[ExactCover]
    """One for each retention. Empty if none was sent and the standard deviation is infinite."""
    value_at_risk: list[ExactLevel]
    """One for each level."""
    distribution: list[ExactPoint]
    """One for each point."""


class JudgedValue(Answer):
    """One value of a method, against the exact one."""

    value: float | None
    """What the method gives."""
    relative_error: float | None
    """value / exact - 1, so positive if the method is too high; null if the exact value is 0 or infinite."""
    allowed_error: float | None
    """The size of relative error that the criterion allows; null where it says nothing."""
    meets_criterion: bool | None
    """Null where the criterion says nothing, or the exact value is infinite. An exact 0 is met only by 0."""


class ComparedCover(_AtRetention):
    """A method's cover at one retention."""

    premium: JudgedValue
    """E[(S - retention)+]."""
    variance: JudgedValue
    """The variance of that payment."""


class ComparedLevel(_AtLevel):
    """A method's risk measures at one level."""

    value_at_risk: JudgedValue
    """VaR."""
    tail_value_at_risk: JudgedValue
    """TVaR, of which the criterion says nothing."""


class ComparedPoint(_AtPoint):
    """A method's probabilities at one point, of which the criterion says nothing."""

    cdf: JudgedValue
    """P(S <= x)."""
    sf: JudgedValue
    """P(S > x)."""


class Verdict(Answer):
    """On all the values of one quantity that the criterion covers. Both fields are null if it covers none."""

    meets_criterion: bool | None
    """Whether every one of them meets it."""
    worst: float | None
    """The largest |relative_error| / allowed_error: up to 1 passes. Null also if an exact 0 was missed."""


class Verdicts(Answer):
    """A method's result on each quantity."""

    premium: Verdict
    """On the stop-loss premiums."""
    variance: Verdict
    """On their variances."""
    value_at_risk: Verdict
    """On the values at risk."""


class ComparedMethod(Answer):
    """One method's values, row for row as in `exact`."""

    method: str
    """The name asked for."""
    step: float | None
    """The spacing of the lattice behind the premiums, in money; null if the method used none."""
    stop_loss: list[ComparedCover]
    """One for each retention."""
    value_at_risk: list[ComparedLevel]
    """One for each level."""
    distribution: list[ComparedPoint]
    """One for each point."""
    verdicts: Verdicts
    """Whether the method meets the criterion, and by what margin."""
    warnings: list[ResultWarning]
    """The method's own warnings."""
    computed_by: list[str] = Field(default=[])
    """The algorithms that really gave this method's values."""


class UnansweredMethod(Answer):
    """A method that gave no values."""

    method: str
    """The name asked for."""
    code: str
    """The code of its refusal, such as `method_not_applicable` or `too_expensive`."""
    reason: str
    """Why, for a person to read."""


class MethodChoice(Answer):
    """The name of a method for each quantity; null if there is none."""

    premium: str | None
    """For stop-loss premiums."""
    variance: str | None
    """For their variances."""
    value_at_risk: str | None
    """For the value at risk."""


class CompareResponse(Response):
    """The exact values, and each method against them.

    `warnings` are those of `exact` and of the rule of thumb, and `computed_by` is that of `exact`.
    """

    exact: ExactValues
    """The exact values, and the errors that the criterion allows."""
    methods: list[ComparedMethod]
    """The methods that answered, in the order asked."""
    unanswered: list[UnansweredMethod]
    """The methods that do not apply or could not finish, and why."""
    rule_of_thumb: MethodChoice
    """What the rule of thumb picks, whether or not it was compared; null if its pick does not apply."""
    best: MethodChoice
    """Of those in `methods`, the one with the least `worst`."""
