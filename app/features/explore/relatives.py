"""The selected subgroup's parents, children, complement and factorial context."""

from typing import Any

from dash import html

from app.shell import widgets
from engine import Explorer
from engine.analyses.explore.context import Context, context
from subfunnel import wording
from subfunnel.plots.subgroup import interaction_figure
from subfunnel.wording.findings import subgroup

_MOST_CHILDREN = 5
_KEYS = {
    "parents": "Parents",
    "children": "Children",
    "complement": "Complement",
    "cells": "Context",
}


def _verdict(found: Context, scale: wording.Scale) -> str | None:
    if parent := found.explaining_parent:
        return (
            f"It adds little to “{parent['label']}”: the rest of that parent has an effect of "
            f"{scale.text(parent['rest'])}, which is {abs(parent['z']):.1f} standard errors away."
        )
    if not found.parents:
        return None
    nearest = min(abs(parent["z"]) for parent in found.parents)
    return (
        f"It is at least {nearest:.1f} standard errors from the rest of each parent, so no parent "
        "explains it alone. Being picked from many exaggerates that."
    )


def view(explorer: Explorer, rank: int | None) -> tuple[list[Any], dict[str, list[int]]]:
    """The pane's content, and the ranks that the funnel marks."""
    if rank is None:
        return [
            html.P("Only a screened subgroup has relatives in the funnel.", className="muted")
        ], {}
    found, scale = context(explorer, rank), wording.Scale.of(explorer.result)
    related: dict[str, list[Any]] = {
        "parents": [parent["rank"] for parent in found.parents],
        "children": found.children,
        "complement": [found.complement],
        "cells": [cell["rank"] for cell in found.cells],
    }
    marks = {
        kind: [one for one in ranks if one not in (None, rank)] for kind, ranks in related.items()
    }
    small = sum(cell["rank"] is None for cell in found.cells)
    state = (
        f"Incomplete context: {small} of {len(found.cells)} combinations are too small to be "
        "screened, or lack outcomes in one arm (open markers)."
        if small
        else f"Complete context: all {len(found.cells)} combinations were screened."
    )
    table = explorer.result.subgroups
    listed = [("Parent", one) for one in marks["parents"]] + [
        ("Complement", one) for one in marks["complement"]
    ]
    listed += [("Child", one) for one in found.children[:_MOST_CHILDREN]]
    chosen = table.iloc[[one for _, one in listed]]
    effects = zip(scale.texts(chosen["estimate"]), subgroup.intervals(scale, chosen), strict=True)
    rows = [
        [widgets.subgroup_link(table["label"][one], one), kind, [effect, html.Small(limits)]]
        for (kind, one), (effect, limits) in zip(listed, effects, strict=True)
    ]
    heading = subgroup.effect_heading(explorer.result)
    key = [
        html.Span([html.Span(className=f"mark {kind}"), f"{name} ({len(marks[kind])})"])
        for kind, name in _KEYS.items()
        if marks[kind]
    ]
    return [
        html.P(_verdict(found, scale), id="adds"),
        html.Div(key, className="key"),
        widgets.graph("interaction-plot", interaction_figure(explorer, found.cells)),
        html.P(state, className="cautions" if small else "muted"),
        widgets.numbers(["Relative", "Kind", heading], rows) if rows else None,
    ], marks
