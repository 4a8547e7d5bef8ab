"""Parquet files."""

import io
from typing import Any

import pandas as pd
lazy import pyarrow
lazy import pyarrow.parquet
lazy from pyarrow import compute, types

from engine.core.errors import InputError
from engine.core.limits import UNPACKED_FACTOR, check_shape, most_bytes, too_large
from engine.core.progress import Tick
from engine.options.reading import ReadOptions
from engine.reading.source import Source, SourceColumn, damaged
from engine.reading.times import DAY, Clock, read_times

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_shape(name, meta.num_rows, meta.num_columns)
        unpacked = sum(meta.row_group(at).total_byte_size for at in range(meta.num_row_groups))
        if unpacked > UNPACKED_FACTOR * most_bytes():
            raise InputError(too_large(name))
        table = file.read()
    except pyarrow.ArrowException, OSError, UnicodeDecodeError:
        raise damaged(name, "a Parquet file") from None
    source = Source(name)
    for field, values in zip(table.schema, table.columns, strict=True):
        if field.name.startswith("__index_level_"):
            continue
        if pyarrow.types.is_decimal(field.type):
            values = values.cast(pyarrow.string())
        label = (field.metadata or {}).get(b"label", b"").decode(errors="replace")
        if pyarrow.types.is_temporal(field.type):
            cells = _times(source, field.name, values)
        else:
            cells = values.to_pandas(integer_object_nulls=True)
        source.columns.append(SourceColumn(field.name, cells, label))
        tick(len(source.columns) / table.num_columns)
    return source


def _times(source: Source, name: str, values: Any) -> pd.Series:
    """A column of dates or times. One with a time zone is read as the clocks there showed it."""
    kind = values.type
    if getattr(kind, "tz", None):
        values = compute.local_timestamp(values)
    counts = values.cast(f"int{kind.bit_width}").to_pandas().astype(float)
    if types.is_date32(kind):
        return read_times(source, name, counts, Clock(DAY, "1970"))
    seconds = counts / _PER_SECOND[getattr(kind, "unit", "ms")]
    if types.is_duration(kind) and not (seconds % DAY).any():
        source.units[name] = "days"
        return pd.Series(seconds / DAY)
    is_moment = types.is_timestamp(kind) or types.is_date(kind)
    return read_times(source, name, seconds, Clock(1, "1970" if is_moment else None))
