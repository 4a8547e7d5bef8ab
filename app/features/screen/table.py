"""The table of all subgroups. Its selection and the funnel's are one."""

import math
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import Dash, Output, State, html

from app.features.screen import funnel
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import ScreenResult
from engine.outcomes import Measure
from subfunnel import wording

_HEIGHT = 420
_SEARCH_HELP = (
    "Shows the subgroups whose definition has all the words that you type. Searching changes no "
    "p-value: they always allow for every screened subgroup."
)
_THEME = (
    "themeQuartz.withParams({fontFamily: 'inherit', accentColor: '#0f6cb0', spacing: 6, "
    "cellHorizontalPadding: 6, foregroundColor: '#1b2733', headerBackgroundColor: '#f4f7f9', "
    "headerFontWeight: 600})"
)


def _ratios(result: ScreenResult) -> dict[str, Measure]:
    """The exact ratios that are not the unadjusted effect already."""
    return {
        key: one for key, one in wording.exact_ratios(result).items() if one.name != result.measure
    }


def _rows(result: ScreenResult) -> list[dict[str, Any]]:
    """The grid's rows. It sorts by a row's `values`, and displays the texts in `shown`."""
    scale, smallest = wording.Scale.of(result), result.homogeneity.distribution.smallest_p
    scales = [
        scale,
        scale,
        *(wording.Scale.unadjusted(result, one) for one in _ratios(result).values()),
    ]
    names = [
        "label",
        "n_treated",
        "n_control",
        "t",
        "p_value",
        "estimate",
        "unadjusted",
        *_ratios(result),
    ]
    return [
        {
            "id": str(index),
            "label": label,
            "values": [treated, control, *(None if math.isnan(one) else one for one in effects), t],
            "shown": [
                f"{treated:,}",
                f"{control:,}",
                *(own.text(one) for own, one in zip(scales, effects, strict=True)),
                wording.signed(t, 2),
                wording.p_text(p, smallest),
                wording.s_text(p, smallest),
            ],
        }
        for index, (label, treated, control, t, p, *effects) in enumerate(
            result.subgroups[names].itertuples(index=False)
        )
    ]


def _columns(result: ScreenResult) -> list[dict[str, Any]]:
    effect = max(68, 36 + 8 * wording.Scale.of(result).decimals)
    widths = {"Treated": 74, "Control": 74, "Effect": effect, "Unadjusted": 104}
    widths |= {
        one.abbreviation or one.title: 92 if one.abbreviation else 104
        for one in _ratios(result).values()
    }
    widths |= {"T": 60, "p": 82, "S": 64}
    # Rows are in order of rising p.
    by_rank = {"p": "1 * params.data.id", "S": "0 - params.data.id"}
    numbers = [
        {
            "headerName": title,
            "colId": title,
            "valueGetter": {"function": by_rank.get(title, f"params.data.values[{position}]")},
            "valueFormatter": {"function": f"params.data.shown[{position}]"},
            "type": "rightAligned",
            "width": width,
        }
        for position, (title, width) in enumerate(widths.items())
    ]
    label = {
        "headerName": "Subgroup",
        "field": "label",
        "tooltipField": "label",
        "flex": 1,
        "minWidth": 110,
        "cellClass": "label",
    }
    return [label, *numbers]


def _grid(result: ScreenResult) -> dag.AgGrid:
    return dag.AgGrid(
        id="table",
        rowData=_rows(result),
        columnDefs=_columns(result),
        defaultColDef={"cellDataType": False, "suppressMovable": True, "wrapHeaderText": True},
        getRowId="params.data.id",
        eventListeners={"selectionChanged": ["followSelection(params)"]},
        dashGridOptions={
            "rowSelection": {
                "mode": "singleRow",
                "checkboxes": False,
                "enableClickSelection": "enableSelection",
            },
            "theme": {"function": _THEME},
            "animateRows": False,
            "rowHeight": 38,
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
    exports = [
        widgets.download(analysis, f"subgroups.{suffix}", text)
        for suffix, text in widgets.EXPORTS.items()
    ]
    grid = html.Div(id="table-place", style={"height": _HEIGHT})
    title = html.H2("How does each subgroup compare?")
    tools = html.Div(
        [title, widgets.with_help(search, _SEARCH_HELP), *exports], className="toolbar"
    )
    return html.Section([tools, html.P(id="lasso-note", role="status"), grid], className="card")


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("table-place", "children"),
        funnel.DRAWN,
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def fill(_: int, analysis: str) -> dag.AgGrid:
        return _grid(workspace.result(analysis))
