"""SAS, Stata and SPSS files. Their special missing values are read as missing."""

import io
import re
from collections.abc import Callable, Sequence
from typing import Any

lazy import pyreadstat

from engine.core.errors import InputError
from engine.core.limits import check_shape, limit
from engine.options.reading import ReadOptions
from engine.reading.delimited import assumed_windows
from engine.reading.source import Source, SourceColumn, UnsettledError, damaged
from engine.reading.times import clock_of, read_times
from engine.table.values import as_text

_KINDS = {
    "sas7bdat": "a SAS data set",
    "sas7bcat": "a SAS format catalog",
    "xport": "a SAS transport file",
    "dta": "a Stata file",
    "sav": "an SPSS file",
}
_XPORT_HEADER = re.compile(rb"HEADER RECORD\*{7}(MEMB|OBS)\w* *HEADER RECORD!{7}")


def _call(
    kind: str, source: Source, content: bytes, encoding: str | None, **settings: Any
) -> tuple[Any, Any, str | None]:
    """The frame, the metadata, and the encoding that had to be assumed."""
    read: Callable[..., Any] = getattr(pyreadstat, f"read_{kind}")
    for tried in (encoding,) if encoding else (None, "cp1252"):
        try:
            frame, meta = read(io.BytesIO(content), encoding=tried, **settings)
        except UnicodeDecodeError:
            continue
        except (
            pyreadstat.ReadstatError,
            pyreadstat.PyreadstatError,
            OverflowError,
            ValueError,
        ) as error:
            if not re.search("encoding|character set|byte sequence", str(error)):
                raise damaged(source.name, _KINDS[kind]) from None
        else:
            return frame, meta, None if encoding else tried
    raise UnsettledError(f"The text in '{source.name}' cannot be decoded. Set `encoding`.")


def read_statistical(
    kind: str,
    name: str,
    content: bytes,
    options: ReadOptions,
    catalogs: Sequence[tuple[str, bytes]],
) -> Source:
    source = Source(name)
    _, announced, _ = _call(kind, source, content, options.encoding, metadataonly=True)
    expected = announced.number_rows or 0
    if kind == "xport":
        expected = _transport_rows(name, content, announced)
    check_shape(name, expected, announced.number_columns)
    most = limit("SUBFUNNEL_MAX_ROWS") + 1
    frame, meta, assumed = _call(
        kind, source, content, options.encoding, row_limit=most, disable_datetime_conversion=True
    )
    check_shape(name, len(frame), meta.number_columns)
    if kind != "xport" and len(frame) < expected:
        raise damaged(name, _KINDS[kind])
    if assumed:
        texts = [*meta.column_labels, *frame.select_dtypes(exclude="number").to_numpy().flat]
        source.warnings.append(
            assumed_windows(next((t for t in texts if isinstance(t, str) and not t.isascii()), ""))
        )
    formats = dict(meta.value_labels)
    for catalog_name, catalog in catalogs:
        _, described, _ = _call("sas7bcat", Source(catalog_name), catalog, options.encoding)
        formats |= described.value_labels
    format_key = _format_name if kind in ("sas7bdat", "xport") else str
    formats = {format_key(key): labels for key, labels in formats.items()}
    for title, label in zip(meta.column_names, meta.column_labels, strict=True):
        codes = formats.get(format_key(meta.variable_to_label.get(title, "")), {})
        codes = {as_text(code): text for code, text in codes.items()}
        values, display = frame[title], meta.original_variable_types.get(title) or ""
        is_number = meta.readstat_variable_types[title] != "string"
        if is_number and (clock := clock_of(kind, display)):
            values, codes = read_times(source, title, values, clock), {}
        elif is_number and re.match("%-?tb", display):
            source.warnings.append(
                f"'{title}' counts the days of a business calendar, which the file does not hold. "
                "It was read as numbers, but is a date."
            )
        source.columns.append(SourceColumn(title, values, label, codes))
    return source


def _format_name(text: str) -> str:
    """The name of a SAS format without its width: "SEXF8." gives "SEXF"."""
    return re.sub(r"[\d.]+$", "", text).upper()


def _transport_rows(name: str, content: bytes, meta: Any) -> int:
    """A transport file states no number of rows, so one that is cut short reads without error."""
    headers = [(found[1], found.start()) for found in _XPORT_HEADER.finditer(content)]
    if sum(kind == b"MEMB" for kind, _ in headers) > 1:
        raise InputError(f"'{name}' holds several data sets. Export each to a file of its own.")
    start = next((at for kind, at in headers if kind == b"OBS"), len(content)) + 80
    rows, rest = divmod(len(content) - start, sum(meta.variable_storage_width.values()) or 1)
    if rows < 0 or len(content) % 80 or rest >= 80 or content[len(content) - rest :].strip(b" \0"):
        raise damaged(name, _KINDS["xport"])
    return int(rows)
