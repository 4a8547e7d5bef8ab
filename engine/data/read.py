"""Read a delimited text file into a DataFrame, refusing what could be misread."""

import codecs
import contextlib
import csv
import gzip
import io
import os
import re
import zlib
from collections import Counter
from pathlib import Path

import pandas as pd

from engine.data.values import MISSING_WORDS, is_numeric, tidy
from engine.errors import InputError, listing

MOST_BYTES = 200 * 2**20

_DELIMITERS = (",", ";", "\t", "|")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECIMAL_COMMA = r"[+−-]?[0-9]*(,[0-9]+)?([eE][+-]?[0-9]+)?"
_THOUSANDS = r"[+−-]?[1-9][0-9]{0,2}([.,][0-9]{3})?"
_END = "\x01"
_SAVE_AS_CSV = "Save it as CSV (UTF-8) with one header row and one row per patient."


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a CSV file, which may be gzipped. `attrs["warnings"]` lists what had to be assumed."""
    return parse_table(read_bytes(path), Path(path).name)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, cut off just past the size that `parse_table` accepts."""
    try:
        with open(path, "rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"'{path}' cannot be opened: {error.strerror}. Check the path.") from None


def parse_table(content: bytes, name: str) -> pd.DataFrame:
    """`read_table` for the bytes of a file called `name`."""
    text, warnings = _decode(_decompress(content, name), name)
    header, rows, delimiter = _split(text, name)
    cells = pd.DataFrame(rows, dtype=object)
    columns = {}
    for position, title in enumerate(header):
        column = _convert(cells[position], title, delimiter, warnings)
        if title or column.notna().any():
            title = title or f"column {position + 1}"
            if title in columns:
                raise InputError(f"'{name}' has several columns named '{title}'. Rename them.")
            columns[title] = column
    table = pd.DataFrame(columns)
    table.attrs["warnings"] = warnings
    return table


def _decompress(content: bytes, name: str) -> bytes:
    if len(content) <= MOST_BYTES and content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"'{name}' is damaged or cut short. Copy it again.") from None
    if len(content) > MOST_BYTES:
        raise InputError(too_large(name))
    return content


def too_large(name: str) -> str:
    """The message for a file beyond `MOST_BYTES`."""
    return f"'{name}' is larger than {MOST_BYTES >> 20} MB. Keep only the columns that you need."


def _decode(content: bytes, name: str) -> tuple[str, list[str]]:
    marked = next((code for mark, code in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    warnings = []
    try:
        text = content.decode(marked or "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        example = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
        warnings.append(
            f"The file is not UTF-8 and was read as Windows-1252, giving text such as '{example}'. "
            "If that is wrong, save it as CSV (UTF-8)."
        )
    text = text.rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(f"'{name}' is not a text file that can be read. {_SAVE_AS_CSV}")
    return text, warnings


def _split(text: str, name: str) -> tuple[list[str], list[list[str]], str]:
    """The header, the rows that are not blank, and the delimiter."""
    stated = re.match(r"sep=(.)\r?\n", text)
    if stated:
        text = "\n" + text[stated.end() :]
    delimiter = stated[1] if stated else max(_DELIMITERS, key=lambda sign: _fit(text, sign))
    lines = _records(text, delimiter, name)
    if len(lines) < 2:
        raise InputError(f"'{name}' has no rows of data. {_SAVE_AS_CSV}")
    header = [title.strip() for title in lines[0][1]]
    if len(header) < 2 and all(len(row) < 2 for _, row in lines[:20]):
        raise InputError(
            f"'{name}' has no commas, semicolons or tabs between columns. {_SAVE_AS_CSV}"
        )
    for number, row in lines[1:]:
        if len(row) < len(header) or any(map(str.strip, row[len(header) :])):
            raise InputError(
                f"Line {number} of '{name}' has {len(row)} field(s), but the header on line "
                f"{lines[0][0]} has {len(header)}. Remove titles and footnotes, close any open "
                "quotation mark, and check that the file is complete."
            )
    if 2 * header.count("") >= len(header):
        raise InputError(
            f"Line {lines[0][0]} of '{name}' does not name the columns. Remove any title above "
            "the header, and any empty columns."
        )
    return header, [row[: len(header)] for _, row in lines[1:]], delimiter


def _records(text: str, delimiter: str, name: str) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with the number of its first line.

    A stray quotation mark would silently make one cell of all the rows up to the next one, or up
    to the end, where it swallows the line that is added here.
    """
    source = io.StringIO(f"{text}\n{_END}", newline="")
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    records: list[tuple[int, list[str]]] = []
    start = 1
    with contextlib.suppress(csv.Error):
        for row in reader:
            if row == [_END]:
                return records
            if reader.line_num > start and any(_holds_rows(c, delimiter, len(row)) for c in row):
                break
            if any(map(str.strip, row)):
                records.append((start, row))
            start = reader.line_num + 1
    raise InputError(
        f"Line {start} of '{name}' has a quotation mark that is not closed on that line, so the "
        "rows after it would be lost. Close or remove it."
    )


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell has just as many delimiters as it would if its line breaks ended rows."""
    breaks = len(cell.splitlines()) - 1
    return _END in cell or (breaks > 0 and 0 < cell.count(delimiter) == breaks * (width - 1))


def _fit(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first lines share one number of fields, and that number."""
    lines = [line for line in text[:200_000].splitlines()[:50] if line.strip()]
    try:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=delimiter) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _convert(cells: pd.Series, title: str, delimiter: str, warnings: list[str]) -> pd.Series:
    column = tidy(cells)
    if is_numeric(column) and delimiter != ";":
        return column
    texts = pd.Series(cells.unique(), dtype="str").str.strip()
    words = texts.str.casefold().isin(MISSING_WORDS)
    values = texts[~words & (texts != "")]
    marked = values[values.str.contains("[.,]")]
    if len(marked) and values.str.fullmatch(_THOUSANDS).all():
        if not is_numeric(column):
            return column  # 1,234 may be a thousand or a fraction: text, which no analysis accepts
        warnings.append(
            f"In '{title}', values such as {marked.iloc[0]} were read with a decimal point. If the "
            "point separates thousands, save the file without separators."
        )
    elif len(marked) and values.str.fullmatch(_DECIMAL_COMMA).all():
        return tidy(cells.str.replace(",", "."))
    if not is_numeric(column) and words.any():
        warnings.append(
            f"In the text column '{title}', {listing(texts[words])} is a level, except in an arm "
            "or an outcome. If it means missing, leave those cells empty."
        )
    return column
