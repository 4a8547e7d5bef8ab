"""What the follow-up of a count may be instead of the time at risk: a logarithm, or have gaps."""

import re

import numpy as np
import pandas as pd

from engine.core.errors import Remedy
from engine.table.table import Table
from engine.table.values import is_numeric

_LARGEST_LOGARITHM = 15
_LOG_NAME = re.compile(r"(?<![a-z])(ln|log|offset)(?![a-z])|^(log|ln)(t|fu|foll|day|exp|py|year)")
OFFSET_NAME = re.compile(
    r"^offset$|^(log|ln) ?(10 )?(of )?"
    r"(t|time|days|fu ?\w*|follow.*|expos\w*|person.*|py\w*|.*at risk)$"
    r"|^(fu|follow ?up|exposure)( time)? (log|ln)$"
)
_START_NAME = re.compile(r"start|begin|entry|from")
# The days in a day, a week, a month and a year, and the units in which a logarithm may be taken.
_DAYS = (1, 7, 30, 30.4375, 365, 365.25)
_LOG_CHANCE = np.log(1e-7)
_CLEARLY_BETTER = 3.3


def is_logarithm(name: str, follow_up: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a follow-up is an offset, by its name, sign, digits or fit to the counts."""
    known = ~np.isnan(follow_up)
    follow_up, counts = follow_up[known], counts[known]
    if len(values := np.unique(follow_up)) < 2 or np.abs(values).max() > _LARGEST_LOGARITHM:
        return False
    if name.startswith("exp("):
        return False
    if _LOG_NAME.search(name.casefold()) or (
        np.count_nonzero(values < 0) > 2 and (follow_up < 0).mean() > 0.05
    ):
        return True
    if any(_are_whole(values, days * np.exp(values), 1) for days in _DAYS) or is_decimal(
        name, values
    ):
        return True
    if values[0] <= 0 or not counts.any():
        return False
    # Vuong's test of two Poisson models, in which events are proportional to either reading.
    means = [time * counts.sum() / time.sum() for time in (np.exp(follow_up), follow_up)]
    gains = counts * np.log(means[0] / means[1]) - means[0] + means[1]
    return bool(gains.sum() > _CLEARLY_BETTER * gains.std() * len(gains) ** 0.5)


def is_decimal(name: str, logarithms: np.ndarray) -> bool:
    """Whether logarithms have the base 10."""
    return "log10" in name.casefold() or _are_whole(logarithms, 10.0**logarithms, np.log(10))


def _are_whole(logarithms: np.ndarray, days: np.ndarray, slope: float) -> bool:
    """Whether the days are whole as far as the logarithms' digits tell, and not by chance."""
    digits = next((d for d in range(7) if np.allclose(logarithms, logarithms.round(d), 0, 1e-9)), 6)
    leeway = 0.51 * 10.0**-digits * slope * days
    fits = (np.abs(days - days.round()) <= leeway).all()
    return bool(fits and np.log(np.minimum(2 * leeway, 1)).sum() < _LOG_CHANCE)


def logarithm_advice(name: str, follow_up: np.ndarray) -> tuple[str, list[Remedy]]:
    """What to say of a follow-up that is a logarithm, and the change that undoes it."""
    text = (
        f"The follow-up '{name}' seems to be a logarithm, such as a model's offset. Rates need the "
        "time itself. "
    )
    if is_decimal(name, np.unique(follow_up[~np.isnan(follow_up)])):
        return f"{text}Add a column that holds 10 to its power, and choose that as `exposure`.", []
    undone = f"exp({name})"
    text += f"Read the file with `derive` set to {undone}, and choose that column as `exposure`."
    return text, [Remedy(f"Use {undone}", {"exposure": undone}, {"derive": [undone]})]


def time_off_risk(
    table: Table, stop: pd.Series, events: pd.Series, patients: np.ndarray
) -> pd.Series | None:
    """In rows that are intervals, the time between each row and the one before it, if there is any.

    `stop` is empty in the rows that are not analysed. The result is named after the column of the
    starts, which is found by its values: each lies between the previous stop and its own.
    """
    rows = np.flatnonzero(stop.notna())
    rows = rows[np.lexsort((-events.to_numpy()[rows], stop.to_numpy()[rows], patients[rows]))]
    stops, first = stop.to_numpy()[rows], np.diff(patients[rows], prepend=-1) != 0
    previous, closing = np.where(first, 0, np.roll(stops, 1)), events.to_numpy()[rows] == 0
    found = []
    for name, column in table.columns().items() if closing.any() and not first.all() else ():
        if not is_numeric(column):
            continue
        starts = np.nan_to_num(column.to_numpy()[rows], nan=-1.0, posinf=-1.0, neginf=-1.0)
        gaps = starts - previous
        # The first and last day of an episode lie so too, but follow-up does not end with one.
        ordered = ((gaps >= 0) & (starts <= stops)).mean() > 0.98
        if not ordered or (starts < stops)[closing].mean() < 0.8:
            continue
        if (starts[first] == 1).mean() > 0.8 and not (gaps == 0).any():
            gaps = gaps - 1  # both the first and the last day count
        adjoining = max((gaps[first] == 0).mean(), (gaps[~first] == 0).mean())
        if adjoining > 0.5 or _START_NAME.search(name.casefold()):
            whole = pd.Series(0.0, stop.index, name=name)
            whole.iloc[rows] = np.clip(gaps, 0, stops - previous)
            found.append(whole)
    # A column that only repeats the previous stop must not hide the true start.
    return max((gaps for gaps in found if gaps.sum() > 1e-9 * stops.sum()), key=sum, default=None)
