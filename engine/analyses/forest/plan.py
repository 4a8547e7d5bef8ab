"""Which groups of patients a forest plot shows, in which order and under which names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.errors import InputError
from engine.options import ForestOptions
from engine.subgroups.levels import Variable, build_variables, require_cuts_of
from engine.table.expressions import EVERYONE, columns_in, is_everyone, quote
from engine.table.table import Table
from engine.trial.trial import Trial, build_trial, subgroup_expressions

_MOST_ROWS = 500
_COMPARISON = re.compile("[=<>≤≥≠]| is ")


@dataclass(frozen=True)
class PlannedGroup:
    """The patients (N,) of one row. `reason` says why they get no estimate, whoever they are."""

    label: str
    expression: str
    mask: np.ndarray
    reason: str | None = None


@dataclass(frozen=True)
class Item:
    """One entry of the plan: a column with a group for each level, or an expression."""

    name: str
    is_variable: bool
    groups: list[PlannedGroup]


def plan_forest(table: Table, given: ForestOptions) -> tuple[Trial, ForestOptions, list[Item]]:
    """The trial, the resolved options and the items in order."""
    if given.regions and not given.region:
        raise InputError("`regions` pools the values of a column. Name that column as `region`.")
    listed = [*(given.planned or table.split_names(given.covariates)), *given.subgroups]
    listed += filter(None, [given.region])
    if not listed:
        raise InputError(
            "No subgroup is chosen. Name baseline columns as `covariates`, or give `subgroups`."
        )

    def spelled(text: str) -> str:
        """A column's name, or the expression that the text stands for."""
        if text in table.names or not (_COMPARISON.search(text) or text.casefold()[:3] == EVERYONE):
            table.column(text, "baseline variable")
            return text
        return subgroup_expressions(table, given, [text])[0]

    names = [name for name in dict.fromkeys(map(spelled, listed)) if not is_everyone(name)]
    columns = [name for name in names if name in table.names]
    used = [*columns, *columns_in(table, [name for name in names if name not in columns])]
    as_levels = (*given.categorical, *filter(None, [given.region]))
    trial, options = build_trial(table, replace(given, categorical=as_levels), baseline=used)
    options = replace(options, categorical=table.split_names(given.categorical))
    require_cuts_of(trial.plan.variables.covariates, options)
    items = [
        _of_column(trial, name, options) if name in columns else _of_expression(trial, name)
        for name in names
    ]
    if (count := sum(len(item.groups) for item in items)) > _MOST_ROWS:
        raise InputError(
            f"The forest plot would have {count:,} rows and the limit is {_MOST_ROWS}. Choose "
            "fewer variables, or merge levels."
        )
    if options.rename:
        keys = {key: spelled(key) if key in listed else key for key in options.rename}
        options = replace(options, rename={keys[key]: name for key, name in options.rename.items()})
    return trial, options, [_renamed(item, options) for item in items]


def unused_names(items: Sequence[Item], options: ForestOptions) -> list[str]:
    """A warning for each key of `rename` that names nothing."""
    known = {_key(item.name) for item in items}
    known |= {_key(group.expression) for item in items for group in item.groups}
    return [
        f"`rename` has a name for '{key}', which is not in the forest plot."
        for key in options.rename or {}
        if _key(key) not in known
    ]


def _key(text: str) -> str:
    return "".join(text.split())


def _renamed(item: Item, options: ForestOptions) -> Item:
    names = {_key(key): name for key, name in (options.rename or {}).items()}
    groups = [
        replace(group, label=names.get(_key(group.expression), group.label))
        for group in item.groups
    ]
    return replace(item, groups=groups)


def _of_expression(trial: Trial, expression: str) -> Item:
    group = PlannedGroup(trial.naming.label(expression), expression, trial.select(expression))
    return Item(expression, False, [group])


def _of_column(trial: Trial, name: str, options: ForestOptions) -> Item:
    title, own = trial.titles.get(name, name), replace(options, covariates=(name,))
    if name == options.region:
        own = replace(own, cuts=None)
        own = (
            replace(own, merge={name: tuple(options.regions.values())}) if options.regions else own
        )
    variables = build_variables(trial, own)
    known = trial.table.column(name).notna().to_numpy()[trial.rows]
    if variables and variables[0].levels:
        groups = _levels(trial, variables[0], options)
    else:
        reason = "the variable does not divide the patients"
        groups = [PlannedGroup(f"{title} is known", f'{quote(name)}!=""', known, reason)]
    if not known.all() and not any(group.mask[~known].any() for group in groups):
        reason = "the value is missing"
        groups.append(PlannedGroup(f"{title} is missing", f'{quote(name)}=""', ~known, reason))
    return Item(name, True, groups)


def _levels(trial: Trial, variable: Variable, options: ForestOptions) -> list[PlannedGroup]:
    """Pooled regions come first, in the team's order."""
    groups = {
        code: PlannedGroup(level.label, level.expression, variable.codes == code)
        for code, level in enumerate(variable.levels)
    }
    pooled = []
    for label, values in (options.regions or {}).items() if variable.name == options.region else ():
        code = variable.codes[trial.select(f"{quote(variable.name)}={quote(values[0])}")][0]
        if code not in groups:
            raise InputError(f"'{values[0]}' is in two of the `regions`. Remove it from one.")
        pooled.append(replace(groups.pop(code), label=label))
    return [*pooled, *groups.values()]
