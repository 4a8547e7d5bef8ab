"""A table that was read, as bytes: Parquet, with its `attrs` as JSON. Nothing is pickled."""

import json
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from typing import Any, NotRequired, TypedDict

import pandas as pd
import pyarrow
import pyarrow.parquet

from engine.core.errors import Advice, InputError, Remedy
from engine.core.progress import Progress
from engine.reading.files import File, parse_files
from engine.reading.source import UnsettledError

FORMAT = 1

_KEY = b"subfunnel"


class _PackedColumn(TypedDict):
    """What restores a column beside its array. With `levels`, the array holds their codes."""

    name: Hashable
    type: str
    levels: NotRequired[list[object]]
    ordered: NotRequired[bool]


def read(files: Sequence[File], reading: dict[str, Any], progress: Progress | None = None) -> bytes:
    """Parse files and pack the table. A refusal is packed instead, with its remedies, as JSON."""
    try:
        table = parse_files(files, progress=progress, **reading)
    except InputError as error:
        problem = _tagged(Advice(str(error), *error.remedies))
        unsettled = isinstance(error, UnsettledError)
        return json.dumps({"format": FORMAT, "problem": problem, "unsettled": unsettled}).encode()
    return pack(table)


def refusal(packed: bytes) -> InputError | None:
    """The error that `read` packed in place of a table, if it did."""
    if not packed.startswith(b"{"):
        return None
    about = json.loads(packed)
    problem = _restored(about["problem"])
    return (UnsettledError if about["unsettled"] else InputError)(str(problem), *problem.remedies)


def pack(frame: pd.DataFrame) -> bytes:
    """The bytes from which `unpack` restores a table of `engine.read_table` exactly.

    Parquet would lose unused levels and levels that are numbers, so a categorical column is kept
    as its codes, and its levels go into the JSON.
    """
    arrays, columns = {}, []
    for place, (name, values) in enumerate(pd.DataFrame(frame).items()):
        column = _PackedColumn(name=name, type=str(values.dtype))
        if isinstance(values.dtype, pd.CategoricalDtype):
            levels = values.cat.categories
            column |= {
                "type": str(levels.dtype),
                "levels": levels.tolist(),
                "ordered": bool(values.cat.ordered),
            }
            values = values.cat.codes
        arrays[str(place)] = pyarrow.array(values)
        columns.append(column)
    about = {"format": FORMAT, "columns": columns, "attrs": _tagged(frame.attrs)}
    sink = pyarrow.BufferOutputStream()
    with pyarrow.parquet.ParquetWriter(
        sink, (table := pyarrow.table(arrays)).schema, write_statistics=False, store_schema=False
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({_KEY: json.dumps(about)})
    return bytes(sink.getvalue())


def unpack(packed: bytes) -> pd.DataFrame:
    """The table that was given to `pack`. A packed refusal is raised."""
    if error := refusal(packed):
        raise error
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(packed))
        about = json.loads(file.metadata.metadata[_KEY])
        if about["format"] > FORMAT:
            raise InputError(
                f"The trial's table has format {about['format']} and this version reads format "
                f"{FORMAT}. Upgrade subfunnel."
            )
        arrays = file.read(use_threads=False).columns
    except pyarrow.ArrowException, OSError, KeyError, TypeError:
        raise InputError("The trial's table is damaged. Upload its files again.") from None
    values = {column["name"]: _values(column, arrays.pop(0)) for column in about["columns"]}
    frame = pd.DataFrame(values, copy=False)
    frame.attrs = _restored(about["attrs"])
    pyarrow.default_memory_pool().release_unused()
    return frame


def _values(column: _PackedColumn, array: Any) -> Any:
    if "levels" in column:
        levels = pd.Index(column["levels"], dtype=column["type"])
        return pd.Categorical.from_codes(array.to_numpy(), levels, column["ordered"])
    return array.to_pandas(use_threads=False).astype(column["type"])


def _tagged(value: Any) -> Any:
    """JSON in which advice, tuples and keys that are not text keep their type."""
    if isinstance(value, Advice):
        return {
            "advice": str(value),
            "remedies": [_tagged(asdict(remedy)) for remedy in value.remedies],
        }
    if isinstance(value, dict):
        return {"dict": [[_tagged(key), _tagged(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": [_tagged(item) for item in value]}
    return [_tagged(item) for item in value] if isinstance(value, list) else value


def _restored(value: Any) -> Any:
    match value:
        case {"advice": text, "remedies": remedies}:
            return Advice(text, *(Remedy(**fields) for fields in _restored(remedies)))
        case {"dict": pairs}:
            return dict(_restored(pairs))
        case {"tuple": items}:
            return tuple(_restored(items))
        case list():
            return [_restored(item) for item in value]
    return value
