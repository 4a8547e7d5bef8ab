"""The set-up form: a control for each option, and the options that the controls spell."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import dash_mantine_components as dmc
from dash import html

from app import widgets, wording
from app.help import OPTIONS
from app.pages import setup_levels
from app.pages.setup_choices import MOST_CHOICES, column_choices, value_choices
from engine import InputError
from engine.data import adam
from engine.data.identifiers import NO_IDENTIFIER
from engine.data.table import Table
from engine.data.values import as_text
from engine.options import LEARNERS, ScreenOptions

NAMES = [name for name in ScreenOptions.names() if name != "compare"]
RECORDS = {
    "parameter": "The endpoint among those that the data set stacks (PARAMCD).",
    "visit": "The analysis visit (AVISIT). Only records with ANL01FL = Y are used.",
    "population": "Only patients with Y in this flag are analysed.",
}
# The options that only some kinds of outcome have.
KINDS = {
    "continuous": (),
    "binary": ("event", "scale"),
    "time_to_event": ("event", "time", "horizon", "scale"),
}
CONDITIONAL = KINDS["time_to_event"]

_DEFAULTS = {option.name: option.default for option in fields(ScreenOptions)}
_SCALES = [
    {"value": "difference", "label": "Difference"},
    {"value": "ratio", "label": "Odds or hazard ratio"},
]
_DIRECTIONS = {
    "continuous": ("Higher values", "Lower values"),
    "binary": ("More events", "Fewer events"),
    "time_to_event": ("A later event", "An earlier event"),
}


def kind_of(options: Mapping[str, Any]) -> str:
    return (
        "time_to_event"
        if options.get("time")
        else "binary"
        if options.get("event")
        else "continuous"
    )


def direction_choices(kind: str) -> list[dict[str, str]]:
    higher, lower = _DIRECTIONS[kind]
    return [{"value": "higher", "label": higher}, {"value": "lower", "label": lower}]


def default_direction(kind: str) -> str:
    return "lower" if kind == "binary" else "higher"


def to_options(kind: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The engine's options, without the controls that this kind of outcome hides."""
    options = {n: v for n, v in values.items() if n in KINDS[kind] or n not in CONDITIONAL}
    for name, what in (("time", "the column with the times"), ("event", "the value of the event")):
        if name in options and not options[name] and options["arm"] and options["outcome"]:
            raise InputError(f"The outcome is not complete. Choose {what}, or another kind.")
    options["where"] = adam.compose({name: options.pop(name) for name in RECORDS}, options["where"])
    for name in setup_levels.STORES:
        own = options[name].items()
        options[name] = {key: value for key, value in own if key in options["covariates"]} or None
    return options


