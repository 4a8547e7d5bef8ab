"""The row filters that are on offer: ADaM's parameters, or the values of another column."""

import numpy as np

from engine.proposing.proposal import Candidate
from engine.proposing.visits import MOST_RECORDS, Records, is_first, is_unplanned
from engine.table import adam
from engine.table.expressions import EVERYONE, conjunction, quote, select
from engine.table.table import Table
from engine.table.values import value_counts


def adam_filters(table: Table, each_visit: bool = False) -> list[Candidate]:
    """Each parameter in the widest population. With `each_visit`, the last visit comes first."""
    offered = adam.choices(table)
    wide = (own for own in offered["population"] if own.code.upper() in adam.WIDE_POPULATIONS)
    population = next(wide, None)
    found = []
    parameters: list[adam.Choice | None] = [*offered["parameter"]]
    for parameter in parameters[:MOST_RECORDS] or [None]:
        visits: list[adam.Choice | None] = []
        if each_visit and (name := table.standard(adam.VISIT)):
            rows = select(table, parameter.condition if parameter else EVERYONE)
            seen = value_counts(table.column(name)[rows])
            ordered = [visit for visit in reversed(offered["visit"]) if visit.code in seen]
            ordered.sort(key=lambda visit: is_unplanned(visit.code))
            visits += [visit for visit in ordered if not is_first(visit.code)] or ordered
        for nth, visit in enumerate(visits or [None]):
            chosen = filter(None, [parameter, visit, population])
            if where := conjunction(*(choice.condition for choice in chosen)):
                label = ", ".join(choice.description for choice in (parameter, visit) if choice)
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
