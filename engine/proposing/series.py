"""Find the other columns of one measurement: its baseline value, and its earlier visits."""

import re
from dataclasses import dataclass
from functools import lru_cache

from engine.proposing import vocabulary as say
from engine.proposing.association import correlation
from engine.proposing.column import Column
from engine.proposing.proposal import Candidate, Draft

# A unit of time in days. Visits that are only numbered have none.
_UNITS = {
    "h|hrs?|hours?": 1 / 24,
    "d|days?|tage?|j|jours?": 1,
    "w|wks?|weeks?|wochen?|semaines?": 7,
    "m|mos?|mths?|months?|monate?|mois": 30.4,
    "y|yrs?|years?|jahre?": 365,
    "v|t|vis|visite?|besuch|fu|wave|time": None,
}
_UNIT = "|".join(_UNITS)
_WHEN = (
    re.compile(rf"\b(?P<unit>{_UNIT}) (?P<number>\d+)\b"),
    re.compile(rf"\b(?P<number>\d+) (?P<unit>{_UNIT})\b"),
)
_OCCASION = re.compile(
    r"\b(base ?line|base|basval|bl|pre|post|prior|initial|final|end|fu|follow ?up|at|in|of|from|"
    r"value|val|change|chg|delta)\b|^(pre|post)(?=\w\w)|(?<=\w{3})bl$| 0$"
)


@dataclass(frozen=True)
class _Name:
    """A name taken apart: what is measured, and when. `time` is in days if it is `dated`."""

    what: tuple[str, ...]
    time: float | None = None
    dated: bool = False


@lru_cache(maxsize=50_000)
def _parse(text: str) -> _Name:
    when = next(filter(None, (pattern.search(text) for pattern in _WHEN)), None)
    if not when:
        return _Name(tuple(_OCCASION.sub(" ", text).split()))
    days = next(days for unit, days in _UNITS.items() if re.fullmatch(unit, when["unit"]))
    what = _OCCASION.sub(" ", f"{text[: when.start()]} {text[when.end() :]}")
    return _Name(tuple(what.split()), int(when["number"]) * (days or 1), days is not None)


def _numbered(outcome: Column, columns: list[Column]) -> dict[Column, int]:
    """The outcome's series, such as cd40, cd420 and cd496, if one of its numbers is 0."""
    for start in (c for c in columns if c.name.endswith("0") and c.before):
        pattern = re.compile(rf"{re.escape(start.name[:-1])}(\d+)")
        if start is not outcome and pattern.fullmatch(outcome.name):
            return {c: int(found[1]) for c in columns if (found := pattern.fullmatch(c.name))}
    return {}


def course(outcome: Column, columns: list[Column]) -> dict[Column, float]:
    """The columns that hold the outcome's measurement after baseline, each with its time."""
    if numbered := _numbered(outcome, columns):
        return {column: time for column, time in numbered.items() if time and column.numeric}
    own = _parse(outcome.texts[0])
    if own.time is None:
        return {}
    return {
        column: name.time
        for column in columns
        if (name := _parse(column.texts[0])).time
        and (name.what, name.dated) == (own.what, own.dated)
        and column.numeric
        and not column.before
        and column.says(say.CHANGE) == outcome.says(say.CHANGE)
    }


def propose_earlier(outcome: Column, columns: list[Column], draft: Draft) -> None:
    """Fill `earlier` if the file has a column for each visit of the outcome."""
    times = course(outcome, columns)
    earlier = sorted((c for c in times if times[c] < times.get(outcome, 0)), key=times.__getitem__)
    if earlier and len({times[column] for column in earlier}) == len(earlier):
        reason = "By their names, they hold the same measurement at earlier visits."
        draft.fill("earlier", [column.name for column in earlier], reason)


def propose_baseline(outcome: Column, columns: list[Column], draft: Draft) -> None:
    """Settle `baseline`: a column named as the outcome at baseline, or only as "baseline"."""
    before = [c for c in columns if c.before and c.numeric and c.distinct > 2 and not c.changes]
    before = [column for column in before if column is not outcome and column.missing < 0.3]
    numbered = _numbered(outcome, columns)
    own = {_parse(text).what for text in outcome.texts} - {()}
    named = [
        column
        for column in before
        if numbered.get(column) == 0 or own & {_parse(text).what for text in column.texts}
    ]
    bare = [column for column in before if not _parse(column.texts[0]).what]
    # A bare name may be the baseline of another measurement, so the values must agree.
    by_adam = outcome.name.upper() in ("AVAL", "CHG", "PCHG")
    fitting = named or [c for c in bare if by_adam or _goes_with(c, outcome, columns)]
    if len(fitting) == 1:
        reason = f"By its name, it holds the value of '{outcome.name}' at baseline."
        draft.fill("baseline", fitting[0].name, reason)
    elif offered := fitting or bare:
        candidates = [Candidate(c.name, {"baseline": c.name}, "A baseline value.") for c in offered]
        reason = f"No column is plainly the baseline value of '{outcome.name}'."
        draft.leave_open("baseline", reason, candidates)


def _goes_with(baseline: Column, outcome: Column, columns: list[Column]) -> bool:
    """Whether the outcome is a change from this baseline, or else is most like it."""
    if not outcome.numeric:
        return False
    later = [c for c in columns if c.numeric and (c.varies or c.after) and not c.says(say.CHANGE)]
    changes = [c for c in columns if c.numeric and c.says(say.CHANGE)]
    for change in changes[:10]:
        for value in later[:50]:
            if ((value.values - baseline.values - change.values).abs() < 1e-6).mean() > 0.5:
                return outcome in (change, value)
    if outcome.says(say.CHANGE):
        return len(changes) == 1 and not later
    related = correlation(baseline, outcome)
    return related > 0.3 and all(correlation(baseline, other) <= related for other in later[:50])
