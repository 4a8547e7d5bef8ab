"""CDISC Dataset-JSON 1.1, as one JSON object or with a row on each line (NDJSON)."""

import json

import pandas as pd

from engine.core.errors import InputError
from engine.core.limits import check_shape
from engine.core.progress import Tick
from engine.options.reading import ReadOptions
from engine.reading.delimited import decode
from engine.reading.source import Source, SourceColumn, damaged

_KIND = "Dataset-JSON"


def read_dataset_json(name: str, content: bytes, options: ReadOptions, tick: Tick) -> Source:
    source = Source(name)
    text = decode(source, content, options.encoding).lstrip()
    try:
        head, end = json.JSONDecoder().raw_decode(text)
        lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    except ValueError, RecursionError:
        raise damaged(name, _KIND) from None
    if (
        not isinstance(head, dict)
        or not isinstance(columns := head.get("columns"), list)
        or "datasetJSONVersion" not in head
    ):
        raise InputError(
            f"'{name}' is JSON, but not CDISC Dataset-JSON 1.1. Export it as that, or as CSV."
        )
    rows = head.get("rows") or lines
    whole = isinstance(rows, list) and head.get("records", len(rows)) == len(rows)
    if not whole or not all(isinstance(row, list) and len(row) == len(columns) for row in rows):
        raise damaged(name, _KIND)
    check_shape(name, len(rows), len(columns))
    for position, column in enumerate(columns):
        if not isinstance(column, dict):
            raise damaged(name, _KIND)
        values = pd.Series([row[position] for row in rows], dtype=object)
        source.columns.append(
            SourceColumn(str(column.get("name", "")), values, str(column.get("label") or ""))
        )
    return source
