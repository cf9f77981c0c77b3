"""Starts the process that reads a workbook, and turns whatever becomes of it into a sheet or an error."""

import pickle
import subprocess
import sys
from typing import cast

from claimsum.workbooks.sheet import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Sheet, TableError

SECONDS = 60
OVERSIZED = (
    f"The workbook is damaged, or too large to read in 1 GiB and {SECONDS} s. The limits are {MAX_ROWS:,} rows, "
    f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells, counted out to the farthest cell in use. Delete any stray cell "
    "far from the table, or save the table as CSV."
)


def read_sheet(data: bytes, sheet: str | None) -> Sheet:
    """The named sheet, or else the first visible one with numbers. Raises TableError."""
    command = [sys.executable, "-P", "-m", "claimsum.workbooks"]
    try:
        done = subprocess.run(command, input=pickle.dumps((data, sheet)), capture_output=True, timeout=SECONDS)
    except subprocess.TimeoutExpired:
        raise TableError(OVERSIZED) from None
    if done.returncode == 1:  # Python's own status: the process reports every fault of the file in its output.
        raise RuntimeError(f"The workbook reader did not start: {done.stderr.decode(errors='replace')[-500:]}")
    if done.returncode:
        raise TableError(OVERSIZED)
    outcome = pickle.loads(done.stdout)
    if isinstance(outcome, str):
        raise TableError(outcome)
    return cast(Sheet, outcome)
