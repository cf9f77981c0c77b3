"""Requests and responses for pricing a reinsurance programme, and any other piecewise-linear function of S."""

from claimsum_schemas.base import Answer
from claimsum_schemas.envelopes import MethodRequest, MethodResponse
from claimsum_schemas.fields import Points, SignedAmount
from claimsum_schemas.layers import Layers
from claimsum_schemas.measures import Loading


class TreatyRequest(MethodRequest):
    """Asks for the expected recovery and the premiums of each layer."""

    layers: Layers
    """They all see the same payment, and may overlap only where their shares add to 1 or less."""
    loading: Loading | None = None
    """Adds `loaded_premium`, which the premiums then add up to."""


class LayerErrors(Answer):
    """Absolute errors of one layer's values."""

    expected_loss: float | None = None
    """The error of `expected_loss`."""
    variance: float | None = None
    """The error of `variance`."""
    expected_claims: float | None = None
    """The error of `expected_claims`."""
    attachment_probability: float | None = None
    """The error of `attachment_probability`."""
    exhaustion_probability: float | None = None
    """The error of `exhaustion_probability`."""
    loaded_premium: float | None = None
    """The error of `loaded_premium`."""
    initial_premium: float | None = None
    """The error of `initial_premium`."""
    reinstatement_premium: float | None = None
    """The error of `reinstatement_premium`."""
    rate_on_line: float | None = None
    """The error of `rate_on_line`."""


class LayerResult(Answer):
    """One layer, at its share."""

    name: str | None
    """The layer's `name`, if it has one."""
    expected_loss: float | None
    """The mean of the period's recovery."""
    variance: float | None
    """Its variance."""
    expected_claims: float | None
    """The expected number of payments above the attachment; null if the portfolio gives only moments, or already has
    aggregate terms."""
    attachment_probability: float | None
    """The probability that the layer pays anything in the period."""
    exhaustion_probability: float | None
    """The probability that it pays its whole aggregate limit; 0 if it has none."""
    loaded_premium: float | None = None
    """The price of the recovery. Present only if the request has a `loading`."""
    initial_premium: float | None
    """What is paid at the start, so that with the expected reinstatement premiums it makes `loaded_premium`, or else
    `expected_loss`."""
    reinstatement_premium: float | None
    """The expected reinstatement premiums, pro rata to amount and not to time; 0 if there are none."""
    rate_on_line: float | None
    """initial_premium / (share * limit); null if the layer has no `limit`, or a share of 0."""
    error_estimate: LayerErrors | None
    """An absolute error for each value; null if the method gives none."""


class TreatyErrors(Answer):
    """Absolute errors of the means."""

    gross_mean: float | None = None
    """The error of `gross_mean`."""
    net_mean: float | None = None
    """The error of `net_mean`."""


class TreatyResponse(MethodResponse):
    """The programme, layer by layer. A lattice method's `step` is the largest that any layer took."""

    results: list[LayerResult]
    """One for each layer, in the order asked."""
    gross_mean: float | None
    """E[S], before the layers."""
    net_mean: float | None
    """That less every `expected_loss`. Premiums are not included."""
    error_estimate: TreatyErrors | None
    """An absolute error for each mean; null if the method gives none."""


class PayoffRequest(MethodRequest):
    """Asks for the mean and variance of a function of S that is linear between given points."""

    amounts: Points[SignedAmount]
    """Totals, in rising order."""
    values: Points[SignedAmount]
    """The function's value at each. It is flat before the first."""
    final_slope: SignedAmount = 0.0
    """Its slope after the last."""


class PayoffErrors(Answer):
    """Absolute errors of the payoff's moments."""

    mean: float | None = None
    """The error of `mean`."""
    variance: float | None = None
    """The error of `variance`."""


class PayoffResponse(MethodResponse):
    """The moments of the payoff."""

    mean: float | None
    """Its expected value."""
    variance: float | None
    """Its variance."""
    error_estimate: PayoffErrors | None
    """An absolute error for each value; null if the method gives none."""
