"""Schema in, engine, schema out: everything that the routes and the command line share."""

from claimsum.operations.execution import JSON, PROBLEM_JSON, Reply, execute, find_operation, not_found
from claimsum.operations.operation import Operation
from claimsum.operations.problems import STATUSES, Refusal
from claimsum.operations.reading import MAX_BODY_BYTES, check_size, suggestion
from claimsum.operations.table import OPERATIONS

__all__ = [
    "JSON",
    "MAX_BODY_BYTES",
    "OPERATIONS",
    "PROBLEM_JSON",
    "STATUSES",
    "Operation",
    "Refusal",
    "Reply",
    "check_size",
    "execute",
    "find_operation",
    "not_found",
    "suggestion",
]
