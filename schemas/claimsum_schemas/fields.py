"""Numbers and lists with their ranges, declared once. Rules that join several fields are the engine's."""

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

MAX_POINTS = 10_000
MAX_ITEMS = 200_000
MAX_ROWS = 1_000_000
MAX_NESTING = 8

_T = TypeVar("_T")


def listed(value: Any) -> Any:
    """A NumPy number or array, or a pandas or Polars series, as Python's own, with none of those libraries imported."""
    convert = getattr(value, "tolist", None) or getattr(value, "to_list", None)
    return convert() if convert else value


# Strict, or `true` would be read as 1.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Weight = Annotated[Number, Field(ge=0, le=1.0001)]  # An entry of a rounded table, which is rescaled.
Level = Annotated[Number, Field(gt=0, lt=1)]
ReturnPeriod = Annotated[Number, Field(gt=1, le=1e15)]
Count = Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(listed)]
WholeNumber = Annotated[Number, Field(ge=0, le=1e15, multiple_of=1)]  # A count in a column, which may hold floats.
PositiveCount = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(listed)]

# The bound on money keeps its fourth power, a cumulant, within double precision.
Amount = Annotated[Number, Field(ge=0, le=1e60)]
PositiveAmount = Annotated[Number, Field(gt=0, le=1e60)]
SignedAmount = Annotated[Number, Field(ge=-1e60, le=1e60)]
Point = Annotated[Number, Field(ge=-1e100, le=1e100)]
PositivePoint = Annotated[Number, Field(gt=0, le=1e100)]

Name = Annotated[str, Field(strict=True, max_length=200)]

# A list stops at its first bad item, so that refusing it costs no more than accepting it.
Points = Annotated[list[_T], Field(min_length=1, max_length=MAX_POINTS, fail_fast=True)]
Items = Annotated[list[_T], Field(min_length=1, max_length=MAX_ITEMS, fail_fast=True)]
