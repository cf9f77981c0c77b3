"""Schema in, engine, schema out: everything that the routes and the command line share."""

from claimsum.operations.batch import Batch
from claimsum.operations.execution import DEADLINE_SECONDS, execute, not_found, warm_up
from claimsum.operations.operation import Operation, Route, Upload
from claimsum.operations.problems import STATUSES, Refusal
from claimsum.operations.reading import MAX_BODY_BYTES, check_size, suggestion
from claimsum.operations.replies import JSON, PROBLEM_JSON, Reply, defect, reply_to
from claimsum.operations.table import BATCH, OPERATIONS, ROUTES, TABLE

__all__ = [
    "BATCH",
    "DEADLINE_SECONDS",
    "JSON",
    "MAX_BODY_BYTES",
    "OPERATIONS",
    "PROBLEM_JSON",
    "ROUTES",
    "STATUSES",
    "TABLE",
    "Batch",
    "Operation",
    "Refusal",
    "Reply",
    "Route",
    "Upload",
    "check_size",
    "defect",
    "execute",
    "not_found",
    "reply_to",
    "suggestion",
    "warm_up",
]
