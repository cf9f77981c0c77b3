"""The terms of reinsurance."""

from typing import Annotated

from pydantic import Field

from claimsum_schemas.base import Schema
from claimsum_schemas.fields import Amount, Name, Number, PositiveAmount, Probability

MAX_LAYERS = MAX_REINSTATEMENTS = 100


class Layer(Schema):
    """A cover of each payment between two amounts. A quota share is a `share` alone, and a stop loss is aggregate
    terms alone."""

    attachment: Amount = 0.0
    """The layer takes what a payment has above this."""
    limit: PositiveAmount | None = None
    """The layer's width: the most that it takes of one payment. Left out: unlimited."""
    share: Probability = 1.0
    """The fraction that is placed, applied after every other term."""
    aggregate_deductible: Amount = 0.0
    """Taken off the period's sum of what the layer takes."""
    aggregate_limit: PositiveAmount | None = None
    """The most that it takes in the period, after the aggregate deductible. Left out: unlimited."""
    reinstatements: (
        Annotated[list[Annotated[Number, Field(ge=0, le=10)]], Field(max_length=MAX_REINSTATEMENTS)] | None
    ) = None
    """Instead of `aggregate_limit`, a premium rate for each: [0, 1] is one free and one at 100%. The aggregate limit is
    then (their number + 1) * limit. [] means none."""
    name: Name | None = None
    """For the answer to repeat."""


Layers = Annotated[list[Layer], Field(min_length=1, max_length=MAX_LAYERS, fail_fast=True)]
