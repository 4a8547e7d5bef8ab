"""Choosing the region variable, pooling its values, and the regions' table."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html

from app.shell import widgets
from app.workspace.forest_plan import ForestPlan
from engine import Explorer
from engine.table.values import as_text

_MOST_VALUES = 400


def layout(explorer: Explorer, plan: ForestPlan, others: Mapping[str, str]) -> html.Section:
    """Any column may be the region, since sites and countries often have numbers for names."""
    names = [*explorer.result.options["covariates"], *others]
    data = [
        {"value": name, "label": explorer.result.titles.get(name, name)}
        for name in names
        if name == plan.region or _could_be_one(explorer, name)
    ]
    column = dmc.Select(
        id="forest-region",
        label="Region or country",
        placeholder="Choose the variable",
        data=data,
        value=plan.region,
        searchable=True,
        clearable=True,
        clearButtonProps=widgets.named("No regions"),
    )
    pooling = [
        dmc.MultiSelect(id="forest-pooled", label="Pool these", value=[], searchable=True),
        dmc.TextInput(id="forest-pool-name", label="Under this name", value=""),
        dmc.Button("Pool", id="forest-pool", variant="default"),
    ]
    return widgets.card(
        "Do the regions agree?",
        html.Div(
            [column, html.Div(pooling, id="forest-pooling", hidden=True)], className="regions"
        ),
        html.Div(id="forest-pools", className="row"),
        html.Div(id="forest-region-problem", role="alert"),
        html.Div(id="forest-regions", className="finding"),
    )


def _could_be_one(explorer: Explorer, name: str) -> bool:
    """Not so a column with fractions, or with a value for nearly every patient."""
    column = explorer.table.column(name).iloc[explorer.trial.rows].dropna()
    has_fractions = column.dtype.kind == "f" and (column % 1).any()
    return not has_fractions and 1 < column.nunique() <= min(_MOST_VALUES, len(column) // 2)


def values(explorer: Explorer, plan: ForestPlan) -> list[dict[str, str]]:
    """Choices: the region variable's values that are not pooled yet, with their patients."""
    if plan.region is None:
        return []
    counts = explorer.table.column(plan.region).iloc[explorer.trial.rows].value_counts()
    sizes = {as_text(value): size for value, size in counts.items() if size}
    pooled = {value for own in plan.regions.values() for value in own}
    return [
        {"value": value, "label": f"{value} (n = {sizes[value]:,})"}
        for value in explorer.table.ordered(plan.region, sizes)
        if value not in pooled
    ]


def pools(plan: ForestPlan) -> list[Any]:
    """A button for each pooled region, which takes it apart again."""
    return [
        widgets.change_button(f"{name}: {', '.join(own)} ×", "Take it apart", unpool=name)
        for name, own in plan.regions.items()
    ]
