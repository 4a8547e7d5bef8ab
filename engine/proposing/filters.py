"""Propose the row filter: one of ADaM's parameters, or a value that ends a patient's repeats."""

from engine.outcomes.visits import UNSCHEDULED_VISIT
from engine.proposing.proposal import Candidate, Sketch
from engine.proposing.rows import Rows
from engine.proposing.visits import MOST_RECORDS, Records, is_first
from engine.table import adam
from engine.table.expressions import EVERYONE, conjunction, quote, select
from engine.table.table import Table


def adam_filters(table: Table, visits: Records | None = None) -> list[Candidate]:
    """Each parameter in the widest population, and at each of any `visits`, the last one first."""
    offered, found = adam.choices(table), []
    wide = [
        own.condition for own in offered["population"] if own.code.upper() in adam.WIDE_POPULATIONS
    ]
    for parameter in offered["parameter"][:MOST_RECORDS] or [adam.Choice("", "", "")]:
        seen = visits.latest_first(select(table, parameter.condition or EVERYONE)) if visits else {}
        for nth, visit in enumerate([own for own in seen if not is_first(own)] or [*seen] or [""]):
            at = f"{visits.name}={quote(visit)}" if visits and visit else ""
            if where := conjunction(parameter.condition, at, *wide[:1]):
                label = ", ".join(filter(None, [parameter.description, visit]))
                found.append((nth, Candidate(label, {"where": where}, "ADaM's analysis rows.")))
    return [offer for _, offer in sorted(found, key=lambda pair: pair[0])][:MOST_RECORDS]


def propose_filter(rows: Rows, draft: Sketch) -> None:
    """Settle `where`. If a given filter leaves patients repeated, offer narrower ones."""
    narrower = _narrower(rows, draft)
    repeated = "Patients have several rows. Choose the one to analyse."
    if "where" in draft.options and narrower:
        draft.reasons["where"], draft.candidates["where"] = repeated, narrower
    by_avisit = rows.records and rows.records.name.upper() == adam.VISIT
    each_visit = narrower is not None and by_avisit and "visit" not in draft.options
    offered = adam_filters(rows.table, rows.records if each_visit else None)
    if narrower is not None and not (offered[1:] or (each_visit and offered)):
        draft.decide("where", {}, repeated, narrower)
    elif offered:
        evidence = {"these are the file's analysis rows, by the conventions of ADaM": 4}
        question = "The file holds several parameters or visits. Choose the one to analyse."
        draft.decide(
            "where", {own.options["where"]: evidence for own in offered}, question, offered
        )


def _narrower(rows: Rows, draft: Sketch) -> list[Candidate] | None:
    """The filters that would end the repeats, or None if the analysis can take the rows."""
    counts_rows = "exposure" in draft.options or adam.has_occurrences(rows.table)
    by_visit, records = "visit" in draft.options, rows.records
    kept = rows.holding(draft.options.get("outcome"), observed=by_visit)
    if (counts_rows and "event" in draft.options) or not rows.repeat(kept):
        return None
    if records and by_visit:
        kept = kept & records.rows_where(lambda visit: not UNSCHEDULED_VISIT.search(visit))
        units = rows.patients * len(records.order) + records.places
        if len({*units[kept]}) == kept.sum():
            return None
        records = Records.find(rows.table, units, kept)
    if not records or records.name == draft.options.get("arm"):
        return []
    wider, name, found = None if rows.where == EVERYONE else rows.where, records.name, []
    for value, size in records.latest_first(kept).items():
        where = conjunction(wider, f"{quote(name)}={quote(value)}")
        found.append(Candidate(f"{name}: {value}", {"where": where}, f"Keeps {size:,} rows."))
    return found
