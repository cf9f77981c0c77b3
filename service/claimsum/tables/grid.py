"""A sheet's rows that are not empty, for the code that looks at whole rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from claimsum.tables.cells import EMPTY, Cells, Indices
from claimsum.workbooks import Cell, TableError


@dataclass(frozen=True)
class Grid:
    """`kinds` has a row for each of `rows`, which are numbered as a spreadsheet shows them."""

    columns: list[Cells]
    kinds: NDArray[np.int8]
    rows: Indices

    @classmethod
    def of(cls, columns: Sequence[Sequence[Cell]], first_row: int) -> Self:
        """Raises TableError if there is nothing in it."""
        cells = [Cells.of(column) for column in columns]
        if not any(column.kinds.any() for column in cells):
            raise TableError("It is empty.")
        kinds = np.column_stack([column.kinds for column in cells])
        used = np.flatnonzero(kinds.any(axis=1))
        return cls(cells, kinds, first_row + np.arange(len(kinds))).only(used)

    def __len__(self) -> int:
        return self.rows.size

    def only(self, rows: Indices) -> Self:
        """The grid of these rows, given by their positions and in order."""
        if rows.size == len(self):
            return self
        return type(self)([column[rows] for column in self.columns], self.kinds[rows], self.rows[rows])

    def texts(self, row: int) -> list[str]:
        """A row's cells."""
        return ["" if column.kinds[row] == EMPTY else column.text(row) for column in self.columns]

    def line(self, row: int) -> str:
        """A row, to be quoted."""
        return " | ".join(filter(None, self.texts(row)))

    def follows_gap(self, row: int) -> bool:
        """Whether an empty row stands between it and the one above."""
        return row > 0 and bool(self.rows[row] - self.rows[row - 1] > 1)
