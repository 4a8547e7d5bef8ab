"""The set-up form: a control for each option."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import html

from app.features.setup import hints, levels, names, outcome, records
from app.features.setup.choices import MOST_CHOICES, column_choices, typed, value_choices, values_of
from app.features.setup.draft import OUTCOME_ROLES, ROLES, Draft, listed
from app.shell import widgets
from app.shell.widgets import fields
from engine.options import LEARNERS
from engine.options.roles import COLUMN_ROLES
from engine.proposing import Proposal
from engine.table.identifiers import NO_IDENTIFIER, patient_numbers
from engine.table.joined import UNMATCHED
from engine.table.table import Table
from engine.table.values import as_text
from subfunnel import wording
from subfunnel.wording.help import CONTROLS, OPTIONS

# A longer list would make the page slow. Typing finds the other entries.
_MOST_IN_A_LIST = 300
_SWITCHES = ("unions", "missing_level", "pool")
_TEXTS = ("where", "occurs", "horizon", "min_per_arm", "probability", "draws", "folds", "seed")
_OTHERS = ("measure", "covariates", "depth", "reference", "learners", *records.RECORDS)
_CONTROLS = list(dict.fromkeys([*ROLES, *_SWITCHES, *_TEXTS, *_OTHERS]))
# What an optional list says while it is empty.
_PLACEHOLDERS = {"exposure": "The same for all", "order": "From the values"}
_OWN = {
    "parameter": ("Parameter", "The endpoint among those that the data set stacks (PARAMCD)."),
    "one_visit": (
        "Only this visit",
        "Keeps the records of one analysis visit (AVISIT), so patients who lack it are left out. "
        f"To keep them in through their earlier visits, choose a “{CONTROLS['visit']}” instead.",
    ),
    "population": ("Population", "Only patients with Y in this flag are analysed."),
    "kind": (CONTROLS["kind"], "What the outcome column holds. It decides which fields follow."),
    "measure": (CONTROLS["measure"], "How the arms are compared, overall and in each subgroup."),
    "pool": ("Pool several arms", "Count several values as one treated or one control arm."),
}
# These controls say more about the outcome, and appear once its column is chosen.
_OF_THE_OUTCOME = ("kind", "measure", "better", *outcome.FIELDS)


def _identifier(name: str) -> str:
    """The id of a control. Dash needs ids to differ from those on every other page."""
    return {"earlier": "earlier-visits", "measure": "effect-measure"}.get(name, name)


def _value_property(name: str) -> str:
    return "checked" if name in (*_SWITCHES, "level-categorical") else "value"


CHOOSERS = {
    _identifier(name): {"control": name, "property": _value_property(name)}
    for name in (*_CONTROLS, "level-variable", "level-merge", "level-categorical")
    if name not in _TEXTS
}
"""The controls in which one chooses and does not type, by id."""


def properties(table: Table, draft: Draft, proposal: Proposal | None) -> dict[str, dict[str, Any]]:
    """What the form's components show, by id. Without a new proposal, the hints are left out."""
    values, where = draft.values, records.row_filter(draft.values)
    arms = value_choices(table, values["arm"], values["id"])
    events = value_choices(table, values["outcome"], values["id"], where)
    measures = {own.name: own.title for own in outcome.variant(values).measures}
    shown = ["kind", "better", *outcome.shown(values), *["measure"] * (len(measures) > 1)]
    has_outcome = values["outcome"] or values["occurs"]
    kinds = {
        name: kind.title
        for name, kind in outcome.KINDS.items()
        if not values["occurs"] or "occurs" in kind.option_names()
    }
    offered = {
        **dict.fromkeys(("treated", "control"), arms),
        **dict.fromkeys(("event", "order"), events),
        "competing": [choice for choice in events if choice["value"] not in values["event"]],
        "at": widgets.choices({value: value for value in values_of(table, values["visit"])}),
        "kind": widgets.choices(kinds),
        "measure": widgets.choices(measures),
        "better": widgets.choices(outcome.directions(values)),
    }
    found = {_identifier(name): {_value_property(name): values[name]} for name in _CONTROLS}
    for name, choices in offered.items():
        found[_identifier(name)]["data"] = choices
    found |= levels.properties(table, values)
    # A list drops a value that it does not offer, which would pass for an edit of the user's.
    for own in (found[name] for name in (*map(_identifier, offered), "level-merge")):
        absent = {*listed(own["value"])} - {choice["value"] for choice in own["data"]}
        own["data"] = own["data"] + widgets.choices({value: value for value in sorted(absent)})
    found["pool-field"] = {"hidden": len(arms) < 3}
    for name in {*_OF_THE_OUTCOME} - {"occurs"}:
        found[f"{name}-field"] = {"hidden": name not in shown or not has_outcome}
    if proposal:
        found["occurs-field"] = {"hidden": not _offers_records(table, draft, proposal)}
        found |= hints.properties(table, draft, proposal)
    return found


def _offers_records(table: Table, draft: Draft, proposal: Proposal) -> bool:
    """Whether the outcome could be an event that is read from a patient's several rows."""
    values = draft.values
    if values["occurs"] or "occurs" in proposal.candidates:
        return True
    is_event = not values["outcome"] or "occurs" in outcome.possible(values["kind"])
    has_rows = patient_numbers(table, values["id"]).max() + 1 < table.rows
    return is_event and bool(has_rows or table.unmatched.any())


