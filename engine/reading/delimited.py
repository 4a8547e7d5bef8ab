"""Delimited text: its encoding, its separator and its rows."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from engine.core.errors import InputError
from engine.core.progress import Tick
from engine.options.reading import DELIMITERS, ReadOptions
from engine.reading.grid import tabulate
from engine.reading.header import Row
from engine.reading.source import Source, UnsettledError

# Stands before an "NA" that was quoted, in a file that also has bare ones.
QUOTED = "\x02"

_END = "\x01"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_delimited(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    source = Source(name, typed=False)
    text = decode(source, content, options.encoding)
    if stated := re.match(r"sep=(.)\r?\n", text):
        text = "\n" + text[stated.end() :]
    delimiter = DELIMITERS.get(options.delimiter or "") or (
        stated[1] if stated else _guess(name, text)
    )
    source.semicolons = delimiter == ";"
    if delimiter != ",":
        words = {sign: word for word, sign in DELIMITERS.items()}
        source.notes.append(f"The columns are separated by {words.get(delimiter, delimiter)}s.")
    edge = re.escape(delimiter)
    if text.startswith('"') and re.search(rf"{edge}NA({edge}|\r|\n|$)", text):
        source.quotes_text = True
        text = text.replace('"NA"', f'"{QUOTED}NA"')
    recoded = text.encode()
    content = content if recoded == content else recoded
    del text, recoded  # each a copy of the whole file
    tabulate(source, _records(content, delimiter, name, tick), options.header_row)
    return source


def decode(source: Source, content: bytes, given: str | None) -> str:
    """Turn a file's bytes into text.

    The encoding is that of its byte-order mark, the given one, UTF-8 or UTF-16, or else
    Windows-1252.
    """
    encoding = next((code for mark, code in _BYTE_ORDER_MARKS if content.startswith(mark)), given)
    even, odd = (content[start:400:2].count(0) for start in (0, 1))
    if not encoding and max(even, odd) > 0.3 * len(content[:400]) and min(even, odd) < 5:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise UnsettledError(
                f"'{source.name}' is not {encoding} throughout. Set another `encoding`, or check "
                "that the file is complete."
            ) from None
        # Lines that are valid UTF-8 stay so: files are often pieced together.
        text = "".join(map(either_encoding, content.splitlines(keepends=True)))
        source.warnings.append(assumed_windows(text))
    text = text.rstrip("\x1a").replace("\ufeff", "")
    if re.search(r"[\x00-\x08]", text) or text[:1000].lstrip()[:5].lower() in (
        "<html",
        "<!doc",
        "<?xml",
        "%pdf-",
    ):
        raise InputError(
            f"'{source.name}' is in no format that can be read. Save it as CSV (UTF-8), or as an "
            "Excel, SAS, Stata, SPSS, R, Parquet or Dataset-JSON file."
        )
    return text


def either_encoding(line: bytes) -> str:
    """The text as UTF-8 if it is valid, and otherwise as Windows-1252."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def assumed_windows(text: str) -> str:
    found = re.search(r"[^\x00-\x7f]", text)
    at = found.start() if found else 0
    example = (
        re.split(r'[\s,;"]', text[max(0, at - 20) : at])[-1]
        + re.split(r'[\s,;"]', text[at : at + 20])[0]
    )
    return (
        f"The text is not UTF-8 and was read as Windows-1252, giving '{example}'. If that is "
        "wrong, set `encoding`."
    )


def _guess(name: str, text: str) -> str:
    lines = [line for line in text[:1_000_000].splitlines()[:60] if line.strip()]

    def fit(delimiter: str) -> tuple[int, bool, int]:
        """How many lines share one number of fields, and that number. A space comes last."""
        try:
            widths = Counter(len(row) for row in _reader(iter(lines), delimiter) if len(row) > 1)
        except csv.Error:
            widths = Counter()
        count, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
        return count // (2 if delimiter == " " else 1) + (count > 0), delimiter != " ", width

    best = max(DELIMITERS.values(), key=fit)
    if len(lines) > 1 and fit(best)[0] == 0:
        raise InputError(
            f"'{name}' has only one column: no commas, semicolons, tabs or spaces separate its "
            "values. Save it as CSV with one row per patient."
        )
    return best


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _records(content: bytes, delimiter: str, name: str, tick: Tick) -> Iterator[Row]:
    """The rows, each with the number of its first line.

    A stray quotation mark would silently make one cell of all the rows up to the next one, or up
    to the end, where it swallows the line that is added here.
    """
    file = io.BytesIO(content)
    lines = itertools.chain(io.TextIOWrapper(file, "utf-8", newline=""), [_END])
    reader, start = _reader(lines, delimiter), 1
    with contextlib.suppress(csv.Error):
        for row in reader:
            if row == [_END]:
                return
            end = reader.line_num  # type: ignore[attr-defined]
            if end > start and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                break
            if end % 1000 == 0:
                tick(file.tell() / len(content))
            yield start, row
            start = end + 1
    raise InputError(
        f"Line {start} of '{name}' has a quotation mark that is not closed on that line, so the "
        "rows after it would be lost. Close or remove it."
    )


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell has just as many delimiters as it would if its line breaks ended rows."""
    breaks = len(cell.splitlines()) - 1
    return _END in cell or (breaks > 0 and 0 < cell.count(delimiter) == breaks * (width - 1))
