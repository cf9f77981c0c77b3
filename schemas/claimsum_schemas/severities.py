"""Laws of one loss X. A subclass with a `family` joins the `Severity` union by being defined here."""

import operator
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from claimsum_schemas.base import Variant, one_of
from claimsum_schemas.columns import Rows
from claimsum_schemas.fields import (
    Amount,
    Items,
    NonNegative,
    Number,
    Positive,
    PositiveAmount,
    Probability,
    SignedAmount,
    Weight,
)


class BaseSeverity(Variant):
    """The law of a loss X, and the terms on which it pays. They apply in the order in which they stand here."""

    tag: ClassVar[str] = "family"

    shift: SignedAmount = 0.0
    """Added to the loss before every other term; it may be negative."""
    given_above: Amount | None = None
    """The shifted loss is known to be above this: its law is conditioned, and the frequency counts only such losses."""
    given_up_to: Amount | None = None
    """The shifted loss is known to be at most this. With a tail `given_above` it, a mixture is a spliced law."""
    # Not written when it is 0, so that a service from before this field still takes a model's JSON.
    inflation: Annotated[Number, Field(gt=-1, le=1e6, exclude_if=operator.not_)] = 0.0
    """Multiplies the loss by 1 + inflation, before the franchise, deductible and limit: 0.05 for 5%."""
    franchise: Amount | None = None
    """A loss up to this pays nothing, and still counts in the frequency. A larger one is not reduced."""
    deductible: Amount = 0.0
    """Taken off each loss. A loss below it pays nothing, and still counts in the frequency."""
    limit: Amount | None = None
    """The most that one loss pays, after the deductible and before the share. Left out: unlimited."""
    share: Probability = 1.0
    """The fraction of each payment that is borne, applied last."""


class _ByMoments(BaseSeverity):
    mean: PositiveAmount | None = None
    """E[X] before claim terms. With `cv`, it replaces the family's own parameters."""
    cv: Positive | None = None
    """The standard deviation of X over its mean, before claim terms; goes with `mean`."""


class ExponentialSeverity(BaseSeverity):
    """An exponential loss."""

    family: Literal["exponential"] = "exponential"
    mean: PositiveAmount
    """E[X] before claim terms: P(X > x) = exp(-x / mean)."""


class GammaSeverity(_ByMoments):
    """A gamma loss. Give `shape` with `scale` or `rate`, or `mean` and `cv`."""

    family: Literal["gamma"] = "gamma"
    shape: Positive | None = None
    """The shape, which is 1 / cv^2."""
    scale: PositiveAmount | None = None
    """The scale: mean = shape * scale."""
    rate: Positive | None = None
    """1 / scale."""


class InverseGaussianSeverity(_ByMoments):
    """An inverse Gaussian loss. Give `mean` with `shape` or `cv`."""

    family: Literal["inverse_gaussian"] = "inverse_gaussian"
    mean: PositiveAmount
    """E[X] before claim terms."""
    shape: Positive | None = None
    """The shape, in money: variance = mean^3 / shape."""


class LognormalSeverity(_ByMoments):
    """A lognormal loss. Give `mu` and `sigma`, or `mean` and `cv`."""

    family: Literal["lognormal"] = "lognormal"
    mu: Number | None = None
    """The mean of the natural logarithm of X, not of X."""
    sigma: Positive | None = None
    """The standard deviation of the natural logarithm of X."""


class ParetoSeverity(_ByMoments):
    """A Pareto (Lomax) loss, starting at 0. Give `shape` and `scale`, or `mean` and a `cv` above 1."""

    family: Literal["pareto"] = "pareto"
    shape: Positive | None = None
    """The tail index: moments of this order and above are infinite."""
    scale: PositiveAmount | None = None
    """The scale: P(X > x) = (scale / (x + scale))^shape."""


class SingleParetoSeverity(BaseSeverity):
    """A single-parameter Pareto loss, starting at `minimum`."""

    family: Literal["single_pareto"] = "single_pareto"
    shape: Positive
    """The tail index: moments of this order and above are infinite."""
    minimum: PositiveAmount
    """The least loss: P(X > x) = (minimum / x)^shape."""