def cards(frame: pd.DataFrame, draft: Draft, proposal: Proposal) -> list[Any]:
    """The form's cards, filled in."""
    table = Table(frame)
    shown, offered = properties(table, draft, proposal), records.offered(table)
    columns = column_choices(table, (n for n in dict.fromkeys(table.names) if n != UNMATCHED))
    few = {as_text(name) for name, values in frame.nunique().items() if values <= MOST_CHOICES}

    def control(component: Any, name: str, hidden: bool = False, **own: Any) -> html.Div:
        if component is dmc.TextInput:
            own |= typed(control=name)
        elif component is not dmc.Checkbox:
            own |= {"searchable": True, "limit": _MOST_IN_A_LIST}
        if len(own.get("data", ())) > _MOST_IN_A_LIST:
            own["description"] = f"The list has the first {_MOST_IN_A_LIST}. Type for others."
        if component is dmc.Select:
            own = {"allowDeselect": False, "placeholder": "Choose", **own}
        label = widgets.with_help(*(_OWN.get(name) or (CONTROLS[name], OPTIONS[name])))
        parts = [component(id=_identifier(name), label=label, **own | shown[_identifier(name)])]
        if reason := shown.get(f"{name}-reason"):
            parts.append(html.P(id=f"{name}-reason", className="reason", **reason))
        return html.Div(parts, id=f"{name}-field", **shown.get(f"{name}-field", {"hidden": hidden}))

    def optional(component: Any, name: str, placeholder: str, **own: Any) -> html.Div:
        return control(component, name, clearable=True, placeholder=placeholder, **own)

    def outcome_field(name: str) -> html.Div:
        """The control of one of `outcome.FIELDS`, other than those that are typed in."""
        component = dmc.MultiSelect if isinstance(draft.values[name], list) else dmc.Select
        own: dict[str, Any] = {"hidePickedOptions": True} if name == "order" else {}
        if name in COLUMN_ROLES:
            own["data"] = short if name == "visit" else columns
        if name in ("event", "time", "at"):
            return control(component, name, **own)
        return optional(component, name, _PLACEHOLDERS.get(name, "None"), **own)

    def candidates(*roles: str) -> list[html.Div]:
        parts = (f"{role}-candidates" for role in roles)
        return [html.Div(id=part, className="candidates", **shown[part]) for part in parts]

    identifiers = [column["value"] for column in columns if column["value"] != NO_IDENTIFIER]
    short = [column for column in columns if column["value"] in few]
    adam_controls = [
        optional(dmc.Select, name, "All", hidden=not own, data=widgets.choices(own))
        for name, own in offered.items()
    ]
    rows = [
        fields(
            *adam_controls,
            control(dmc.TextInput, "where", placeholder="All rows"),
            control(dmc.MultiSelect, "id", data=[*identifiers, NO_IDENTIFIER]),
        ),
        *candidates("where", "id"),
    ]
    # With a row for each patient there is rarely anything to choose.
    is_long = draft.values["visit"] or "where" in proposal.reasons
    is_plain = not (any(offered.values()) or draft.values["where"] or is_long)
    # Proposed strata must be seen, and most trials need none.
    strata = [control(dmc.MultiSelect, "strata", data=columns)]
    is_stratified = bool(draft.values["strata"])
    advanced = [
        *(rows if is_plain else []),
        fields(
            *([] if is_stratified else strata),
            control(dmc.TextInput, "probability", placeholder="As observed"),
            control(dmc.Select, "reference", data=widgets.choices(wording.REFERENCE_NAMES)),
        ),
        fields(*(control(dmc.TextInput, name) for name in ("draws", "folds", "seed"))),
        fields(control(dmc.MultiSelect, "learners", data=list(LEARNERS))),
        fields(control(dmc.Checkbox, "unions"), control(dmc.Checkbox, "missing_level")),
    ]
    return [
        None if is_plain else widgets.card("Which records?", *rows),
        widgets.card(
            "Which arms are compared?",
            fields(
                control(dmc.Select, "arm", data=short),
                control(dmc.MultiSelect, "treated"),
                control(dmc.MultiSelect, "control"),
            ),
            *candidates("arm", "treated", "control"),
            fields(
                optional(dmc.Select, "cluster", "None", data=columns),
                *(strata if is_stratified else []),
                control(dmc.Checkbox, "pool"),
            ),
            *candidates("cluster", "strata"),
        ),
        widgets.card(
            "On which outcome?",
            fields(
                control(dmc.Select, "outcome", data=columns),
                control(dmc.TextInput, "occurs", placeholder="A filter, such as AESER=Y"),
                control(dmc.Select, "kind"),
                *(outcome_field(name) for name in outcome.FIELDS if name not in _TEXTS),
                control(dmc.Select, "better"),
                control(dmc.Select, "measure"),
                control(dmc.TextInput, "horizon", placeholder="From follow-up"),
            ),
            *candidates(*OUTCOME_ROLES),
        ),
        widgets.card(
            "In which subgroups?",
            fields(control(dmc.MultiSelect, "covariates", data=columns, clearable=True)),
            fields(
                control(dmc.Select, "depth", data=list("1234")),
                control(dmc.TextInput, "min_per_arm"),
            ),
            hints.left_out(shown["left-out"]["data"]),
            levels.editor(shown),
            names.editor(),
        ),
        html.Details([html.Summary("Advanced options"), *advanced], className="card"),
    ]
