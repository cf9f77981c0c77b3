"""How the parts of a sum move together."""

from typing import Annotated, Literal, TypeVar

from pydantic import Field

from claimsum_schemas.base import Schema
from claimsum_schemas.fields import Name, Number, Probability

MAX_TIED_PARTS, MAX_FACTORS = 1000, 100

_T = TypeVar("_T")
_ForEachPart = Annotated[list[_T], Field(min_length=1, max_length=MAX_TIED_PARTS, fail_fast=True)]


class Factor(Schema):
    """A random variable with mean 1 that multiplies claim rates. Factors are independent of each other."""

    cv: Annotated[Number, Field(ge=0, le=1000)]
    """Its standard deviation, as a fraction."""
    weights: _ForEachPart[Probability]
    """For each part, the share of its claim rate that the factor multiplies. A part's weights add up to 1 or less, and
    one with a weight must have Poisson claims."""
    mixing: Literal["gamma", "inverse_gaussian"] = "gamma"
    """Its law."""
    name: Name | None = None
    """A label, for the reader of the request."""


class Copula(Schema):
    """How the ranks of the parts' totals go together. Each part keeps its own law."""

    family: Literal["comonotonic", "gaussian", "student_t"]
    """`comonotonic` parts all have the same rank, which is the worst case and is exact. The others are simulated."""
    correlation: _ForEachPart[_ForEachPart[Annotated[Number, Field(ge=-1.000000001, le=1.000000001)]]] | None = None
    """For `gaussian` and `student_t`: the whole matrix, a row for each part. It is the correlation of the scores behind
    the ranks, and not that of the totals."""
    degrees_of_freedom: Annotated[Number, Field(ge=0.1, le=1e6)] | None = None
    """For `student_t`. The fewer there are, the more the worst periods coincide."""


Factors = Annotated[list[Factor], Field(max_length=MAX_FACTORS, fail_fast=True)]
