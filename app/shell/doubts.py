"""Doubts on the page: each with its remedies, and the team's way to overrule them."""

from dataclasses import replace
from typing import Any, TypedDict

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html, no_update

from app.hosting import addresses
from app.shell import widgets
from app.workspace import Workspace
from engine import InputError
from engine.core.errors import Remedy
from engine.doubts import standing
from engine.options.flat import FlatOptions
from engine.reading.source import with_reading
from subfunnel.wording.findings import doubts as words
from subfunnel.wording.findings.doubts import Doubts
from subfunnel.wording.help import worded

CHANGES = "result-changes"


class Change(TypedDict, total=False):
    """What a click asks for: a remedy, an overruling with its `reason`, or computing `again`."""

    options: FlatOptions
    reading: dict[str, object]
    overrule: bool
    reason: str
    again: bool


def _box(doubts: Doubts, *more: Any, remedies: bool = True) -> html.Div:
    parts: list[Any] = []
    for doubt in doubts:
        parts.append(html.P(worded(doubt["message"])))
        if remedies:
            parts.append(widgets.remedies([Remedy(**remedy) for remedy in doubt["remedies"]]))
    return html.Div([*parts, *more], className="doubt")


def before_the_run(doubts: Doubts) -> html.Div | None:
    outlook = html.P("While a doubt stands, the result gives no verdict.", className="muted")
    return _box(doubts, outlook) if doubts else None


def reminder(doubts: Doubts) -> html.Div | None:
    """For a part of the page whose doubts are settled at the top."""
    where = html.P("Settle this at the top of the page.", className="muted")
    return _box(standing(doubts), where, remedies=False) if standing(doubts) else None


def settle(doubts: Doubts) -> html.Div:
    """Standing doubts with their remedies, and the form that overrules them."""
    reason = dmc.Textarea(
        placeholder="Why does the team believe the result all the same? The record keeps this.",
        autosize=True,
        **widgets.named("Reason for overruling"),
    )
    button = widgets.change_button("Overrule and run", overrule=True)
    form = [html.Summary("Overrule"), html.Div([reason, button], className="row")]
    return _box(doubts, html.Details(form, className="overrule"))


def of_test(doubts: Doubts, of_screen: Doubts) -> html.Div | None:
    """A test's standing doubts. Those of the screen come first, and are settled at the top."""
    if standing(of_screen):
        return reminder(doubts)
    # Files that are read differently are another trial, which takes a new set-up.
    own = [doubt.copy() for doubt in doubts]
    for doubt in own:
        doubt["remedies"] = [remedy for remedy in doubt["remedies"] if not remedy["reading"]]
    return settle(own)


def applied(options: FlatOptions, doubts: Doubts, change: Change) -> tuple[FlatOptions, list[str]]:
    """The options after a remedy or an overruling, and the notes that the record gets."""
    if not change.get("overrule"):
        return options | change["options"], []
    if not (reason := change.get("reason") or "").strip():
        raise InputError("Overruling needs a reason, which the record keeps. Write one.")
    keys = [*options.get("overrule", []), *(doubt["key"] for doubt in standing(doubts))]
    return {**options, "overrule": keys}, [words.note(doubt, reason) for doubt in standing(doubts)]


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        Output("go", "href", allow_duplicate=True),
        Output("doubt-problem", "children"),
        Input(CHANGES, "data"),
        State("analysis", "data"),
        prevent_initial_call=True,
    )
    def run_changed(changes: list[Change], analysis: str) -> tuple[Any, Any]:
        if not changes:
            return no_update, no_update
        stored, change = workspace.analyses.get(analysis), changes[-1]
        try:
            if change.get("again"):
                return addresses.analysis(workspace.runs.compute_again(analysis)), None
            # An overruling holds only for the analysis that has its note.
            own = stored.options if change.get("overrule") else stored.options | {"overrule": []}
            options, notes = applied(own, workspace.analyses.result(analysis).doubts, change)
            trial = stored.trial
            if reading := change.get("reading"):
                reading = with_reading(workspace.library.trial(trial).reading, reading)
                trial = workspace.library.read_again(trial, reading)
            other = workspace.runs.analyse(trial, options)
        except InputError as error:
            # The remedies of this refusal come on top of the change that led to it.
            tried = change.get("options", {})
            further = (
                replace(remedy, options={**tried, **remedy.options}) for remedy in error.remedies
            )
            return no_update, widgets.problem(InputError(str(error), *further))
        for note in notes:
            workspace.records.add_note(other, None, note)
        return addresses.analysis(other), None
