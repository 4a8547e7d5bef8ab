"""The edits that a user makes to a draft, and what each implies for the other controls."""

import contextlib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, TypedDict

import pandas as pd

from app.features.setup import levels, outcome, records
from app.features.setup.choices import values_of
from app.features.setup.draft import (
    COLUMN_OPTIONS,
    OPTIONS,
    ROLES,
    Draft,
    control_values,
    fill_open_roles,
    listed,
    without,
)
from app.features.setup.records import RECORDS
from engine import InputError
from engine.proposing import Proposal
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.naming import without_column
from engine.table.table import Table


class Edit(TypedDict, total=False):
    """One action of the user's, as assets/setup.js sends it."""

    control: str
    """This control was changed from `before` to `value`, or this button was pressed."""
    display_name: str
    """The column or level with this key is to be called `value`."""
    value: Any
    before: Any
    options: dict[str, Any]
    """A candidate or a remedy with these options was clicked."""
    variable: str
    """This column, which was left out, is to be a variable."""
    new_table: bool
    """A file was added, or the files were read in another way."""
    refresh: bool
    """A kept draft was opened, whose proposal has to be shown again."""


# The answers that no longer apply once a control has changed.
_DEPENDENTS = {
    "arm": ("treated", "control"),
    "outcome": ("kind", "measure", *without(outcome.FIELDS, ["visit", "at"])),
    "occurs": ("outcome", *without(outcome.FIELDS, ["occurs", "exposure"])),
    "parameter": ("horizon", "order"),
    "kind": ("measure", "baseline"),
    "time": ("horizon",),
    "visit": ("at",),
}
# "Good for the patient" is an answer about the endpoint that these controls define.
_ENDPOINT = ("outcome", "occurs", "kind", "event", "order", "parameter")
_ENDPOINT_ROLES = ("outcome", "kind", *without(outcome.FIELDS, ["visit", "at"]))
_NEED_A_PROPOSAL = {*ROLES, *RECORDS, "pool", "measure"} - {"better"}


def apply(
    frame: pd.DataFrame, draft: Draft, edits: Sequence[Edit]
) -> tuple[Draft, Proposal | None]:
    """A copy of the draft after the edits, and the latest proposal if they needed one."""
    table, draft, proposal = Table(frame), deepcopy(draft), None
    for edit in edits:
        before = dict(draft.values)
        edited = _enter(table, draft, edit)
        _clear_dependents(table, draft, edited, before["kind"])
        _resolve_conflicts(table, draft, edited)
        if edited & _NEED_A_PROPOSAL or edit.get("new_table"):
            kept = _ENDPOINT_ROLES if _only_filters_patients(table, draft, edited) else ()
            # A mistake, such as half a row filter, stays in the draft. The summary reports it.
            with contextlib.suppress(InputError):
                proposal = fill_open_roles(frame, draft, kept)
            _notice_another_endpoint(table, draft, edited, before)
        elif edit.get("refresh") and not proposal:
            with contextlib.suppress(InputError):
                proposal = fill_open_roles(frame, deepcopy(draft))
    return draft, proposal


def side_effects(before: Draft, after: Draft, edits: Sequence[Edit]) -> list[str]:
    """The options that the edits changed beyond those that the user entered."""
    entered = ["covariates" if "variable" in edit else edit.get("control") for edit in edits]
    entered += [name for edit in edits for name in edit.get("options", ())]
    others = without(OPTIONS, [*entered, "cuts", "merge", "categorical", "display_names"])
    return [name for name in others if before.values[name] != after.values[name]]


def _enter(table: Table, draft: Draft, edit: Edit) -> set[str]:
    """Write an edit into the draft. Returns the controls that the user has thereby set."""
    values, name = draft.values, edit.get("control", "")
    if "options" in edit:
        return _enter_options(table, draft, edit["options"])
    if "variable" in edit:
        _change_variables(draft, [], [edit["variable"]])
    elif name == "covariates":
        _change_variables(draft, edit["before"], edit["value"])
    elif "display_name" in edit:
        values["display_names"][edit["display_name"]] = edit["value"]
    elif name in levels.EDITS:
        levels.enter(values, name, edit.get("value"))
    elif edit.get("new_table"):
        _drop_missing_columns(table, draft)
    elif name in values:
        values[name] = edit["value"]
        return {name}
    return set()


