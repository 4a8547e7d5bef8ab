"""R's .rds and .rda files. Only the stored vectors are read; nothing is evaluated."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.core.limits import check_shape
from engine.core.progress import Tick
from engine.options.reading import ReadOptions
from engine.reading.delimited import either_encoding
from engine.reading.source import Source, SourceColumn, UnsettledError, damaged, sheet_remedies
from engine.reading.times import DAY, Clock, read_times
from engine.table.values import as_text
lazy from engine.reading.r_parser import parse

# The classes of base R, chron, zoo, data.table and lubridate.
_CLOCKS = {
    "Date": Clock(DAY, "1970"),
    "POSIXct": Clock(1, "1970"),
    "dates": Clock(DAY, "1970"),
    "times": Clock(DAY),
    "yearmon": Clock(origin="0000", per_year=12),
    "yearqtr": Clock(origin="0000", per_year=12),
    "ITime": Clock(),
    "Duration": Clock(),
    "Interval": Clock(),
    "Period": Clock(),
}
_PERIOD = (
    ("year", 365.25 * DAY),
    ("month", 30.4375 * DAY),
    ("day", DAY),
    ("hour", 3600),
    ("minute", 60),
)


def read_r(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    try:
        with warnings.catch_warnings(action="ignore"):  # it warns that it was given no file name
            top = parse(content, tick)
    except MemoryError:
        raise
    except Exception:  # the parser has no error of its own
        raise damaged(name, "an R data file") from None
    objects = dict(_pairs(top)) if top.info.type.name == "LIST" else {"": top}
    frames = {key: one for path, top in objects.items() for key, one in _frames(path, top)}
    if not frames:
        raise InputError(f"'{name}' holds no data frame. Save the trial's data frame by itself.")
    source = Source(name, sheets=list(frames) if len(frames) > 1 else [])
    outside = [key for key in frames if key in objects] or list(frames)
    title = outside[0] if len(outside) == 1 else options.sheet
    if len(frames) > 1 and options.sheet:
        title = options.sheet
    if title not in frames:
        raise UnsettledError(
            f"'{name}' holds several data frames. Set `sheet` to one of {listing(frames, 20)}.",
            *sheet_remedies(frames),
        )
    frame = frames[title]
    rows = max(map(len, (one.value for one in frame.value if one.value is not None)), default=0)
    check_shape(name, rows, len(frame.value))
    for heading, vector in zip(_attribute(frame, "names"), frame.value, strict=False):
        is_plain = vector.info.type.name in ("LGL", "INT", "REAL", "STR")
        further = _attribute(vector, "dim")[1:]
        if (is_plain and not further) or further == [1]:  # scale() returns a matrix of one column
            source.columns.append(_column(source, heading or "", vector))
        else:
            source.notes.append(f"The column '{heading}' is a list or a matrix, and was skipped.")
    return source


def _frames(path: str, node: Any) -> Iterator[tuple[str, Any]]:
    """The data frames in an object, however deep in lists, under names such as study$adsl."""
    if "data.frame" in _attribute(node, "class"):
        yield path, node
    elif node.info.type.name == "VEC":
        names = _attribute(node, "names")
        for index, item in enumerate(node.value):
            is_named = names and names[index] and names.count(names[index]) == 1
            key = names[index] if is_named else str(index + 1)
            yield from _frames(f"{path}${key}" if path else key, item)


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        value, node = node.value
        yield _text(symbol.value) or "", value


def _text(character: Any) -> str | None:
    return None if character.value is None else either_encoding(character.value)


def _values(vector: Any) -> list[Any]:
    if vector.info.type.name == "STR":
        return [_text(character) for character in vector.value]
    if vector.info.type.name in ("LGL", "INT", "REAL"):
        return list(np.ma.asarray(vector.value).tolist())
    return []


def _attribute(vector: Any, name: str) -> list[Any]:
    found = dict(_pairs(vector.attributes)).get(name)
    return [] if found is None else _values(found)


def _series(vector: Any) -> pd.Series:
    if vector.info.type.name == "STR":  # equal strings are mostly one object, decoded once
        codes = pd.factorize(np.fromiter(map(id, vector.value), np.int64, len(vector.value)))[0]
        texts = [_text(vector.value[at]) for at in np.unique(codes, return_index=True)[1].tolist()]
        return pd.Series(pd.array(texts, dtype="str").take(codes))
    if vector.info.type.name == "LGL":
        return pd.Series(_values(vector))
    numbers = np.ma.filled(vector.value.astype(float), np.nan)
    # R's NA is a signalling NaN, which makes NumPy warn in any arithmetic.
    return pd.Series(np.where(np.isnan(numbers), np.nan, numbers))


def _column(source: Source, name: str, vector: Any) -> SourceColumn:
    classes, values = _attribute(vector, "class"), _series(vector)
    if "factor" in classes:
        levels = _attribute(vector, "levels")
        order = pd.CategoricalDtype([one for one in dict.fromkeys(levels) if one is not None])
        values = values.map(dict(enumerate(levels, 1))).astype(order)
    elif known := next((one for one in classes if one in _CLOCKS), None):
        if known == "Period":  # whose own numbers are only the seconds
            values += sum(np.array(_attribute(vector, slot), float) * n for slot, n in _PERIOD)
        elif known in ("yearmon", "yearqtr"):
            values = (values * 12).round()
        values = read_times(source, name, values, _CLOCKS[known])
    elif "difftime" in classes:
        unit = str(next(iter(_attribute(vector, "units")), "days"))
        source.units[name] = {"secs": "seconds", "mins": "minutes"}.get(unit, unit)
    elif "integer64" in classes:
        stored = np.asarray(vector.value, np.float64).view(np.int64)
        values = pd.Series(stored, dtype="Int64").mask(stored == np.iinfo(np.int64).min)
    elif bounds := _attribute(vector, "na_range"):
        values = values.mask(values.between(*bounds))
    if declared := _attribute(vector, "na_values"):
        values = values.mask(values.isin(declared))
    codes = {}
    if (labels := dict(_pairs(vector.attributes)).get("labels")) is not None:
        codes = dict(zip(map(as_text, _values(labels)), _attribute(labels, "names"), strict=False))
    return SourceColumn(name, values, next(iter(_attribute(vector, "label")), None), codes)
