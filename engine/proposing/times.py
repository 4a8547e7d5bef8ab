"""Pair each status column with the column that holds its follow-up time."""

import re

from engine.proposing import vocabulary as say
from engine.proposing.association import correlation
from engine.proposing.column import Column
from engine.proposing.events import MOST_STATES, censoring_level, spelled_event

_MOST_PAIRED = 60
_AFFIX = re.compile(r"(time|days?|zeit|dauer|status|stat|event|cens(or\w*)?)\b")
_OBSERVATION = re.compile(r"\b(fu|follow|up|obs\w*|last|\w*beobachtungs?|t|censoring|until)\b")


def stem(column: Column) -> set[str]:
    """The words that say what a time or a status is about, such as "pfs" in pfs_months.

    All words for survival and for death count as "death".
    """
    text = say.SURVIVAL.sub(" death ", _AFFIX.sub(" ", column.texts[0]))
    found = say.rest(text, say.TIME, say.STATUS, say.CAUSE, _OBSERVATION)
    return {"death" if say.DEAD.search(word) or say.ALIVE.search(word) else word for word in found}


def _numbers(column: Column) -> list[str]:
    return re.findall(r"\d+", column.texts[0])


def _share_stem(one: set[str], two: set[str]) -> bool:
    return any(a == b or (a[:4] == b[:4] and min(len(a), len(b)) > 3) for a in one for b in two)


def is_time(column: Column) -> bool:
    """Whether both name and values could be those of a follow-up time."""
    named = column.says(say.TIME, say.TIMED_ENDPOINT) or column.texts[0] == "t"
    excluded = column.before or column.says(say.NO_FOLLOW_UP, say.DATE)
    return named and not excluded and column.could_be_time and column.missing < 0.8


def needs_time(column: Column) -> bool:
    """Whether the name is that of a status or a censoring flag, and of nothing else."""
    if column.says_only(say.CAUSE):
        return True
    return column.says(say.CENSORED, say.CENSORING) or (
        column.says(say.STATUS) and not stem(column) - {"death", "pfs", "dfs", "efs", "rfs"}
    )


def _is_happening(column: Column) -> bool:
    named = column.says(say.DEAD, say.ALIVE, say.BAD, say.GOOD, say.PRIMARY, say.TIMED_ENDPOINT)
    return named or needs_time(column) or spelled_event(column, timed=True) is not None


def could_be_status(column: Column) -> bool:
    most = 5 if column.numeric else MOST_STATES
    return 1 < column.distinct <= most and column.missing < 0.3


def _fit(status: Column, time: Column) -> float:
    """A score for how well a time goes with a status. A pair needs at least 1.

    The names give the whole points: 4 or 5 for a shared stem, down to 1 for a guess. Standing side
    by side and being correlated add to that.
    """
    own, other = stem(status), stem(time)
    beside = abs(status.position - time.position) == 1
    related = correlation(status, time)
    evidence = 0.5 * beside + related
    if _numbers(status) and _numbers(time) and _numbers(status) != _numbers(time):
        return 0
    if _share_stem(own, other):
        # A disease and its duration share a stem too, but only those who have it have a time.
        flag = status.says(say.STATUS) or (status.distinct == 2 and related > 0.2)
        named = _is_happening(status) or (flag and time.missing < 0.05)
        return (4 + (own == other) + evidence) * named
    if _is_happening(status):
        if re.search(r"\d", status.texts[0]) and not needs_time(status):
            return 0  # death within 30 days is complete without a time
        if beside and other and all(word in {one[0] for one in own} for word in other):
            return 3 + evidence  # rtime beside recur
        if not other:
            followed = time.says(say.FOLLOW_UP) and status.says(say.DEAD, say.ALIVE, say.BAD)
            shown = followed or related**2 * len(time.codes) > 9
            return 3 + evidence if needs_time(status) else (2 + evidence) * shown
        short = all(len(word) == 1 for word in other)
        return (1 + evidence) * (needs_time(status) and not own and (beside or short))
    looks_so = not other and status.distinct == 2 and censoring_level(status, time)
    return (1 + evidence) * bool(looks_so)


def pair_times(statuses: list[Column], times: list[Column]) -> dict[Column, list[Column]]:
    """The times that fit each status best. Several mean that the file does not say which.

    A time that fits one status clearly better is not given to another.
    """
    times = times[:_MOST_PAIRED]
    statuses = sorted(statuses, key=lambda one: not _is_happening(one))[
        : _MOST_PAIRED * bool(times)
    ]
    fits = {(status, time): _fit(status, time) for status in statuses for time in times}
    best = {time: max((fits[status, time] for status in statuses), default=0) for time in times}
    pairs = {}
    for status in statuses:
        left = [time for time in times if fits[status, time] >= max(1, best[time] - 0.15)]
        top = max((fits[status, time] for time in left), default=0)
        if left:
            pairs[status] = [time for time in left if fits[status, time] > top - 0.75]
    return pairs


def times_by_values(status: Column, columns: list[Column]) -> list[Column]:
    """The columns in which the status shows administrative censoring, whatever their names."""
    if status.distinct != 2:
        return []
    return [
        column
        for column in columns
        if column.could_be_time
        and column.distinct > 15
        and not column.fixed
        and censoring_level(status, column)
    ]
