"""Rows that sum up others. Counted as a claim, one would double a price; and a claim taken for one would be lost.

So a row is judged by its label, by the cells that it leaves blank and by its arithmetic, and a doubt is reported.
"""

import re
from collections.abc import Iterable

import numpy as np

from claimsum.tables.cells import BLANK, NUMBER, TEXT, Floats, Mask
from claimsum.tables.grid import Grid

_WORDS = [
    "total",
    "totals",
    "totaal",
    "totale",
    "totali",
    "totales",
    "totaux",
    "totalt",
    "sum",
    "summe",
    "summa",
    "suma",
    "somme",
    "somma",
    "soma",
    "gesamt",
    "insgesamt",
    "gesamtsumme",
    "gesamtergebnis",
    "ergebnis",
    "razem",
    "celkem",
    "összesen",
    "yhteensä",
    "toplam",
    "итого",
    "всего",
    "合计",
    "合計",
    "总计",
    "總計",
    "총계",
    "합계",
]
_CERTAIN_WORDS = ("subtotal", "subtotals", "subtotaal", "subtotale", "zwischensumme", "小计", "小計")
_ANY = "|".join([*_WORDS, *_CERTAIN_WORDS])
_CERTAIN = re.compile(rf"(?:grand|sub|sous)[- ]?totals?|total g[ée]n[ée]ral|{'|'.join(_CERTAIN_WORDS)}")
_BARE = re.compile(rf"\W*(?:{_ANY}|i alt)\W*")
_WITHIN = re.compile(rf"\b(?:{_ANY}|i alt)\b")
_FIRM = re.compile(r"\b(?:ltd|limited|llc|llp|plc|inc|corp|co|gmbh|ag|sa|s\.a|sarl|spa|bv|nv|pty)\.?$")
_STEMS = ("tota", "sum", "som", "gesamt", "i alt", *_WORDS[_WORDS.index("ergebnis") :], "小")
_STATISTIC = re.compile(
    r"(average|avg|mean|median|count|n|number of \w+|min(imum)?|max(imum)?|sd|std\.? ?dev|standard deviation|"
    r"mittelwert|durchschnitt|anzahl|moyenne)\W*"
)
_ROUNDING = 5e-3  # Of a marked total, whose terms may be shown to fewer digits than were added.
_CLOSE = 1e-5  # Of a row that only its arithmetic gives away.
_TOTAL = "a total"
_LABELS_SAMPLED = 30
_MOST_DOUBTS = 10
_LARGEST = 1e140  # So that no sum, even of squares, overflows.


def is_labelled(texts: Iterable[str]) -> bool:
    """Whether one of a row's cells says "total", in one of the usual languages."""
    return any(_WITHIN.search(text.casefold()) for text in texts)


