"""The crude result in words: each arm's outcome without any model, so that a mistake is seen."""

from typing import Any

import numpy as np
from dash import html

from engine.options.flat import FlatOptions
from engine.outcomes.pictures import Course, Picture, Stacks, Steps
from engine.table.values import as_text
from engine.trial.trial import Trial
from subfunnel import wording

_SIDES = ("treated", "control")


def crude_result(trial: Trial, options: FlatOptions) -> list[Any]:
    """A line on the outcome, one on each arm, and who is ahead once it is known what is good."""
    outcome = trial.outcome
    picture, display = outcome.picture(trial.arms.sides, options), outcome.summary_display(options)
    if isinstance(picture, Course):  # the trial's own summaries fill in the missing visits
        summaries = picture.means[:, picture.at]
    else:
        summaries = trial.summaries(np.ones((1, trial.size), bool))[:, 0]
    scale = wording.Scale.of_display(display, float(trial.response().std()) / trial.size**0.5)
    names = [wording.arm_name(options, side) for side in _SIDES]
    lines: list[Any] = [_about(trial, picture, options)]
    for number, side in enumerate(_SIDES):
        text = _in_arm(trial, picture, number, scale.text(summaries[number]), scale.name)
        lines.append([html.Strong(names[number], className=side), f" ({side}): {text}."])
    if options["better"] and abs(gap := summaries[0] - summaries[1]) > 0:
        # The summaries are what the chosen difference compares, or else the kind's first measure.
        # So with times to an event, a high one is good if it is a time and bad if it is a risk.
        measure = outcome.measures[0] if trial.measure.is_ratio else trial.measure
        ahead = wording.favoured(options, measure)[bool(gap < 0)]
        until = f" up to {options['time']} = {as_text(options['horizon'])}" * bool(options["time"])
        lines.append(f"{wording.good_direction(options)} Unadjusted, {ahead} is ahead{until}.")
    return lines


def _about(trial: Trial, picture: Picture, options: FlatOptions) -> str:
    """What is taken to be the outcome, with the meaning of its values."""
    if options["occurs"]:
        return f"{wording.outcome_name(options)}. A patient without such a record has no event."
    if not options["event"]:
        text = f"The outcome is {wording.outcome_name(options)}"
        if isinstance(picture, Stacks):
            text += f", from {picture.categories[0]} (lowest) to {picture.categories[-1]} (highest)"
        return f"{text}."
    text = f"The event is {options['outcome']} = {wording.event_name(options)}."
    if options["competing"]:
        rivals = wording.event_name({"event": options["competing"]}, most=2)
        text += f" A competing event (faint lines) is {rivals}."
    return text + " Everyone else is censored." * (trial.outcome.time is not None)


def _in_arm(trial: Trial, picture: Picture, number: int, summary: str, called: str) -> str:
    """The outcome of the treated (`number` 0) or control arm, whose `summary` is so `called`."""
    arm, events = trial.arms.sides[number], trial.outcome.events
    size, called = int(arm.sum()), called[0].lower() + called[1:]
    if isinstance(picture, Course):
        seen = picture.patients[number, picture.at]
        return f"{called} {summary} in the {seen:,} of {size:,} patients who have that visit"
    if isinstance(picture, Stacks):
        shares = picture.shares[number]
        median = picture.categories[int(np.argmax(shares.cumsum() >= 0.5 - 1e-9))]
        ends = f"{shares[0]:.0%} lowest, {shares[-1]:.0%} highest"
        return f"median {median} in {size:,} patients; {ends}"
    if events is None:
        return f"{called} {summary} in {size:,} patients"
    total = int(events[arm].sum())
    if "exposure" in trial.outcome.option_names():  # a patient can have several events
        return f"{wording.count(total, 'event')} in {size:,} patients, or {summary} {called}"
    text = f"{total:,} of {size:,} patients ({total / size:.1%}) have it"
    if isinstance(picture, Steps) and called.endswith(" (%)"):
        return f"{text}; {called.removesuffix(' (%)')} {summary}%"
    return text
