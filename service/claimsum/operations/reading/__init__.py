"""The one place that reads input: from bytes to a validated request, or to faults that point into what was sent."""

from claimsum.operations.reading.limits import check_totals
from claimsum.operations.reading.names import excerpt, folded, pointer, suggestion
from claimsum.operations.reading.parsing import MAX_BODY_BYTES, TOO_DEEP, check_size, members, parse
from claimsum.operations.reading.validation import naming_its_cell, validate

__all__ = [
    "MAX_BODY_BYTES",
    "TOO_DEEP",
    "check_size",
    "check_totals",
    "excerpt",
    "folded",
    "members",
    "naming_its_cell",
    "parse",
    "pointer",
    "suggestion",
    "validate",
]
