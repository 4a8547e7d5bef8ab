"""Which values of an outcome are the event."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.errors import Advice, InputError, Remedy, listing
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.protocol import title_of
from engine.table.expressions import is_everyone
from engine.table.table import Table
from engine.table.values import equals, value_counts, without_missing_words

# "cens" is missing on purpose: as often as not, its 1 is an event.
_FLAG = re.compile(r"cnsr|censor(ed|ing)?(?![a-z])|zensiert|censur", re.IGNORECASE)
_SURE_FLAG = re.compile(r"(\w*_)?cnsr|(is_?)?censored", re.IGNORECASE)
_CENSORED = re.compile(r"(right.)?censor|zensiert|censur", re.IGNORECASE)
_NO = ("0", "no")


def resolve_events(table: Table, endpoint: Endpoint) -> tuple[Endpoint, list[str]]:
    """The options with the event as the column spells it, and a warning if it looks inverted."""
    if endpoint.occurs:
        return endpoint, []
    name, given = endpoint.outcome, endpoint.events
    column = without_missing_words(table.column(name, "outcome"))
    uncensored = _uncensored(table, name, column) if endpoint.time else None
    if not given and uncensored and _SURE_FLAG.fullmatch(name):
        given = (uncensored,)
    values = table.values(name, given)
    endpoint = replace(endpoint, event=values if values[1:] else next(iter(values), None))
    if not endpoint.time or not values:
        return endpoint, []
    if uncensored and not any(
        equals(column, value)[equals(column, uncensored)].any() for value in values
    ):
        convention = "In ADaM, CNSR" if name.upper() == "CNSR" else f"In a censoring flag, {name}"
        text = (
            f"{convention} = {uncensored} is the event, but {' or '.join(values)} is chosen. This "
            "analyses the time to censoring."
        )
        return endpoint, [
            Advice(text, Remedy(f"Make {uncensored} the event", {"event": uncensored}))
        ]
    if censored := [value for value in values if _CENSORED.match(value)]:
        return endpoint, [
            f"{listing(censored)} is chosen as the `event`. This analyses the time to censoring."
        ]
    return endpoint, []


def _uncensored(table: Table, name: str, column: pd.Series) -> str | None:
    """If the column says whether a time is censored: its value for "no"."""
    if not _FLAG.search(name):
        return None
    values = (table.spelling(name, value) for value in _NO)
    return next((v for v in values if equals(column, v).any() and not _CENSORED.match(v)), None)


def event_column(table: Table, endpoint: Endpoint) -> pd.Series:
    """The outcome's column, once the options are seen to say which of its values is the event."""
    outcome = without_missing_words(table.column(endpoint.outcome, "outcome"))
    if not endpoint.events:
        raise InputError(
            f"`event` is not set. Choose the value of '{endpoint.outcome}' that marks an event: "
            f"{listing(value_counts(outcome))}."
        )
    return outcome


def event_words(options: FlatOptions) -> str:
    """The event as a condition, such as "Response = CR or PR"."""
    values = [options["event"]] if isinstance(options["event"], str) else options["event"]
    return f"{title_of(options, 'outcome')} = {' or '.join(values or ())}"


def record_words(options: FlatOptions) -> str:
    """What follows "record" to name those that `occurs` looks for, such as " with AESER = Y"."""
    return "" if is_everyone(str(options["occurs"])) else f" with {title_of(options, 'occurs')}"


def is_event(outcome: pd.Series, endpoint: Endpoint) -> np.ndarray:
    """Where the outcome has one of the event's values."""
    return np.logical_or.reduce([equals(outcome, value) for value in endpoint.events])


def event_rows(outcome: pd.Series, endpoint: Endpoint) -> tuple[np.ndarray, list[str]]:
    """Who of the analysed patients has the event, and warnings about the outcome's other values."""
    events, name = is_event(outcome, endpoint), endpoint.outcome
    absent = [value for value in endpoint.events if not equals(outcome, value).any()]
    cause = f"No analysed patient has the event value {listing(absent)} in '{name}'."
    if not events.any():
        raise InputError(
            f"{cause} Choose from {listing(value_counts(outcome))}, or an outcome that has events."
        )
    warnings = [f"{cause} Check its spelling."] if absent else []
    if len(others := value_counts(outcome[~events])) > 1 and not _FLAG.search(name):
        meaning = "censored" if endpoint.time else "no event"
        warnings.append(
            f"In '{name}', {listing(others)} all count as {meaning}. If one of them "
            "means that the outcome is unknown, remove those patients with a row filter."
        )
    return events, warnings
