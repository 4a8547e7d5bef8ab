"""The tabs below the table. Each is built when it is first opened, and after the funnel."""

from collections.abc import Callable
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update

from app.features.adjust import panel as adjust
from app.features.explore import drivers, endpoints
from app.features.omnibus import panel as omnibus
from app.features.record import panel as record
from app.features.screen import homogeneity
from app.features.screen.funnel import DRAWN
from app.features.simultaneous import panel as simultaneous
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import InputError

_FIRST = "homogeneity"
_FORMAL = (omnibus.PANEL, simultaneous.PANEL, adjust.PANEL, endpoints.PANEL)
_TABS: dict[str, tuple[str, Callable[[Workspace, str], Any]]] = {
    _FIRST: ("Is the effect the same?", homogeneity.layout),
    "drivers": (drivers.QUESTION, drivers.layout),
    **{panel.kind: (panel.question, panel.layout) for panel in _FORMAL},
    "record": (record.QUESTION, record.layout),
}


def layout(view: View) -> html.Div:
    titles = dmc.TabsList([dmc.TabsTab(title, value=key) for key, (title, _) in _TABS.items()])
    panels = [dmc.TabsPanel(html.Div(id=f"{key}-tab"), value=key) for key in _TABS]
    tabs = dmc.Tabs([titles, *panels], id="tabs", value=view.choice("tabs", _TABS, _FIRST))
    return html.Div([dcc.Store(id="tabs-built", data=[]), tabs], className="tabs")


def _body(make: Callable[[Workspace, str], Any], workspace: Workspace, analysis: str) -> Any:
    """A tab that needs the patients says why, if the files do not give those of the result."""
    try:
        return make(workspace, analysis)
    except InputError as error:
        return widgets.problem(str(error))


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("tabs-built", "data"),
        *(Output(f"{key}-tab", "children") for key in _TABS),
        Input("tabs", "value"),
        DRAWN,
        State("tabs-built", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def build(opened: str, _: int, built: list[str], analysis: str) -> tuple[Any, ...]:
        wanted = {_FIRST, opened}  # the first also computes the funnel's overlays
        return list({*built, *wanted}), *(
            _body(make, workspace, analysis) if key in wanted and key not in built else no_update
            for key, (_, make) in _TABS.items()
        )

    for panel in _FORMAL:
        panel.register(app, workspace)
    for module in (homogeneity, drivers, simultaneous, adjust, endpoints, record):
        module.register(app, workspace)
