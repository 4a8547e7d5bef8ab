"""Recognise ordered categories, and their order."""

import re

from engine.proposing import vocabulary as say
from engine.proposing.association import is_copy
from engine.proposing.column import Column
from engine.proposing.events import states

MOST_CATEGORIES = 11
_FEW_CATEGORIES = 7
_LEADING_NUMBER = re.compile(r"(\d+)\s*[_.:=)\- ]\s*[^\W\d]")
_MUCH, _LITTLE = "(much|marked(ly)?|considerabl[ey])", "(minimal(ly)?|slight(ly)?|a little)"
_WORSE, _BETTER = r"(wors\w+|deteriorat\w+)", r"(better|improve\w+)"
# Each ladder lists the steps of a common scale, lowest first.
_LADDERS = [
    [re.compile(step) for step in ladder.split(",")]
    for ladder in (
        "none|no|absent|normal|keine?|aucune?,minimal|very mild,mild|slight|leicht|legere?,"
        "moderate|mittel|massig|moderee?,marked,severe|schwer,very severe|life threatening,"
        "dead|death|fatal",
        "very (poor|bad),poor|bad,fair|moderate,good,very good,excellent",
        "never,rarely|seldom,sometimes,often,very often,always",
        "none,very low,low,medium|moderate|intermediate,high,very high",
        f"dead|death,very much {_WORSE},{_MUCH} {_WORSE},(moderate(ly)? )?{_WORSE},"
        f"{_LITTLE} {_WORSE},no change|unchanged|same|stable,{_LITTLE} {_BETTER},"
        f"(moderate(ly)? )?{_BETTER},{_MUCH} {_BETTER},very much {_BETTER},cured|resolved",
    )
]


def spelled_order(column: Column) -> list[str] | None:
    """The levels of a text column, lowest first, if their numbers or their words give an order."""
    if column.numeric or not 2 < column.distinct <= MOST_CATEGORIES or _has_unknown(column):
        return None
    meanings = states(column)
    numbers = {level: _LEADING_NUMBER.match(level) for level in meanings}
    readings = [{level: int(found[1]) for level, found in numbers.items() if found}]
    readings += [
        {
            level: number
            for level, text in meanings.items()
            for number, step in enumerate(ladder)
            if step.fullmatch(text)
        }
        for ladder in _LADDERS
    ]
    for steps in readings:
        if len(set(steps.values())) == len(meanings) > 2:
            order = sorted(steps, key=steps.__getitem__)
            own = file_order(column)
            return own if own == order[::-1] else order
    return None


def file_order(column: Column) -> list[str] | None:
    """The levels of a text column in the order of a factor, or of the codes that they label."""
    table, name = column.table, column.name
    if column.numeric or not (table.is_ordered(name) or table.value_labels(name)):
        return None
    return table.ordered(name, states(column))


def _has_unknown(column: Column) -> bool:
    return any(say.NOT_ASSESSED.search(text) for text in states(column).values())


def could_be_scale(column: Column) -> bool:
    """Whether it has a few values that have an order."""
    if not 2 < column.distinct <= MOST_CATEGORIES:
        return False
    if column.numeric:
        return column.whole and float(column.levels[-1]) - float(column.levels[0]) < MOST_CATEGORIES
    return bool(spelled_order(column) or file_order(column))


def why_ordinal(column: Column, columns: list[Column]) -> str | None:
    """The reason to take a column for ordered categories, and not for a measurement or codes."""
    if not could_be_scale(column) or _has_unknown(column):
        return None
    if spelled_order(column):
        return "Its values are the steps of a scale."
    crowded = column.distinct <= _FEW_CATEGORIES or 2 * column.counts.max() > column.counts.sum()
    if column.says(say.SCALE, say.SCORE) and crowded and not column.says(say.CHANGE):
        return "It is named like a scale, and has few steps."
    twins = (one for one in columns if one.distinct == column.distinct and spelled_order(one))
    twin = next((one for one in twins if column.numeric and is_copy(column, one)), None)
    return f"It numbers the ordered categories of '{twin.name}'." if twin else None
