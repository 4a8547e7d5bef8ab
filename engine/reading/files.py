"""The one way in: tell each file's format from its content, read it, and join the files."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from engine.core.errors import InputError
from engine.core.limits import most_bytes, too_large
from engine.core.progress import Progress, Tick, step
from engine.options.reading import ReadOptions
from engine.reading.cleaning import clean
from engine.reading.dataset_json import read_dataset_json
from engine.reading.delimited import read_delimited
from engine.reading.derived import add_derived
from engine.reading.frequency import expand
from engine.reading.joining import join
from engine.reading.missing import Ledger
from engine.reading.parquet import read_parquet
from engine.reading.r_data import read_r
from engine.reading.source import Source, SourceColumn, damaged, no_such_column
from engine.reading.statistical import read_statistical
from engine.reading.workbook import read_workbook
from engine.table.values import is_numeric, levels_of

File = tuple[str, bytes]
PathName = str | os.PathLike[str]

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SIGNATURES = {
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "sas7bcat": rb"\x00{12}\xc2\xea\x81\x63",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "r": rb"(RD[XAB][23]\n)?(X\n\x00\x00\x00|A\r?\n[23]\r?\n)",
    "parquet": rb"PAR1\x15",
    "json": rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[\[{])',
}
_READERS = {
    "workbook": read_workbook,
    "r": read_r,
    "parquet": read_parquet,
    "json": read_dataset_json,
    "text": read_delimited,
}
_BINARY_SUFFIXES = {
    ".sas7bdat",
    ".xpt",
    ".dta",
    ".sav",
    ".zsav",
    ".rds",
    ".rda",
    ".parquet",
    ".xlsx",
}


def read_table(
    *paths: PathName | Iterable[PathName], progress: Progress | None = None, **options: Any
) -> pd.DataFrame:
    """Read a file, or join several on the patient identifier. `docs/files.md` has the options.

    `attrs` holds `notes` and `warnings` on what was assumed, the variables' `labels`, the
    `codes` behind value labels, and the `orders` in which a file keeps its levels.
    `progress(fraction, text)` is called along the way.
    """
    flat = [
        item for path in paths for item in ([path] if isinstance(path, str | os.PathLike) else path)
    ]
    return parse_files([read_file(path) for path in flat], progress=progress, **options)


def read_file(path: PathName) -> File:
    """A file's name and content."""
    name = Path(path).name
    try:
        with open(path, "rb") as file:
            oversize = os.fstat(file.fileno()).st_size > most_bytes()
            content = b"" if oversize else file.read(most_bytes() + 1)
    except OSError as error:
        raise InputError(f"'{path}' cannot be opened: {error.strerror}. Check the path.") from None
    if oversize:
        raise InputError(too_large(name))
    return name, content


def parse_files(
    files: Sequence[File], *, progress: Progress | None = None, **options: Any
) -> pd.DataFrame:
    """`read_table` for files that are in memory."""
    settings = ReadOptions.parse(options)
    step(progress, 0, 0, "Opening the files")
    unpacked = [(name, _decompress(name, content)) for name, content in dict.fromkeys(files)]
    catalogs = [file for file in unpacked if format_of(file[1]) == "sas7bcat"]
    data = [file for file in unpacked if file not in catalogs]
    sources, ledger = [], Ledger(settings.missing)
    for index, (name, content) in enumerate(data):
        start, middle, end = (0.95 * (index + part) / len(data) for part in (0, 0.6, 1))
        tick = step(progress, start, middle, f"Reading {name}")
        sources.append(source := _read(name, content, settings, catalogs, tick))
        clean(
            source, settings, ledger, step(progress, middle, end, f"Checking the values of {name}")
        )
    if not sources:
        raise InputError(
            f"'{catalogs[0][0]}' is a SAS format catalog. Choose its .sas7bdat file along with it."
            if catalogs
            else "No file is given. Name the file that holds the trial."
        )
    whole = sources[0] if len(sources) == 1 else join(sources, settings.id)
    if unknown := ledger.unknown_column():
        raise no_such_column("missing", unknown, (column.name for column in whole.columns))
    if settings.frequency:
        expand(whole, settings.frequency)
    add_derived(whole, settings.derive)
    whole.notes += ledger.notes()
    whole.warnings += ledger.warnings()
    for column in whole.columns:
        _order_levels(column)
    table = pd.DataFrame({column.name: column.values for column in whole.columns})
    for kind in ("notes", "warnings"):
        parts = [] if len(sources) == 1 else sources
        said = [f"{source.name}: {text}" for source in parts for text in getattr(source, kind)]
        table.attrs[kind] = [*getattr(whole, kind), *said]
    table.attrs |= {
        "labels": {column.name: column.label for column in whole.columns if column.label},
        "codes": {column.name: column.codes for column in whole.columns if column.codes},
        "orders": {column.name: column.order for column in whole.columns if column.order},
        "sheets": [sheet for source in sources for sheet in source.sheets],
    }
    table.attrs |= {"files": whole.files} if whole.files else {}
    step(progress, 1, 1, "The table is read")
    return table


def _order_levels(column: SourceColumn) -> None:
    """Make the order name exactly the levels that occur. Those that another file added go last."""
    if not column.order or is_numeric(column.values):
        column.order = []
        return
    present = set(levels_of(column.values))
    column.order = [level for level in column.order if level in present]
    column.order += sorted(present.difference(column.order))
    column.values = column.values.astype("category").cat.set_categories(column.order)


def format_of(content: bytes) -> str:
    return next(
        (kind for kind, mark in _SIGNATURES.items() if re.match(mark, content[:200])), "text"
    )


def _decompress(name: str, content: bytes) -> bytes:
    for mark, opener in _COMPRESSIONS.items():
        if re.match(mark, content[:8]) and len(content) <= most_bytes():
            try:
                content = opener(io.BytesIO(content)).read(most_bytes() + 1)
            except OSError, EOFError, zlib.error, lzma.LZMAError:
                raise damaged(name, "a compressed file") from None
    if len(content) > most_bytes():
        raise InputError(too_large(name))
    return content


def _read(
    name: str, content: bytes, options: ReadOptions, catalogs: Sequence[File], tick: Tick
) -> Source:
    kind, suffix = format_of(content), Path(name).suffix.lower()
    if not content or content.isspace():
        raise InputError(f"'{name}' is empty: it has no rows of data. Copy or export it again.")
    if content.startswith(b"**COMPRESSED**"):
        raise InputError(f"'{name}' was made by PROC CPORT. Export it with the XPORT engine.")
    mislabelled = kind == "text" and suffix in _BINARY_SUFFIXES
    try:
        if kind in _READERS:
            source = _READERS[kind](name, content, options, tick)
        else:
            source = read_statistical(kind, name, content, options, catalogs)
    except InputError:
        if mislabelled:
            raise damaged(name, f"a {suffix} file") from None
        raise
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can trip its format's library in any way
        raise damaged(name, f"a {suffix or kind} file") from error
    if mislabelled:
        source.warnings.append(f"'{name}' is not a {suffix} file. It was read as delimited text.")
    return source
