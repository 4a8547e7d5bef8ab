"""Describe the columns of a table."""

import re
from typing import Any

import pandas as pd

from engine.data.identifiers import looks_like_identifier
from engine.data.ordering import is_measurement
from engine.data.table import Table
from engine.data.values import is_numeric

FORMAT = 1

_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?([T ].*)?|\d\d?[./]\d\d?[./]\d{2,4}|\d\d[A-Za-z]{3}\d{2,4}")


def column_kind(name: str, column: pd.Series) -> str:
    """One of empty, constant, date, identifier, binary, numeric and categorical."""
    distinct = column.nunique()
    if distinct < 2:
        return "constant" if distinct else "empty"
    if not is_numeric(column):
        sample = column.dropna().unique()[:50]
        if sum(bool(_DATE.fullmatch(text)) for text in sample) > len(sample) / 2:
            return "date"
    if looks_like_identifier(name, column):
        return "identifier"
    if distinct == 2:
        return "binary"
    return "numeric" if is_measurement(column) else "categorical"


def inspect(table: pd.DataFrame) -> dict[str, Any]:
    """The number of rows, and each column's name, label, kind and number of missing values."""
    labels = table.attrs.get("labels", {})
    return {
        "format": FORMAT,
        "rows": len(table),
        "columns": [
            {
                "name": name,
                "label": labels.get(name),
                "kind": column_kind(name, column),
                "missing": int(column.isna().sum()),
                "distinct": column.nunique(),
            }
            for name, column in Table(table).columns().items()
        ],
        "warnings": list(table.attrs.get("warnings", [])),
    }
