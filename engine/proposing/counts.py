"""Recognise a number of events and its follow-up, in a row per patient or a row per event."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.doubts.frequency import events_among_patients
from engine.outcomes.count import Count
from engine.outcomes.follow_up import OFFSET_NAME, is_logarithm, logarithm_advice
from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.events import MOST_STATES, is_event_free
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.rows import Rows
from engine.proposing.times import is_time, stem
from engine.table.values import as_text
from engine.trial.baseline import words

_MOST_COMPARED = 10
_NEARLY_ALL = 0.98
_OF_THE_DISEASE = re.compile(r"duration|dauer|duree|years|yrs|jahre")
_OF_THE_STUDY = re.compile(r"study|trial|on|total|observed|followed|length|end")


def could_be_count(column: Column) -> bool:
    """Whether it holds whole numbers that start at 0 and thin out towards the top."""
    if not (column.whole and column.distinct > 2 and column.levels[0] == "0"):
        return False
    numbers = column.values.dropna()
    return bool(numbers.median() <= numbers.max() / 3 and column.counts[0] > 0.03 * len(numbers))


def is_count(column: Column) -> bool:
    """Whether its name speaks of events, and its values are too many to be codes for them."""
    if not could_be_count(column):
        return False
    length = column.says(say.TIME) and not re.search(r"\d", column.texts[0])
    if (length or column.says(say.SCALE)) and not column.says(say.NUMBER_OF):
        return False
    plural = column.says(say.EVENTS) or column.says_only(say.NUMBER_OF, say.STATUS)
    singular = column.says(say.BAD, say.RECURRING)
    return plural or (singular and (column.says(say.NUMBER_OF) or column.distinct > 5))


def follow_ups(count: Column, columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that plainly are the count's follow-up, and all that could be."""
    possible = [
        column
        for column in columns
        if column is not count
        and not column.fixed
        and (is_time(column) or (column.says(say.EXPOSURE) and column.could_be_time))
        and (column.known | ~count.known).mean() > 0.9
        and column.values.min() >= 0
        and not _is_offset(column, count)
    ]
    plain = [
        column
        for column in possible
        if all(_OF_THE_STUDY.fullmatch(w) or say.EXPOSURE.fullmatch(w) for w in stem(column))
        and (column.says(say.FOLLOW_UP, say.EXPOSURE) or _stands_beside(column, count))
        # The time to the first event is shorter for those who have more of them.
        and column.ranks @ count.ranks > -0.2 * np.linalg.norm(column.ranks) ** 2
    ]
    return plain, possible


def _is_offset(time: Column, count: Column) -> bool:
    both = time.known & count.known
    counts = count.values.to_numpy()[both] if count.numeric else np.zeros(both.sum())
    return time.numeric and is_logarithm(time.name, time.values.to_numpy()[both], counts)


def _stands_beside(time: Column, count: Column) -> bool:
    """A bare "duration" or "years" is as often that of the disease, wherever it stands."""
    return abs(time.position - count.position) == 1 and not time.says(_OF_THE_DISEASE)


def propose_exposure(count: Column, columns: list[Column], draft: Draft) -> None:
    """Settle `exposure`. A file without any time needs none."""
    plain, possible = follow_ups(count, columns)
    if len(plain) == 1:
        reason = f"Its name and values fit the time in which '{count.name}' was counted."
        draft.fill("exposure", plain[0].name, reason)
    elif possible:
        candidates = [
            Candidate(one.name, {"exposure": one.name}, "It could be a follow-up time.")
            for one in list(dict.fromkeys([*plain, *possible]))[:_MOST_COMPARED]
        ]
        reason = f"No column is plainly the time in which '{count.name}' was counted."
        draft.leave_open("exposure", reason, candidates)
    for column in columns:
        if column.says(OFFSET_NAME) and _is_offset(column, count):
            reason = logarithm_advice(column.name, column.values.dropna().to_numpy())[0]
            draft.leave_open("exposure", reason, [])


def point_out_counts(columns: list[Column], draft: Draft) -> None:
    """A table with the events and the patients of each arm in columns has no column for the arm."""
    if "arm" in draft.options or len(columns) > _MOST_COMPARED:
        return
    pairs = events_among_patients({column.name: column.values for column in columns})
    for other in pairs[1:]:
        if not {*pairs[0]} & {*other}:
            frequency = ",".join(sorted("/".join(pair) for pair in (pairs[0], other)))
            hint = (
                "If the rows hold each arm's events and patients, read the file with `frequency` "
                f"set to {frequency}."
            )
            draft.reasons["arm"] = f"{draft.reasons.get('arm', '')} {hint}".strip()
            return


@dataclass(frozen=True)
class Recurrence:
    """A file with a row per event: the values `events` of `status` recur until follow-up ends."""

    status: Column
    time: Column
    events: list[str]

    def propose(self, draft: Draft) -> None:
        """Settle `kind`, `exposure` and `event`."""
        draft.fill("kind", Count.kind, "A patient has a row for each event.")
        draft.fill("exposure", self.time.name, "A patient's last time ends their follow-up.")
        if len(self.events) == 1:
            reason = f"'{self.events[0]}' recurs, and the other values end a patient's follow-up."
            draft.fill("event", self.events[0], reason)
        candidates = [Candidate(one, {"event": one}, "It recurs.") for one in self.events]
        candidates.append(Candidate("Any of these", {"event": self.events}, "All are counted."))
        draft.leave_open("event", "Several kinds of event recur.", candidates)


def find_recurrence(rows: Rows, columns: list[Column]) -> Recurrence | None:
    """The status and the time of a file with a row per event, if it is one."""
    if not rows.repeat(rows.chosen) or (rows.records and rows.records.are_visits):
        return None
    changing = [column for column in columns if column.changes]
    named = [c for c in changing if c.says(say.STATUS, say.CAUSE, say.BAD, say.RECURRING)]
    # A status may have any name in a file that holds nothing else about its rows.
    statuses = named or (changing if len(changing) == 2 else [])
    statuses = [c for c in statuses if c.distinct <= MOST_STATES][:_MOST_COMPARED]
    times = [c for c in changing if is_time(c) or (c.says(say.STOP) and c.could_be_time)]
    times = sorted(times, key=lambda one: -one.values.sum())[:_MOST_COMPARED]
    found = (_recurring(rows, status, time) for status in statuses for time in times)
    return next(filter(None, found), None)


def _recurring(rows: Rows, status: Column, time: Column) -> Recurrence | None:
    """Some values must close follow-up, once and at its end, and the others must be events."""
    kept = rows.holding(status.name) & rows.holding(time.name)
    patients = rows.patients[kept]
    values, times = (rows.table.column(one.name)[kept] for one in (status, time))
    early = times < times.groupby(patients).transform("max")
    shares = early.groupby(values).mean()
    events = shares.index[shares > 1 - _NEARLY_ALL]
    closings = (~values.isin(events)).groupby(patients).sum()
    if events.empty or (closings <= 1).mean() < _NEARLY_ALL or closings.mean() < 0.6:
        return None
    # Rows that only update a variable before a death recur too, under the code for "no event".
    texts = [as_text(value) for value in events]
    lowest = status.numeric and values.min() in events
    if lowest or any(is_event_free(status.meanings.get(t, words(t))) for t in texts):
        return None
    recurs = pd.Series(patients[values.isin(events)]).duplicated().any()
    return Recurrence(status, time, texts) if recurs else None
