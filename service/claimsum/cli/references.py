"""Lists in a request that name a file and a column. Only the command reads them: the server never opens a path."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from claimsum.operations import Operation, Refusal
from claimsum.operations.operation import invalid, refusal_at
from claimsum.operations.problems import Fault, InvalidRequest
from claimsum.operations.problems import Path as Steps
from claimsum.operations.reading import folded, pointer, validate
from claimsum.operations.rendering import Document
from claimsum.tables import Table, TableError, read_table
from claimsum_schemas import COLUMNS, MAX_NESTING, ProblemError, TableOptions

_OPEN_ENDED = ("limit", "limits")
_MAX_DEPTH = 2 * MAX_NESTING + 20  # Anything deeper is refused in validation.
_ROWS = re.compile(r"(rows?) ([\d, ]+?)((?: and [\d,]+ more)?) \(counting from 0\)")


class Reference(TableOptions):
    """A column of a file, in place of a list."""

    file: str
    column: str | int
    sheet: str | int | None = None  # type: ignore[assignment]


class _Source(NamedTuple):
    table: Table
    column: str


class Files:
    """Reads each file once, however many lists and batch items name it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._tables: dict[str, Table | str] = {}

    def hold(self, file: str, table: Table) -> None:
        """Let references to `file` mean a table that has been read."""
        self._tables[_key(Reference(file=file, column=""))] = table

    def load(self, document: Any) -> None:
        """Read ahead of the deadline. Faults are told when the request that has them is answered."""
        for _, fields in _objects(document):
            if _is_reference(fields):
                with suppress(InvalidRequest):
                    self._table(validate(Reference, fields))

    def answer(self, operation: Operation, document: Any, root: str) -> Document:
        """As `operation.answer`, with the reader's warnings, and with rows told as the files have them."""
        references = [(steps, fields) for steps, fields in _objects(document) if steps and _is_reference(fields)]
        if not references:
            return operation.answer(document, root)
        sources, faults, filled = {}, list[Fault](), document
        for steps, fields in references:
            try:
                source, numbers = self._column(validate(Reference, fields), steps)
            except InvalidRequest as error:
                faults += (Fault((*steps, *fault.path), fault.detail) for fault in error.faults)
            else:
                sources[root + pointer(document, steps)], filled = source, _with(filled, steps, numbers)
        if faults:
            raise invalid(document, root, *faults)
        try:
            answer = operation.answer(filled, root)
        except Refusal as refusal:
            if refusal.problem.code != "invalid_request" or not refusal.problem.errors:
                raise
            raise refusal_at([_relocated(error, sources) for error in refusal.problem.errors]) from None
        engine_warnings = _in_rows_of_file(answer["warnings"], sources, document)
        return {**answer, "warnings": [*_reader_warnings(sources), *engine_warnings]}

    def _column(self, reference: Reference, steps: Steps) -> tuple[_Source, list[float | None]]:
        table = self._table(reference)
        if isinstance(table, str):
            raise InvalidRequest(Fault((), table))
        try:
            name = table.column(reference.column).name
            numbers = table.numbers(name, blank=math.inf if folded(str(steps[-1])) in _OPEN_ENDED else None)
        except TableError as error:
            raise InvalidRequest(Fault((), str(error))) from None
        return _Source(table, name), [None if number == math.inf else number for number in numbers.tolist()]

    def _table(self, reference: Reference) -> Table | str:
        """The table, or why there is none."""
        if (key := _key(reference)) not in self._tables:
            path = self._folder / reference.file
            try:
                options = reference.model_dump(exclude={"file", "column"})
                self._tables[key] = read_table(path, name=reference.file, **options)
            except TableError as error:
                self._tables[key] = str(error)
            except (OSError, ValueError) as error:
                reason = error.strerror if isinstance(error, OSError) else "That is no path"
                self._tables[key] = f"Cannot open {str(path)!r}: {reason}. A path is relative to the request's file."
        return self._tables[key]


def _key(reference: Reference) -> str:
    return repr((reference.file, reference.sheet, reference.decimal, reference.encoding))


def _is_reference(fields: dict[str, Any]) -> bool:
    return "file" in fields or any(key.strip().lower() == "file" for key in fields)


def _objects(value: Any, steps: Steps = ()) -> Iterator[tuple[Steps, dict[str, Any]]]:
    """Every object within a document, and the way to it."""
    if len(steps) > _MAX_DEPTH:
        return
    if type(value) is dict:
        yield steps, value
        if not _is_reference(value) or not steps:
            for key, child in value.items():
                if type(child) in (dict, list):
                    yield from _objects(child, (*steps, key))
    elif type(value) is list and value and type(value[0]) not in (int, float):
        for index, child in enumerate(value):
            yield from _objects(child, (*steps, index))


def _with(document: Any, steps: Steps, value: Any) -> Any:
    """A copy of the document, with `value` at the end of `steps`."""
    if not steps:
        return value
    copy = document.copy()
    copy[steps[0]] = _with(document[steps[0]], steps[1:], value)
    return copy


def _relocated(error: ProblemError, sources: dict[str, _Source]) -> ProblemError:
    """A fault in a list that came from a file points at the reference, and names the cell."""
    parent, _, last = error.pointer.rpartition("/")
    if parent in sources and last.isdigit():
        table, column = sources[parent]
        detail = re.sub(rf" in row {last} \(counting from 0\)", "", error.detail)
        return ProblemError(pointer=parent, detail=f"{table.place(column, int(last))}: {_in_rows(detail, table)}")
    if source := sources.get(error.pointer):
        detail = f"{source.table.place(source.column)}: {_in_rows(error.detail, source.table)}"
        return ProblemError(pointer=error.pointer, detail=detail)
    beside = (source.table for place, source in sources.items() if parent == place.rpartition("/")[0])
    sibling = next(beside, None)  # The fault may be in one number that holds for all the rows of a file.
    return error if sibling is None else ProblemError(pointer=error.pointer, detail=_in_rows(error.detail, sibling))


def _in_rows(message: str, table: Table) -> str:
    def renumbered(found: re.Match[str]) -> str:
        indices = [int(index) for index in found[2].split(",")]
        if max(indices) >= len(table):
            return found[0]
        return f"{found[1]} {', '.join(map(str, table.rows[indices]))}{found[3]} of {table.source}"

    return _ROWS.sub(renumbered, message)


def _in_rows_of_file(warnings: Any, sources: dict[str, _Source], document: Any) -> list[Any]:
    """The engine's warnings. They do not say whose rows they count, so that is known only if all are one file's."""
    table, *others = (source.table for source in sources.values())
    has_own_rows = any(
        type(value) is list and folded(key) in map(folded, COLUMNS)
        for _, fields in _objects(document)
        for key, value in fields.items()
    )
    if has_own_rows or any(other is not table for other in others):
        return list(warnings)
    return [{"code": warning.code, "message": _in_rows(warning.message, table)} for warning in warnings]


def _reader_warnings(sources: dict[str, _Source]) -> list[dict[str, str]]:
    """Those about the whole of each table, and about the columns that were used."""
    found = {
        f"{table.source}: {warning.message}": warning.code
        for table, column in sources.values()
        for warning in table.warnings
        if warning.column in (None, column)
    }
    return [{"code": code, "message": message} for message, code in found.items()]
