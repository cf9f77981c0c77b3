"""The parsers, behind one interface: calamine for xlsx and ods, and xlrd for xls, whose error cells calamine hides."""

import io
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from claimsum.workbooks.archive import prepared
from claimsum.workbooks.isolation import OVERSIZED
from claimsum.workbooks.sheet import UNCALCULATED, Cell, TableError, check_extent

_ENCRYPTED = "The workbook is encrypted. Save a copy without its password."
_MERGED = "(merged with the cell above)"


class Workbook(Protocol):
    """An open workbook."""

    format: str
    names: list[str]
    visible: list[str]

    def cells(self, name: str) -> tuple[list[list[Cell]], int]:
        """A sheet's columns, and the number of the row at which they start."""


def open_workbook(data: bytes) -> Workbook:
    """Raises TableError, or the parser's own error for a damaged file."""
    if data.startswith(b"PK"):
        return _Zipped(data)
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise TableError(_ENCRYPTED)
    return _Xls(data)


class _Zipped:
    def __init__(self, data: bytes) -> None:
        self.format, data = prepared(data)
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError:
            raise TableError(_ENCRYPTED) from None
        except CalamineError:
            if self.format == "ods":  # It is parsed whole, and one past calamine's own limits fails as a damaged one.
                raise TableError(OVERSIZED) from None
            raise
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def cells(self, name: str) -> tuple[list[list[Cell]], int]:
        try:
            sheet = self._book.get_sheet_by_name(name)
        except CalamineError as error:
            if "limit" in str(error):
                raise TableError(OVERSIZED) from None
            raise
        if sheet.start is None:
            return [], 1
        check_extent(sheet.height, sheet.width)
        top, left = sheet.start
        columns = [_plain(column) for column in zip(*sheet.to_python(), strict=True)]
        merges = sheet.merged_cell_ranges or ()
        _mark_merged(columns, ((first[0] - top, last[0] - top, first[1] - left) for first, last in merges))
        return columns, top + 1


class _Xls:
    format = "xls"

    def __init__(self, data: bytes) -> None:
        import xlrd

        try:
            self._book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=False)
        except xlrd.XLRDError as error:
            if "encrypted" in str(error):
                raise TableError(_ENCRYPTED) from None
            raise
        self.names = list(self._book.sheet_names())
        self.visible = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def cells(self, name: str) -> tuple[list[list[Cell]], int]:
        sheet = self._book.sheet_by_name(name)
        check_extent(sheet.nrows, sheet.ncols)
        columns = [_plain(column) for column in zip(*map(self._values, sheet.get_rows()), strict=True)]
        _mark_merged(columns, ((top, end - 1, left) for top, end, left, _ in sheet.merged_cells))
        return columns, 1

    def _values(self, row: list[Any]) -> list[object]:
        """Here a formula that gave "" looks like one never calculated, so in a row of data it is not taken as blank."""
        values = list(map(self._value, row))
        filler = UNCALCULATED if any(value not in (None, "") for value in values) else ""
        return [filler if value is None else value for value in values]

    def _value(self, cell: Any) -> object:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_TEXT:
            return cell.value or None
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, self._book.datemode)).removesuffix(" 00:00:00")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _plain(column: Sequence[Any]) -> list[Cell]:
    """Dates, times and booleans become text, so that none can be priced as the number that stores it."""
    if set(map(type, column)) <= {str, float}:
        return list(column)
    return [
        float(cell) if type(cell) in (int, float) else str(cell).upper() if type(cell) is bool else str(cell)
        for cell in column
    ]


def _mark_merged(columns: list[list[Cell]], merges: Iterable[tuple[int, int, int]]) -> None:
    """A number that spans rows may hold for each or for all together. Blank, the others would mean "no limit"."""
    for top, bottom, place in merges:
        if 0 <= place < len(columns) and 0 <= top < len(column := columns[place]) and type(column[top]) is float:
            below = slice(top + 1, bottom + 1)
            column[below] = [_MERGED] * len(column[below])
