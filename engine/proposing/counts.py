"""Recognise a number of events and its follow-up, in a row per patient or a row per event."""

import re
from itertools import product

from engine.outcomes.follow_up import is_logarithm
from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.events import MOST_STATES, is_event_free
from engine.proposing.evidence import Evidence
from engine.proposing.proposal import Sketch
from engine.proposing.rows import Rows
from engine.proposing.times import is_time, stem
from engine.table.values import as_text
from engine.trial.baseline import words

_OF_THE_STUDY = re.compile(rf"study|trial|on|total|observed|followed|length|{say.EXPOSURE.pattern}")


def count_evidence(column: Column) -> Evidence:
    """What speaks for a number of events: whole numbers that start at 0 and thin out."""
    from_zero = column.whole and column.distinct > 2 and column.values.min() == 0
    skewed = from_zero and column.values.median() <= column.values.max() / 3
    if not (skewed and column.counts[0] > 0.03 * column.known.sum()):
        return {}
    counted = column.says(say.NUMBER_OF)
    length = column.says(say.TIME) and not re.search(r"\d", column.texts[0])
    plural = column.says(say.EVENTS) or column.says_only(say.NUMBER_OF, say.STATUS)
    singular = column.says(say.BAD, say.RECURRING) and (counted or column.distinct > 5)
    named = (plural or singular) and (counted or not (length or column.says(say.SCALE)))
    return {"most of its numbers are small": 1, "it is named like a number of events": 4 * named}


def exposure_evidence(count: Column | None, columns: list[Column]) -> dict[str, Evidence]:
    """What speaks for each column as the time in which a count, or else records, were collected."""
    readings: dict[str, Evidence] = {}
    named = [c for c in columns if is_time(c) or (c.says(say.EXPOSURE) and c.could_be_time)]
    for time in (column for column in named if column is not count and not column.fixed):
        events = count.values if count and count.numeric else time.values * 0
        both = time.known & events.notna()
        offset = is_logarithm(time.name, time.values[both].to_numpy(), events[both].to_numpy())
        trend = float(time.ranks @ count.ranks / (time.ranks @ time.ranks)) if count else 0
        plain = bool(count) and all(map(_OF_THE_STUDY.fullmatch, stem(time)))
        if not offset and both.sum() > 0.9 * events.count():
            fits = plain and (time.says(say.FOLLOW_UP, say.EXPOSURE) or trend > 0.15)
            readings[time.name] = {
                "it could be the time at risk": 1,
                "it is named like a follow-up, or longer times have more events": 3 * fits,
                "it shortens with more events, as the time to the first": -0.5 * (trend < -0.2),
            }
    return readings


def propose_exposure(count: Column | None, columns: list[Column], draft: Sketch) -> None:
    readings = exposure_evidence(count, columns)
    question = "No column is plainly the time at risk. Without one, it is equal for everyone."
    draft.decide("exposure", readings, question if readings else "")


def find_recurrence(rows: Rows, columns: list[Column]) -> dict[str, list[str]]:
    """In a file with a row per event: the `outcome`, its values that recur, and the `exposure`."""
    changing = [column for column in columns if column.changes]
    named = [c for c in changing if c.says(say.STATUS, say.CAUSE, say.BAD, say.RECURRING)]
    statuses = [column for column in named if column.distinct <= MOST_STATES]
    ends = sorted(filter(is_time, changing), key=lambda column: -column.values.sum())
    for status, time in product(statuses[:10], ends[:10]):
        kept = rows.holding(status.name) & rows.holding(time.name)
        patients = rows.patients[kept]
        values, times = (rows.table.column(column.name)[kept] for column in (status, time))
        early = (times < times.groupby(patients).transform("max")).groupby(values).mean()
        events = early.index[early > 0.02]
        # The other values close follow-up, once and at its end.
        closings = (~values.isin(events)).groupby(patients).sum()
        closed = (closings <= 1).mean() >= 0.98 and closings.mean() >= 0.6
        recurs = values.isin(events).groupby(patients).sum().max() > 1
        # Rows that only update a variable before a death recur too, under the code for "no event".
        texts = [as_text(value) for value in events]
        free = any(is_event_free(status.meanings.get(text, words(text))) for text in texts)
        if closed and recurs and not (free or (status.numeric and values.min() in events)):
            return {"outcome": [status.name], "exposure": [time.name], "event": texts}
    return {}
