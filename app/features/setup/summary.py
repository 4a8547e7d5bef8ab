"""The set-up's side card: the next step, who will be analysed, and the crude result by arm."""

import contextlib
from typing import Any

from dash import html

from app.features.setup import outcome
from app.features.setup.crude import crude_result
from app.features.setup.draft import Draft
from app.shell import doubts, widgets
from engine import InputError
from engine.analyses.screen.analysis import PreparedScreen
from engine.options import ScreenOptions
from engine.table.table import Table
from engine.table.values import as_text
from engine.trial.trial import Trial, build_trial
from subfunnel.plots.outcome import crude_figure
from subfunnel.wording.findings import patients as flow
from subfunnel.wording.help import CONTROLS

# What the crude result needs, in the order in which it is asked for.
_STEPS = {
    "arm": "the column that says to which arm each patient was randomised",
    "treated": "the arm that got the treatment",
    "control": "the arm with which it is compared",
    "outcome": "the column that holds the outcome",
    "event": "the value that marks an event",
    "time": "the column with the time to the event or to censoring",
    "at": "the visit at which the arms are compared",
}


def open_role(draft: Draft) -> str | None:
    """The first role without which no patient can be counted."""
    options, optional = draft.options(), outcome.KINDS[draft.values["kind"]].takes
    optional += ("outcome",) if options.get("occurs") else ()
    needed = (name for name in _STEPS if name in options and name not in optional)
    return next((name for name in needed if not options[name]), None)


def _step(*words: Any) -> html.P:
    return html.P([html.Strong("Next: "), *words], className="step")


def rows_step() -> html.P:
    """The step that comes first while nobody has chosen among a patient's rows."""
    return _step(
        f"Patients have several rows. Under “{CONTROLS['where']}”, choose which to analyse."
    )


def next_step(draft: Draft) -> html.P | None:
    """What the user has yet to say before the screen can run."""
    if role := open_role(draft):
        text = f"Under “{CONTROLS[role]}”, choose {_STEPS[role]}."
        return rows_step() if draft.rows_open else _step(text)
    if not draft.values["covariates"]:
        return _step(f"Under “{CONTROLS['covariates']}”, choose what defines the subgroups.")
    if draft.values["better"]:
        return None
    answers = [
        widgets.change_button(label, options={"better": value})
        for value, label in outcome.directions(draft.values).items()
    ]
    return _step("What is good for the patient?", html.Span(answers, className="row"))


def of_plan(plan: PreparedScreen, draft: Draft) -> list[Any]:
    """The doubts, crude result, warnings and counts of a set-up that can run."""
    subgroups = widgets.fact("Subgroups", f"{len(plan.family):,}")
    crude, facts = _trial(plan.trial, plan.options, draft, subgroups)
    return [doubts.before_the_run(plan.doubts), crude, widgets.cautions(plan.warnings), facts]


def without_variables(table: Table, draft: Draft) -> list[Any]:
    """The counts and the crude result of a set-up that cannot run, if they can be had."""
    with contextlib.suppress(InputError):
        given = draft.options()
        given.update(covariates=[], categorical=[], display_names=None)
        return _trial(*build_trial(table, ScreenOptions.parse(given)), draft)
    return []


def _trial(trial: Trial, resolved: ScreenOptions, draft: Draft, *more: html.Div) -> list[Any]:
    """The crude result with its picture, and the list of counts with `more` at its end."""
    options = resolved.to_dict() | {"titles": trial.titles, "better": draft.values["better"]}
    facts = [widgets.fact(*line) for line in flow.lines(trial.patients())]
    facts[:0] = [widgets.fact("Row filter", resolved.where)] if resolved.where else []
    facts += [widgets.fact("Strata", ", ".join(resolved.strata))] if resolved.strata else []
    crude: list[Any] = [html.P(text) for text in crude_result(trial, options)]
    crude.append(widgets.graph("crude-plot", crude_figure(trial, options), still=True))
    if resolved.horizon:
        facts.append(widgets.fact(f"Horizon ({resolved.time})", as_text(resolved.horizon)))
    counts = html.Dl([*facts, *more], className="counts")
    missing = [html.P(text, className="muted") for text in flow.missing(options, trial.patients())]
    return [html.Div(crude, className="crude"), html.Div([counts, *missing])]
