"""ADaM's flag ANL01FL, which says which of several records is analysed.

Each sponsor defines it, and it may as well mark a patient's worst value of all. So it only ever
chooses among a patient's records, and never removes the only one.
"""

import numpy as np
import pandas as pd

from engine.core.errors import Advice, Remedy, listing
from engine.options import Endpoint
from engine.table import adam
from engine.table.expressions import EVERYONE, columns_in, conjunction, quote
from engine.table.flow import FILTERED, NOT_FLAGGED, Flow
from engine.table.table import Table
from engine.table.values import equals, value_counts


def choose_flagged(table: Table, flow: Flow, rows: np.ndarray, endpoint: Endpoint) -> str | None:
    """Where a patient has several of the `rows` for one value, keep those that are flagged.

    Return the row filter. It names the flag if that says the same.
    """
    flag = table.standard(adam.ANALYSIS_FLAG)
    if not flag or flag in columns_in(table, [endpoint.where or EVERYONE]):
        return endpoint.where
    flagged, condition = equals(table.column(flag), "Y"), f"{quote(flag)}=Y"
    if not (rows & flagged).any() or not (rows & ~flagged).any():
        return endpoint.where
    unit = flow.patients
    if endpoint.visit:
        visit = pd.factorize(table.column(endpoint.visit, "visit column"))[0]
        rows, unit = rows & (visit >= 0), unit * (visit.max() + 2) + visit
    unit = pd.factorize(unit)[0]
    # With a row for each event, a patient's several rows are no ambiguity.
    repeated = (np.bincount(unit, rows)[unit] > 1) & (not (endpoint.events and endpoint.exposure))
    passed_over, unflagged = rows & repeated & ~flagged, rows & ~repeated & ~flagged
    flow.notes += _mixed_visits(table, rows & flagged, flag, endpoint) * bool(passed_over.any())
    has_flagged = np.bincount(unit, rows & flagged)[unit] > 0
    if passed_over.any() and has_flagged[rows].all():
        flow.drop(~flagged, FILTERED)
        return conjunction(endpoint.where, condition)
    flow.drop(passed_over, NOT_FLAGGED)
    if unflagged.any():
        text = (
            f"{unflagged.sum():,} of the {(rows & ~passed_over).sum():,} analysed records do not "
            f"have {condition}. They are used, since no other record could take their place. If "
            f"the analysis plan asks for flagged records only, add {condition} to `where`."
        )
        where = conjunction(endpoint.where, condition)
        flow.notes.append(Advice(text, Remedy("Use flagged records only", {"where": where})))
    return endpoint.where


def _mixed_visits(table: Table, rows: np.ndarray, flag: str, endpoint: Endpoint) -> list[str]:
    visit = table.standard(adam.VISIT)
    if endpoint.visit or not visit or len(seen := value_counts(table.column(visit)[rows])) < 2:
        return []
    return [
        f"'{flag}' chose among each patient's records, and those that it flags are from different "
        f"visits ({listing(seen, 3)}). To compare the arms at one visit, add that to `where`."
    ]
