"""Give a finished result other display names, without computing any of its numbers again."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from engine.options import ScreenOptions
from engine.subgroups.family import naming_warnings
from engine.subgroups.levels import build_variables
from engine.table.expressions import Comparison
from engine.table.table import Table
from engine.table.values import is_numeric, levels_of
from engine.trial.trial import build_trial

# What a record has under these keys is an option, a column's name or an expression.
_NO_LABELS = {"options", "titles", "doubts", "scores", "expression", "name", "variable", "endpoint"}
# These hold the terms of a regression.
_TERMS = {"term", "f", "g"}
_NESTED = (str, list, dict)


def renamed(
    record: Mapping[str, Any],
    table: pd.DataFrame,
    screen: Mapping[str, Any],
    display_names: Mapping[str, str] | None,
) -> dict[str, Any]:
    """The record of a screen, or of a test that follows it up, as if it had had these names.

    `screen` has the options of that screen, whose levels the labels are made of.
    """
    unnamed = ScreenOptions.parse({**screen, "display_names": None})
    trial, options = build_trial(Table(table), unnamed)
    old = trial.naming.renamed(record["options"].get("display_names"))
    new = trial.naming.renamed(display_names)
    before, after = (
        build_variables(replace(trial, naming=naming), options) for naming in (old, new)
    )
    levels = {
        level.label: other.label
        for variable, same in zip(before, after, strict=True)
        for level, other in zip(variable.levels, same.levels, strict=True)
    }
    terms = {old.title(name): new.title(name) for name in trial.covariates}
    for name, column in trial.covariates.items():
        for value in ["", *([] if is_numeric(column) else levels_of(column))]:
            terms[old.words(Comparison(name, "=", value))] = new.words(Comparison(name, "=", value))
    level = "|".join(map(re.escape, sorted(levels, key=len, reverse=True)))
    in_a_text = re.compile(rf"(?<![\w.])(?:{level})(?!\w|\.\d)")
    only_levels = re.compile(rf"(?:{level})(?: (?:and|or) (?:{level}))*")

    @cache
    def text(words: str) -> str:
        return in_a_text.sub(lambda found: levels[found[0]], words)

    def label(words: str, expression: str) -> str:
        if only_levels.fullmatch(words):
            return text(words)
        return new.label(expression) if words in (expression, old.label(expression)) else words

    def follow(value: Any, key: str) -> Any:
        if isinstance(value, str):
            return terms.get(value, value) if key in _TERMS else text(value)
        if isinstance(value, list):
            return [follow(item, key) for item in value]
        if not isinstance(value, dict):
            return value
        kept, own = _NO_LABELS, {}
        if "label" in value and (expression := value.get("expression") or value.get("subgroup")):
            kept = {*kept, "subgroup", "variables"}
            own = {"label": label(value["label"], expression)}
        changed = {
            name: follow(item, name)
            for name, item in value.items()
            if isinstance(item, _NESTED) and name not in kept and name not in own
        }
        return value | changed | own

    titles = {
        name: new.title(name) if name in old.given or name in new.given else title
        for name, title in record["titles"].items()
    }
    outdated = naming_warnings(old, before)
    warnings = [warning for warning in record["warnings"] if warning not in outdated]
    found = follow({**record, "warnings": warnings}, "")
    found["warnings"] += naming_warnings(new, after) if "depth" in record["options"] else []
    given = {**record["options"], "display_names": new.given or None}
    return {**found, "titles": titles, "options": given}
