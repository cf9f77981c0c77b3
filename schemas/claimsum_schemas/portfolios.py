"""Models of the period's total claims S. A subclass with a `model` joins the `Portfolio` union."""

from typing import TYPE_CHECKING, ClassVar, Literal

from claimsum_schemas.base import Schema, Variant, one_of
from claimsum_schemas.columns import Column, NumberOrRows
from claimsum_schemas.fields import (
    Amount,
    Count,
    Items,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveAmount,
    PositiveCount,
    Probability,
    WholeNumber,
)
from claimsum_schemas.frequencies import Frequency
from claimsum_schemas.layers import Layers
from claimsum_schemas.lines import Copula, Factors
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
    """Independent policies, listed one by one or in classes. A long list is quicker as a `schedule`."""

    model: Literal["individual"] = "individual"
    policies: Items[Policy]
    """The policies."""


class _Table(BasePortfolio):
    """A portfolio held as columns. Each is a list, of the same length as the others, or one number for every row."""


class SchedulePortfolio(_Table):
    """Independent risks, in columns: a life census, a loan book, a limit or risk profile. Give `probability` or `rate`.

    A column is a list, or one number for every row. Each loss pays share * min(max(amount * X - deductible, 0), limit),
    where X is what `severity` pays.
    """

    model: Literal["schedule"] = "schedule"
    probability: Column[Probability] | None = None
    """The chance that a risk has a loss, as a fraction. It has at most one."""
    rate: Column[NonNegative] | None = None
    """The expected number of a risk's losses, which are Poisson."""
    count: Column[WholeNumber] = 1.0
    """How many independent risks the row stands for."""
    amount: Column[Amount] = 1.0
    """Multiplies X: the sum insured, or the loss itself if there is no `severity`."""
    deductible: Column[Amount] = 0.0
    """Taken off each loss."""
    limit: NumberOrRows[Amount, Amount | None] | None = None
    """The most that one loss pays, after the deductible and before the share. Left out, or null in a row: unlimited."""
    share: Column[Probability] = 1.0
    """The fraction of each payment that is borne, applied last."""
    severity: Severity | None = None
    """The law of X, for all rows. Left out: a fixed 1."""


class EventTablePortfolio(_Table):
    """Poisson events, in columns, as from a catastrophe model. Give `mean` alone, or `mean` with `maximum` and `sd`, or
    `mean` and `maximum` with `sd_independent` and `sd_correlated`.

    A column is a list, or one number for every row. An event's loss is beta from 0 to its maximum, or its mean if it
    has no sd. One whose sd no beta can have keeps its mean, pays 0 or its maximum, and warns `input_adjusted`.
    """

    model: Literal["event_table"] = "event_table"
    rate: Column[NonNegative]
    """The expected number of times that the event occurs in the period."""
    mean: Column[Amount]
    """The event's mean loss."""
    maximum: Column[Amount] | None = None
    """The event's greatest loss, or exposed value; no less than its mean."""
    sd: Column[Amount] | None = None
    """The standard deviation of the event's loss."""
    sd_independent: Column[Amount] | None = None
    """The independent part of the standard deviation, which is added to `sd_correlated`."""
    sd_correlated: Column[Amount] | None = None
    """The correlated part of the standard deviation."""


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
    """The total of some portfolios. They are independent, unless it has `factors` or a `copula`."""

    nests: ClassVar[bool] = True

    model: Literal["sum"] = "sum"
    parts: "Items[Portfolio]"
    """The portfolios, of any model but `moments`. With `factors` or a `copula` there may be 1,000."""
    names: Items[Name] | None = None
    """One for each part, for an allocation to repeat."""
    factors: Factors | None = None
    """Shared factors on the parts' claim rates. With schedules of `rate`, this is CreditRisk+."""
    copula: Copula | None = None
    """Instead of `factors`: a dependence between the parts' totals."""


class LargestPortfolio(BasePortfolio):
    """The period's largest single payment, or 0 if there is none. Its tail is the occurrence exceedance curve (OEP)."""

    nests: ClassVar[bool] = True

    model: Literal["largest"] = "largest"
    portfolio: "Portfolio"
    """The portfolio that makes the payments, of any model but `moments`."""


class _Reinsured(BasePortfolio):
    nests: ClassVar[bool] = True

    portfolio: "Portfolio"
    """The portfolio before these layers, of any model but `moments`. For a cover of what another leaves, a `net`."""
    layers: Layers
    """They all see the same payment, and may overlap only where their shares add to 1 or less."""


class NetPortfolio(_Reinsured):
    """The total less all recoveries. Premiums are not included."""

    model: Literal["net"] = "net"


class CededPortfolio(_Reinsured):
    """All recoveries."""

    model: Literal["ceded"] = "ceded"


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


COLUMNS = frozenset(name for table in _Table.variants() for name in table.model_fields) - {"model", "severity"}

if TYPE_CHECKING:
    Portfolio = BasePortfolio
else:
    Portfolio = one_of("Portfolio", BasePortfolio.variants())
