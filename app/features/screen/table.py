"""The table of all subgroups. Its selection and the funnel's are one."""

from dataclasses import dataclass, replace
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
import numpy as np
from dash import Dash, Output, State, html

from app.features.screen import funnel
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import ScreenResult
from engine.outcomes import Measure
from subfunnel import wording
from subfunnel.wording.findings import shrinking, subgroup

_HEIGHT = 420
_SEARCH_HELP = (
    "Shows the subgroups whose definition has all the words that you type. Searching changes no "
    "p-value: they always allow for every screened subgroup."
)
_THEME = (
    "themeQuartz.withParams({fontFamily: 'inherit', accentColor: '#0f6cb0', spacing: 6, "
    "cellHorizontalPadding: 6, foregroundColor: '#1b2733', headerBackgroundColor: '#f4f7f9', "
    "headerFontWeight: 600, headerFontSize: 13})"
)


def _ratios(result: ScreenResult) -> dict[str, Measure]:
    """The exact ratios that are not the unadjusted effect already."""
    return {
        key: measure
        for key, measure in wording.exact_ratios(result).items()
        if measure.name != result.measure
    }


@dataclass(frozen=True)
class _Column:
    """The grid sorts by `values`, and displays `shown`."""

    title: str
    values: list[Any]
    shown: list[str]
    width: int
    classes: str = ""


def _columns(result: ScreenResult) -> list[_Column]:
    table, scale = result.subgroups, wording.Scale.of(result)
    smallest, p = result.homogeneity.distribution.smallest_p, table["p_value"].tolist()

    def patients(side: str) -> _Column:
        counts = table[f"n_{side}"].tolist()
        return _Column(side.capitalize(), counts, [f"{count:,}" for count in counts], 72)

    def plain(title: str, key: str, own: wording.Scale = scale) -> _Column:
        values = table[key].to_numpy(float)
        # The order is all that the grid needs of them, and is much shorter to send.
        order = np.where(np.isnan(values), -1, values.argsort().argsort())
        return _Column(title, order.tolist(), own.texts(values), 104)

    def estimate(title: str, key: str, start: str, interval: str) -> _Column:
        column, limits = plain(title, key), subgroup.intervals(scale, table, start)
        if not (longest := max(map(len, limits))):
            return column
        shown = ["\n".join(lines) for lines in zip(column.shown, limits, strict=True)]
        width = max(100, 14 + 7 * longest)
        return _Column(
            f"{title} (95%\u00a0{interval})", column.values, shown, width, f"interval {key}"
        )

    ranks = list(range(len(table)))  # rows are in order of rising p
    shrunken = ["shrunken"] * subgroup.has_shrunken(result)
    return [
        patients("treated"),
        patients("control"),
        estimate("Effect", "estimate", "", "CI"),
        *(estimate("Shrunken", key, "shrunken_", "int.") for key in shrunken),
        replace(plain("T", "t", wording.Scale("T", 1, 2)), width=60),
        _Column("p", ranks, [wording.p_text(value, smallest) for value in p], 82),
        _Column("S", ranks[::-1], [wording.s_text(value, smallest) for value in p], 64),
        plain("Unadjusted", "unadjusted"),
        *(
            plain(
                measure.abbreviation or measure.title,
                key,
                wording.Scale.unadjusted(result, measure),
            )
            for key, measure in _ratios(result).items()
        ),
    ]


def _rows(result: ScreenResult, columns: list[_Column]) -> list[dict[str, object]]:
    values = zip(*(column.values for column in columns), strict=True)
    shown = zip(*(column.shown for column in columns), strict=True)
    return [
        {"id": str(rank), "label": label, "values": own, "shown": texts}
        for rank, (label, own, texts) in enumerate(
            zip(result.subgroups["label"].tolist(), values, shown, strict=True)
        )
    ]


def _definitions(columns: list[_Column]) -> list[dict[str, object]]:
    numbers = [
        {
            "headerName": column.title,
            "colId": column.title,
            "valueGetter": {"function": f"params.data.values[{position}]"},
            "valueFormatter": {"function": f"params.data.shown[{position}]"},
            "type": "rightAligned",
            "cellClass": f"ag-right-aligned-cell {column.classes}".split(),
            "width": column.width,
        }
        for position, column in enumerate(columns)
    ]
    label = {
        "headerName": "Subgroup",
        "field": "label",
        "tooltipField": "label",
        "flex": 1,
        "minWidth": 190,
        "cellClass": "label",
    }
    return [label, *numbers]


def _grid(result: ScreenResult) -> dag.AgGrid:
    columns = _columns(result)
    return dag.AgGrid(
        id="table",
        rowData=_rows(result, columns),
        columnDefs=_definitions(columns),
        defaultColDef={"cellDataType": False, "suppressMovable": True, "wrapHeaderText": True},
        getRowId="params.data.id",
        eventListeners={
            "selectionChanged": ["followSelection(params)"],
            "cellKeyDown": ["chooseOnEnter(params)"],
        },
        dashGridOptions={
            "rowSelection": {
                "mode": "singleRow",
                "checkboxes": False,
                "enableClickSelection": "enableSelection",
            },
            "theme": {"function": _THEME},
            "animateRows": False,
            "rowHeight": 38,
            "headerHeight": 44,
            # The table is one stop for Tab. The arrow keys move inside it.
            "tabToNextCell": {"function": "false"},
            "tabToNextHeader": {"function": "false"},
            "localeText": {"noMatchingRows": "No subgroup passes the filters"},
        },
        style={"height": _HEIGHT},
    )


def layout(analysis: str, view: View) -> html.Section:
    """The card without its rows. They would hold up the funnel, so they follow once it is drawn."""
    search = dmc.TextInput(
        id="search",
        value=view.text("search"),
        placeholder="Search subgroups",
        w=200,
        debounce=200,
        **widgets.named("Search subgroups"),
    )
    exports = widgets.exports(analysis, "subgroups")
    grid = html.Div(id="table-place", style={"height": _HEIGHT})
    title = html.H2("How does each subgroup compare?")
    tools = html.Div(
        [title, widgets.with_help(search, _SEARCH_HELP), *exports], className="toolbar"
    )
    parts = [tools, html.P(id="lasso-note", role="status"), grid]
    return html.Section([*parts, html.P(shrinking.NO_SAFETY, className="muted")], className="card")


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("table-place", "children"),
        funnel.DRAWN,
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def fill(_: int, analysis: str) -> dag.AgGrid:
        return _grid(workspace.analyses.result(analysis))
