"""The limit on an answer. Running out of memory while one is written aborts the process, so it is counted beforehand.

Only a comparison can reach it: every other answer has one row for each of at most `MAX_POINTS` values.
"""

from claimsum import engine
from claimsum.engine.questions.comparison.compare import approximations
from claimsum.operations.building import arguments
from claimsum_schemas import CompareRequest

MAX_ANSWER_ROWS = 500_000  # Some 150 MB of JSON, which takes 700 MB to make.


def bounded_comparison(request: CompareRequest) -> engine.Comparison:
    """Raises TooExpensive, before any work, if the answer would be too long."""
    values = sum(
        len(asked or ()) for asked in (request.retentions or request.retention_sds, request.levels, request.points)
    )
    methods = len(request.methods or approximations())
    if (rows := (methods + 1) * values) > MAX_ANSWER_ROWS:
        raise engine.TooExpensive(
            f"The answer would have {rows:,} rows, and the limit is {MAX_ANSWER_ROWS:,}. Ask for at most "
            f"{MAX_ANSWER_ROWS // values - 1} methods at a time, or at most {MAX_ANSWER_ROWS // (methods + 1):,} "
            "retentions, levels and points in all."
        )
    return engine.compare(**arguments(request))
