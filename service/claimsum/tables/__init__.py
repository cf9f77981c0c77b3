"""Reads a table as people save it: CSV, TSV, pasted cells, xlsx, xls or ods. The engine takes its columns."""

from claimsum.tables.reader import MAX_FILE_BYTES, read_table
from claimsum.tables.table import Column, ReadAs, Table, TableWarning
from claimsum.workbooks import TableError, quoted

__all__ = ["MAX_FILE_BYTES", "Column", "ReadAs", "Table", "TableError", "TableWarning", "quoted", "read_table"]
