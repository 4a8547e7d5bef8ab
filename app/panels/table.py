"""The table of all subgroups. Its selection and the funnel's are one."""

import math
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, html

from app import addresses, widgets, wording
from engine import ScreenResult

_SEARCH_HELP = (
    "Shows the subgroups whose definition has all the words that you type. Searching changes no "
    "p-value: they always allow for every screened subgroup."
)
_THEME = (
    "themeQuartz.withParams({fontFamily: 'inherit', accentColor: '#0f6cb0', spacing: 6, "
    "foregroundColor: '#1b2733', headerBackgroundColor: '#f4f7f9', headerFontWeight: 600})"
)


def _rows(result: ScreenResult) -> list[dict[str, Any]]:
    """Numbers to sort by; `shown` has the texts that are displayed in their place."""
    scale, smallest = wording.Scale.of(result), result.homogeneity.distribution.smallest_p
    names = ["label", "aliases", "n_treated", "n_control", "estimate", "unadjusted", "t", "p_value"]
    return [
        {
            "id": str(index),
            "label": label,
            "aliases": " ".join(aliases),
            "treated": treated,
            "control": control,
            "estimate": estimate,
            "unadjusted": None if math.isnan(unadjusted) else unadjusted,
            "t": t,
            "shown": [
                scale.text(estimate),
                scale.text(unadjusted),
                wording.signed(t, 2),
                wording.p_text(p, smallest),
                wording.s_text(p, smallest),
            ],
        }
        for index, (label, aliases, treated, control, estimate, unadjusted, t, p) in enumerate(
            result.subgroups[names].itertuples(index=False)
        )
    ]


def _columns() -> list[dict[str, Any]]:
    def number(title: str, value: str, text: str, width: int) -> dict[str, Any]:
        return {
            "headerName": title,
            "colId": title,
            "valueGetter": {"function": value},
            "valueFormatter": {"function": text},
            "type": "rightAligned",
            "width": width,
            "getQuickFilterText": {"function": "''"},
        }

    label = {
        "headerName": "Subgroup",
        "field": "label",
        "tooltipField": "label",
        "flex": 1,
        "minWidth": 220,
        "cellClass": "label",
        "getQuickFilterText": {"function": "params.value + ' ' + params.data.aliases"},
    }
    whole = "params.value.toLocaleString('en')"
    return [
        label,
        number("Treated", "params.data.treated", whole, 88),
        number("Control", "params.data.control", whole, 88),
        number("Effect", "params.data.estimate", "params.data.shown[0]", 84),
        number("Unadjusted", "params.data.unadjusted", "params.data.shown[1]", 118),
        number("T", "params.data.t", "params.data.shown[2]", 68),
        number("p", "1 * params.data.id", "params.data.shown[3]", 92),
        number("S", "0 - params.data.id", "params.data.shown[4]", 78),
    ]


def layout(result: ScreenResult, analysis: str) -> html.Section:
    name: dict[str, Any] = {"aria-label": "Search subgroups"}
    search = dmc.TextInput(id="search", value="", placeholder="Search subgroups", w=240, **name)
    export = html.A(
        "Export CSV",
        href=addresses.download(analysis, "subgroups.csv"),
        download="subgroups.csv",
        className="button",
    )
    grid = dag.AgGrid(
        id="table",
        rowData=_rows(result),
        columnDefs=_columns(),
        defaultColDef={"cellDataType": False, "suppressMovable": True},
        getRowId="params.data.id",
        selectedRows={"ids": ["0"]},
        dashGridOptions={
            "rowSelection": {
                "mode": "singleRow",
                "checkboxes": False,
                "enableClickSelection": "enableSelection",
            },
            "theme": {"function": _THEME},
            "animateRows": False,
            "rowHeight": 38,
            "localeText": {"noMatchingRows": "No subgroup has these words"},
        },
        style={"height": 420},
    )
    title = html.H2("How does each subgroup compare?")
    tools = html.Div([title, widgets.with_help(search, _SEARCH_HELP), export], className="toolbar")
    return html.Section([tools, grid], className="card")


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("table", "search"),
        Input("search", "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("table", "select"),
        Output("selected", "data"),
        Input("funnel", "clickData"),
        Input("table", "selectedRows"),
        State("selected", "data"),
        prevent_initial_call=True,
    )
