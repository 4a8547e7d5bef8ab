"""The set-up form: a control for each option."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import html

from app.features.setup import hints as setup_hints
from app.features.setup import levels as setup_levels
from app.features.setup import names as setup_names
from app.features.setup import outcome, records
from app.features.setup.choices import MOST_CHOICES, column_choices, value_choices, values_of
from app.features.setup.state import OUTCOME_ROLES, ROLES, STORES, Setup
from app.shell import widgets
from engine.options import LEARNERS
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
_WITH_CHOICES = (
    "treated",
    "control",
    "event",
    "competing",
    "order",
    "at",
    "kind",
    "measure",
    "better",
)


def identifier(name: str) -> str:
    """The id of a control. Dash needs ids to differ from those on every other page."""
    return {"earlier": "earlier-visits", "measure": "effect-measure"}.get(name, name)


def value_property(name: str) -> str:
    """The property in which a control keeps its value."""
    return "data" if name in STORES else "checked" if name in _SWITCHES else "value"


def _choices(labels: dict[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in labels.items()]


def surroundings(table: Table, setup: Setup, proposal: Proposal) -> dict[str, dict[str, Any]]:
    """All that depends on the roles, apart from the controls' values: properties by identifier."""
    values, where = setup.values, records.row_filter(setup.values)
    arms = value_choices(table, values["arm"], values["id"])
    events = value_choices(table, values["outcome"], values["id"], where)
    measures = {one.name: one.title for one in outcome.variant(values).measures}
    shown = ["kind", "better", *outcome.shown(values), *["measure"] * (len(measures) > 1)]
    has_outcome = values["outcome"] or values["occurs"]
    hidden = {name for name in _OF_THE_OUTCOME if name not in shown or not has_outcome}
    hidden = hidden - {"occurs"} if _offers_records(table, setup, proposal) else hidden | {"occurs"}
    kinds = {
        name: kind.title
        for name, kind in outcome.KINDS.items()
        if not values["occurs"] or "occurs" in kind.option_names()
    }
    return {
        "treated": {"data": arms},
        "control": {"data": arms},
        "event": {"data": events},
        "competing": {"data": [one for one in events if one["value"] not in values["event"]]},
        "order": {"data": events},
        "at": {"data": values_of(table, values["visit"])},
        "kind": {"data": _choices(kinds)},
        "measure": {"data": _choices(measures)},
        "better": {"data": _choices(outcome.directions(values))},
        "pool-field": {"hidden": len(arms) < 3},
        **{f"{name}-field": {"hidden": name in hidden} for name in _OF_THE_OUTCOME},
        **setup_hints.hints(table, setup, proposal),
    }


def _offers_records(table: Table, setup: Setup, proposal: Proposal) -> bool:
    """Whether the outcome could be an event that is read from a patient's several rows."""
    values = setup.values
    if values["occurs"] or "occurs" in proposal.candidates:
        return True
    is_event = not values["outcome"] or "occurs" in outcome.possible(values["kind"])
    has_rows = patient_numbers(table, values["id"]).max() + 1 < table.rows
    return is_event and bool(has_rows or table.unmatched.any())


# The identifiers and properties that `surroundings` gives.
SURROUNDINGS = [
    *((name, "data") for name in (*_WITH_CHOICES, "left-out")),
    *((f"{name}-field", "hidden") for name in ("pool", *_OF_THE_OUTCOME)),
    *((f"{name}-reason", "children") for name in (*ROLES, "covariates")),
    *((f"{name}-candidates", "children") for name in ROLES),
]


