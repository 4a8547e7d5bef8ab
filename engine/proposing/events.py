"""Which values of an outcome mark the event, and whether that event is good or bad."""

from dataclasses import dataclass

import numpy as np

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.table.values import MISSING_WORDS

MOST_STATES = 12
_HAPPENINGS = (say.STATUS, say.DEAD, say.BAD, say.GOOD, say.COMPLICATION, say.PRIMARY)


@dataclass(frozen=True)
class Event:
    """The values that mark an event, which are none if the file does not show them.

    `good` says whether the event is good for the patient, and is None unless that is plain.
    """

    values: tuple[str, ...]
    reason: str
    good: bool | None = None

    @property
    def option(self) -> str | list[str]:
        return self.values[0] if len(self.values) == 1 else list(self.values)


def states(column: Column) -> dict[str, str]:
    """The outcome's levels with their meanings, apart from the words for a missing value."""
    meanings = column.meanings
    return {level: meanings[level] for level in meanings if level.casefold() not in MISSING_WORDS}


def is_event_free(meaning: str) -> bool:
    """Whether a value, in plain words, says that the patient's follow-up ended without an event."""
    patterns = (say.ALIVE, say.CENSORED, say.CENSORING, say.NEGATION, say.LOST)
    cause = say.DEAD.search(meaning) or meaning.startswith("non ")  # such as a non-fatal stroke
    return meaning in say.NO or (any(one.search(meaning) for one in patterns) and not cause)


def find_event(column: Column, time: Column | None) -> Event:
    """The event, from the values' words, the column's name, and when each value occurs."""
    if spelled := spelled_event(column, time is not None):
        return spelled
    meanings = states(column)
    yes = [level for level, text in meanings.items() if text in say.YES]
    no = [level for level, text in meanings.items() if text in say.NO]
    unknown = sum(text in say.UNKNOWN for text in meanings.values())
    flag = len(meanings) - unknown == 2 and len(yes) == len(no) == 1
    seen = censoring_level(column, time) if time and len(meanings) == 2 else None
    named: Event | None = None
    if column.says(say.CENSORED) and no and (flag or column.name.upper() == "CNSR"):
        reason = f"The column marks censoring, so '{no[0]}' is the event."
        named = Event((no[0],), reason, _is_good(column, otherwise=False))
    elif flag and time and column.says(say.ALIVE) and not column.says(say.DEAD):
        named = Event((no[0],), f"The column marks survival, so '{no[0]}' is a death.", False)
    elif flag and column.says(say.NEGATION):
        named = None if time else Event((yes[0],), f"'{yes[0]}' means yes.")
    elif flag and not column.says(say.CENSORING) and (not time or column.says(*_HAPPENINGS)):
        # Beside a time, a flag of unknown meaning may just as well mark censoring.
        named = Event((yes[0],), f"'{yes[0]}' means that it happened.", _is_good(column))
    if named and seen in named.values and column.name.upper() != "CNSR":
        return Event((), f"The name suggests '{seen}', but those patients look censored.")
    if named:
        return named
    if seen:
        other = next(level for level in meanings if level != seen)
        reason = f"Those followed longest have '{seen}', and early endings have '{other}'."
        return Event((other,), reason, None if column.says(say.ALIVE) else _is_good(column))
    return Event((), f"Nothing in the file says which value of '{column.name}' is the event.")


def reads_as_status(column: Column) -> bool:
    """Whether the values are codes or speak of events, unlike "Completed" and "Withdrawn"."""
    patterns = (say.ALIVE, say.DEAD, say.CENSORED, say.CENSORING, say.BAD, say.EVENT_VALUE)
    return column.numeric or any(
        text in say.YES or any(pattern.search(text) for pattern in patterns)
        for text in column.meanings.values()
    )


def _is_good(column: Column, otherwise: bool | None = None) -> bool | None:
    bad, good = column.says(say.DEAD, say.BAD), column.says(say.GOOD, say.ALIVE)
    if bad or good:
        return None if bad == good or column.says(say.NEGATION) else good
    return False if column.says(say.TIMED_ENDPOINT) and column.says(say.STATUS) else otherwise


def spelled_event(column: Column, timed: bool) -> Event | None:
    """The event, if the values themselves say it: "Dead" beside "Alive", or CR and PR."""
    if not 1 < column.distinct <= MOST_STATES:
        return None
    meanings = states(column)
    texts = set(meanings.values())
    if texts & say.RESPONSES and texts & say.NON_RESPONSES and not timed:
        responses = tuple(level for level in meanings if meanings[level] in say.RESPONSES)
        return Event(responses, "A complete or partial response is the usual event.", True)
    free = [
        level
        for level, text in meanings.items()
        if any(word.search(text) for word in (say.ALIVE, say.CENSORED, say.CENSORING, say.NEGATION))
    ]
    others = tuple(level for level in meanings if level not in free)
    kinds = ((say.DEAD, False), (say.BAD, False), (say.GOOD, True), (say.EVENT_VALUE, None))
    for pattern, good in kinds:
        if free and others and all(pattern.search(meanings[level]) for level in others):
            good = _is_good(column) if good is None else good
            return Event(others, "The values say which patients had the event.", good)
    if len(others) == len(free) == 1 and say.CENSORED.search(meanings[free[0]]):
        return Event(others, f"The other patients are '{free[0]}'.")
    return None


def censoring_level(column: Column, time: Column) -> str | None:
    """The level that behaves as administrative censoring, if one plainly does.

    Either many patients share the last time and all have that level, or nearly everyone who is
    followed longest has it and most who end early do not.
    """
    both = column.known & time.known
    codes, times = column.codes[both], time.codes[both]
    if len(times) < 40:
        return None
    early, late = np.quantile(times, [0.1, 0.85], method="lower")
    first, last, end = codes[times <= early], codes[times >= late], codes[times == times.max()]
    for code in np.unique(end):
        piled = len(end) >= max(10, len(times) / 10) and (end == code).mean() >= 0.98
        at_first, at_last = (first == code).mean(), (last == code).mean()
        # The lower code is the usual one for censoring, so it needs less evidence.
        rising = len(times) >= 100 and at_last >= 0.93 and at_first <= (0.2 if code else 0.5)
        if rising or (piled and at_first < 0.5):
            return column.levels[code]
    return None
