"""Whether a file's decimal mark is the point or the comma. A cell such as 4.500 is settled by the others."""

import re
from collections import Counter

import numpy as np

from claimsum.tables.cells import NUMBER, Cells
from claimsum.tables.notation import Decimal
from claimsum.workbooks import TableError, quoted

_MONTH = re.compile(r"(0[1-9]|1[0-2])\.(19|20)\d\d|(19|20)\d\d\.(0[1-9]|1[0-2])")


def decimal_marks(columns: dict[str, Cells], separator: str | None) -> tuple[Decimal, list[Decimal]]:
    """The file's mark, and each column's, which differs only where its own cells say so. Raises TableError."""
    proofs = [_proofs(cells) for cells in columns.values()]
    overall: Counter[Decimal] = Counter()
    for cells, proof in zip(columns.values(), proofs, strict=True):
        if cells.is_numeric and not _are_months(cells):
            overall += proof
    usual: Decimal = "comma" if overall["comma"] > overall["point"] else "point"
    marks = []
    for (name, cells), proof in zip(columns.items(), proofs, strict=True):
        doubtful = [(count, place) for found, count, place in cells.tally() if found.is_ambiguous]
        is_settled = len(overall) == 1 or (not overall and separator == "," and not _has_money_in_mills(cells))
        if cells.is_numeric and not is_settled and sum(count for count, _ in doubtful) > proof.total():
            raise _two_readings(name, cells.text(int((cells.shapes == doubtful[0][1]).argmax())))
        marks.append(max(proof, key=lambda mark: (proof[mark], mark == usual), default=usual))
    return usual, marks


def _proofs(cells: Cells) -> Counter[Decimal]:
    """How many cells can be read with only the one mark, or only the other."""
    proofs: Counter[Decimal] = Counter()
    for found, count, _ in cells.tally():
        if len(found.marks) == 1:
            proofs[min(found.marks)] += count
    return proofs


def _are_months(cells: Cells) -> bool:
    """A column such as 03.2024 proves nothing about the amounts beside it."""
    return all(_MONTH.fullmatch(cells.text(row)) for row in map(int, np.flatnonzero(cells.kinds == NUMBER)))


def _has_money_in_mills(cells: Cells) -> bool:
    """Whether a decimal point would give money three decimals, as in 4.500 €, which a separator cannot prove."""
    return any(
        found.is_ambiguous and found.currency and "." in cells.text(int((cells.shapes == place).argmax()))[found.digits]
        for found, _, place in cells.tally()
    )


def _two_readings(name: str, cell: str) -> TableError:
    return TableError(
        f"Column {quoted(name)} has two readings: in {quoted(cell)} the mark may set off decimals or thousands, and "
        "the rest of the file does not settle which. Set `decimal` to `point` or `comma`."
    )
