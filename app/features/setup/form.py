"""The set-up form: a control for each option."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import html

from app.features.setup import hints as setup_hints
from app.features.setup import levels as setup_levels
from app.features.setup.choices import MOST_CHOICES, column_choices, value_choices
from app.features.setup.state import CONDITIONAL, KINDS, LEVELS, RECORDS, ROLES, Setup
from app.shell import widgets
from engine.options import LEARNERS
from engine.proposing import Proposal
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.table import UNMATCHED, Table
from engine.table.values import as_text
from engine.trial import adam
from subfunnel import wording
from subfunnel.wording.help import CONTROLS, OPTIONS

# A longer list would make the page slow. Typing finds the other entries.
_MOST_IN_A_LIST = 300
_SWITCHES = ("unions", "missing_level", "pool")
_OWN = {
    "parameter": ("Parameter", "The endpoint among those that the data set stacks (PARAMCD)."),
    "visit": ("Visit", "The analysis visit (AVISIT). Only records with ANL01FL = Y are used."),
    "population": ("Population", "Only patients with Y in this flag are analysed."),
    "kind": ("Kind", "Effects are differences in means, in risks or in mean event-free time."),
    "pool": ("Pool several arms", "Count several values as one treated or one control arm."),
}
_SCALES = {"difference": "Difference", "ratio": "Odds or hazard ratio"}
DIRECTIONS = {
    "continuous": {"higher": "Higher values", "lower": "Lower values"},
    "binary": {"higher": "More events", "lower": "Fewer events"},
    "time_to_event": {"higher": "A later event", "lower": "An earlier event"},
}


def value_property(name: str) -> str:
    """The property in which a control keeps its value."""
    return "data" if name in LEVELS else "checked" if name in _SWITCHES else "value"


def _choices(labels: dict[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in labels.items()]


def surroundings(table: Table, setup: Setup, proposal: Proposal) -> dict[str, dict[str, Any]]:
    """All that depends on the roles, apart from the controls' values: properties by identifier."""
    values, kind = setup.values, setup.values["kind"]
    arms = value_choices(table, values["arm"], values["id"])
    events = value_choices(table, values["outcome"], values["id"], setup.options()["where"])
    return {
        "treated": {"data": arms},
        "control": {"data": arms},
        "event": {"data": events},
        "better": {"data": _choices(DIRECTIONS[kind])},
        "pool-field": {"hidden": len(arms) < 3},
        **{f"{name}-field": {"hidden": not values["outcome"]} for name in ("kind", "better")},
        **{f"{name}-field": {"hidden": name not in KINDS[kind]} for name in CONDITIONAL},
        **setup_hints.hints(table, setup, proposal),
    }


# The identifiers and properties that `surroundings` gives.
SURROUNDINGS = [
    *((name, "data") for name in ("treated", "control", "event", "better", "left-out")),
    *((f"{name}-field", "hidden") for name in ("pool", "kind", "better", *CONDITIONAL)),
    *((f"{name}-reason", "children") for name in (*ROLES, "covariates")),
    *((f"{name}-candidates", "children") for name in ROLES),
]


def form(frame: pd.DataFrame, setup: Setup, proposal: Proposal) -> list[Any]:
    """The form's cards, filled in."""
    table = Table(frame)
    around, offered = surroundings(table, setup, proposal), adam.choices(table)
    names = column_choices(table, (n for n in dict.fromkeys(table.names) if n != UNMATCHED))
    few = {as_text(name) for name, values in frame.nunique().items() if values <= MOST_CHOICES}

    def control(component: Any, name: str, hidden: bool = False, **properties: Any) -> html.Div:
        if component is dmc.TextInput:
            properties["debounce"] = 300
        elif component is not dmc.Checkbox:
            properties |= {"searchable": True, "limit": _MOST_IN_A_LIST}
        if component is dmc.Select:
            properties = {"allowDeselect": False, "placeholder": "Choose", **properties}
        properties |= {value_property(name): setup.values[name], **around.get(name, {})}
        label = widgets.with_help(*(_OWN.get(name) or (CONTROLS[name], OPTIONS[name])))
        parts = [component(id=name, label=label, **properties)]
        if reason := around.get(f"{name}-reason"):
            parts.append(html.P(id=f"{name}-reason", className="reason", **reason))
        return html.Div(
            parts, id=f"{name}-field", **around.get(f"{name}-field", {"hidden": hidden})
        )

    def row(*controls: Any) -> html.Div:
        return html.Div(list(controls), className="fields")

    def candidates(*roles: str) -> list[html.Div]:
        identifiers = (f"{role}-candidates" for role in roles)
        return [html.Div(id=one, className="candidates", **around[one]) for one in identifiers]

    identifiers = [one["value"] for one in names if one["value"] != NO_IDENTIFIER]
    records = [
        control(
            dmc.Select,
            name,
            hidden=not offered[name],
            data=_choices({k: wording.labelled(k, label) for k, label in offered[name].items()}),
            clearable=True,
            placeholder="All",
        )
        for name in RECORDS
    ]
    rows = [
        row(
            *records,
            control(dmc.TextInput, "where", placeholder="All rows"),
            control(dmc.Select, "id", data=[*identifiers, NO_IDENTIFIER], placeholder="None found"),
        ),
        *candidates("where", "id"),
    ]
    # With a row for each patient there is rarely anything to choose.
    is_plain = not (any(offered.values()) or setup.values["where"] or "where" in proposal.reasons)
    advanced = [
        *(rows if is_plain else []),
        row(
            control(dmc.MultiSelect, "strata", data=names),
            control(dmc.TextInput, "probability", placeholder="As observed"),
            control(dmc.Select, "reference", data=_choices(wording.REFERENCE_NAMES)),
        ),
        row(*(control(dmc.TextInput, name) for name in ("draws", "folds", "seed"))),
        row(control(dmc.MultiSelect, "learners", data=list(LEARNERS))),
        row(control(dmc.Checkbox, "unions"), control(dmc.Checkbox, "missing_level")),
    ]
    kinds = {kind: kind.replace("_", " ").capitalize() for kind in KINDS}
    return [
        None if is_plain else widgets.card("Which records?", *rows),
        widgets.card(
            "Which arms are compared?",
            row(
                control(dmc.Select, "arm", data=[one for one in names if one["value"] in few]),
                control(dmc.MultiSelect, "treated"),
                control(dmc.MultiSelect, "control"),
            ),
            *candidates("arm", "treated", "control"),
            control(dmc.Checkbox, "pool"),
        ),
        widgets.card(
            "On which outcome?",
            row(
                control(dmc.Select, "outcome", data=names),
                control(dmc.Select, "kind", data=_choices(kinds)),
                control(dmc.MultiSelect, "event"),
                control(dmc.Select, "time", data=names),
                control(dmc.Select, "better"),
                control(dmc.TextInput, "horizon", placeholder="From follow-up"),
                control(dmc.Select, "scale", data=_choices(_SCALES)),
            ),
            *candidates("outcome", "event", "time", "better"),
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
        ),
        html.Details([html.Summary("Advanced options"), *advanced], className="card"),
    ]
