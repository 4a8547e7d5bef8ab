"""Tell a patient's row from a title, a row of units, a total or a footnote.

The evidence is the other rows, not a list of words alone. A row that may be a patient is kept.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from engine.table.values import MISSING_WORDS, parse_number

Cells = Sequence[str]

SUMMARY = (
    r"(grand |sub)?totals?|sum|mean|average|avg|median|n|count|s\.?[de]\.?m?|st?d\.? ?(dev)?\.?"
    r"|standard (deviation|error)|variance|(min|max)(imum|\.)?|range|iqr|q[13]|overall|missing"
)
_SUMMARY = re.compile(rf"({SUMMARY}) ?(\(.*\))?:?", re.IGNORECASE)
_STATISTICS: tuple[Callable[[np.ndarray], float], ...] = (
    len,
    np.sum,
    np.mean,
    np.median,
    np.min,
    np.max,
    np.std,
    lambda values: values.std(ddof=1),
    lambda values: values.var(ddof=1),
    lambda values: values.std(ddof=1) / len(values) ** 0.5,
)
_MOST_JUDGED_COLUMNS = 100


def filled(cells: Cells) -> list[str]:
    return list(filter(None, map(str.strip, cells)))


def number_in(cell: str) -> float | None:
    return parse_number(cell.strip().replace(",", "."))


def cell_at(cells: Cells, position: int) -> str:
    """The cell's text, or nothing if it is absent or a word for a missing value."""
    text = cells[position].strip() if position < len(cells) else ""
    return "" if text.lstrip("\x02").casefold() in MISSING_WORDS else text


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.casefold())


class Habit:
    """What one column holds in a sample of rows."""

    def __init__(self, rows: Sequence[Cells], position: int) -> None:
        cells = [cell for row in rows if (cell := cell_at(row, position))]
        self.values = {cell.casefold() for cell in cells}
        self.shapes = {shape for cell in self.values if "0" in (shape := _shape(cell))}
        self.is_numeric = sum(number_in(cell) is not None for cell in cells) > 0.8 * len(cells)
        self.is_full = len(cells) >= 0.9 * len(rows) > 0
        self.has_levels = self.is_full and len(self.values) <= min(12, max(2, len(cells) / 2))
        self.is_numbered = bool(cells) and all("0" in _shape(cell) for cell in self.values)
        self.most_words = max((len(cell.split()) for cell in self.values), default=0)

    def holds(self, cell: str) -> bool:
        return cell.casefold() in self.values

    def fits(self, cell: str) -> bool:
        """Whether a cell is like the column's: a number, one of its values, or P7 among P1, P2."""
        is_number = self.is_numeric and number_in(cell) is not None
        return is_number or self.holds(cell) or _shape(cell) in self.shapes


def habits_of(rows: Sequence[Cells]) -> Callable[[int], Habit]:
    """The habit of the column at a position, which is worked out when it is first asked for."""
    return cache(lambda position: Habit(rows, position))


def describes_columns(cells: Cells, below: Sequence[Cells]) -> bool:
    """Whether a row has words above numbers, and not one cell that a patient could have."""
    habit = habits_of(below)
    texts = {at: cell for at in range(len(cells)) if (cell := cell_at(cells, at))}
    if len(below) < 5 or any(habit(at).fits(cell) for at, cell in texts.items()):
        return False
    words = [cell for at, cell in texts.items() if habit(at).is_numeric]
    return len(set(words)) >= 2 or len(words) == len(texts) > 0


