"""The list in which a team chooses, orders and names the forest's subgroups."""

import json

import dash_mantine_components as dmc
from dash import html

from app.shell import widgets
from app.workspace import Workspace
from app.workspace.forest_plan import ForestPlan
from app.workspace.forests import ForestOutline
from engine import Explorer
from engine.table.columns import column_kind
from engine.table.ordering import is_measurement
from engine.table.values import as_text

_POST_HOC = "{} (post hoc)"


def unscreened(explorer: Explorer) -> dict[str, str]:
    """The kind of each column without a role in the screen that could divide the patients."""
    rows, taken = explorer.trial.rows, set(explorer.trial.plan.reserved_columns())
    taken |= set(explorer.result.options["covariates"])
    kinds = {
        name: column_kind(name, explorer.table.column(name).iloc[rows])
        for name in explorer.table.names
        if name not in taken
    }
    return {
        name: kind for name, kind in kinds.items() if kind in ("binary", "categorical", "numeric")
    }


def choices(
    workspace: Workspace, analysis: str, selected: int | str, others: list[str]
) -> list[dict[str, object]]:
    """What can be added, in groups. Each value is the change that adds it."""
    screen, planned = workspace.analyses.result(analysis), workspace.forests.plan(analysis).planned
    found = [row for _, row in workspace.records.pins(analysis) if row]
    found.append(workspace.analyses.subgroup(analysis, selected))
    groups = {
        "Pinned or selected": {row["expression"]: _POST_HOC.format(row["label"]) for row in found},
        "Variables": {entry["name"]: screen.titles[entry["name"]] for entry in screen.variables},
        "Not screened: only if known at baseline": {name: name for name in others},
    }
    listed: list[dict[str, object]] = []
    for number, (group, labels) in enumerate(groups.items()):
        items = [
            {"value": json.dumps({"add": item, "name": "" if number else label}), "label": label}
            for item, label in labels.items()
            if item not in planned
        ]
        listed += [{"group": group, "items": items}] if items else []
    return listed


def _field(value: str, name: str, placeholder: str, **change: str) -> dmc.TextInput:
    """A field that sends its text as a change when it is left (assets/meeting.js)."""
    marks = widgets.data(edit=json.dumps(change)) | widgets.named(name)
    return dmc.TextInput(value=value, placeholder=placeholder, size="xs", **marks)


def _button(sign: str, name: str, disabled: bool = False, **change: str | None) -> html.Button:
    marks = widgets.data(change=json.dumps(change)) | widgets.named(name)
    return html.Button(sign, className="link", title=name, disabled=disabled, **marks)


def _levels(
    explorer: Explorer, plan: ForestPlan, outline: ForestOutline, item: str
) -> html.Details:
    names, fields = plan.names.get(item, {}), []
    if is_measurement(explorer.table.column(item).iloc[explorer.trial.rows]):
        cuts = ", ".join(map(as_text, plan.cuts.get(item, [])))
        fields.append(_field(cuts, f"Cut points of {item}", "Cut elsewhere: 65, 75", cut=item))
    for key, label in outline.labels[item].items():
        fields.append(_field(names.get(key, ""), f"Name of {label}", label, rename=key, of=item))
    return html.Details([html.Summary("Levels"), *fields])


def items(explorer: Explorer, plan: ForestPlan, outline: ForestOutline) -> html.Ol:
    """A line for each planned variable or subgroup."""
    lines, order = [], [*plan.planned, None, None]
    for at, item in enumerate(plan.planned):
        title, own = outline.titles.get(item, item), plan.names.get(item, {}).get(item, "")
        parts = [
            html.Span("⠿", className="grip", draggable="true", title="Drag to move"),
            _field(own, f"Name of {title}", title, rename=item, of=item),
            _button("↑", f"Move {title} up", at == 0, move=item, before=order[at - 1]),
            _button("↓", f"Move {title} down", not order[at + 1], move=item, before=order[at + 2]),
            _button("×", f"Remove {title}", remove=item),
            _levels(explorer, plan, outline, item) if item in explorer.table.names else None,
        ]
        lines.append(html.Li(parts, id=f"forest-{item.encode().hex()}", **widgets.data(item=item)))
    return html.Ol(lines, className="planned")