class Totals:
    """`left_out` and `doubtful` give positions in `grid`. `values` has its numbers, and NaN for other cells."""

    def __init__(self, grid: Grid, values: Floats) -> None:
        self.left_out: dict[int, str] = {}
        self.doubtful: list[int] = []
        self._grid, self._size = grid, len(grid)
        numeric = np.array([column.is_numeric for column in grid.columns])
        if not numeric.any() or self._size < 2:
            return
        self._values = np.nan_to_num(values[:, numeric], copy=False)
        self._values.clip(-_LARGEST, _LARGEST, out=self._values)
        self._sums = _running(self._values)
        self._terms = _running(self._values != 0)
        self._dropped = np.zeros((2, self._values.shape[1]))
        self._labels = _labels(grid)
        filled = grid.kinds > BLANK
        usual = 2 * filled.sum(axis=0) >= self._size
        keys = ~numeric | (np.arange(numeric.size) == filled.any(axis=0).argmax())
        self._sparse: Mask = np.asarray((~filled[:, usual]).any(axis=1))
        self._nameless: Mask = np.asarray((~filled[:, usual & keys]).any(axis=1))
        self._has_text: Mask = (grid.kinds == TEXT).any(axis=1)
        self._forget_categories()
        self._end = self._drop_statistics()
        self._drop_totals()
        if not self.left_out:
            self._drop_unmarked_subtotals()
        self._drop_headings()

    def _forget_categories(self) -> None:
        """A label that stands on many full rows, and seldom on a sum, is a kind of claim, as a total loss is."""
        bounds = [-1, *sorted(self._labels), self._size]
        places: dict[str, list[int]] = {}
        for place, row in enumerate(bounds[1:-1], 1):
            if not self._nameless[row] and not _CERTAIN.search(self._labels[row]):
                places.setdefault(self._labels[row], []).append(place)

        def is_sum(place: int) -> bool:
            before, row, after = bounds[place - 1 : place + 2]
            blocks = self._between(before + 1, row), self._between(row + 1, after)
            return any(self._adds_up(row, sums, terms + 1, _ROUNDING) for sums, terms in blocks)

        for repeats in places.values():
            sample = repeats[:_LABELS_SAMPLED]
            if len(sample) > 1 and 2 * sum(map(is_sum, sample)) < len(sample):
                for place in repeats:
                    del self._labels[bounds[place]]

    def _drop_statistics(self) -> int:
        """An average or a count below the data. Max may be a name, so the arithmetic or the layout must agree."""
        start = self._size
        while start > 2 and self._size - start < 12 and (self._is_statistic(start - 1) or start - 1 in self._labels):
            start -= 1
        end, data = self._size, self._values[:start]
        if not any(map(self._is_statistic, range(start, end))):
            return end
        known = [data.mean(0), np.median(data, 0), data.min(0), data.max(0), data.std(0, ddof=1), start]
        for row in range(start, self._size):
            agrees = any((np.isclose(self._values[row], each, 5e-3) & (self._values[row] != 0)).any() for each in known)
            is_apart = self._sparse[row] or self._grid.follows_gap(start) or self._size - start > 1
            is_name = self._grid.line(row).casefold().startswith(("max |", "min |", "n |"))
            if self._is_statistic(row) and (is_apart or (agrees and not is_name)):
                self.left_out[row] = "a summary"
        while end - 1 in self.left_out:
            end -= 1
        return end

    def _is_statistic(self, row: int) -> bool:
        return bool(_STATISTIC.fullmatch(next(filter(None, self._grid.texts(row))).casefold()))

    def _drop_totals(self) -> None:
        """Where most rows with no name are no sums, a missing name marks nothing, and the search is made again."""
        summaries = dict(self.left_out)
        self._drop_sums(self._drop_top())
        unnamed = [row for row in np.flatnonzero(self._nameless).tolist() if row not in self._labels]
        kept = sum(row not in self.left_out for row in unnamed)
        if kept > max(len(unnamed) / 2, 1):
            self._nameless[unnamed] = False
            self.left_out, self.doubtful, self._dropped = summaries, [], np.zeros_like(self._dropped)
            self._drop_sums(self._drop_top())

    def _drop_top(self) -> int:
        """A total above its terms, which subtotals and a total at the foot may count again. Gives the next row."""
        sums, terms = self._between(1, self._end)
        if 0 in self._labels:
            is_total = any(self._adds_up(0, sums / times, terms, _ROUNDING) for times in (1, 2, 3))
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
                blocks[0][1] += row == start + 1 and self._nameless[row] and not self._has_text[row]  # A group of one
                is_total = any(self._is_unlabelled_total(row, *block) for block in blocks)
            if is_total:
                self._drop(row)
                start = row + 1
        last = self._end - 1
        if self._nameless[last] and not self._has_text[last] and self._is_largest(last):
            self.doubtful.append(last)
        self.doubtful = [row for row in dict.fromkeys(self.doubtful) if row not in self.left_out]

    def _is_near_a_sum(self, row: int, column: int, start: int) -> bool:
        """A quick look at one cell, since most of a table's rows may have a blank."""
        value, above = self._values.item(row, column), self._sums.item(row, column)
        gaps = value - above + self._sums.item(start, column), value - above + self._dropped.item(0, column)
        return bool(min(map(abs, gaps)) < 2 * _ROUNDING * abs(value))

    def _is_largest(self, row: int) -> bool:
        column = np.abs(self._values[row]).argmax()
        return bool(np.count_nonzero(self._values[:, column] >= self._values[row, column]) == 1)

    def _is_labelled_total(self, row: int, blocks: list[Floats]) -> bool:
        label, kinds = self._labels[row], self._grid.kinds[row]
        is_bare, is_last = bool(_BARE.fullmatch(label)), row == self._end - 1
        if _CERTAIN.search(label) or (
            is_bare and NUMBER not in kinds and (is_last or self._sparse[row] or kinds.size == 1)
        ):
            return True
        may_be_of_one = bool(is_bare or len(self._labels) > 1 or self._sparse[row])
        if any(self._adds_up(row, sums, terms + may_be_of_one, _ROUNDING) for sums, terms in blocks):
            return True
        is_alone = np.count_nonzero(kinds == TEXT) == 1
        is_first_cell = self._grid.line(row).casefold().startswith(label)
        if is_bare and ((is_alone and self._nameless[row]) or (is_first_cell and (is_last or row == 0))):
            return True
        if len(self.doubtful) < _MOST_DOUBTS and (is_bare or ((is_last or row == 0) and self._is_largest(row))):
            if is_last and is_alone and self._nameless[row]:
                return True
            self.doubtful.append(row)
        return False

    def _is_unlabelled_total(self, row: int, sums: Floats, terms: Floats) -> bool:
        is_marked = self._nameless[row] and not self._has_text[row]
        if not self._adds_up(row, sums, terms, _ROUNDING if is_marked else _CLOSE):
            return False
        matched = self._matched(row, sums, terms, _ROUNDING)
        digits = max(map(_digits, self._values[row, matched]))
        has_name = (self._has_text[row] or not matched.all()) and not self._nameless[row]
        signs = matched.sum() - 1 + self._grid.follows_gap(row) + self._nameless[row]
        if is_marked or terms[matched].max() + min(digits, 3) + 2 * signs >= (8 if has_name else 6):
            return True
        is_suspect = row in (0, self._end - 1) or self._nameless[row]
        if is_suspect and matched[np.abs(self._values[row]).argmax()] and len(self.doubtful) < _MOST_DOUBTS:
            self.doubtful.append(row)
        return False

    def _drop_unmarked_subtotals(self) -> None:
        """With nothing to mark them, subtotals show only by ending every group down to the foot of the table."""
        if self._has_text.any():
            return
        found, running, terms, whole = [], 0.0, 0, 0.0
        column = self._values[:, np.abs(self._sums[-1]).argmax()].tolist()
        for row, value in enumerate(column):
            is_grand = row == len(column) - 1 and not terms and abs(value - whole) < _CLOSE * abs(value)
            if is_grand or (terms > 1 and abs(value - running) < _CLOSE * abs(value)):
                found.append(row)
                running, terms, whole = 0.0, 0, whole + value
            else:
                running, terms = running + value, terms + 1
        if len(found) < 2 or terms:
            return
        if found[-1] - found[-2] == 1 or sum(_digits(column[row]) for row in found) >= 6:
            self.left_out |= dict.fromkeys(found, _TOTAL)
            self.doubtful = [row for row in self.doubtful if row not in self.left_out]
        else:  # Small counts and round sums fall so by chance.
            self.doubtful = sorted({*self.doubtful, *found})[:_MOST_DOUBTS]

    def _drop_headings(self) -> None:
        """In a table with subtotals, a lone label at the start of a group."""
        totals = [row for row, what in self.left_out.items() if what == _TOTAL]
        for row in (0, *(total + 1 for total in totals)) if len(totals) > 1 else ():
            kinds = self._grid.kinds[min(row, self._size - 1)]
            if row < self._size and kinds.size > 1 and np.count_nonzero(kinds) == 1 and NUMBER not in kinds:
                self.left_out.setdefault(row, "a heading")

    def _drop(self, row: int) -> None:
        self.left_out[row] = _TOTAL
        self._dropped += self._between(row, row + 1)

    def _between(self, start: int, end: int) -> Floats:
        """The sum of each column over these rows, and under it the number of its terms that are not 0."""
        return np.array([self._sums[end] - self._sums[start], self._terms[end] - self._terms[start]])

    def _matched(self, row: int, sums: Floats, terms: Floats, tolerance: float) -> Mask:
        return np.asarray((terms > 1) & (np.abs(self._values[row] - sums) < tolerance * np.abs(sums)))

    def _adds_up(self, row: int, sums: Floats, terms: Floats, tolerance: float) -> bool:
        """Rates and years are not summed, so not every column need agree. One of small counts agrees by chance."""
        matched, sizes = self._matched(row, sums, terms, tolerance), np.abs(self._values[row])
        return bool(
            matched[sizes.argmax()]
            or (matched.any() and (2 * matched.sum() > np.count_nonzero(sizes) or self._nameless[row]))
        )


def _digits(value: float) -> int:
    """The more significant digits a sum has, the less likely is a claim to equal it by chance."""
    return len(f"{abs(value):.12g}".replace(".", "").strip("0"))


def _running(values: Floats | Mask) -> Floats:
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _labels(grid: Grid) -> dict[int, str]:
    """The rows that have the word "total" in a cell, with that cell."""
    labels: dict[int, str] = {}
    for column in grid.columns:
        rows = np.flatnonzero(column.kinds == TEXT)
        joined = "\x00".join(column.written(rows)).casefold()
        if stems := [stem for stem in _STEMS if stem in joined]:
            rough = re.compile("|".join(stems)).search
            for row, text in zip(rows.tolist(), joined.split("\x00"), strict=True):
                if rough(text) and _WITHIN.search(text) and not _FIRM.search(text):
                    labels.setdefault(row, text)
    return labels
