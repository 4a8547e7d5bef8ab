"""The outcome of the analysed patients: a measurement, an event, or a time to an event."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from engine.data.events import event_rows
from engine.data.table import Table
from engine.data.values import (
    STRAY_REMEDY,
    as_text,
    is_numeric,
    stray_text,
    tidy,
    value_counts,
    without_missing_words,
)
from engine.errors import InputError, listing
from engine.options import TrialOptions

Kind = Literal["continuous", "binary", "time_to_event"]

_FEW_EVENTS = 30
_FEW_AT_RISK = 10
_DEFAULT_HORIZON_QUANTILE = 0.8


@dataclass(frozen=True)
class Endpoint:
    """`value` (N,) is the measurement or the event indicator; `time` (N,) is the follow-up."""

    kind: Kind
    value: np.ndarray
    time: np.ndarray | None = None
    horizon: float | None = None

    def take(self, rows: np.ndarray) -> "Endpoint":
        """The same endpoint for some patients, or in another order."""
        time = None if self.time is None else self.time[rows]
        return replace(self, value=self.value[rows], time=time)


def outcome_columns(table: Table, options: TrialOptions) -> tuple[pd.Series, pd.Series | None]:
    """The outcome and the time column, once the options are seen to describe one endpoint."""
    roles = [name for name in (options.arm, options.outcome, options.time) if name]
    if len(set(roles)) < len(roles):
        twice = max(roles, key=roles.count)
        raise InputError(
            f"'{twice}' has two roles. Choose different columns for arm, outcome and time."
        )
    read = table.numbers if options.event is None else table.column
    outcome = without_missing_words(read(options.outcome, "outcome"))
    if options.time is None:
        if options.horizon is not None:
            raise InputError("A horizon needs a time-to-event outcome. Set `time`, or remove it.")
        return outcome, None
    if options.event is None:
        raise InputError(
            f"`event` is not set. Choose the value of '{options.outcome}' that marks an event: "
            f"{listing(value_counts(outcome))}."
        )
    return outcome, without_missing_words(table.numbers(options.time, "time column"))


def build_endpoint(
    outcome: pd.Series,
    time: pd.Series | None,
    treated: np.ndarray,
    options: TrialOptions,
    restricted: bool,
) -> tuple[Endpoint, list[str]]:
    """The endpoint and its warnings, from columns without missing values."""
    if options.event is None:
        return _continuous(outcome, options.outcome)
    events, warnings = event_rows(outcome, options)
    if time is None:
        if events.all():
            raise InputError(
                f"The outcome '{options.outcome}' is constant: every patient has the event. "
                "Choose an outcome that varies."
            )
        warnings += _few(int(events.sum()), "have the event")
        warnings += _few(int((~events).sum()), "are free of the event")
        return Endpoint("binary", events.astype(float)), warnings
    times = _finite_numbers(time, f"time column '{options.time}'", "Give times as numbers")
    if (times < 0).any():
        raise InputError(
            f"The time column '{options.time}' has {(times < 0).sum():,} negative value(s), down "
            f"to {as_text(times.min())}. Correct them, or leave those patients out with a filter."
        )
    horizon, notes = None, _few(int(events.sum()), "have the event")
    if restricted:
        horizon, notes = _horizon(times, events, treated, options.horizon)
    return Endpoint("time_to_event", events.astype(float), times, horizon), warnings + notes


def _finite_numbers(column: pd.Series, what: str, remedy: str) -> np.ndarray:
    if not is_numeric(column):
        column = tidy(column)  # the text may have been in rows that are not analysed
    if not is_numeric(column):
        if strays := stray_text(column):
            remedy = STRAY_REMEDY
        examples = listing(strays or value_counts(column), 4)
        raise InputError(f"The {what} holds text, such as {examples}. {remedy}.")
    values = column.to_numpy()
    if not (np.abs(values) < 1e100).all():
        raise InputError(f"The {what} has infinite values. Correct them, or leave them empty.")
    return values


def _continuous(column: pd.Series, name: str) -> tuple[Endpoint, list[str]]:
    remedy = "Choose a numeric column, or make the outcome binary by naming its `event` value"
    values = _finite_numbers(column, f"outcome '{name}'", remedy)
    distinct = np.unique(values)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        raise InputError(
            f"The outcome '{name}' is constant: it is {as_text(distinct[0])} for every patient. "
            "Choose an outcome that varies."
        )
    warnings = []
    if len(distinct) == 2:
        warnings.append(
            f"'{name}' has only the values {listing(map(as_text, distinct))} and is analysed as a "
            "measurement. If it records an event, name the `event` value."
        )
    return Endpoint("continuous", values), warnings


def _horizon(
    times: np.ndarray, events: np.ndarray, treated: np.ndarray, given: float | None
) -> tuple[float, list[str]]:
    arms = {"treated": times[treated], "control": times[~treated]}
    shorter = min(arms, key=lambda name: arms[name].max())
    longest = as_text(arms[shorter].max())
    if given is not None and given > arms[shorter].max():
        raise InputError(
            f"The horizon {as_text(given)} is beyond follow-up, which ends at {longest} in the "
            f"{shorter} arm. Choose a horizon of at most {longest}, or leave it unset."
        )
    horizon = given or min(
        float(np.quantile(arm, _DEFAULT_HORIZON_QUANTILE, method="lower")) for arm in arms.values()
    )
    early = int((events & (times < horizon)).sum())
    if early == 0:
        raise InputError(
            f"No event occurs before the horizon {as_text(horizon)}; the first is at "
            f"{as_text(times[events].min())} and follow-up of the {shorter} arm ends at {longest}. "
            "Choose a horizon between the two, or another outcome."
        )
    warnings = _few(early, "have the event before the horizon")
    for name, arm in arms.items():
        if (at_risk := int((arm >= horizon).sum())) < min(_FEW_AT_RISK, len(arm) // 10):
            warnings.append(
                f"Only {at_risk} patient(s) of the {name} arm are followed to the horizon "
                f"{as_text(horizon)}, so they weigh heavily. An earlier horizon is more stable."
            )
    return horizon, warnings


def _few(count: int, what: str) -> list[str]:
    if count >= _FEW_EVENTS:
        return []
    return [
        f"Only {count} patient(s) {what}: too few events to compare subgroups reliably. "
        "Consider a more frequent outcome, or pooling arms."
    ]
