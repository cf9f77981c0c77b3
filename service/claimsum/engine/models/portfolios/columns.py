"""Portfolios held as columns: reading the columns, and finding the rows that are alike."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from claimsum.engine.checks import SCALE, SHARE, Domain
from claimsum.engine.errors import InvalidInput
from claimsum.engine.numerics.arrays import Array

Column: TypeAlias = ArrayLike | Sequence[float | None]  # a number, a list, an array, or a pandas or Polars series
MOST_ROWS = 1_000_000
_NULLS = ("NoneType", "NAType")  # the types of None and of pandas.NA
_ROWS_NAMED = 10  # in a warning
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def aligned(columns: dict[str, Array]) -> dict[str, Array]:
    """With each single number spread over the rows."""
    lengths = {name: column.size for name, column in columns.items() if column.ndim}
    first, rows = next(iter(lengths.items()), ("", 1))
    for name, length in lengths.items():
        if length != rows:
            advice = "Give the columns equal lengths, or one number for every row."
            raise InvalidInput(f"{name} has {length} rows and {first} has {rows}. {advice}", name)
    return {name: np.broadcast_to(column, rows) for name, column in columns.items()}


def check_order(given: dict[str, Any]) -> None:
    """Rows are paired by position. Refuse pandas series that pandas itself would pair otherwise, by their labels."""
    indexes = [(name, column.index) for name, column in given.items() if hasattr(column, "iloc")]
    for (first, labels), (name, index) in pairwise(indexes):
        if len(index) == len(labels) and not index.equals(labels) and set(index) == set(labels):
            advice = "Put them in one order with reindex, or pair them by position with to_numpy."
            raise InvalidInput(f"{name} has the index of {first} in another order. {advice}", name)


def read_column(given: Any, name: str, domain: Domain) -> Array:
    """A checked copy, with no axis if it is one number. Where the domain reaches infinity, None stands for that."""
    cells = given if isinstance(given, list | tuple) else _cells(given)
    listed = isinstance(cells, list | tuple) or (isinstance(cells, np.ndarray) and cells.ndim > 0)
    if listed and not (0 < len(cells) <= MOST_ROWS):
        raise InvalidInput(f"{name} has {len(cells):,} rows, and must have from 1 to {MOST_ROWS:,}.", name)
    if isinstance(cells, np.ndarray):
        if cells.ndim > 1:
            raise InvalidInput(f"{name} must be one column, not a table of shape {cells.shape}.", name)
        values = cells.astype(float)
    else:
        values = _numbers(cells if listed else [cells], domain.high == np.inf).reshape(-1 if listed else ())
    good = (values >= domain.low) & (values <= domain.high)
    if domain.whole:
        good &= values == np.floor(values)
    if scales := domain.high >= SCALE.high or domain is SHARE:
        good &= (values == 0) | (values == np.inf) | ((values >= SCALE.low) & (values <= SCALE.high))
    if not good.all():
        row = int(good.argmin())
        cell = cells[row] if listed else cells
        cell = cell.item() if isinstance(cell, np.generic | np.ndarray) and not cell.ndim else cell
        words = "0, or at least 1e-60" if scales and 0 < values.flat[row] < SCALE.low else domain.words
        found = f"{cell!r:.40}"
        if listed:
            raise cell_error(name, row, f"must be {words}, not {found}")
        raise InvalidInput(f"{name} must be {words}, or a column of such, not {found}.", name)
    values += 0.0  # which turns -0.0 into 0.0
    values.flags.writeable = False
    return values


def _cells(given: Any) -> Any:
    """An array if it holds plain numbers. Otherwise Python's own objects, among which a null differs from a NaN."""
    if not hasattr(given, "__array__"):
        return list(given) if isinstance(given, Sequence) and not isinstance(given, str | bytes) else given
    array = np.asarray(given)
    if array.ndim > 1 or (array.dtype.kind in "fiu" and not np.ma.is_masked(given) and not np.isnan(array).any()):
        return array
    if array.dtype.kind in "mM":
        return array.astype(str).tolist()
    return given.to_list() if hasattr(given, "to_list") else np.ma.asarray(given).tolist()


def _numbers(cells: Sequence[Any], open_ended: bool) -> Array:
    """With NaN for each cell that is no number."""
    kinds = set(map(type, cells))
    odd = {kind for kind in kinds if kind is bool or not issubclass(kind, Real | Decimal)}
    if odd:
        blank = np.inf if open_ended else np.nan
        cells = [blank if type(cell).__name__ in _NULLS else np.nan if type(cell) in odd else cell for cell in cells]
    try:
        return np.array(cells, dtype=float)
    except OverflowError:
        return np.array([np.nan if type(cell) is int and abs(cell) > 1e300 else cell for cell in cells], dtype=float)


def cell_error(name: str, row: int, complaint: str) -> InvalidInput:
    return InvalidInput(f"{name} in row {row} (counting from 0) {complaint}.", name, row)


def rows_named(rows: Array) -> str:
    """For a warning: "rows 3, 8 (counting from 0)"."""
    more = f" and {rows.size - _ROWS_NAMED:,} more" if rows.size > _ROWS_NAMED else ""
    return f"row{'s' * (rows.size > 1)} {', '.join(map(str, rows[:_ROWS_NAMED]))}{more} (counting from 0)"


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """A row of each kind, and the kind of each row. Rows are sorted by a hash, so that one sort serves all columns."""
    varying = [np.ascontiguousarray(column) for column in columns if column.min() < column.max()]
    key = np.zeros(columns[0].size, np.uint64)
    for column in varying:
        key = (key ^ column.view(np.uint64)) * _MIXER
        key ^= key >> np.uint64(29)
    order = np.argsort(key)
    new = np.arange(key.size) == 0
    for column in varying:
        new[1:] |= column[order[1:]] != column[order[:-1]]
    kinds = np.empty(key.size, np.intp)
    kinds[order] = new.cumsum() - 1
    return order[new], kinds
