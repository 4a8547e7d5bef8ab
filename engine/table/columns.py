"""Describe the columns of a table."""

from collections import Counter
from heapq import nsmallest
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from engine.table.identifiers import looks_like_identifier
from engine.table.joined import UNMATCHED
from engine.table.ordering import MOST_LEVELS_OF_A_NUMBER
from engine.table.table import Table
from engine.table.values import are_dates, as_text, is_numeric, tidy

FORMAT = 1

_BINS = 12
_EDGES = np.linspace(0, 1, _BINS + 1)[:-1]


class _Tally:
    """A tidy column's distinct values and how often each occurs, counted once for every use.

    Numbers are in rising order, and texts in the order in which they first appear.
    """

    def __init__(self, column: pd.Series) -> None:
        self.column, self.numeric = column, is_numeric(column)
        if self.numeric:
            cells = column.to_numpy()
            self.values, self.counts = np.unique(cells[~np.isnan(cells)], return_counts=True)
        else:
            codes, distinct = column.array.factorize()
            self.values, self.counts = np.asarray(distinct), np.bincount(codes + 1)[1:]
        self.is_measurement = self.numeric and len(self.values) > MOST_LEVELS_OF_A_NUMBER

    def kind(self, name: str) -> str:
        distinct = len(self.values)
        if distinct < 2:
            return "constant" if distinct else "empty"
        if not self.numeric and are_dates(self.values[:50].tolist()):
            return "date"
        if 2 * distinct > self.counts.sum() and looks_like_identifier(name, self.column):
            return "identifier"
        if distinct == 2:
            return "binary"
        return "numeric" if self.is_measurement else "categorical"

    def distribution(self) -> dict[str, Any]:
        """A measurement's range and histogram, or the most frequent values of anything else."""
        if self.is_measurement and np.isfinite(self.values).all():
            cells = self.values.repeat(self.counts)
            low, below, above, high = cells[
                [0, (len(cells) - 1) // 2, len(cells) // 2, -1]
            ].tolist()
            starts = [*((cells - low) / (high - low)).searchsorted(_EDGES).tolist(), len(cells)]
            counts = [end - start for start, end in pairwise(starts)]
            median = above - (above - below) / 2
            return {"minimum": low, "median": median, "maximum": high, "counts": counts}
        pairs = zip((-self.counts).tolist(), self.values.tolist(), strict=True)
        frequent = nsmallest(_BINS, pairs)
        return {
            "values": [as_text(value) for _, value in frequent],
            "counts": [-count for count, _ in frequent],
        }


def column_kind(name: str, column: pd.Series) -> str:
    """One of empty, constant, date, identifier, binary, numeric and categorical."""
    return _Tally(column).kind(name)


def _describe(name: str, label: str | None, column: pd.Series) -> dict[str, Any]:
    tally = _Tally(column if is_numeric(column) else tidy(column))
    return {
        "name": name,
        "label": label,
        "kind": tally.kind(name),
        "missing": len(column) - int(tally.counts.sum()),
        "distinct": len(tally.values),
        "distribution": tally.distribution(),
    }


def inspect(table: pd.DataFrame) -> dict[str, Any]:
    """The number of rows; each column's name, label, kind, missing values and distribution."""
    source = Table(table)
    uses = Counter([*source.names, UNMATCHED])
    columns = pd.DataFrame(table).items()  # without attrs, which each column would copy
    return {
        "format": FORMAT,
        "rows": len(table),
        "columns": [
            _describe(name, source.labels.get(name), column)
            for name, (_, column) in zip(source.names, columns, strict=True)
            if uses[name] == 1
        ],
        **{key: list(table.attrs.get(key, [])) for key in ("sheets", "notes", "warnings")},
    }
