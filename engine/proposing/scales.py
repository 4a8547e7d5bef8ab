"""Recognise ordered categories, and their order."""

import re
from itertools import product

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.evidence import Evidence
from engine.proposing.proposal import Sketch

MOST_CATEGORIES = 11
_LEADING_NUMBER = re.compile(r"(\d+)\s*[_.:=)\- ]\s*[^\W\d]")
_MUCH, _LITTLE = "(much|marked(ly)?|considerabl[ey])", "(minimal(ly)?|slight(ly)?|a little)"
_WORSE, _BETTER = r"(wors\w+|deteriorat\w+)", r"(better|improve\w+)"
# Each ladder lists the steps of a common scale, lowest first.
_LADDERS = (
    "none|no|absent|normal|keine?|aucune?,minimal|very mild,mild|slight|some|leicht|legere?,"
    "moderate|mittel|massig|moderee?,marked,severe|schwer,very severe|life threatening,"
    "dead|death|fatal",
    "very (poor|bad),poor|bad,fair|moderate,good,very good,excellent",
    "never,rarely|seldom,sometimes,often,very often,always",
    "none,very low,low,medium|moderate|intermediate,high,very high",
    f"dead|death,very much {_WORSE},{_MUCH} {_WORSE},(moderate(ly)? )?{_WORSE},"
    f"{_LITTLE} {_WORSE},no change|unchanged|same|stable,{_LITTLE} {_BETTER},"
    f"(moderate(ly)? )?{_BETTER},{_MUCH} {_BETTER},very much {_BETTER},cured|resolved",
)


def _spelled_order(column: Column) -> tuple[str, ...]:
    """The levels of a text column, lowest first, if their numbers or their words give an order."""
    meanings = {} if column.numeric or column.distinct > MOST_CATEGORIES else column.meanings
    readings = [{own: int(found[1]) for own in meanings if (found := _LEADING_NUMBER.match(own))}]
    for ladder in _LADDERS:
        pairs = product(meanings, enumerate(ladder.split(",")))
        readings.append({own: n for own, (n, step) in pairs if re.fullmatch(step, meanings[own])})
    steps = next((own for own in readings if len({*own.values()}) == len(meanings) > 2), {})
    order, stored = tuple(sorted(steps, key=steps.__getitem__)), _file_order(column)
    return stored if stored == order[::-1] else order


def _file_order(column: Column) -> tuple[str, ...]:
    """The levels of a text column in the order of a factor, or of the codes that they label."""
    table, name = column.table, column.name
    has_order = not column.numeric and (table.is_ordered(name) or table.value_labels(name))
    return tuple(table.ordered(name, column.meanings)) if has_order else ()


def ordinal_evidence(column: Column) -> Evidence:
    """What speaks for ordered categories, and not for a measurement or for codes."""
    if not 2 < column.distinct <= MOST_CATEGORIES:
        return {}
    few = column.whole and column.values.max() - column.values.min() < MOST_CATEGORIES
    few = bool(few or _file_order(column))
    crowded = column.distinct <= 7 or 2 * column.counts.max() > column.counts.sum()
    named = column.says(say.SCALE, say.SCORE) and not column.says(say.CHANGE)
    return {
        "its values are the steps of a scale": 4 * bool(_spelled_order(column)),
        "it has few values": few,
        "it is named like a scale": 3 * bool(few and crowded and named),
        "one value means that it was not assessed": -3 * column.holds(say.NOT_ASSESSED),
    }


def propose_order(column: Column, draft: Sketch) -> None:
    readings = {_file_order(column): {"the file gives the values this order": 4}}
    readings[_spelled_order(column)] = {"the values' own words or numbers give this order": 6}
    question = "" if column.numeric else "Nothing in the file gives the order of the values."
    draft.decide("order", {order: readings[order] for order in readings if order}, question)