def _enter_options(table: Table, draft: Draft, options: Mapping[str, Any]) -> set[str]:
    values = draft.values
    new = control_values(table, options)
    new["kind"] = outcome.kind_after(values, options)
    edited = {*options} | {name for name in new if new[name] != values[name]}
    _change_variables(draft, values["covariates"], new.pop("covariates", values["covariates"]))
    values |= new
    if edited & {"measure", "scale"}:
        values["measure"] = outcome.named_measure(values, options)
        edited.add("measure")
    return edited


def _change_variables(draft: Draft, old: list[str], new: list[str]) -> None:
    added, removed = without(new, old), without(old, new)
    draft.values["covariates"] = without([*draft.values["covariates"], *added], removed)
    draft.added = without([*draft.added, *added], removed)
    draft.removed = without([*draft.removed, *removed], added)


def _reopen(table: Table, draft: Draft, *names: str) -> None:
    """Empty some controls, and leave them to the proposal again."""
    draft.values |= control_values(table, dict.fromkeys(names))
    draft.decided = without(draft.decided, names)


def _drop_missing_columns(table: Table, draft: Draft) -> None:
    """Reopen the roles whose columns a new table lacks. Everything else is kept."""
    values, known = draft.values, {*table.names, NO_IDENTIFIER}
    kind = values["kind"]
    for name in COLUMN_OPTIONS:
        if not known.issuperset(listed(values[name])):
            _reopen(table, draft, name, *_DEPENDENTS.get(name, ()))
    values |= control_values(table, {"where": records.row_filter(values), "kind": kind})
    values["covariates"] = [name for name in values["covariates"] if name in known]
    draft.added, draft.endpoint_filter = [name for name in draft.added if name in known], None


def _clear_dependents(table: Table, draft: Draft, edited: set[str], last_kind: str) -> None:
    values = draft.values
    decided = edited & {*ROLES, "measure"} | ({"where"} if edited & {*RECORDS} else set())
    draft.decided = sorted({*draft.decided, *decided})
    causes = edited if values["occurs"] else edited - {"occurs"}
    _reopen(table, draft, *{n for cause in causes for n in _DEPENDENTS.get(cause, ())} - edited)
    values["kind"] = values["kind"] or last_kind  # until it is proposed again
    if "occurs" in edited and "occurs" not in outcome.possible(values["kind"]):
        draft.decided = without(draft.decided, ["kind", "measure"])
        values["kind"] = outcome.implied({"occurs": True})


def _resolve_conflicts(table: Table, draft: Draft, edited: set[str]) -> None:
    """Where two choices exclude each other, the later one wins."""
    values = draft.values
    if "id" in edited and NO_IDENTIFIER in values["id"]:
        values["id"] = values["id"][-1:]
    # A visit is analysed either with the earlier ones, or alone through the row filter.
    if edited & {"visit", "at", "where", *RECORDS} and records.keeps_one_visit(table, values):
        if edited & {"visit", "at"}:
            values |= records.with_all_visits(table, values)
        else:
            _reopen(table, draft, "visit", "at")
    for name, rival in (("treated", "control"), ("control", "treated"), ("event", "competing")):
        if not values["pool"] and name != "event":
            values[name] = values[name][-1:]
        if name in edited and (rest := without(values[rival], values[name])) != values[rival]:
            values[rival] = rest
            draft.decided = without(draft.decided, [] if rest else [rival])
    if len(values["event"]) > 1 and len(values_of(table, values["outcome"])) == 2:
        values["event"] = values["event"][-1:]


def _only_filters_patients(table: Table, draft: Draft, edited: set[str]) -> bool:
    """Whether an edit changes just the patients, for an endpoint that the user has confirmed."""
    is_filter = "better" in draft.decided and edited in ({"where"}, {"population"})
    return is_filter and not records.follow_endpoint(table, draft.values, draft.endpoint_filter)[1]


def _notice_another_endpoint(
    table: Table, draft: Draft, edited: set[str], before: Mapping[str, Any]
) -> None:
    """Ask again what is good if the endpoint has changed, but not if only the patients have."""
    values = draft.values
    draft.endpoint_filter, moved = records.follow_endpoint(table, values, draft.endpoint_filter)
    changed = {name for name in _ENDPOINT if values[name] != before[name]}
    if (moved or "parameter" in changed & edited) and before["outcome"]:
        values["display_names"] = without_column(values["display_names"], before["outcome"])
    if (moved or changed) and "better" in draft.decided and "better" not in edited:
        _reopen(table, draft, "better")
