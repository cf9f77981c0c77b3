"""Rows that sum up others. Counted as a claim, one would double a price; and a claim taken for one would be lost.

So a row is judged by its label, by the cells that it leaves blank and by its arithmetic, and a doubt is reported.
"""

import numpy as np

from claimsum.tables.cells import BLANK, NUMBER, TEXT, Floats, Mask
from claimsum.tables.grid import Grid
from claimsum.tables.labels import Label, labels_of
from claimsum.tables.summaries import is_statistic, names_statistic
from claimsum.tables.sums import ROUGH, chain_of_sums, digits, matches, running

_TOTAL = "a total"
_SUMMARY = "a summary"
_LABELS_SAMPLED = 30
_MOST_DOUBTS = 10
_LONGEST_FOOT = 12
_SERIALS = ([1, 2, 3], [1, 2, 3, 0], [1, 2, 3, 4], [0, 1, 2, 3])
_LARGEST = 1e140  # So that no sum, even of squares, overflows.


class Totals:
    """Sorts the rows of `grid`, whose numbers are `values`, with NaN for other cells. The results are positions in it.

    `left_out` says what each such row is. `doubtful` rows are kept but may be totals, and `strays` are kept but stand
    below the table. `unexplained` is a total of the whole table that the rows kept do not add up to.
    """

    def __init__(self, grid: Grid, values: Floats) -> None:
        self.left_out: dict[int, str] = {}
        self.doubtful: list[int] = []
        self.strays: list[int] = []
        self.unexplained: int | None = None
        self._grid, self._size = grid, len(grid)
        numeric = np.array([column.is_numeric for column in grid.columns])
        if not numeric.any() or self._size < 2:
            return
        self._values = np.nan_to_num(values[:, numeric], copy=False)
        self._values.clip(-_LARGEST, _LARGEST, out=self._values)
        if numeric.sum() > 1:  # In a running number, 3 is no total of 1 and 2.
            self._values[:, [column[:4].tolist() in _SERIALS for column in self._values.T]] = 0
        self._sums = running(self._values)
        self._terms = running(self._values != 0)
        self._dropped = np.zeros((2, self._values.shape[1]))
        self._labels = labels_of(grid)
        filled = grid.kinds > BLANK
        usual = 2 * filled.sum(axis=0) >= self._size
        keys = ~numeric | (np.arange(numeric.size) == filled.any(axis=0).argmax())
        self._sparse: Mask = np.asarray((~filled[:, usual]).any(axis=1))
        self._nameless: Mask = np.asarray((~filled[:, usual & keys]).any(axis=1))
        self._anonymous: Mask = np.asarray((~filled[:, usual & keys]).all(axis=1))
        self._has_text: Mask = (grid.kinds == TEXT).any(axis=1)
        unlabelled = np.delete(filled, list(self._labels), axis=0)
        self._required: Mask = usual & ((~unlabelled).sum(axis=0) <= max(len(unlabelled) / 10, 1))
        self._complete: Mask = np.asarray(filled[:, self._required].all(axis=1))
        self._forget_remarks()
        self._forget_categories()
        self._end = self._drop_foot()
        self._drop_totals()
        self._drop_unmarked_subtotals()
        self._drop_headings()
        self._check_foot()
        self.doubtful = [row for row in dict.fromkeys(self.doubtful) if row not in self.left_out][:_MOST_DOUBTS]

    def _forget_remarks(self) -> None:
        """Beside a complete row, in a column that others leave blank, "total" is in a remark or a side calculation."""
        kinds, required = self._grid.kinds, self._required
        for row, label in list(self._labels.items()):
            if self._complete[row] and not required[label.column]:
                beside = slice(label.column + 1, label.column + 2)
                has_own_number = ((kinds[row, beside] == NUMBER) & ~required[beside]).any()
                if has_own_number or not (label.is_bare or label.text.startswith(("sub", "grand"))):
                    del self._labels[row]

    def _forget_categories(self) -> None:
        """A label that stands on many full rows, and seldom on a sum, is a kind of claim, as a total loss is."""
        bounds = [-1, *sorted(self._labels), self._size]
        places: dict[Label, list[int]] = {}
        for place in (1 + np.flatnonzero((self._complete | ~self._nameless)[bounds[1:-1]])).tolist():
            places.setdefault(self._labels[bounds[place]], []).append(place)
        kinds = {label: repeats for label, repeats in places.items() if not label.is_certain}
        descriptions: dict[int, list[int]] = {}  # Each in its own words, but too many in one column to be totals.
        for label, repeats in kinds.items():
            if len(repeats) == 1 and not label.is_bare:
                descriptions.setdefault(label.column, []).extend(repeats)

        def is_sum(place: int) -> bool:
            before, row, after = bounds[place - 1 : place + 2]
            blocks = self._between(before + 1, row), self._between(row + 1, after)
            return any(self._adds_up(row, *block) or self._repeats(row, *block) for block in blocks)

        for repeats in (*kinds.values(), *(each for each in descriptions.values() if len(each) > _LABELS_SAMPLED)):
            sample = repeats[:_LABELS_SAMPLED]
            if len(sample) > 1 and 2 * sum(map(is_sum, sample)) < len(sample):
                for place in repeats:
                    del self._labels[bounds[place]]

    def _drop_foot(self) -> int:
        """Averages, counts and the like below the data, with any total among them. Gives the row where they start."""
        start = self._summary_block()
        if start is not None:
            rows = range(start, self._size)
            self.left_out = {row: _TOTAL if row in self._labels else _SUMMARY for row in rows}
            return start
        start = self._size
        while start > max(2, self._size - _LONGEST_FOOT) and (
            start - 1 in self._labels or names_statistic(self._grid, start - 1)
        ):
            start -= 1
        for row in range(start, self._size):
            is_apart = bool(not self._complete[row] or self._grid.follows_gap(start))
            if row not in self._labels and is_statistic(self._grid, self._values, row, start, is_apart=is_apart):
                self._drop(row, _SUMMARY)
        end = self._size
        while end - 1 in self.left_out:
            end -= 1
            self._dropped -= self._between(end, end + 1)
        return end

    def _summary_block(self) -> int | None:
        """Where a few last rows start that an empty row sets apart, if one of them is the sum of all the rest."""
        start = self._last_block()
        if start is None or start == self._size - 1 or min(self._labels, default=start) < start:
            return None
        sums, terms = self._between(0, start)
        for row in range(start, self._size):
            found = self._values[row, matches(self._values[row], sums, terms, closely=True)]
            if self._adds_up(row, sums, terms, closely=True) and (row in self._labels or max(map(digits, found)) > 3):
                rest = [each for each in range(start, self._size) if each != row]
                is_whole = not self._adds_up(rest[-1], *self._between(0, rest[-1]) - self._between(row, row + 1))
                are_claims = self._required.sum() > 2 and self._complete[rest].any()
                return start if is_whole and not are_claims and len(self._labels) < 2 else None
        return None

    def _last_block(self) -> int | None:
        """The row after the table's first empty one, if just a few follow."""
        starts = np.flatnonzero(np.diff(self._grid.rows) > 1) + 1
        if starts.size and starts[0] > 2 and self._size - starts[0] <= min(_LONGEST_FOOT, starts[0]):
            return int(starts[0])
        return None

    def _drop_totals(self) -> None:
        """Where most rows that lack a name are no sums, the search is made again: first with only the lack of every
        name as a mark, since one column may be optional, and then with none.
        """
        summaries, dropped = dict(self.left_out), self._dropped.copy()
        self._drop_sums(self._drop_top())
        for still_marked in (self._anonymous, np.zeros(self._size, bool)):
            unnamed = [row for row in np.flatnonzero(self._nameless).tolist() if row not in self._labels]
            if sum(row not in self.left_out for row in unnamed) <= max(len(unnamed) / 2, 1):
                return
            if not still_marked[unnamed].all():
                self._nameless[unnamed] = still_marked[unnamed]
                self.left_out, self._dropped = dict(summaries), dropped.copy()
                self.doubtful, self.unexplained = [], None
                self._drop_sums(self._drop_top())

    def _drop_top(self) -> int:
        """A total above its terms, which subtotals and a total at the foot may count again. Gives the next row."""
        sums, terms = self._between(1, self._end)
        if 0 in self._labels and not self._may_be_claim(0):
            is_total = any(self._adds_up(0, sums / times, terms) for times in (1, 2, 3))
        else:
            is_total = self._is_unlabelled_total(0, sums, terms)
        if is_total:
            self._drop(0)
        return int(is_total)

    def _drop_sums(self, start: int) -> None:
        """Each row that may be a total is set against the rows since the last total, and against all above it."""
        before_gap = np.flatnonzero(np.diff(self._grid.rows) > 1)
        labelled = sorted(self._labels)
        following = dict(zip(labelled, [*labelled[1:], self._end], strict=False))
        largest = np.abs(self._values).argmax(axis=1)
        for row in sorted({*labelled, *np.flatnonzero(self._nameless).tolist(), *before_gap.tolist(), self._end - 1}):
            if row in self.left_out or row >= self._end:
                continue
            if row not in following and row < self._end - 1 and not self._is_near_a_sum(row, largest.item(row), start):
                continue
            blocks = [self._between(start, row), self._between(0, row) - self._dropped]
            if row in following:
                is_total = self._is_labelled_total(row, [*blocks, self._between(row + 1, following[row])])
            else:
                is_of_one = self._nameless[row] and not self._has_text[row] and self._repeats(row, *blocks[0])
                is_total = is_of_one or any(self._is_unlabelled_total(row, *block) for block in blocks)
            if is_total:
                self._drop(row)
                start = row + 1
        last = self._end - 1
        if self._nameless[last] and not self._has_text[last] and self._is_largest(last):
            self.doubtful.append(last)

    def _is_near_a_sum(self, row: int, column: int, start: int) -> bool:
        """A quick look at one cell, since most of a table's rows may have a blank."""
        value, above = self._values.item(row, column), self._sums.item(row, column)
        gaps = value - above + self._sums.item(start, column), value - above + self._dropped.item(0, column)
        return bool(min(map(abs, gaps)) < 2 * ROUGH * abs(value))

    def _is_largest(self, row: int) -> bool:
        column = np.abs(self._values[row]).argmax()
        return bool(np.count_nonzero(self._values[:, column] >= self._values[row, column]) == 1)

    def _may_be_claim(self, row: int) -> bool:
        """Whether a labelled row has all that the others have, so that "total" may be in a name or a description."""
        return bool(not self._labels[row].is_bare and self._complete[row] and self._required.sum() > 2)

    def _is_labelled_total(self, row: int, blocks: list[Floats]) -> bool:
        label, kinds = self._labels[row], self._grid.kinds[row]
        is_bare, is_last, is_weak = label.is_bare, row == self._end - 1, self._may_be_claim(row)
        if is_bare and NUMBER not in kinds and (is_last or self._sparse[row] or kinds.size == 1):
            return True
        if is_weak:
            may_be_of_one = label.is_certain or _TOTAL in self.left_out.values()
        else:
            may_be_of_one = is_bare or len(self._labels) > 1 or self._sparse[row]
        if any(self._adds_up(row, *block, closely=is_weak) for block in blocks):
            return True
        if may_be_of_one and any(self._repeats(row, *block) for block in blocks):
            return True
        is_alone = np.count_nonzero(kinds == TEXT) == 1 and self._nameless[row]
        is_first_cell = not (kinds[: label.column] > BLANK).any()
        is_at_edge = is_last or row == 0
        may_be_doubted = len(self.doubtful) < _MOST_DOUBTS and (
            is_bare or label.is_certain or (is_at_edge and self._is_largest(row))
        )
        if (
            (label.is_certain and not is_weak)
            or (is_bare and (is_alone or (is_first_cell and is_at_edge)))
            or (may_be_doubted and is_last and is_alone)
        ):
            if is_at_edge and self._values[row].any():
                self.unexplained = row
            return True
        if may_be_doubted or any(self._adds_up(row, *block) for block in blocks):
            self.doubtful.append(row)
        return False

    def _is_unlabelled_total(self, row: int, sums: Floats, terms: Floats) -> bool:
        if not self._adds_up(row, sums, terms):
            return False
        if self._nameless[row] and not self._has_text[row]:
            return True
        values = self._values[row]
        matched = matches(values, sums, terms)
        has_name = (self._has_text[row] or not matched.all()) and not self._nameless[row]
        signs = matched.sum() - 1 + self._grid.follows_gap(row) + (self._nameless[row] or not self._complete[row])
        count = terms[matched].max()
        evidence = count + min(max(map(digits, values[matched])), 3 if count < 3 else 6) + 2 * signs
        if evidence >= (8 if has_name else 6) and self._adds_up(row, sums, terms, closely=True):
            return True
        if (row in (0, self._end - 1) or self._nameless[row]) and matched[np.abs(values).argmax()]:
            self.doubtful.append(row)
        return False

    def _drop_unmarked_subtotals(self) -> None:
        """With nothing to mark them, subtotals show only by ending every group, or starting it as in a pivot table."""
        totals = [row for row, what in self.left_out.items() if what == _TOTAL]
        if len(totals) > 1:
            return
        kept = np.delete(np.arange(self._size), list(self.left_out))
        sums = self._values[kept].sum(axis=0)
        for place in range(sums.size):
            total = self._values[totals[0], place] if totals else 0
            is_counted_twice = abs(2 * total - sums[place]) < ROUGH * abs(total)
            for rows in (kept, kept[::-1]) if is_counted_twice else () if totals else (kept,):
                column = self._values[rows, place]
                if not (found := chain_of_sums(column, 1 if is_counted_twice else 2)):
                    continue
                is_largest = place == np.abs(sums).argmax()
                has_grand_total = is_counted_twice or (len(found) > 2 and found[-1] - found[-2] == 1)
                if sum(digits(value) - 1 for value in set(column[found])) >= (
                    0 if has_grand_total and is_largest else 4
                ):
                    self.left_out |= dict.fromkeys(rows[found].tolist(), _TOTAL)
                    self.unexplained = None
                    return
                if is_largest:  # Small counts and round sums fall so by chance.
                    self.doubtful = sorted({*self.doubtful, *rows[found].tolist()})

    def _drop_headings(self) -> None:
        """In a table with subtotals, a lone label at the start of a group."""
        totals = [row for row, what in self.left_out.items() if what == _TOTAL]
        for row in (0, *(total + 1 for total in totals)) if len(totals) > 1 else ():
            kinds = self._grid.kinds[min(row, self._size - 1)]
            if row < self._size and kinds.size > 1 and np.count_nonzero(kinds) == 1 and NUMBER not in kinds:
                self.left_out.setdefault(row, "a heading")

    def _check_foot(self) -> None:
        """A few rows below the last total, or an empty row, may be late claims or figures of another kind."""
        total = max((row for row, what in self.left_out.items() if what == _TOTAL and row < self._end), default=0)
        if total > 1:
            start, below = total + 1, self._between(total + 1, self._end)
            heads_them = total in self._labels and (self._adds_up(total, *below) or self._repeats(total, *below))
            is_suspect = not heads_them and self._size - start <= min(_LONGEST_FOOT, start)
        else:
            start = self._last_block() or self._size
            is_unlike = not self._complete[start:].all() or (self._required.sum() < 3 and 3 * start > 2 * self._size)
            is_suspect = is_unlike and bool(self._has_text[start:].all())
        if is_suspect:
            rows = (row for row in range(start, self._size) if row not in self.left_out and row not in self.doubtful)
            self.strays = [row for row in rows if self._values[row].any()]

    def _drop(self, row: int, what: str = _TOTAL) -> None:
        self.left_out[row] = what
        self._dropped += self._between(row, row + 1)

    def _between(self, start: int, end: int) -> Floats:
        """The sum of each column over these rows, and under it the number of its terms that are not 0."""
        return np.array([self._sums[end] - self._sums[start], self._terms[end] - self._terms[start]])

    def _adds_up(self, row: int, sums: Floats, terms: Floats, *, closely: bool = False) -> bool:
        """Rates and years are not summed, so not every column need agree. One of small counts agrees by chance."""
        matched, sizes = matches(self._values[row], sums, terms, closely=closely), np.abs(self._values[row])
        if matched[sizes.argmax()] or 2 * matched.sum() > np.count_nonzero(sizes):
            return True
        return bool(self._nameless[row] and matched.any() and (not self._complete[row] or terms[matched].max() > 2))

    def _repeats(self, row: int, sums: Floats, terms: Floats) -> bool:
        """As the total of a group of one does. Neighbours often share an age or a limit, so most cells must agree."""
        matched = matches(self._values[row], sums, terms + 1) & (terms == 1)
        return bool(2 * matched.sum() > np.count_nonzero(self._values[row]))
