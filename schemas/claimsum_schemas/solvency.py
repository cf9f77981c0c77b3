"""Requests and responses for solvency. With risk premium P = E[S], insolvency is S > capital + (1 + loading) P."""

from typing import Annotated

from pydantic import Field

from claimsum_schemas.base import Answer, Schema
from claimsum_schemas.envelopes import MethodRequest, MethodResponse
from claimsum_schemas.fields import Level, Number, Point, PositiveAmount
from claimsum_schemas.methods import Method

_InsolvencyProbability = Annotated[
    Level, Field(description="The accepted chance of insolvency in the period, as a fraction: 0.005 is one in 200.")
]
_SafetyLoading = Annotated[
    Number,
    Field(ge=-1, le=1e6, description="The safety loading L, as a fraction: the premium charged is (1 + L) times E[S]."),
]
_Capital = Annotated[Point, Field(description="The capital U held at the start of the period, in money.")]


class SolvencyErrors(Answer):
    """Absolute errors, each under the name of the value that it belongs to."""

    capital: float | None = None
    """The error of `capital`."""
    value_at_risk: float | None = None
    """The error of `value_at_risk`."""
    loading: float | None = None
    """The error of `loading`."""
    insolvency_probability: float | None = None
    """The error of `insolvency_probability`."""
    retention: float | None = None
    """The error of `retention`."""
    risk_premium: float | None = None
    """The error of `risk_premium`."""
    ceded_premium: float | None = None
    """The error of `ceded_premium`."""
    skewness: float | None = None
    """The error of `skewness`."""
    k: float | None = None
    """The error of `k`."""


class _SolvencyResponse(MethodResponse):
    error_estimate: SolvencyErrors | None
    """Absolute errors of the values; null if the method gives none."""


class CapitalRequest(MethodRequest):
    """Asks for the capital that holds the chance of insolvency to a given level."""

    insolvency_probability: _InsolvencyProbability
    loading: _SafetyLoading


class CapitalResponse(_SolvencyResponse):
    """The capital needed."""

    capital: float | None
    """U = value_at_risk - (1 + loading) risk_premium; negative if the premium alone is enough."""
    value_at_risk: float | None
    """The quantile of S at 1 - insolvency_probability."""
    risk_premium: float | None
    """P = E[S]."""


class LoadingRequest(MethodRequest):
    """Asks for the safety loading that holds the chance of insolvency to a given level."""

    insolvency_probability: _InsolvencyProbability
    capital: _Capital


class LoadingResponse(_SolvencyResponse):
    """The safety loading needed."""

    loading: float | None
    """L, as a fraction of the risk premium; negative if the capital alone is enough."""
    risk_premium: float | None
    """P = E[S]."""


class InsolvencyProbabilityRequest(MethodRequest):
    """Asks for the chance that claims exceed capital and premium."""

    capital: _Capital
    loading: _SafetyLoading


class InsolvencyProbabilityResponse(_SolvencyResponse):
    """The chance of insolvency."""

    insolvency_probability: float | None
    """P(S > capital + (1 + loading) risk_premium)."""
    risk_premium: float | None
    """P = E[S]."""


class RetentionRequest(MethodRequest):
    """Asks how much of each claim can be kept, the excess being reinsured."""

    insolvency_probability: _InsolvencyProbability
    loading: _SafetyLoading
    capital: _Capital


class RetentionResponse(_SolvencyResponse):
    """The largest retention, and the portfolio that is then retained."""

    retention: float | None
    """The largest M such that every cap on a claim payment up to M is solvent; null if no cap is needed."""
    risk_premium: float | None
    """The expected retained claims."""
    skewness: float | None
    """The skewness of the retained total."""
    k: float | None
    """E[X^2] / (M E[X]) for the capped claim X."""
    ceded_premium: float | None
    """The expected claims passed to the reinsurer, with no loading."""


class FormulaRequest(Schema):
    """Asks for the compound Poisson closed form U = y sqrt(k P M) - L P. Give `capital` or `retention`."""

    method: Method = "normal"
    """How y is found: `normal`, or `normal_power` with `skewness`. No other method applies."""
    risk_premium: PositiveAmount
    """P, the expected retained claims."""
    k: Annotated[Number, Field(gt=0, le=1)]
    """E[X^2] / (M E[X]) for the capped claim X, so that Var[S] = k P M."""
    loading: _SafetyLoading
    insolvency_probability: _InsolvencyProbability
    capital: Point | None = None
    """The capital U, to find the retention from."""
    retention: PositiveAmount | None = None
    """The cap M on each claim, to find the capital from."""
    skewness: Number | None = None
    """The skewness of the retained total, for `normal_power`."""


class FormulaResponse(_SolvencyResponse):
    """Both sides of the closed form, and the retention that is safe at any volume of business."""

    capital: float | None
    """U = y sqrt(k P M) - L P."""
    retention: float | None
    """M = (U + L P)^2 / (y^2 k P)."""
    minimum_retention: float | None
    """The least M over all P, which is 4 L U / (y^2 k)."""
    risk_premium_at_minimum: float | None
    """The P at which M is least, which is U / L."""