class GeneralizedParetoSeverity(BaseSeverity):
    """The generalized Pareto loss of extreme value theory. Use `shift` for a threshold."""

    family: Literal["generalized_pareto"] = "generalized_pareto"
    shape: Annotated[Number, Field(ge=-1)]
    """The shape xi. Above 0 it is 1 over the tail index; 0 is exponential; below 0, X ends at scale / -shape."""
    scale: PositiveAmount
    """The scale: P(X > x) = (1 + shape x / scale)^(-1 / shape)."""


class WeibullSeverity(_ByMoments):
    """A Weibull loss. Give `shape` and `scale`, or `mean` and `cv`."""

    family: Literal["weibull"] = "weibull"
    shape: Positive | None = None
    """The shape; below 1 the tail is heavier than an exponential one."""
    scale: PositiveAmount | None = None
    """The scale: P(X > x) = exp(-(x / scale)^shape)."""


class BurrSeverity(BaseSeverity):
    """A Burr (type XII) loss: P(X > x) = (1 + (x / scale)^shape2)^(-shape1)."""

    family: Literal["burr"] = "burr"
    shape1: Positive
    """The outer exponent. The tail index is shape1 * shape2."""
    shape2: Positive
    """The exponent of x / scale."""
    scale: PositiveAmount
    """The scale, in money."""


class UniformSeverity(BaseSeverity):
    """A loss spread evenly over an interval."""

    family: Literal["uniform"] = "uniform"
    minimum: Amount
    """The least loss."""
    maximum: PositiveAmount
    """The greatest loss, above `minimum`."""


class BetaSeverity(_ByMoments):
    """A beta loss, from 0 to `maximum`. Give `shape1` and `shape2`, or `mean` and `cv`."""

    family: Literal["beta"] = "beta"
    shape1: Positive | None = None
    """The first shape: mean = maximum * shape1 / (shape1 + shape2)."""
    shape2: Positive | None = None
    """The second shape."""
    maximum: PositiveAmount = 1.0
    """The greatest loss. Leave it at 1 for a share of each `amount` in a schedule."""


class MbbefdSeverity(BaseSeverity):
    """A property loss on an MBBEFD exposure curve, total with probability 1 / g. Give `c`, or `b` and `g`."""

    family: Literal["mbbefd"] = "mbbefd"
    c: NonNegative | None = None
    """The Swiss Re curve: 1.5, 2, 3 and 4 are Y1 to Y4, and 5 is the Lloyd's curve."""
    b: NonNegative | None = None
    """For x below 1, P(X > x * maximum) = (1 - b) / ((g - 1) b^(1 - x) + 1 - g b)."""
    g: Annotated[Number, Field(ge=1)] | None = None
    """1 over the probability of a total loss."""
    maximum: PositiveAmount = 1.0
    """The total loss. Leave it at 1 for a share of each `amount` in a schedule."""


class FixedSeverity(BaseSeverity):
    """A loss known in advance, such as a sum assured."""

    family: Literal["fixed"] = "fixed"
    amount: Amount
    """The loss, before claim terms."""


class DiscreteSeverity(BaseSeverity):
    """A loss drawn from a table, or from a list of past claims."""

    family: Literal["discrete"] = "discrete"
    amounts: Rows[Amount]
    """The possible losses, in any order; an amount may repeat."""
    probabilities: Rows[Weight] | None = None
    """One for each amount, summing to 1 within 1e-4. Left out: equally likely."""


class PiecewiseLinearSeverity(BaseSeverity):
    """A loss whose distribution function is linear between given points, as for grouped data."""

    family: Literal["piecewise_linear"] = "piecewise_linear"
    amounts: Items[Amount]
    """The points, in increasing order. The distribution function jumps at one that is repeated."""
    cdf: Items[Probability]
    """P(X <= amount) at each point. What the last lacks of 1 is an atom at the last amount."""


class MixtureSeverity(BaseSeverity):
    """A loss drawn from one of several severities. Its own claim terms apply to what that component pays."""

    nests: ClassVar[bool] = True

    family: Literal["mixture"] = "mixture"
    components: "Items[Severity]"
    """The severities to draw from."""
    weights: Items[Weight]
    """The chance of each component, summing to 1 within 1e-4."""


if TYPE_CHECKING:
    Severity = BaseSeverity
else:
    Severity = one_of("Severity", BaseSeverity.variants())