def form(table: Table, given: Mapping[str, Any]) -> list[Any]:
    """The form's cards, filled in with the given options."""
    columns, kind = table.columns(), kind_of(given)
    names = column_choices(table, columns)
    values = {name: given.get(name, _DEFAULTS[name]) for name in NAMES}
    values |= {name: given.get(name) for name in ("arm", "outcome")}
    values["better"] = values["better"] or default_direction(kind)
    records, values["where"] = adam.decompose(table, values["where"])
    offered = adam.choices(table)

    def control(component: Any, name: str, label: str, **properties: Any) -> html.Div:
        value = values[name]
        if component is dmc.Checkbox:
            properties["checked"] = value
        elif component is dmc.MultiSelect:
            properties |= {"value": list(value), "searchable": True}
        elif component is dmc.Select:
            properties = {"value": value, "searchable": True, "allowDeselect": False, **properties}
        else:
            properties |= {"value": "" if value is None else as_text(value), "debounce": 300}
        return html.Div(
            component(id=name, label=widgets.with_help(label, OPTIONS[name]), **properties),
            id=f"{name}-field",
            hidden=name in CONDITIONAL and name not in KINDS[kind],
        )

    def row(*controls: Any) -> html.Div:
        return html.Div(list(controls), className="fields")

    arms = value_choices(columns.get(values["arm"]))
    few = [one for one in names if columns[one["value"]].nunique() <= MOST_CHOICES]
    references = [{"value": key, "label": name} for key, name in wording.REFERENCE_NAMES.items()]
    identifiers = [name for name in columns if name != NO_IDENTIFIER]
    kind_control = dmc.Select(
        id="kind",
        label=widgets.with_help(
            "Kind", "Effects are differences in means, in risks or in mean event-free time."
        ),
        data=[{"value": key, "label": key.replace("_", " ").capitalize()} for key in KINDS],
        value=kind,
        allowDeselect=False,
    )
    advanced = [
        row(
            control(dmc.TextInput, "where", "Row filter", placeholder="All rows"),
            control(dmc.Select, "id", "Patient identifier", data=[*identifiers, NO_IDENTIFIER]),
        ),
        row(
            control(dmc.MultiSelect, "strata", "Strata", data=names),
            control(dmc.TextInput, "probability", "Chance of treatment", placeholder="As observed"),
            control(dmc.Select, "reference", "Reference distribution", data=references),
        ),
        row(
            control(dmc.TextInput, "draws", "Draws"),
            control(dmc.TextInput, "folds", "Folds"),
            control(dmc.TextInput, "seed", "Seed"),
        ),
        row(control(dmc.MultiSelect, "learners", "Outcome models", data=list(LEARNERS))),
        row(
            control(dmc.Checkbox, "unions", "Add pairs joined with “or”"),
            control(dmc.Checkbox, "missing_level", "Treat missing as a level"),
        ),
    ]
    record_controls = [
        html.Div(
            dmc.Select(
                id=name,
                label=widgets.with_help(name.capitalize(), text),
                data=[
                    {"value": key, "label": wording.labelled(key, label)}
                    for key, label in offered[name].items()
                ],
                value=records[name],
                clearable=True,
                placeholder="All",
            ),
            hidden=not offered[name],
        )
        for name, text in RECORDS.items()
    ]
    return [
        widgets.card("Which records?", row(*record_controls), hidden=not any(offered.values())),
        widgets.card(
            "Which arms are compared?",
            row(
                control(dmc.Select, "arm", "Arm column", data=few, placeholder="Choose"),
                control(dmc.MultiSelect, "treated", "Treated", data=arms),
                control(dmc.MultiSelect, "control", "Control", data=arms),
            ),
        ),
        widgets.card(
            "On which outcome?",
            row(
                control(dmc.Select, "outcome", "Outcome column", data=names, placeholder="Choose"),
                html.Div(kind_control),
                control(dmc.Select, "better", "Good for the patient", data=direction_choices(kind)),
                control(
                    dmc.Select,
                    "event",
                    "Event value",
                    data=value_choices(columns.get(values["outcome"])),
                ),
                control(dmc.Select, "time", "Time column", data=names, placeholder="Choose"),
                control(dmc.TextInput, "horizon", "Horizon", placeholder="From follow-up"),
                control(dmc.Select, "scale", "Scale", data=_SCALES),
            ),
        ),
        widgets.card(
            "In which subgroups?",
            row(
                control(
                    dmc.MultiSelect, "covariates", "Baseline variables", data=names, clearable=True
                )
            ),
            row(
                control(
                    dmc.Select,
                    "depth",
                    "Variables per subgroup, at most",
                    data=list("1234"),
                    value=str(values["depth"]),
                ),
                control(dmc.TextInput, "min_per_arm", "Patients per arm, at least"),
            ),
            setup_levels.editor(given),
        ),
        html.Details([html.Summary("Advanced options"), *advanced], className="card"),
    ]


def value_property(name: str) -> str:
    """The property in which an option's control keeps its value."""
    if name in setup_levels.STORES:
        return "data"
    return "checked" if isinstance(_DEFAULTS.get(name), bool) else "value"
