"""Find the names of the columns among the first rows of a grid."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from engine.reading.rows import Cells, cell_at, describes_columns, filled, habits_of, number_in
from engine.reading.source import Source, UnsettledError

Row = tuple[int, list[str]]


@dataclass
class Header:
    """What was found above a table's patients.

    `cells` is the header's line as it stands, and `size` counts the rows above the patients.
    """

    names: list[str]
    labels: list[str]
    cells: list[str]
    size: int


def find_header(source: Source, sample: list[Row], given: int | None) -> Header:
    at = _position(source, sample, given)
    rows = [[" ".join(cell.split()) for cell in cells] for _, cells in sample[: at + 2]]
    body = [cells for _, cells in sample[at + 1 :] if cells != sample[at][1]]
    names, first, size = rows[at], at, at + 1
    if body and all(len(cells) == len(names) + 1 and cells[-1].strip() for cells in body):
        names.insert(0, "")  # R writes no title above its row names
    labels: list[str] = []
    if len(body) > 2 and (both := _completed_below(names, rows[at + 1], body[1:])):
        names, size = both, at + 2
    elif at and given is None and (both := _completed_above(rows[at - 1], names, body)):
        names, first = both, at - 1
    if given is None and size - first == 1:
        _refuse_values(source, sample[at], body)
    if first:
        source.notes.append(
            f"The header is on line {sample[first][0]}; the lines above it were skipped."
        )
    if size - first == 2:
        joined = next(
            (name for name in names if name not in rows[first] + rows[first + 1]), names[-1]
        )
        source.notes.append(
            f"Lines {sample[first][0]} and {sample[first + 1][0]} are one header, with names such "
            f"as '{joined}'."
        )
    rest = [cells for _, cells in sample[size:]]
    if rest and describes_columns(rest[0], rest[1:]):
        source.notes.append(f"Line {sample[size][0]} holds labels or units, and is not a patient.")
        labels, size = [cell.strip() for cell in rest[0]], size + 1
    labels = [label if len(label) > 8 else "" for label in labels]  # anything shorter is a unit
    return Header(names, labels, rows[at], size)


def _position(source: Source, sample: list[Row], given: int | None) -> int:
    if given is not None:
        for position, (line, _) in enumerate(sample):
            if line == given:
                return position
        raise UnsettledError(f"Line {given} of '{source.name}' is empty. Set another `header_row`.")
    widths = Counter(len(cells) for _, cells in sample)
    width = max(widths, key=lambda width: (width > 1, widths[width], width))
    most = max(len(filled(cells)) for _, cells in sample if len(cells) == width)
    at = next(
        position
        for position, (_, cells) in enumerate(sample)
        if len(cells) >= width - 1 and 2 * len(filled(cells)) > most
    )
    if at > 1 and _is_values(sample[at][1], [cells for _, cells in sample[at + 1 :]]):
        upper, lower = sample[at - 2][1], sample[at - 1][1]  # each half of a header may be sparse
        if len(filled(upper)) > 1 and _completed_below(upper, lower, [c for _, c in sample[at:]]):
            return at - 2
    return at


def _is_values(cells: Cells, body: Sequence[Cells]) -> bool:
    """Whether half of a row's cells are numbers, or are like the cells below them."""
    habit = habits_of([row for row in body[:50] if row != cells])
    texts = {at: cell for at in range(min(len(cells), 60)) if (cell := cell_at(cells, at))}
    numbers = sum(number_in(cell) is not None for cell in filled(cells))
    alike = sum(number_in(cell) is not None or habit(at).fits(cell) for at, cell in texts.items())
    return 2 * numbers >= len(filled(cells)) or 2 * alike >= max(len(texts), 3)


def _refuse_values(source: Source, row: Row, body: Sequence[Cells]) -> None:
    if _is_values(row[1], body):
        raise UnsettledError(
            f"Line {row[0]} of '{source.name}' holds values, not the names of columns. Add a "
            "header, or set `header_row` to the line that has one."
        )


def _groups(upper: Cells, lower: Cells) -> list[range]:
    """The runs of columns that share an upper title, and each have a lower one of their own."""
    starts = [
        at for at, title in enumerate(upper) if title.strip() and (not at or title != upper[at - 1])
    ]
    groups = []
    for start, end in zip(starts, [*starts[1:], len(lower)], strict=False):
        stop = next((at for at in range(start, end) if not cell_at(lower, at)), end)
        if len(set(lower[start:stop])) == stop - start > 1:
            groups.append(range(start, stop))
    return groups


def _joined(upper: Cells, lower: Cells, groups: Sequence[range], names: list[str]) -> list[str]:
    for group in groups:
        for at in group:
            names[at] = f"{upper[group.start]} {lower[at]}"
    return names


def _completed_below(upper: Cells, lower: Cells, body: Sequence[Cells]) -> list[str] | None:
    """The names, if the row below the header is no patient and tells its columns apart."""
    if not (groups := _groups(upper, lower)):
        return None
    habit, grouped = habits_of(body), {at for group in groups for at in group}
    single = [at for at in range(len(upper)) if at not in grouped and habit(at).values]
    own = [at for at in single if cell_at(lower, at) and lower[at] != upper[at]]
    if any(habit(at).fits(lower[at]) for at in own):
        return None
    stands_apart = not own and any(habit(at).is_full for at in single)
    has_words = any(habit(at).is_numeric for at in grouped)
    if not stands_apart and (not has_words or any(habit(at).fits(lower[at]) for at in grouped)):
        return None
    pairs = zip_longest(upper, lower, fillvalue="")
    return _joined(upper, lower, groups, [above or below for above, below in pairs])


def _completed_above(upper: Cells, lower: Cells, body: Sequence[Cells]) -> list[str] | None:
    """The names, if the row above the header has those that it lacks or tells its repeats apart."""
    counts, habit = Counter(lower), habits_of(body)
    lacking = [
        at
        for at, title in enumerate(lower)
        if not title and cell_at(upper, at) and habit(at).values
    ]
    groups = [g for g in _groups(upper, lower) if lacking or any(counts[lower[at]] > 1 for at in g)]
    if len(filled(upper)) < 2 or not (groups or lacking):
        return None
    if _is_values(lower, body):
        return _completed_below(upper, lower, body)
    names = [upper[at] if at in lacking else title for at, title in enumerate(lower)]
    return _joined(upper, lower, groups, names)
