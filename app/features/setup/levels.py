"""The editor of one variable's levels: its cut points, its merged levels, or each value alone."""

import math
from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import html

from app.features.setup.choices import MOST_CHOICES, typed, value_choices
from app.shell import widgets
from engine.analyses.screen.analysis import PreparedScreen
from engine.table.ordering import is_measurement
from engine.table.table import Table
from subfunnel.wording.help import CONTROLS, OPTIONS

EDITS = ("level-cuts", "level-merge", "level-categorical", "level-another", "level-reset")
_MOST_LEVELS = 30


def enter(values: dict[str, Any], control: str, value: Any) -> None:
    """Apply one of the `EDITS` to the chosen variable. The list edits its last merged group."""
    if not (name := values["level-variable"]):
        return
    groups = values["merge"].get(name, [])
    others = [other for other in values["categorical"] if other != name]
    if control == "level-cuts":
        values["cuts"][name], values["categorical"] = value, others
    elif control == "level-merge":
        values["merge"][name] = [*groups[:-1], value]
    elif control == "level-another":
        values["merge"][name] = [*(group for group in groups if group[1:]), []]
    else:
        values["cuts"].pop(name, None)
        values["categorical"] = [*others, name] if value else others
        if control == "level-reset":
            values["merge"].pop(name, None)


def properties(table: Table, values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """What the editor's controls show, by identifier."""
    name = values["level-variable"] if values["level-variable"] in values["covariates"] else None
    *closed, group = values["merge"].get(name) or [[]]
    is_number = name is not None and is_measurement(table.column(name))
    is_categorical = name in values["categorical"]
    # A measurement with many values is cut, and has no levels to merge.
    most = MOST_CHOICES if is_number and not is_categorical else math.inf
    taken = {level for levels in closed for level in levels}
    free = [
        c for c in value_choices(table, name, values["id"], most=most) if c["value"] not in taken
    ]
    return {
        "level-variable": {"value": name, "data": values["covariates"]},
        "level-cuts": {"value": values["cuts"].get(name, ""), "disabled": not name},
        "level-merge": {"value": group, "data": free, "disabled": not (free or group)},
        "level-categorical": {"checked": is_categorical, "disabled": not is_number},
    }


def editor(shown: Mapping[str, dict[str, Any]]) -> html.Details:
    """`shown` holds the editor's `properties`."""

    def control(component: Any, name: str, label: str, about: str, **more: Any) -> Any:
        return component(id=name, label=widgets.with_help(label, about), **shown[name], **more)

    choosing = {"searchable": True, "allowDeselect": False}
    typing = {"placeholder": "Tertiles", **typed(control="level-cuts")}
    cutting = "Such as 27.5, 40. Each level includes its upper end."
    merging = "Two or more levels that count as one."
    fields = [
        control(dmc.Select, "level-variable", "Variable", "Whose levels to change.", **choosing),
        control(dmc.TextInput, "level-cuts", CONTROLS["cuts"], cutting, **typing),
        control(dmc.MultiSelect, "level-merge", CONTROLS["merge"], merging, searchable=True),
    ]
    buttons = [
        control(dmc.Checkbox, "level-categorical", CONTROLS["categorical"], OPTIONS["categorical"]),
        widgets.change_button("Merge another group", control="level-another"),
        widgets.change_button("Reset this variable", control="level-reset"),
    ]
    return html.Details(
        [
            html.Summary("See and change the levels"),
            html.Div(fields, className="fields"),
            html.Div(buttons, className="row spaced"),
            html.Dl(id="levels", className="settings wide-terms"),
        ]
    )


def describe(plan: PreparedScreen) -> list[html.Div]:
    """Each variable's levels with their numbers of patients."""
    entries = []
    for variable in plan.family.variables:
        counts = np.bincount(variable.codes + 1, minlength=len(variable.levels) + 1)[1:]
        levels = [
            f"{level.label} ({n:,})" for level, n in zip(variable.levels, counts, strict=True)
        ]
        shown: list[Any] = ["; ".join(levels[:_MOST_LEVELS])]
        if rest := levels[_MOST_LEVELS:]:
            shown.append(html.Details([html.Summary(f"and {len(rest):,} more"), "; ".join(rest)]))
        entries.append(widgets.fact(variable.name, shown))
    return entries
