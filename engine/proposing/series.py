"""Find the other columns of one measurement: its baseline value, and its earlier visits."""

import re
from collections.abc import Mapping
from functools import lru_cache

from engine.proposing import vocabulary as say
from engine.proposing.association import correlation
from engine.proposing.column import Column
from engine.proposing.evidence import ranked
from engine.proposing.proposal import Sketch

# Units of time in days. Visits that are only numbered have none.
_UNITS = {"h|hrs?|hours?": 1 / 24, "d|days?|tage?|j|jours?": 1, "y|yrs?|years?|jahre?": 365}
_UNITS |= {"w|wks?|weeks?|wochen?|semaines?": 7, "m|mos?|mths?|months?|monate?|mois": 30.4}
_UNITS |= {"v|t|vis|visite?|besuch|fu|wave|time": 0}
_UNIT, _NUMBER = f"(?P<unit>{'|'.join(_UNITS)})", r"(?P<number>\d+)"
_WHEN = (re.compile(rf"\b{_UNIT} {_NUMBER}\b"), re.compile(rf"\b{_NUMBER} {_UNIT}\b"))


@lru_cache(maxsize=50_000)
def _parse(text: str) -> tuple[str, bool, float]:
    """A name taken apart: what is measured, whether it has a unit of time, and its time or 0."""
    if not (when := _WHEN[0].search(text) or _WHEN[1].search(text)):
        return " ".join(say.WHEN.sub(" ", text).split()), False, 0
    days = next(days for unit, days in _UNITS.items() if re.fullmatch(unit, when["unit"]))
    what = say.WHEN.sub(" ", text.replace(when[0], " ")).split()
    return " ".join(what), days > 0, int(when["number"]) * (days or 1)


def siblings(outcome: Column, columns: list[Column]) -> dict[Column, int]:
    """The columns whose names differ from the outcome's only in a final number, and its value."""
    # A column that ends in 0 shows where the number starts: cd40 makes cd420 visit 20.
    starts = [column.name[:-1] for column in columns if column.name.endswith("0") and column.before]
    for start in (*starts, outcome.name.rstrip("0123456789")):
        pattern = re.compile(rf"{re.escape(start)}(\d+)")
        if pattern.fullmatch(outcome.name):
            return {own: int(found[1]) for own in columns if (found := pattern.fullmatch(own.name))}
    return {}


def earlier_visits(outcome: Column, columns: list[Column]) -> list[Column]:
    """The columns whose names say that they hold the outcome at earlier visits, in their order."""
    times: Mapping[Column, float] = siblings(outcome, columns)
    if not (any(column.before for column in times) or (times and outcome.says(say.CHANGE))):
        own, change = _parse(outcome.texts[0]), outcome.says(say.CHANGE)
        names = {c: _parse(c.texts[0]) for c in columns if c.says(say.CHANGE) == change}
        times = {c: time for c, (*kind, time) in names.items() if time and kind == [*own[:2]]}
    earlier = [c for c in times if c.numeric and 0 < times[c] < times.get(outcome, 0)]
    return sorted(earlier, key=times.__getitem__) if len({*times.values()}) == len(times) else []


def propose_earlier(outcome: Column, columns: list[Column], draft: Sketch) -> None:
    names = tuple(column.name for column in earlier_visits(outcome, columns))
    evidence = {"by their names, they hold the same measurement at earlier visits": 4 * bool(names)}
    draft.decide("earlier", {names: evidence})


def baseline_twins(outcome: Column, before: list[Column]) -> list[Column]:
    """Those of the baseline columns that are named after the outcome's measurement."""
    own = {_parse(text)[0] for text in outcome.texts} - {""}
    numbered = siblings(outcome, before)
    return [c for c in before if numbered.get(c) == 0 or own & {_parse(t)[0] for t in c.texts}]


def propose_baseline(outcome: Column, columns: list[Column], draft: Sketch) -> None:
    """Settle `baseline`: a column named as the outcome at baseline, or only as "baseline"."""
    before = [c for c in columns if c.before and c.numeric and c.distinct > 2]
    steady = [c for c in before if not c.changes or c.name.upper() == "BASE"]
    before = [column for column in steady if column is not outcome and column.missing < 0.3]
    twins, readings = baseline_twins(outcome, before), {}
    for column in before:
        bare = not _parse(column.texts[0])[0]
        readings[column.name] = {
            f"it is named as '{outcome.name}' at baseline": 6 * (column in twins),
            "it is called the baseline": 2 * bare,
            "its values fit the outcome's": 2 * (bare and _goes_with(column, outcome, columns)),
        }
    question = f"No column is plainly the baseline value of '{outcome.name}'."
    draft.decide("baseline", readings, question if ranked(readings) else "")


def _goes_with(baseline: Column, outcome: Column, columns: list[Column]) -> bool:
    """Whether the outcome is a change from this baseline, or else is most like it."""
    later = [c for c in columns if c.numeric and (c.varies or c.after) and not c.says(say.CHANGE)]
    changes = [column for column in columns if column.numeric and column.says(say.CHANGE)]
    if outcome.name.upper() in ("AVAL", "CHG", "PCHG") or (changes == [outcome] and not later):
        return True
    if outcome in changes:
        gaps = (value.values - baseline.values - outcome.values for value in later[:50])
        return any((gap.abs() < 1e-6).mean() > 0.5 for gap in gaps)
    related = correlation(baseline, outcome)
    return related > 0.3 and all(correlation(baseline, other) <= related for other in later[:50])
