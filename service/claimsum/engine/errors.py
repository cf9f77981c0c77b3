"""What the engine raises, and what it warns of. Each carries the stable code that callers see."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

NoticeCode: TypeAlias = Literal[
    "infinite_moment",
    "accuracy_not_reached",
    "outside_validated_region",
    "not_a_distribution",
    "no_reinsurance_needed",
    "input_adjusted",
    "unusual_input",
    "rows_left_out",
]


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result."""

    code: NoticeCode
    message: str


class ClaimsumError(Exception):
    """The base of every error that the engine raises on purpose."""

    code: ClassVar[str]


class InvalidInput(ClaimsumError, ValueError):
    """A parameter is wrong. `field` is its path within the object or call that received it."""

    code = "invalid_request"

    def __init__(self, message: str, *field: str | int) -> None:
        super().__init__(message)
        self.field = field


class MethodNotApplicable(ClaimsumError):
    """The method is not defined for this portfolio. `applicable` names the ones that are."""

    code = "method_not_applicable"

    def __init__(self, message: str, applicable: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.applicable = tuple(applicable)


class NoSolution(ClaimsumError):
    """The question has no answer for this portfolio."""

    code = "no_solution"


class TooExpensive(ClaimsumError):
    """The work would pass the deadline or the memory limit."""

    code = "too_expensive"


class TooLarge(TooExpensive):
    """It is the memory limit that the work would pass, so another way may still do."""
