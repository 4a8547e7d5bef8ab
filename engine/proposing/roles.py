"""Put a proposal together: rows, arm, endpoint and variables, each in the light of the last."""

from typing import Any

import pandas as pd

from engine.proposing.arms import propose_arm
from engine.proposing.clusters import propose_cluster
from engine.proposing.column import Column
from engine.proposing.counts import point_out_counts
from engine.proposing.identifier import propose_identifier
from engine.proposing.occurrences import patients_only
from engine.proposing.outcome import propose_outcome
from engine.proposing.proposal import Draft, Proposal
from engine.proposing.rows import Rows, patient_columns
from engine.proposing.strata import propose_strata
from engine.proposing.variables import propose_variables
from engine.proposing.where import propose_filter
from engine.table.expressions import EVERYONE, columns_in, conjunction, conjuncts
from engine.table.identifiers import identifier_columns
from engine.table.joined import UNMATCHED
from engine.table.table import Table

# The roles that take a column away from the variables, and what an error calls each.
_COLUMN_ROLES = {
    "arm": "arm column",
    "outcome": "outcome",
    "time": "time column",
    "exposure": "exposure",
    "visit": "visit column",
    "cluster": "cluster column",
}


def propose(table: pd.DataFrame, **given: Any) -> Proposal:
    """The roles that the data support, with reasons, candidates and the columns left out.

    `given` holds the options of `screen` that are already fixed. They stay as they are, and
    everything else is judged in their light. An empty value counts as not given.
    """
    source = Table(table)
    draft = Draft({role: value for role, value in given.items() if not _is_empty(value)})
    for role, called in (_COLUMN_ROLES | {"baseline": "baseline"}).items():
        if role in draft.options:
            source.column(draft.options[role], called)
    if "id" not in draft.options:
        propose_identifier(source, draft)
    patients, of_records = patients_only(source, draft) or (source, [])
    where = draft.options.get("where")
    if of_records and where:  # its conditions on records choose no patients
        own = (
            part for part in conjuncts(where) if {*columns_in(source, [part])} <= {*patients.names}
        )
        draft.options["where"] = conjunction(*own) or EVERYONE
    _propose_roles(patients, draft)
    draft.options.update({"where": where} if where else {})
    draft.left_out.update(dict.fromkeys(of_records, "describes records, and not patients"))
    used = {*_used(source, draft), draft.options.get("baseline")}
    used |= set(source.split_names(draft.listed("covariates")))
    left_out = {
        name: draft.left_out.get(name, "several columns have this name")
        for name in source.names
        if name not in used
    }
    return Proposal(draft.options, draft.reasons, draft.candidates, left_out)


def _propose_roles(source: Table, draft: Draft) -> None:
    rows = Rows.of(source, draft)
    columns = patient_columns(rows, draft)
    arms = propose_arm(columns, rows, draft)
    arm = arms[0] if arms and "arm" in draft.options else None
    point_out_counts(list(columns.values()), draft)
    if arm:
        propose_cluster(arm, _without(columns, draft, *_COLUMN_ROLES), draft)
    others = _without(columns, draft, "arm", "cluster")
    endpoints = propose_outcome(rows, others, bool(arm and arm.changes), draft)
    propose_filter(rows, draft)
    propose_strata(rows, arm, _without(columns, draft, *_COLUMN_ROLES), draft)
    propose_variables(source, columns, _used(source, draft), arms, endpoints, draft)


def _used(source: Table, draft: Draft) -> set[str | None]:
    """The columns that have a role. Of site and subject as the `id`, the site is still free."""
    subject = identifier_columns(source, draft.options.get("id"))[-1:]
    used = {draft.options.get(role) for role in _COLUMN_ROLES}
    return used | {UNMATCHED, *subject, *source.split_names(draft.listed("earlier"))}


def propose_roles(table: pd.DataFrame, **given: Any) -> dict[str, Any]:
    """Options for `screen`. A role that the data do not settle is left out."""
    return propose(table, **given).options


def _without(columns: dict[str, Column], draft: Draft, *roles: str) -> list[Column]:
    taken = {draft.options.get(role) for role in roles}
    return [column for name, column in columns.items() if name not in taken]


def _is_empty(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, list | tuple) and not value)
