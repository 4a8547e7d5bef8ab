"""The row filters that are on offer: ADaM's parameters, or the values of another column."""

import numpy as np

from engine.proposing.proposal import Candidate
from engine.proposing.visits import MOST_RECORDS, Records, is_first
from engine.table.expressions import conjunction, quote, select
from engine.table.table import Table
from engine.table.values import value_counts
from engine.trial import adam

# Whether a patient is in these populations depends on what happened after randomisation.
_SELECTED_POPULATIONS = ("EFFFL", "PPROTFL", "COMPLFL")


def adam_filters(table: Table, each_visit: bool = False) -> list[Candidate]:
    """Each parameter in the widest population. With `each_visit`, the last visit comes first."""
    offered = adam.choices(table)
    population = next((n for n in offered["population"] if n not in _SELECTED_POPULATIONS), None)
    found = []
    parameters: list[str | None] = [*offered["parameter"]]
    for parameter in parameters[:MOST_RECORDS] or [None]:
        visits: list[str | None] = []
        if each_visit and offered["visit"]:
            rows = select(table, adam.compose({"parameter": parameter}, None) or "all")
            seen = value_counts(table.column(adam.VISIT)[rows])
            ordered = [visit for visit in reversed(offered["visit"]) if visit in seen]
            visits += [visit for visit in ordered if not is_first(visit)] or ordered
        for nth, visit in enumerate(visits or [None]):
            chosen = {"parameter": parameter, "visit": visit, "population": population}
            if where := adam.compose(chosen, None):
                label = ", ".join(filter(None, [offered["parameter"].get(parameter or ""), visit]))
                reason = f"One of the file's parameters{' and visits' * bool(visit)}."
                found.append((nth, Candidate(label, {"where": where}, reason)))
    return [one for _, one in sorted(found, key=lambda pair: pair[0])][:MOST_RECORDS]


def record_filters(records: Records, rows: np.ndarray, where: str) -> list[Candidate]:
    """The filter `where`, narrowed to each value that the rows have."""
    wider = None if where == "all" else where
    return [
        Candidate(
            f"{records.name}: {value}",
            {"where": conjunction(wider, f"{quote(records.name)}={quote(value)}")},
            f"Keeps {size:,} rows.",
        )
        for value, size in records.latest_first(rows).items()
    ]
