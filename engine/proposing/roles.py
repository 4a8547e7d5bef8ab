"""Put a proposal together: rows, arm, endpoint and variables, each in the light of the last."""

from typing import Any

import pandas as pd

from engine.proposing import arms, design, filters, identifier, occurrences, outcome, variables
from engine.proposing.column import Column
from engine.proposing.proposal import Proposal, Sketch
from engine.proposing.rows import Rows
from engine.table.expressions import EVERYONE, columns_in, conjunction, conjuncts
from engine.table.identifiers import identifier_columns
from engine.table.joined import UNMATCHED
from engine.table.table import Table

# The roles that take a column away from the variables.
_ROLES = ("arm", "cluster", "outcome", "time", "exposure", "visit")


def propose(table: pd.DataFrame, **given: Any) -> Proposal:
    """The roles that the data support, with reasons, candidates and the columns left out.

    `given` holds the options of `screen` that are already fixed. They stay as they are, and
    everything else is judged in their light. An empty value counts as not given.
    """
    source, draft = Table(table), Sketch()
    for role, value in given.items():
        own = value.strip() if isinstance(value, str) else value
        if own is not None and not (isinstance(own, str | list | tuple) and not own):
            draft.options[role] = value
    for role in filter(draft.options.__contains__, (*_ROLES, "baseline")):
        source.column(draft.options[role], f"{role} column")
    if "id" not in draft.options:
        identifier.propose_identifier(source, draft)
    patients, of_records = occurrences.patients_only(source, draft) or (source, [])
    where = draft.options.get("where")
    if of_records and where:  # its conditions on records choose no patients
        own = [c for c in conjuncts(where) if {*columns_in(source, [c])} <= {*patients.names}]
        where = conjunction(*own) or EVERYONE
    offered = [where] if where else [o.options["where"] for o in filters.adam_filters(patients)]
    rows = Rows(patients, draft.options, offered)
    used = _propose_roles(rows, draft) | {draft.options.get("baseline")}
    used |= {*source.split_names(draft.listed("covariates"))}
    reasons = draft.left_out | dict.fromkeys(rows.keys, "tells a patient's rows apart")
    reasons |= dict.fromkeys(of_records, "describes records, and not patients")
    unused = [name for name in source.names if name not in used]
    left_out = {name: reasons.get(name, "several columns have this name") for name in unused}
    return Proposal(draft.options, draft.reasons, draft.candidates, left_out)


def propose_roles(table: pd.DataFrame, **given: Any) -> dict[str, Any]:
    """Options for `screen`. A role that the data do not settle is left out."""
    return propose(table, **given).options


def _propose_roles(rows: Rows, draft: Sketch) -> set[object]:
    """Settle the roles in their order, and return the columns that have one."""

    def free(*roles: str) -> list[Column]:
        taken = {draft.options.get(role) for role in roles}
        return [column for name, column in rows.columns.items() if name not in taken]

    arm, factors = arms.propose_arm(free(*_ROLES[1:]), rows, draft)
    if arm and "cluster" not in draft.options:
        design.propose_cluster(arm, free(*_ROLES), draft)
    endpoints = outcome.propose_outcome(rows, free("arm", "cluster"), arm, draft)
    filters.propose_filter(rows, draft)
    if not {"strata", "cluster"} & draft.options.keys():
        design.propose_strata(rows, arm, free(*_ROLES), draft)
    # Of site and subject as the `id`, the site is still free.
    used: set[object] = {UNMATCHED, *identifier_columns(rows.table, draft.options.get("id"))[-1:]}
    used |= {*map(draft.options.get, _ROLES), *rows.table.split_names(draft.listed("earlier"))}
    others = [column for column in free() if column.name not in used]
    variables.propose_variables(others, arm, factors, endpoints, draft)
    return used
