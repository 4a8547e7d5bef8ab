"""Parquet files."""

import io

from engine.errors import InputError
from engine.limits import UNPACKED_FACTOR, check_shape, most_bytes, too_large
from engine.progress import Tick
from engine.reading.source import Column, ReadOptions, Source, damaged


def read_parquet(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        meta = file.metadata
        check_shape(name, meta.num_rows, meta.num_columns)
        unpacked = sum(meta.row_group(at).total_byte_size for at in range(meta.num_row_groups))
        if unpacked > UNPACKED_FACTOR * most_bytes():
            raise InputError(too_large(name))
        table = file.read()
    except (pyarrow.ArrowException, OSError, UnicodeDecodeError):
        raise damaged(name, "a Parquet file") from None
    source = Source(name)
    for field, values in zip(table.schema, table.columns, strict=True):
        if field.name.startswith("__index_level_"):
            continue
        if pyarrow.types.is_decimal(field.type):
            values = values.cast(pyarrow.string())
        label = (field.metadata or {}).get(b"label", b"").decode(errors="replace")
        source.columns.append(
            Column(field.name, values.to_pandas(integer_object_nulls=True), label)
        )
    return source
