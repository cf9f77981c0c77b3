"""Which sheet of a workbook holds the table."""

import re
from itertools import islice

from claimsum.workbooks.formats import Workbook, open_workbook
from claimsum.workbooks.sheet import Cell, Sheet, TableError, quoted

_AMOUNT = re.compile(r"\W{0,3}\d[\d.,' \xa0]*\W{0,3}")
_SAMPLE_ROWS = 200
_MAX_LISTED = 30


def chosen_sheet(data: bytes, wanted: str | None) -> Sheet:
    """The sheet of that name or number, or else the first visible one with numbers. Raises TableError."""
    book = open_workbook(data)
    if wanted is not None:
        return _sheet(book, _name(wanted, book.names))
    sheets = (_sheet(book, name) for name in book.visible)
    tables = list(islice((sheet for sheet in sheets if _numbers(sheet) > 1), 2))
    if tables:
        return tables[0]._replace(rival=tables[1].name if tables[1:] else None)
    if not book.visible:
        raise TableError(f"The workbook has no visible sheet. Name one with `sheet`: {_listed(book.names)}.")
    return max((_sheet(book, name) for name in book.visible), key=lambda sheet: (_numbers(sheet), len(sheet.columns)))


def _sheet(book: Workbook, name: str) -> Sheet:
    try:
        columns, first_row = book.cells(name)
    except TableError as error:
        raise TableError(f"Sheet {quoted(name)} cannot be read. {error}") from None
    return Sheet(book.format, name, columns, first_row, book.names)


def _numbers(sheet: Sheet) -> int:
    """The most that any column has near its top. A cover sheet has a date or two, and no column of numbers."""
    return max((sum(map(_is_amount, column[:_SAMPLE_ROWS])) for column in sheet.columns), default=0)


def _is_amount(cell: Cell) -> bool:
    return not isinstance(cell, str) or (len(cell) < 40 and bool(_AMOUNT.fullmatch(cell)))


def _name(wanted: str, names: list[str]) -> str:
    spellings = {str(number): name for number, name in enumerate(names, 1)}
    spellings |= {name.strip().casefold(): name for name in names}
    if found := wanted if wanted in names else spellings.get(wanted.strip().casefold()):
        return found
    raise TableError(f"There is no sheet {quoted(wanted)}. The sheets are {_listed(names)}.")


def _listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:_MAX_LISTED]))
