"""Models of the period's total claims S. A subclass with a `model` joins the `Portfolio` union."""

from typing import TYPE_CHECKING, ClassVar, Literal

from claimsum_schemas.base import Schema, Variant, one_of
from claimsum_schemas.fields import (
    Amount,
    Count,
    Items,
    NonNegative,
    Number,
    Positive,
    PositiveAmount,
    PositiveCount,
    Probability,
)
from claimsum_schemas.frequencies import Frequency
from claimsum_schemas.severities import Severity


class BasePortfolio(Variant):
    """A model of total claims."""

    tag: ClassVar[str] = "model"


class CollectivePortfolio(BasePortfolio):
    """A random number of independent losses from one law."""

    model: Literal["collective"] = "collective"
    frequency: Frequency
    """The number of losses in the period, including those that pay nothing."""
    severity: Severity
    """The size of each loss."""


class Policy(Schema):
    """A policy, or a class of like policies, each with at most one loss in the period."""

    probability: Probability
    """The chance that one policy has a loss, as a fraction."""
    severity: Severity
    """The size of that loss."""
    count: Count = 1
    """How many independent policies of this kind there are."""


class IndividualPortfolio(BasePortfolio):
    """Independent policies, listed one by one or in classes."""

    model: Literal["individual"] = "individual"
    policies: Items[Policy]
    """The policies."""


class CommonShockPortfolio(BasePortfolio):
    """Policies in equal groups, where a shock to a group makes all its members claim."""

    model: Literal["common_shock"] = "common_shock"
    policy_count: PositiveCount
    """The number of policies in all groups together."""
    probability: Probability
    """The chance that a policy claims, given that its group is not hit."""
    group_size: PositiveCount
    """The number of policies in a group; it must divide `policy_count`."""
    group_probability: Probability
    """The chance that a given group is hit."""
    severity: Severity
    """The size of an ordinary loss."""
    group_severity: Severity | None = None
    """The size of each member's loss in a group that is hit. Left out: `severity`."""


class ClusteredPortfolio(BasePortfolio):
    """Poisson losses, of which a share arrives in groups."""

    model: Literal["clustered"] = "clustered"
    expected_claims: NonNegative
    """The expected number of losses, single and grouped together."""
    group_share: Probability
    """The fraction of the expected losses that arrive in groups."""
    group_size: Frequency
    """The number of losses in one group."""
    severity: Severity
    """The size of a single loss."""
    group_severity: Severity | None = None
    """The size of each loss in a group. Left out: `severity`."""


class SumPortfolio(BasePortfolio):
    """The total of independent portfolios."""

    nests: ClassVar[bool] = True

    model: Literal["sum"] = "sum"
    parts: "Items[Portfolio]"
    """The portfolios, of any model but `moments`."""


class MomentsPortfolio(BasePortfolio):
    """Total claims known only by their moments, for the moment approximations. Give `sd` or `variance`."""

    model: Literal["moments"] = "moments"
    mean: Amount
    """E[S]."""
    sd: PositiveAmount | None = None
    """The standard deviation of S."""
    variance: Positive | None = None
    """Var[S]."""
    skewness: Number | None = None
    """The third cumulant over sd^3."""
    excess_kurtosis: Number | None = None
    """The fourth cumulant over sd^4, which is 0 for a normal law."""


COLUMNS: frozenset[str] = frozenset()

if TYPE_CHECKING:
    Portfolio = BasePortfolio
else:
    Portfolio = one_of("Portfolio", BasePortfolio.variants())
