"""The wording of the reader's warnings."""

from collections.abc import Iterator

import numpy as np

from claimsum.tables.cells import Indices
from claimsum.tables.grid import Grid
from claimsum.tables.table import Column, TableWarning
from claimsum.workbooks import quoted

_ROWS_NAMED = 10
_SAME_MONEY = {"EUR": "€", "GBP": "£", "USD": "$", "US$": "$", "JPY": "¥", "INR": "₹"}


def rows_left_out(grid: Grid, reasons: dict[int, str]) -> Iterator[TableWarning]:
    """One warning for them all, if there are any. `reasons` has their positions in `grid`."""
    if rows := sorted(reasons):
        named = "; ".join(
            f"row {grid.rows[row]}, {reasons[row]}: {quoted(grid.line(row))}" for row in rows[:_ROWS_NAMED]
        )
        more = f"; and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
        yield TableWarning("rows_left_out", f"Left out {named}{more}.")


def empty_rows(rows: Indices) -> Iterator[TableWarning]:
    """For a table of one column, in which an empty row may as well be a missing value. `rows` are those not empty."""
    if empty := np.setdiff1d(np.arange(rows[0], rows[-1]), rows).tolist():
        more = f" and {len(empty) - _ROWS_NAMED:,} more" if len(empty) > _ROWS_NAMED else ""
        named = f"row{'s' * (len(empty) > 1)} {', '.join(map(str, empty[:_ROWS_NAMED]))}{more}"
        yield TableWarning("rows_left_out", f"Left out the empty {named}.")


def may_be_total(grid: Grid, row: int) -> TableWarning:
    """For a row that was kept."""
    found = f"Row {grid.rows[row]} was kept, but may be a total: {quoted(grid.line(row))}."
    return TableWarning("unusual_input", f"{found} If it is one, delete it, or label it Grand total.")


def about_column(column: Column, rows: Indices) -> Iterator[TableWarning]:
    """What keeps a column of numbers from being one, or from being added up."""
    if not column.cells.is_numeric:
        return
    name = quoted(column.name)
    if (text := column.text).any():
        row = int(text.argmax())
        others = f", and {text.sum() - 1:,} more" if text.sum() > 1 else ""
        cause = f"row {rows[row]}, {quoted(column.cells.text(row))}{others}"
        yield TableWarning("unusual_input", f"Column {name} is text because of {cause}.", column.name)
    signs = {_SAME_MONEY.get(found.currency, found.currency) for found, _, _ in column.cells.tally()} - {""}
    if len(signs) > 1:
        message = f"Column {name} mixes currencies ({', '.join(sorted(signs))}), and none was converted."
        yield TableWarning("unusual_input", message, column.name)
