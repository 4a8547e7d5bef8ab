"""Make columns of rows of text cells, leaving out the rows that are no patients."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.errors import InputError, listing
from engine.core.limits import check_shape
from engine.reading.header import Header, Row, find_header
from engine.reading.rows import SUMMARY, LastRows, filled
from engine.reading.source import Source, SourceColumn, UnsettledError
from engine.table.values import TEXT

# A row of these alone is blank, or a ruled line.
_RULING = " \t\r\n\u00a0-–=_"
_SAMPLE = 200
_MOST_FOOTNOTES = 30
_CHUNK_CELLS = 200_000


def tabulate(source: Source, rows: Iterable[Row], header_row: int | None) -> None:
    """Fill the source's columns from rows that come with their line numbers."""
    remaining = (row for row in rows if "".join(row[1]).strip(_RULING))
    sample = list(itertools.islice(remaining, _SAMPLE))
    if len(sample) < 2:
        raise InputError(
            f"'{source.name}' has no rows of data. It needs a header and a row for each patient."
        )
    check_shape(source.name, 0, max(len(cells) for _, cells in sample))
    header = find_header(source, sample, header_row)
    width, first = len(header.names), sample[header.size :]
    last: deque[Row] = deque(maxlen=2 * _MOST_FOOTNOTES)
    ragged: dict[int, Row] = {}
    body = _squared(source, itertools.chain(first, remaining), header, last, ragged)
    chunks, count = [], 0
    while chunk := list(itertools.islice(body, max(_SAMPLE, _CHUNK_CELLS // width))):
        check_shape(source.name, (count := count + len(chunk)) - _MOST_FOOTNOTES, width)
        chunks.append([pa.array(cells, pa.large_string()) for cells in zip(*chunk, strict=True)])
    if not chunks:
        raise UnsettledError(f"'{source.name}' has no rows below its header. Set `header_row`.")
    columns = [pd.array(pa.chunked_array(parts), dtype=TEXT) for parts in zip(*chunks, strict=True)]
    known = [cells for line, cells in first if line < last[0][0]] + [cells for _, cells in last]
    ending = LastRows(known, lambda at: columns[at].tolist(), width)
    dropped, doubtful = ending.footnotes(min(_MOST_FOOTNOTES, count - 1))
    for index, row in ragged.items():
        if index - count not in dropped:
            raise _ragged(source, row, width)
    check_shape(source.name, count - len(dropped), width)
    _say(source, [last[index] for index in dropped], [last[index] for index in doubtful])
    kept = np.delete(np.arange(count), dropped)
    for name, cells, label in itertools.zip_longest(header.names, columns, header.labels[:width]):
        values = pd.Series(cells[kept] if dropped else cells, copy=False)
        source.columns.append(SourceColumn(name, values, label or None))
    columns.clear()  # or `ending` would keep the text in memory beside the numbers made of it
    if not doubtful:
        _warn_of_subtotals(source, source.columns[0])


def _squared(
    source: Source, rows: Iterable[Row], header: Header, last: deque[Row], ragged: dict[int, Row]
) -> Iterator[list[str]]:
    """Rows as wide as the header, without its repeats.

    `last` receives the last rows, and `ragged` those of another width, which only footnotes may be.
    """
    width, repeats, index = len(header.names), 0, 0
    for row in rows:
        cells = row[1]
        if cells[0].strip() == header.cells[0] and filled(cells) == filled(header.cells):
            repeats += 1
            continue
        if ragged and index - min(ragged) >= _MOST_FOOTNOTES:
            raise _ragged(source, ragged[min(ragged)], width)
        if len(cells) != width:
            if len(cells) < width or filled(cells[width:]):
                ragged[index] = row
            cells = (cells + [""] * width)[:width]
        last.append(row)
        index += 1
        yield cells
    if repeats:
        source.notes.append(f"{repeats:,} repeat(s) of the header were skipped.")


def _ragged(source: Source, row: Row, width: int) -> InputError:
    return InputError(
        f"Line {row[0]} of '{source.name}' has {len(row[1])} field(s), but the header has {width}. "
        "Check that the file is complete, and that text with a separator in it is quoted."
    )


def _say(source: Source, dropped: list[Row], doubtful: list[Row]) -> None:
    if dropped:
        source.warnings.append(
            f"From line {dropped[0][0]} on, {len(dropped)} row(s) of footnotes or totals were "
            f"skipped: {listing((filled(cells)[0] for _, cells in dropped), 6)}."
        )
    if doubtful:
        source.warnings.append(
            f"Line {doubtful[0][0]}, which starts {listing(filled(doubtful[0][1])[:1])}, is unlike "
            "the rows above it, and was kept as a patient. If it is a total or a note, delete it."
        )


def _warn_of_subtotals(source: Source, column: SourceColumn) -> None:
    """Warn of rows such as "Total" that stand among numbered patients, and not at the end."""
    words = column.values[column.values.str.fullmatch(f"(?:{SUMMARY}):?", case=False)]
    if len(words) and column.values.str.contains("[0-9]").sum() + len(words) == len(column.values):
        source.warnings.append(
            f"{len(words):,} row(s) start with {listing(words.unique(), 3)}, and were kept as "
            "patients. If they are totals, delete them."
        )
