"""Find the table in rows of text cells: its header, its patients, and what is neither."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import pandas as pd

from engine.data.values import parse_number
from engine.errors import InputError, listing
from engine.limits import check_shape
from engine.reading.source import Column, Source, UnsettledError

Row = tuple[int, list[str]]

# A row of these alone is blank, or a ruled line.
_RULING = " \t\r\n\u00a0-–=_"
_SAMPLE = 200
_MOST_FOOTNOTES = 30
_CHUNK_CELLS = 1_000_000
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|median|n|count", re.IGNORECASE)


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _is_number(cell: str) -> bool:
    return parse_number(cell.strip().replace(",", ".")) is not None


def tabulate(source: Source, rows: Iterable[Row], header_row: int | None) -> None:
    """Fill the source's columns from rows that come with their line numbers."""
    remaining = (row for row in rows if "".join(row[1]).strip(_RULING))
    sample = list(itertools.islice(remaining, _SAMPLE))
    if len(sample) < 2:
        raise InputError(
            f"'{source.name}' has no rows of data. It needs a header and a row for each patient."
        )
    check_shape(source.name, 0, max(len(cells) for _, cells in sample))
    at = _header_position(source, sample, header_row)
    (line, header), body = sample[at], sample[at + 1 :]
    header = [" ".join(title.split()) for title in header]
    if at:
        source.notes.append(f"The header is on line {line}; the lines above it were skipped.")
    if body and all(len(cells) == len(header) + 1 and cells[-1].strip() for _, cells in body):
        header.insert(0, "")  # R writes no title above its row names
    labels: list[str] = []
    if _describes_columns(body):
        line, labels = body.pop(0)
        source.notes.append(f"Line {line} holds labels or units, and is not a patient.")
    patients = _without_footnotes(source, itertools.chain(body, remaining), body, len(header))
    chunks, count = [], 0
    checked = _checked(source, patients, header)
    while chunk := list(itertools.islice(checked, max(1, _CHUNK_CELLS // len(header)))):
        check_shape(source.name, count := count + len(chunk), len(header))
        chunks.append([pd.Series(cells, dtype="str") for cells in zip(*chunk, strict=True)])
    if not chunks:
        raise UnsettledError(f"'{source.name}' has no rows below its header. Set `header_row`.")
    for position, (title, *parts) in enumerate(zip(header, *chunks, strict=True)):
        label = labels[position].strip() if position < len(labels) else ""
        label = label if len(label) > 8 else ""  # anything shorter is a unit
        source.columns.append(Column(title, pd.concat(parts, ignore_index=True), label or None))


def _header_position(source: Source, sample: list[Row], given: int | None) -> int:
    if given is not None:
        for position, (line, _) in enumerate(sample):
            if line == given:
                return position
        raise UnsettledError(f"Line {given} of '{source.name}' is empty. Set another `header_row`.")
    widths = Counter(len(cells) for _, cells in sample)
    width = max(widths, key=lambda one: (one > 1, widths[one], one))
    most = max(len(_filled(cells)) for _, cells in sample if len(cells) == width)
    position = next(
        position
        for position, (_, cells) in enumerate(sample)
        if len(cells) >= width - 1 and 2 * len(_filled(cells)) > most
    )
    line, cells = sample[position]
    if 2 * sum(map(_is_number, _filled(cells))) >= len(_filled(cells)):
        raise UnsettledError(
            f"Line {line} of '{source.name}' holds numbers, not the names of columns. Add a "
            "header, or set `header_row` to the line that has one."
        )
    return position


def _describes_columns(body: list[Row]) -> bool:
    """Whether the first row has words wherever the others have numbers."""
    if len(body) < 6:
        return False
    first, *others = (cells for _, cells in body[:30])
    above = [
        cell.strip()
        for position, cell in enumerate(first)
        if (below := _filled([cells[position] for cells in others if position < len(cells)]))
        and sum(map(_is_number, below)) > 0.8 * len(below)
    ]
    words = [cell for cell in above if re.search(r"[^\W\d]", cell) and cell.upper() != "NA"]
    return len(set(words)) >= 2 and not any(map(_is_number, above))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip().casefold())


def _without_footnotes(
    source: Source, rows: Iterator[Row], sample: list[Row], width: int
) -> Iterator[Row]:
    """A footnote is at the end, is mostly empty, and starts unlike any patient's row."""
    usual = {
        _shape(cells[0])
        for _, cells in sample
        if 2 * len(_filled(cells)) > width and not _SUMMARY.fullmatch(cells[0].strip())
    }
    held: list[Row] = []
    for row in rows:
        first = row[1][0].strip()
        if (
            len(held) < _MOST_FOOTNOTES
            and not first[:1].isdigit()
            and _is_remark(row[1], usual, width)
        ):
            held.append(row)
        else:
            yield from held
            held.clear()
            yield row
    if held:
        starts = listing((_filled(cells)[0] for _, cells in held), 2)
        source.warnings.append(
            f"From line {held[0][0]} on, footnotes or totals were skipped: {starts}."
        )


def _is_remark(cells: list[str], usual: set[str], width: int) -> bool:
    first = cells[0].strip()
    if not first or _shape(first) in usual or _is_number(first):
        return False
    sparse = len(_filled(cells)) <= max(1, width // 3) or (len(cells) < width and " " in first)
    return sparse or bool(_SUMMARY.fullmatch(first))


def _checked(source: Source, rows: Iterable[Row], header: list[str]) -> Iterator[list[str]]:
    width, repeats = len(header), 0
    for line, cells in rows:
        if len(cells) != width and (len(cells) < width or _filled(cells[width:])):
            raise InputError(
                f"Line {line} of '{source.name}' has {len(cells)} field(s), but the header has "
                f"{width}. Check that the file is complete, and that text with a separator in it "
                "is quoted."
            )
        if cells[0].strip() == header[0] and _filled(cells) == _filled(header):
            repeats += 1
        else:
            yield cells[:width]
    if repeats:
        source.notes.append(f"{repeats:,} repeat(s) of the header were skipped.")
