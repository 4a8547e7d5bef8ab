"""Which values of an outcome are the event."""

import re
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from engine.core.errors import Advice, InputError, Remedy, listing
from engine.options import TrialOptions
from engine.outcomes.protocol import Named, title_of
from engine.table.expressions import is_everyone
from engine.table.table import Table
from engine.table.values import equals, value_counts, without_missing_words

Options = TypeVar("Options", bound=TrialOptions)

# "cens" is missing on purpose: as often as not, its 1 is an event.
_FLAG = re.compile(r"cnsr|censor(ed|ing)?(?![a-z])|zensiert|censur", re.IGNORECASE)
_SURE_FLAG = re.compile(r"(\w*_)?cnsr|(is_?)?censored", re.IGNORECASE)
_CENSORED = re.compile(r"(right.)?censor|zensiert|censur", re.IGNORECASE)
_NO = ("0", "no")


def resolve_events(table: Table, options: Options) -> tuple[Options, list[str]]:
    """The options with the event as the column spells it, and a warning if it looks inverted."""
    if options.occurs:
        return options, []
    name, given = options.outcome, options.events
    column = without_missing_words(table.column(name, "outcome"))
    uncensored = _uncensored(table, name, column) if options.time else None
    if not given and uncensored and _SURE_FLAG.fullmatch(name):
        given = (uncensored,)
    values = table.values(name, given)
    options = replace(options, event=values if values[1:] else next(iter(values), None))
    if not options.time or not values:
        return options, []
    if uncensored and not any(
        equals(column, one)[equals(column, uncensored)].any() for one in values
    ):
        convention = "In ADaM, CNSR" if name.upper() == "CNSR" else f"In a censoring flag, {name}"
        text = (
            f"{convention} = {uncensored} is the event, but {' or '.join(values)} is chosen. This "
            "analyses the time to censoring."
        )
        return options, [
            Advice(text, Remedy(f"Make {uncensored} the event", {"event": uncensored}))
        ]
    if censored := [value for value in values if _CENSORED.match(value)]:
        return options, [
            f"{listing(censored)} is chosen as the `event`. This analyses the time to censoring."
        ]
    return options, []


def _uncensored(table: Table, name: str, column: pd.Series) -> str | None:
    """If the column says whether a time is censored: its value for "no"."""
    if not _FLAG.search(name):
        return None
    values = (table.spelling(name, value) for value in _NO)
    return next((v for v in values if equals(column, v).any() and not _CENSORED.match(v)), None)


def event_column(table: Table, options: TrialOptions) -> pd.Series:
    """The outcome's column, once the options are seen to say which of its values is the event."""
    outcome = without_missing_words(table.column(options.outcome, "outcome"))
    if not options.events:
        raise InputError(
            f"`event` is not set. Choose the value of '{options.outcome}' that marks an event: "
            f"{listing(value_counts(outcome))}."
        )
    return outcome


def event_words(options: Named) -> str:
    """The event as a condition, such as "Response = CR or PR"."""
    values = [options["event"]] if isinstance(options["event"], str) else options["event"]
    return f"{title_of(options, 'outcome')} = {' or '.join(values)}"


def record_words(options: Named) -> str:
    """What follows "record" to name those that `occurs` looks for, such as " with AESER = Y"."""
    return "" if is_everyone(options["occurs"]) else f" with {title_of(options, 'occurs')}"


def is_event(outcome: pd.Series, options: TrialOptions) -> np.ndarray:
    """Where the outcome has one of the event's values."""
    return np.logical_or.reduce([equals(outcome, value) for value in options.events])


def event_rows(outcome: pd.Series, options: TrialOptions) -> tuple[np.ndarray, list[str]]:
    """Who of the analysed patients has the event, and warnings about the outcome's other values."""
    events, name = is_event(outcome, options), options.outcome
    absent = [value for value in options.events if not equals(outcome, value).any()]
    cause = f"No analysed patient has the event value {listing(absent)} in '{name}'."
    if not events.any():
        raise InputError(
            f"{cause} Choose from {listing(value_counts(outcome))}, or an outcome that has events."
        )
    warnings = [f"{cause} Check its spelling."] if absent else []
    if len(others := value_counts(outcome[~events])) > 1 and not _FLAG.search(name):
        meaning = "censored" if options.time else "no event"
        warnings.append(
            f"In '{name}', {listing(others)} all count as {meaning}. If one of them "
            "means that the outcome is unknown, remove those patients with a row filter."
        )
    return events, warnings
