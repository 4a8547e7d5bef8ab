"""The set-up's side card: the next step, who will be analysed, and the crude result by arm."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from app.features.setup.form import DIRECTIONS
from app.features.setup.state import Setup
from app.shell import doubts, widgets
from engine import InputError
from engine.analyses.screen.analysis import Plan
from engine.options import ScreenOptions
from engine.table.table import Table
from engine.table.values import as_text
from engine.trial.trial import Trial, build_trial
from subfunnel import wording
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
}
_SIDES = ("treated", "control")


def open_role(setup: Setup) -> str | None:
    """The first role without which no patient can be counted."""
    options = setup.options()
    return next((name for name in _STEPS if name in options and not options[name]), None)


def _step(*words: Any) -> html.P:
    return html.P([html.Strong("Next: "), *words], className="step")


def rows_step() -> html.P:
    return _step(
        f"Patients have several rows. Under “{CONTROLS['where']}”, choose which to analyse."
    )


def next_step(setup: Setup) -> html.P | None:
    """What the user has yet to say before the screen can run."""
    if role := open_role(setup):
        text = f"Under “{CONTROLS[role]}”, choose {_STEPS[role]}."
        return rows_step() if setup.rows_open else _step(text)
    if not setup.values["covariates"]:
        return _step(f"Under “{CONTROLS['covariates']}”, choose what defines the subgroups.")
    if setup.values["better"]:
        return None
    answers = [
        widgets.change_button(label, options={"better": value})
        for value, label in DIRECTIONS[setup.values["kind"]].items()
    ]
    return _step("What is good for the patient?", html.Span(answers, className="row"))


def summary(plan: Plan, setup: Setup) -> list[Any]:
    crude, facts = _trial(plan.trial, plan.options, setup)
    facts.children.append(widgets.fact("Subgroups", f"{len(plan.family):,}"))
    return [doubts.before_the_run(plan.doubts), crude, widgets.cautions(plan.warnings), facts]


def without_variables(frame: pd.DataFrame, setup: Setup) -> list[Any]:
    """The counts and the crude result of a set-up that cannot run, if they can be had."""
    with contextlib.suppress(InputError):
        given = {**setup.options(), "covariates": [], "categorical": []}
        return _trial(*build_trial(Table(frame), ScreenOptions.parse(given)), setup)
    return []


def _trial(trial: Trial, resolved: ScreenOptions, setup: Setup) -> list[Any]:
    """The crude result, and the list of counts."""
    options = {**resolved.to_dict(), "titles": trial.titles, "better": setup.values["better"]}
    facts = [widgets.fact(*line) for line in flow.lines(trial.patients())]
    facts[:0] = [widgets.fact("Row filter", resolved.where)] if resolved.where else []
    crude: list[Any] = [html.P(text) for text in crude_result(trial, options)]
    if trial.outcome.time is not None:
        crude.append(widgets.graph("crude-plot", crude_figure(trial, options), still=True))
        facts.append(widgets.fact(f"Horizon ({resolved.time})", as_text(resolved.horizon)))
    return [html.Div(crude, className="crude"), html.Dl(facts, className="counts")]


def crude_result(trial: Trial, options: Mapping[str, Any]) -> list[Any]:
    """Each arm's outcome without any model, and whom that favours once "good" is known."""
    patients, outcome = trial.patients(), trial.outcome
    summaries = trial.summaries(np.ones((1, trial.size), bool))[:, 0]
    names = [wording.arm_name(options, side) for side in _SIDES]
    if outcome.events is None:
        se = float(outcome.value.std()) / trial.size**0.5
        scale = wording.Scale.of_display(outcome.summary_display(options), se)
        lead = f"The outcome is {wording.outcome_name(options)}."
        arms = [
            f"mean {scale.text(mean)} in {patients[side]:,} patients"
            for side, mean in zip(_SIDES, summaries, strict=True)
        ]
    else:
        lead = f"The event is {options['outcome']} = {wording.event_name(options)}."
        lead += " Everyone else is censored." if outcome.time is not None else ""
        arms = [
            f"{events:,} of {size:,} patients ({events / size:.1%}) have it"
            for events, size in ((patients[f"events_{side}"], patients[side]) for side in _SIDES)
        ]
    lines: list[Any] = [lead]
    for side, name, text in zip(_SIDES, names, arms, strict=True):
        lines.append([html.Strong(name, className=side), f" ({side}): {text}."])
    if options["better"] and summaries[0] != summaries[1]:
        ahead = names[bool(summaries[0] > summaries[1]) != (options["better"] == "higher")]
        until = f" up to {options['time']} = {as_text(options['horizon'])}" * bool(options["time"])
        lines.append(f"{wording.good_direction(options)} Unadjusted, {ahead} is ahead{until}.")
    return lines
