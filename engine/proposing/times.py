"""Weigh which column holds the follow-up time of each status."""

import re

from engine.proposing import vocabulary as say
from engine.proposing.association import correlation, is_function_of
from engine.proposing.column import Column
from engine.proposing.events import censoring_level, spelled_event
from engine.proposing.evidence import ENOUGH, RULED_OUT, Evidence, points, strongest

_MOST_PAIRED = 40
_AFFIX = re.compile(r"(time|days?|zeit|dauer|status|stat|event|cens(or\w*)?)\b")
_OBSERVATION = re.compile(r"\b(fu|follow|up|obs\w*|last|\w*beobachtungs?|t|censoring|until)\b")


def stem(column: Column) -> set[str]:
    """What a time or a status is about, such as "pfs" in pfs_months. Survival counts as "death"."""
    text = say.SURVIVAL.sub(" death ", _AFFIX.sub(" ", column.texts[0]))
    found = say.rest(text, say.TIME, say.STATUS, say.CAUSE, _OBSERVATION)
    return {"death" if say.DEAD.search(word) or say.ALIVE.search(word) else word for word in found}


def is_time(column: Column) -> bool:
    """Whether both name and values could be those of a follow-up time."""
    named = column.says(say.TIME, say.TIMED_ENDPOINT, say.STOP) or column.texts[0] == "t"
    excluded = column.fixed or column.says(say.NO_FOLLOW_UP, say.DATE)
    return named and not excluded and column.could_be_time and column.missing < 0.8


def needs_time(column: Column) -> bool:
    """Whether the name is that of a status or a censoring flag, and of nothing else."""
    status = column.says(say.STATUS) and not stem(column) - {"death", "pfs", "dfs", "efs", "rfs"}
    return status or column.says(say.CENSORED, say.CENSORING) or column.says_only(say.CAUSE)


def time_evidence(status: Column, time: Column) -> Evidence:
    """What speaks for a column as the follow-up time of a status, whatever else the file holds."""
    if (status.name.upper(), time.name.upper()) == ("CNSR", "AVAL"):
        return {"it is the time of 'CNSR', by the conventions of ADaM": 12}
    ends = bool(time.could_be_time and censoring_level(status, time))
    if not is_time(time):
        return {"the status behaves as censoring at its end": ends and time.distinct > 15}
    own, other, related = stem(status), stem(time), correlation(status, time)
    happening = status.says(*say.HAPPENINGS) or bool(spelled_event(status))
    # A disease and its duration share a stem too, so the status must be named like an event.
    shared = any(a == b or (a[:4] == b[:4] and len(a) > 3) for a in own for b in other)
    shared &= happening or status.says(say.STATUS)
    numbers = [re.findall(r"\d+", column.texts[0]) for column in (status, time)]
    # Death within 30 days is complete without a time, and status2 does not go with time1.
    dated = numbers[0] != numbers[1] and (all(numbers) or (numbers[0] and not needs_time(status)))
    foreign = not shared and any(len(word) > 1 for word in other) and bool(own)
    followed = time.says(say.FOLLOW_UP, say.TIMED_ENDPOINT, say.DEAD)
    name = {
        f"it is named after '{status.name}'": (7 + 2 * (own == other)) * shared,
        "its name is that of a time": followed if other else 3,
    }
    need = {
        f"'{status.name}' needs a time": 3 * needs_time(status),
        "it is called the follow-up": 2 * (happening and followed),
        "it goes with the events": ends or (happening and related**2 * len(time.codes) > 9),
    }
    against = {
        "the names speak of different things": -2 * foreign,
        "the status is complete without it": RULED_OUT * bool(dated),
    }
    return strongest(name) | strongest(need) | against


def pair_times(columns: list[Column]) -> dict[Column, dict[str, Evidence]]:
    """For each column that may be a status, the evidence for each column as its time."""
    times = [c for c in columns if (c.could_be_time or c.name.upper() == "AVAL") and not c.fixed]
    times = sorted(times, key=lambda column: not is_time(column))[:_MOST_PAIRED]
    statuses = [c for c in columns if c.could_be_status and not c.fixed]
    statuses.sort(key=lambda column: not column.says(say.STATUS, say.CAUSE, *say.HAPPENINGS))
    statuses = [c for c in statuses[:_MOST_PAIRED] if not is_cut_short(c, columns)]
    alone = {(status, time): time_evidence(status, time) for status in statuses for time in times}
    paired: dict[Column, dict[str, Evidence]] = {status: {} for status in statuses}
    for (status, time), evidence in alone.items():
        rivals = [c for c in statuses if ENOUGH <= points(evidence) <= points(alone[c, time])]
        claimed = any(not (is_function_of(c, status) or is_function_of(status, c)) for c in rivals)
        doubt = {"it may be the time of another status": (ENOUGH - 1 - points(evidence)) * claimed}
        paired[status][time.name] = {**evidence, **doubt}
    return paired


def is_cut_short(status: Column, columns: list[Column]) -> bool:
    """Whether it flags only those events of another status that fall in one start-stop interval."""
    flags = [c for c in columns if c.distinct == status.distinct == 2 and c.says(say.DEAD, say.BAD)]
    early = status.codes == 1
    partial = any((c.codes[early] == 1).all() and c.counts[1] > early.sum() for c in flags)
    return partial and needs_time(status) and any(c.says_only(say.STOP) for c in columns)