def form(frame: pd.DataFrame, setup: Setup, proposal: Proposal) -> list[Any]:
    """The form's cards, filled in."""
    table = Table(frame)
    around, offered = surroundings(table, setup, proposal), records.offered(table)
    names = column_choices(table, (n for n in dict.fromkeys(table.names) if n != UNMATCHED))
    few = {as_text(name) for name, values in frame.nunique().items() if values <= MOST_CHOICES}

    def control(component: Any, name: str, hidden: bool = False, **properties: Any) -> html.Div:
        if component is dmc.TextInput:
            properties["debounce"] = 300
        elif component is not dmc.Checkbox:
            properties |= {"searchable": True, "limit": _MOST_IN_A_LIST}
        if len(properties.get("data", ())) > _MOST_IN_A_LIST:
            properties["description"] = (
                f"The list has the first {_MOST_IN_A_LIST}. Type for others."
            )
        if component is dmc.Select:
            properties = {"allowDeselect": False, "placeholder": "Choose", **properties}
        properties |= {value_property(name): setup.values[name], **around.get(name, {})}
        label = widgets.with_help(*(_OWN.get(name) or (CONTROLS[name], OPTIONS[name])))
        parts = [component(id=identifier(name), label=label, **properties)]
        if reason := around.get(f"{name}-reason"):
            parts.append(html.P(id=f"{name}-reason", className="reason", **reason))
        return html.Div(
            parts, id=f"{name}-field", **around.get(f"{name}-field", {"hidden": hidden})
        )

    def optional(component: Any, name: str, placeholder: str, **properties: Any) -> html.Div:
        return control(component, name, clearable=True, placeholder=placeholder, **properties)

    def row(*controls: Any) -> html.Div:
        return html.Div(list(controls), className="fields")

    def candidates(*roles: str) -> list[html.Div]:
        identifiers = (f"{role}-candidates" for role in roles)
        return [html.Div(id=one, className="candidates", **around[one]) for one in identifiers]

    identifiers = [one["value"] for one in names if one["value"] != NO_IDENTIFIER]
    short = [one for one in names if one["value"] in few]
    adam_controls = [
        optional(dmc.Select, name, "All", hidden=not own, data=_choices(own))
        for name, own in offered.items()
    ]
    rows = [
        row(
            *adam_controls,
            control(dmc.TextInput, "where", placeholder="All rows"),
            control(dmc.MultiSelect, "id", data=[*identifiers, NO_IDENTIFIER]),
        ),
        *candidates("where", "id"),
    ]
    # With a row for each patient there is rarely anything to choose.
    is_long = setup.values["visit"] or "where" in proposal.reasons
    is_plain = not (any(offered.values()) or setup.values["where"] or is_long)
    # Proposed strata must be seen, and most trials need none.
    strata = [control(dmc.MultiSelect, "strata", data=names)]
    is_stratified = bool(setup.values["strata"])
    advanced = [
        *(rows if is_plain else []),
        row(
            *([] if is_stratified else strata),
            control(dmc.TextInput, "probability", placeholder="As observed"),
            control(dmc.Select, "reference", data=_choices(wording.REFERENCE_NAMES)),
        ),
        row(*(control(dmc.TextInput, name) for name in ("draws", "folds", "seed"))),
        row(control(dmc.MultiSelect, "learners", data=list(LEARNERS))),
        row(control(dmc.Checkbox, "unions"), control(dmc.Checkbox, "missing_level")),
    ]
    return [
        None if is_plain else widgets.card("Which records?", *rows),
        widgets.card(
            "Which arms are compared?",
            row(
                control(dmc.Select, "arm", data=short),
                control(dmc.MultiSelect, "treated"),
                control(dmc.MultiSelect, "control"),
            ),
            *candidates("arm", "treated", "control"),
            row(
                optional(dmc.Select, "cluster", "None", data=names),
                *(strata if is_stratified else []),
                control(dmc.Checkbox, "pool"),
            ),
            *candidates("cluster", "strata"),
        ),
        widgets.card(
            "On which outcome?",
            row(
                control(dmc.Select, "outcome", data=names),
                control(dmc.TextInput, "occurs", placeholder="A filter, such as AESER=Y"),
                control(dmc.Select, "kind"),
                control(dmc.MultiSelect, "event"),
                control(dmc.Select, "time", data=names),
                optional(dmc.MultiSelect, "competing", "None"),
                optional(dmc.Select, "exposure", "The same for all", data=names),
                optional(dmc.Select, "visit", "None", data=short),
                control(dmc.Select, "at"),
                optional(dmc.MultiSelect, "earlier", "None", data=names),
                optional(dmc.Select, "baseline", "None", data=names),
                optional(dmc.MultiSelect, "order", "From the values", hidePickedOptions=True),
                control(dmc.Select, "better"),
                control(dmc.Select, "measure"),
                control(dmc.TextInput, "horizon", placeholder="From follow-up"),
            ),
            *candidates(*OUTCOME_ROLES[1:], "outcome"),
        ),
        widgets.card(
            "In which subgroups?",
            row(control(dmc.MultiSelect, "covariates", data=names, clearable=True)),
            row(
                control(dmc.Select, "depth", data=list("1234")),
                control(dmc.TextInput, "min_per_arm"),
            ),
            setup_hints.left_out(around["left-out"]["data"]),
            setup_levels.editor(setup.values),
            setup_names.editor(setup.values),
        ),
        html.Details([html.Summary("Advanced options"), *advanced], className="card"),
    ]
