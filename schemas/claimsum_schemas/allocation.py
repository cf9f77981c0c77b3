"""The request and response for sharing a sum's tail value at risk among its parts."""

from claimsum_schemas.base import Answer
from claimsum_schemas.envelopes import MethodRequest, MethodResponse
from claimsum_schemas.fields import Level


class AllocationRequest(MethodRequest):
    """Asks what each part of a `sum` contributes to its tail value at risk, by `exact` or `simulation`."""

    level: Level
    """The probability of not being exceeded, as a fraction: 0.99 is for the worst 1% of periods."""


class PartErrors(Answer):
    """Absolute errors of one part's values."""

    mean: float | None = None
    """The error of `mean`."""
    contribution: float | None = None
    """The error of `contribution`."""
    variance_share: float | None = None
    """The error of `variance_share`."""
    standalone_value_at_risk: float | None = None
    """The error of `standalone_value_at_risk`."""
    standalone_tail_value_at_risk: float | None = None
    """The error of `standalone_tail_value_at_risk`."""


class PartResult(Answer):
    """One part, within the sum and by itself."""

    name: str | None
    """Its entry in the sum's `names`, if there are any."""
    mean: float | None
    """Its expected total."""
    contribution: float | None
    """Its mean in the sum's worst periods. The contributions add up to `tail_value_at_risk`."""
    variance_share: float | None
    """Its covariance with the sum, over the sum's variance; null if that is infinite or 0."""
    standalone_value_at_risk: float | None
    """Its own value at risk, with the factors that move it."""
    standalone_tail_value_at_risk: float | None
    """Its own tail value at risk, likewise."""
    error_estimate: PartErrors | None
    """An absolute error for each value."""


class AllocationErrors(Answer):
    """Absolute errors of the sum's values."""

    value_at_risk: float | None = None
    """The error of `value_at_risk`."""
    tail_value_at_risk: float | None = None
    """The error of `tail_value_at_risk`."""
    diversification_benefit: float | None = None
    """The error of `diversification_benefit`."""


class AllocationResponse(MethodResponse):
    """The sum's tail, and each part's share in it."""

    value_at_risk: float | None
    """The least total that is not exceeded with probability `level`."""
    tail_value_at_risk: float | None
    """The mean total in the worst 1 - `level` of periods."""
    diversification_benefit: float | None
    """The parts' standalone tail values at risk, added up, less `tail_value_at_risk`."""
    results: list[PartResult]
    """One for each part, in the order given."""
    error_estimate: AllocationErrors | None
    """An absolute error for each of the sum's values."""
