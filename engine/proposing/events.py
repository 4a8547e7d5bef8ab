"""Propose which values of an outcome mark the event, which compete with it, and what is better."""

import numpy as np

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.evidence import strongest, winner
from engine.proposing.proposal import Candidate, Readings, Sketch
from engine.trial.baseline import words

MOST_STATES = 12


def is_event_free(meaning: str) -> bool:
    """Whether a value, in plain words, says that the patient's follow-up ended without an event."""
    cause = say.DEAD.search(meaning) or meaning.startswith("non ")  # such as a non-fatal stroke
    return meaning in say.NO or (say.matches(meaning, *say.NO_EVENT, say.LOST) and not cause)


def spelled_event(column: Column) -> tuple[str, ...]:
    """The event's values, if they say so themselves: "Dead" beside "Alive", or CR and PR."""
    meanings = column.meanings if column.distinct <= MOST_STATES else {}
    if {*meanings.values()} & say.RESPONSES and {*meanings.values()} & say.NON_RESPONSES:
        return tuple(level for level in meanings if meanings[level] in say.RESPONSES)
    free = [level for level, text in meanings.items() if say.matches(text, *say.NO_EVENT)]
    others = tuple(level for level in meanings if level not in free)
    kinds = (say.DEAD, say.BAD, say.GOOD, say.EVENT_VALUE)
    alike = any(all(kind.search(meanings[level]) for level in others) for kind in kinds)
    opposed = len(others) == len(free) == 1 and say.CENSORED.search(meanings[free[0]])
    return others if free and (alike or opposed) else ()


def censoring_level(column: Column, time: Column) -> str | None:
    """The one of two levels that those followed longest have, and few of those who end early."""
    both = column.known & time.known
    codes, times = column.codes[both], time.codes[both]
    if len(times) < 40 or column.distinct != 2:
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


def _evidence(column: Column, time: Column | None) -> Readings:
    if spelled := spelled_event(column):
        return {spelled if spelled[1:] else spelled[0]: {"the values say who had the event": 4}}
    texts = {*column.meanings.values()} - say.UNKNOWN
    flag = len(texts) == 2 and bool(texts & say.YES and texts & say.NO)
    by_adam = column.name.upper() == "CNSR"
    survival = bool(time) and column.says(say.ALIVE) and not column.says(say.DEAD)
    inverse = by_adam or (flag and (survival or column.says(say.CENSORED)))
    # Beside a time, a flag of unknown meaning may just as well mark censoring.
    named = column.says(say.STATUS, say.COMPLICATION, *say.HAPPENINGS)
    named &= not column.says(say.NEGATION)
    direct = flag and not (inverse or column.says(say.CENSORING)) and (named or not time)
    censored = censoring_level(column, time) if time and not by_adam else None
    readings = {}
    for level, text in column.meanings.items():
        evidence = {
            "the column marks those without the event": 4 * (inverse and text in say.NO),
            f"'{level}' means that it happened": 4 * (direct and text in say.YES),
            f"those followed longest have '{censored}'": 4 * (censored not in (None, level)),
        }
        readings[level] = strongest(evidence)
    return readings


def propose_event(column: Column, time: Column | None, ready: bool, draft: Sketch) -> None:
    """Settle `event` if the time is `ready`, and `competing`. Only the team can choose a cause."""
    if column.distinct > 4 * MOST_STATES:
        return draft.decide("event", {}, f"'{column.name}' has too many values to mark an event.")
    meanings, sizes = column.meanings, dict(zip(column.levels, column.counts.tolist(), strict=True))
    causes = [level for level, text in meanings.items() if not is_event_free(text)]
    several = 1 < len(causes) < len(meanings) and not {*meanings.values()} & say.UNKNOWN
    if not (time and several) or column.says(say.CENSORED):
        offered = [Candidate(own, {"event": own}, f"{sizes[own]:,} patients.") for own in meanings]
        question = f"Choose the value of '{column.name}' that is the event."
        return draft.decide("event", _evidence(column, time) if ready else {}, question, offered)
    offered = []
    for cause in sorted(causes, key=lambda cause: -sizes[cause]):
        options = {"event": cause, "competing": [other for other in causes if other != cause]}
        offered.append(Candidate(cause, options, f"{sizes[cause]:,} patients. The others compete."))
    offered.append(Candidate("Any cause", {"event": causes}, "They count as one event."))
    draft.decide("event", {}, f"'{column.name}' has several causes. Choose one, or all.", offered)
    chosen = column.codes[column.rows_with(draft.listed("event"))]
    others = tuple(own for own in causes if len(chosen) and column.levels.index(own) not in chosen)
    died = all(say.DEAD.search(meanings[other]) for other in others)
    evidence = {"they are the other causes": 1, "a death prevents the event": 3 * died}
    question = "Other causes may prevent the event. Unless they compete, they count as censored."
    return draft.decide("competing", {others: evidence}, question) if others else None


def propose_better(column: Column, time: Column | None, context: list[str], draft: Sketch) -> None:
    """Fill `better` if the event is plainly good or bad. `context` describes the endpoint."""
    event = winner(_evidence(column, time)) or ()
    levels = [event] if isinstance(event, str) else list(event)
    if not levels or {*levels} != {*draft.listed("event")} or column.says(say.NEGATION):
        return
    texts = [*column.texts, *(column.meanings[level] for level in levels)]
    censoring = column.says(say.CENSORED) or (time and column.says(say.ALIVE, say.TIMED_ENDPOINT))
    bad = bool(censoring) or any(say.matches(text, say.DEAD, say.BAD) for text in texts)
    good = any(say.GOOD.search(text) or text in say.RESPONSES for text in texts)
    good |= not time and column.says(say.ALIVE) and not bad
    # A censored time may be the time to a recovery.
    hopeful = any(say.GOOD.search(words(text)) or "discharge" in words(text) for text in context)
    if_good, if_bad = ("lower", "higher") if time else ("higher", "lower")
    readings = {
        if_good: {"the event is a good one": 4 * good, "it may end in a recovery": 3 * hopeful},
        if_bad: {"the event is a bad one": 4 * bad},
    }
    draft.decide("better", readings)
