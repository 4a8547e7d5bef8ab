"""List every endpoint that a table's columns could give, for a choice among them."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import pandas as pd

from engine.proposing.occurrences import patients_only
from engine.proposing.proposal import Sketch
from engine.proposing.vocabulary import NO_FOLLOW_UP, TIME
from engine.table.columns import column_kind
from engine.table.identifiers import find_identifier
from engine.table.table import Table
from engine.table.values import is_numeric, value_counts, without_missing_words
from engine.trial.baseline import words


def propose_endpoints(table: pd.DataFrame, taken: Sequence[str]) -> list[dict[str, Any]]:
    """Every endpoint that the columns other than `taken` could give."""
    source = Table(table)
    draft = Sketch({"id": find_identifier(source)})
    source, _ = patients_only(source, draft) or (source, [])
    columns = {n: c for n, c in source.columns().items() if n not in taken}
    kinds = {name: column_kind(name, column) for name, column in columns.items()}
    numbers = [n for n in columns if kinds[n] in ("numeric", "categorical")]
    numbers = [name for name in numbers if is_numeric(columns[name])]
    named = [n for n in numbers if TIME.search(words(n)) or n.upper() == "AVAL"]
    times = [n for n in named if columns[n].min() >= 0 and not NO_FOLLOW_UP.search(words(n))]
    endpoints = [candidate.options for candidate in draft.candidates.get("occurs", [])]
    for name, column in columns.items():
        if name in numbers:
            endpoints.append({"outcome": name})
            if column.min() >= 0 and (column.dropna() % 1 == 0).all() and name not in times:
                for model, exposure in product(("poisson", "quasipoisson"), (None, *times[:3])):
                    endpoints.append({"outcome": name, "model": model, "exposure": exposure})
        elif kinds[name] in ("binary", "categorical") and column.nunique() <= 4:
            pairs = product(value_counts(without_missing_words(column)), (None, *times[:5]))
            endpoints += [{"outcome": name, "event": event, "time": time} for event, time in pairs]
    return endpoints
