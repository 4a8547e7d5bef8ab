"""The five sections of a result. A panel is built when it is first opened, and after the funnel."""

from collections.abc import Callable
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, dcc, html, no_update

from app.features.adjust import panel as adjust
from app.features.explore import drivers, endpoints
from app.features.forest import panel as forest
from app.features.omnibus import panel as omnibus
from app.features.record import panel as record
from app.features.replicate import panel as replicate
from app.features.screen import homogeneity, risk
from app.features.screen.funnel import DRAWN
from app.features.simultaneous import panel as simultaneous
from app.shell import widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import InputError

_Layout = Callable[[Workspace, str], Any]

_FUNNEL, _BELIEVE, _CHANCE = "funnel", "believe", "homogeneity"
_SECTIONS = {
    _FUNNEL: "Funnel",
    "forest": "Forest plot",
    "drivers": "What drives it?",
    _BELIEVE: "Should we believe it?",
    "record": "Decisions and record",
}
_FORMAL = (adjust.PANEL, endpoints.PANEL, omnibus.PANEL, simultaneous.PANEL)
# The questions of the fourth section, which shows one at a time.
_CHECKS: dict[str, tuple[str, _Layout]] = {
    _CHANCE: (homogeneity.QUESTION, homogeneity.layout),
    "replicate": (replicate.QUESTION, replicate.layout),
    **{panel.kind: (panel.question, panel.layout) for panel in _FORMAL},
}


def _drivers(workspace: Workspace, analysis: str) -> html.Div:
    """Baseline risk needs no patients, so it is shown even if the rest cannot be."""
    cards = [
        _body(drivers.layout, workspace, analysis),
        risk.layout(workspace.analyses.result(analysis)),
    ]
    return html.Div(cards, className="stack")


_PANELS: dict[str, _Layout] = {
    "forest": forest.layout,
    "drivers": _drivers,
    **{key: make for key, (_, make) in _CHECKS.items()},
    "record": record.layout,
}


def opened(view: View) -> tuple[str, str]:
    """The section and the question that an address asks for.

    Up to version 0.2 each question was a tab below the funnel. An address that such a page wrote
    has `selected`, and names the first tab although the funnel was all that anyone looked at.
    """
    tab = view.text("tabs")
    if tab in _CHECKS:
        return _FUNNEL if tab == _CHANCE and view.text("selected") else _BELIEVE, tab
    return tab if tab in _SECTIONS else _FUNNEL, view.choice("check", _CHECKS) or _CHANCE


def layout(view: View, funnel: Any, actions: Any) -> dmc.Tabs:
    """The sections' titles with the `actions` beside them, and `funnel` as the first section."""
    section, check = opened(view)
    questions = dmc.SegmentedControl(
        id="check",
        data=[{"value": key, "label": question} for key, (question, _) in _CHECKS.items()],
        value=check,
        orientation="vertical",
        withItemsBorders=False,
        transitionDuration=0,
        **widgets.named("Question"),
    )
    answers = [html.Div(id=f"{key}-tab", hidden=key != check) for key in _CHECKS]
    bodies = {
        _FUNNEL: funnel,
        _BELIEVE: html.Div([questions, html.Div(answers)], className="checks"),
    }
    titles = dmc.TabsList([dmc.TabsTab(title, value=key) for key, title in _SECTIONS.items()])
    return dmc.Tabs(
        [
            dcc.Store(id="tabs-built", data=[]),
            html.Div([titles, actions], className="bar"),
            *(
                dmc.TabsPanel(
                    bodies[key] if key in bodies else html.Div(id=f"{key}-tab"),
                    value=key,
                    className=f"section-{key}",
                )
                for key in _SECTIONS
            ),
        ],
        id="tabs",
        value=section,
        keepMountedMode="display-none",
        className="sections",
    )


def _body(make: _Layout, workspace: Workspace, analysis: str) -> Any:
    """A panel that needs the patients says why, if the files do not give those of the result."""
    try:
        return make(workspace, analysis)
    except InputError as error:
        return widgets.problem(str(error))


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("tabs-built", "data"),
        *(Output(f"{key}-tab", "children") for key in _PANELS),
        Input("tabs", "value"),
        Input("check", "value"),
        DRAWN,
        State("tabs-built", "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def build(section: str, check: str, _: int, built: list[str], analysis: str) -> tuple[Any, ...]:
        # The first question also computes the funnel's overlays.
        wanted = {_CHANCE, check if section == _BELIEVE else section}
        return list({*built, *wanted}), *(
            _body(make, workspace, analysis) if key in wanted and key not in built else no_update
            for key, make in _PANELS.items()
        )

    app.clientside_callback(
        f"(check) => {list(_CHECKS)}.map((key) => key !== check)",
        [Output(f"{key}-tab", "hidden") for key in _CHECKS],
        Input("check", "value"),
        prevent_initial_call=True,
    )
    for panel in _FORMAL:
        panel.register(app, workspace)
    for module in (
        forest,
        drivers,
        homogeneity,
        replicate,
        adjust,
        endpoints,
        simultaneous,
        record,
    ):
        module.register(app, workspace)
