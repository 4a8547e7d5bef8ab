"""Propose the row filter, once it is known what the outcome does with a patient's several rows."""

import numpy as np

from engine.outcomes.visits import UNSCHEDULED_VISIT
from engine.proposing.filters import adam_filters, record_filters
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.rows import Rows
from engine.proposing.visits import Records, record_column
from engine.table import adam


def propose_filter(rows: Rows, draft: Draft) -> None:
    """Settle `where`. If a given filter leaves patients repeated, offer narrower ones."""
    narrower = _narrower(rows, draft)
    if "where" in draft.options:
        if narrower:
            draft.reasons["where"] = "Patients still have several rows. Choose the one to analyse."
            draft.candidates["where"] = narrower
        return
    by_avisit = rows.records is not None and rows.records.name.upper() == adam.VISIT
    each_visit = narrower is not None and by_avisit and "visit" not in draft.options
    offered = adam_filters(rows.table, each_visit)
    if len(offered) > 1:
        reason = "The file holds several parameters or visits. Choose the one to analyse."
        draft.leave_open("where", reason, offered)
    elif narrower is not None and not (each_visit and offered):
        reason = "Patients have several rows. Choose the one to analyse."
        draft.leave_open("where", reason, narrower)
    elif offered:
        reason = "These are the file's analysis rows, by the conventions of ADaM."
        draft.fill("where", offered[0].options["where"], reason)


def _narrower(rows: Rows, draft: Draft) -> list[Candidate] | None:
    """The filters that would end the repeats, or None if the analysis can take the rows."""
    counts_rows = "exposure" in draft.options or adam.has_occurrences(rows.table)
    if counts_rows and "event" in draft.options:
        return None
    by_visit, records = "visit" in draft.options, rows.records
    kept = rows.holding(draft.options.get("outcome"), observed=by_visit)
    if not rows.repeat(kept):
        return None
    if records and by_visit:
        places = records.places()
        extra = [n for n, visit in enumerate(records.order) if UNSCHEDULED_VISIT.search(visit)]
        kept = kept & (places >= 0) & ~np.isin(places, extra)
        units = rows.patients * len(records.order) + places
        if len(np.unique(units[kept])) == kept.sum():
            return None
        name = record_column(rows.table, units, kept)
        records = Records.of(rows.table, name, kept) if name else None
    if not records or records.name == draft.options.get("arm"):
        return []
    return record_filters(records, kept, rows.where)