class LastRows:
    """Judges a table's last rows.

    `sample` holds rows from its start and its end, and `column(position)` all of a column's cells.
    """

    def __init__(
        self, sample: Sequence[Cells], column: Callable[[int], list[str]], width: int
    ) -> None:
        self._sample, self._column, self._width = sample, cache(column), width
        self._judged = range(min(width, _MOST_JUDGED_COLUMNS))
        self._lead = next((at for at in self._judged if any(cell_at(r, at) for r in sample[:5])), 0)
        self._numbers = cache(self._numbers_above)

    def footnotes(self, most: int) -> tuple[list[int], list[int]]:
        """The rows that are no patients and those that are in doubt, as indices such as -1."""
        first = 0
        while -first < most and self._is_suspect(first - 1):
            first -= 1
        dropped: list[int] = []
        doubtful: list[int] = []
        for index in range(first, 0):
            end = dropped[0] if dropped else index
            verdict = self._is_remark(self._sample[index], end, index - 1 in dropped)
            if verdict is not False:
                (dropped if verdict else doubtful).append(index)
        return dropped, doubtful

    def _label(self, cells: Cells) -> tuple[int, str]:
        return next(
            ((at, text) for at in range(len(cells)) if (text := cell_at(cells, at))), (0, "")
        )

    def _is_suspect(self, index: int) -> bool:
        cells, habit = self._sample[index], habits_of(self._sample[:index])
        at, label = self._label(cells)
        if _SUMMARY.fullmatch(label) or (at > self._lead and habit(self._lead).is_full):
            return True
        return not (habit(at).fits(label) and habit(at).most_words < 4)

    def _is_remark(self, cells: Cells, end: int, follows_one: bool) -> bool | None:
        """Judge one row: True for a total or a footnote, False for a patient, and None in doubt."""
        habit = habits_of(self._sample[:end])
        at, label = self._label(cells)
        if not label:
            return follows_one
        own, is_word = habit(at), bool(_SUMMARY.fullmatch(label))
        others = {i: cell for i in self._judged if i != at and (cell := cell_at(cells, i))}
        levels = [i for i in self._judged if i != at and habit(i).has_levels]
        shared = [i for i in levels if habit(i).holds(others.get(i, ""))]
        shares_text = any(
            not habit(i).is_numeric and habit(i).fits(cell) for i, cell in others.items()
        )
        is_whole = bool(levels) and shared == levels
        if at >= self._width or (not any(self._column(at)[:end]) and not others):
            return True
        may_be_computed = not shares_text and (is_word or follows_one or not is_whole)
        least = 1 if is_word and not own.holds(label) else 2
        if may_be_computed and self._is_statistic(cells, end, least):
            return True
        if own.fits(label) or label in map(str.strip, self._column(at)[:end]):
            return False
        has_numbers = any(number_in(cell) is not None for cell in others.values())
        if is_word:
            if follows_one or (levels and not shared) or (own.is_numbered and not is_whole):
                return True
            return None
        if shares_text or (is_whole and has_numbers):
            return None if follows_one else False
        is_prose = bool(re.search(r"^[*#†‡(]|:", label)) or len(label.split()) > own.most_words + 1
        is_sparse = len(others) < max(1, self._width // 3)
        is_odd = own.is_numbered and at == self._lead and not has_numbers
        is_odd &= "0" not in _shape(label) or len(label.split()) > own.most_words
        is_short = len(cells) < self._width and (" " in label or not others)
        if follows_one or is_short or is_odd or (is_prose and (is_sparse or not has_numbers)):
            return True
        return None if is_sparse or (own.is_numbered and levels and not shared) else False

    def _numbers_above(self, position: int, end: int) -> np.ndarray:
        numbers = map(number_in, self._column(position)[:end])
        return np.array([number for number in numbers if number is not None and abs(number) < 1e99])

    def _is_statistic(self, cells: Cells, end: int, least: int) -> bool:
        """Whether a row's numbers are all the mean, or all the sum and so on, of the rows above."""
        possible, count, has_measurement = list(_STATISTICS), 0, False
        for at in self._judged:
            if (number := number_in(cell := cell_at(cells, at))) is None:
                continue
            if len(above := self._numbers(at, end)) < 2:
                continue
            decimals = len(found[1]) if (found := re.search(r"[.,](\d+)", cell)) else 0
            rounding = 0.5 * 10.0**-decimals + 1e-9 * abs(number)
            possible = [reading for reading in possible if abs(reading(above) - number) <= rounding]
            if not possible:
                return False
            count, has_measurement = count + 1, has_measurement or len(np.unique(above)) > 5
        return count >= least and has_measurement
