"""Put a proposal together: rows, arm, endpoint and variables, each in the light of the last."""

from typing import Any

import pandas as pd

from engine.proposing.arms import propose_arm
from engine.proposing.endpoints import propose_endpoint
from engine.proposing.proposal import Draft, Proposal
from engine.proposing.rows import patient_columns
from engine.proposing.variables import propose_variables
from engine.table.table import UNMATCHED, Table

_COLUMN_ROLES = {"arm": "arm column", "outcome": "outcome", "time": "time column"}


def propose(table: pd.DataFrame, **given: Any) -> Proposal:
    """The roles that the data support, with reasons, candidates and the columns left out.

    `given` holds the options of `screen` that are already fixed. They stay as they are, and
    everything else is judged in their light. An empty value counts as not given.
    """
    source = Table(table)
    draft = Draft({role: value for role, value in given.items() if not _is_empty(value)})
    for role, called in _COLUMN_ROLES.items():
        if role in draft.options:
            source.column(draft.options[role], called)
    columns = patient_columns(source, draft)
    arms = propose_arm(columns, draft)
    others = [column for name, column in columns.items() if name != draft.options.get("arm")]
    endpoints = propose_endpoint(others, draft)
    propose_variables(source, columns, arms, endpoints, draft)
    used = {draft.options.get(role) for role in ("id", *_COLUMN_ROLES)}
    used |= {UNMATCHED, *source.split_names(draft.listed("covariates"))}
    left_out = {
        name: draft.left_out.get(name, "several columns have this name")
        for name in source.names
        if name not in used
    }
    return Proposal(draft.options, draft.reasons, draft.candidates, left_out)


def propose_roles(table: pd.DataFrame, **given: Any) -> dict[str, Any]:
    """Options for `screen`. A role that the data do not settle is left out."""
    return propose(table, **given).options


def _is_empty(value: object) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, list | tuple) and not value)
