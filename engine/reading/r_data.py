"""R's .rds and .rda files. Only the stored vectors are read; nothing is evaluated."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.data.values import as_text
from engine.errors import InputError, listing
from engine.limits import check_shape
from engine.progress import Tick
from engine.reading.source import Column, ReadOptions, Source, UnsettledError, damaged


def read_r(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):  # it warns that it was given no file name
            top = parse_data(content).object
    except Exception:  # the parser has no error of its own
        raise damaged(name, "an R data file") from None
    objects = dict(_pairs(top)) if top.info.type.name == "LIST" else {name: top}
    frames = {key: one for key, one in objects.items() if "data.frame" in _attribute(one, "class")}
    if not frames:
        raise InputError(f"'{name}' holds no data frame. Save the trial's data frame by itself.")
    source = Source(name, sheets=list(frames) if len(frames) > 1 else [])
    title = options.sheet if len(frames) > 1 else next(iter(frames))
    if title not in frames:
        raise UnsettledError(
            f"'{name}' holds several data frames. Set `sheet` to one of {listing(frames, 20)}."
        )
    frame = frames[title]
    rows = max(map(len, (one.value for one in frame.value if one.value is not None)), default=0)
    check_shape(name, rows, len(frame.value))
    for heading, vector in zip(_attribute(frame, "names"), frame.value, strict=False):
        if (
            vector.info.type.name in ("LGL", "INT", "REAL", "STR")
            and not _attribute(vector, "dim")[1:]
        ):
            source.columns.append(_column(heading or "", vector))
        elif len(_attribute(vector, "dim")) == 2 and _attribute(vector, "dim")[1] == 1:
            source.columns.append(_column(heading or "", vector))  # as scale() returns it
        else:
            source.notes.append(f"The column '{heading}' is a list or a matrix, and was skipped.")
    return source


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        value, node = node.value
        yield _text(symbol.value) or "", value


def _text(character: Any) -> str | None:
    if character.value is None:
        return None
    try:
        return str(character.value.decode())
    except UnicodeDecodeError:
        return str(character.value.decode("cp1252", errors="replace"))


def _values(vector: Any) -> list[Any]:
    if vector.info.type.name == "STR":
        return [_text(character) for character in vector.value]
    if vector.info.type.name in ("LGL", "INT", "REAL"):
        return list(np.ma.asarray(vector.value).tolist())
    return []


def _attribute(vector: Any, name: str) -> list[Any]:
    found = dict(_pairs(vector.attributes)).get(name)
    return [] if found is None else _values(found)


def _column(name: str, vector: Any) -> Column:
    classes, values = _attribute(vector, "class"), pd.Series(_values(vector))
    if "factor" in classes:
        levels = _attribute(vector, "levels")
        order = pd.CategoricalDtype([one for one in dict.fromkeys(levels) if one is not None])
        values = values.map(dict(enumerate(levels, 1))).astype(order)
    elif "Date" in classes or "POSIXct" in classes:
        seconds = values.astype(float) * (86400 if "Date" in classes else 1)
        values = pd.to_datetime(seconds.round(), unit="s", errors="coerce")
    elif "integer64" in classes:
        stored = np.asarray(vector.value, np.float64).view(np.int64)
        values = pd.Series(stored, dtype="Int64").mask(stored == np.iinfo(np.int64).min)
    elif bounds := _attribute(vector, "na_range"):
        values = values.mask(values.between(*bounds))
    values = values.mask(values.isin(_attribute(vector, "na_values")))
    codes = {}
    if (labels := dict(_pairs(vector.attributes)).get("labels")) is not None:
        codes = dict(zip(map(as_text, _values(labels)), _attribute(labels, "names"), strict=False))
    return Column(name, values, next(iter(_attribute(vector, "label")), None), codes)
