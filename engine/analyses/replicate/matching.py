"""The second trial in the first one's names, values and units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing, suggestion
from engine.options import ReplicateOptions
from engine.options.roles import COLUMN_ROLES
from engine.table.expressions import (
    Comparison,
    Complement,
    Node,
    columns_in,
    is_everyone,
    parse,
    written,
)
from engine.table.ordering import is_measurement
from engine.table.table import Table
from engine.table.values import as_text, equals, is_numeric, value_counts

WITHOUT = "none"
"""In `second_columns`: the second trial does without this column."""

ROLES = {
    "arm": "arm",
    **{name: role.called.partition(" ")[2] for name, role in COLUMN_ROLES.items()},
    "cluster": "cluster",
    "strata": "stratum",
}
DESIGN = ("earlier", "baseline", "cluster", "strata")
"""The options that a trial of another design may do without."""

_AS_READ = "{} (as read)"
_MOST_VALUES = 50
_LEAST_FACTOR = 1.8


class ColumnMatch(TypedDict):
    """A `column` of the first trial, the `second` trial's that stands for it, and their values."""

    column: str
    role: str
    required: bool
    second: str | None
    values: list[str]
    second_values: list[str]
    problem: str | None


def roles(first: Table, options: ReplicateOptions) -> dict[str, str]:
    """The option under which the first trial uses each column, but for its variables."""
    found: dict[str, str] = {}
    for key in ROLES:
        given = getattr(options, key) or ()
        if key == "outcome" and options.occurs:
            given = columns_in(first, [options.occurs])
        for name in [given] if isinstance(given, str) else first.split_names(given):
            found.setdefault(name, key)
    return found


def source_of(name: str, second: Table, options: ReplicateOptions) -> str | None:
    """The second trial's column that stands for one of the first's."""
    given = (options.second_columns or {}).get(name)
    if given is None:
        return name if name in second.names else None
    if given == WITHOUT and given not in second.names:
        return None
    second.column(given, "column")
    return given


def matched(frame: pd.DataFrame, options: ReplicateOptions) -> tuple[pd.DataFrame, str | None]:
    """The second trial's table with the first's columns, and its row filter.

    A column that is replaced stays under another name, for a filter in the second's own words.
    """
    second = Table(frame)
    values, factors = options.second_values or {}, options.second_factors or {}
    found = second.frame.set_axis(second.names, axis=1)
    attrs = dict(frame.attrs)
    known = {key: dict(attrs.get(key, {})) for key in ("codes", "orders")}
    names = list(dict.fromkeys([*(options.second_columns or {}), *values, *factors]))
    moved = {name: _AS_READ.format(name) for name in names if name in second.names}
    found = found.rename(columns=moved)
    for key, own in known.items():
        attrs[key] = {moved.get(name, name): entry for name, entry in own.items()}
    for name in names:
        if (source := source_of(name, second, options)) is None:
            if name in values or name in factors:
                raise InputError(
                    f"It has no column '{name}'. Give its name there in `second_columns`."
                )
        elif name in values and name in factors:
            raise InputError(f"'{name}' has both matched values and a factor. Keep one of the two.")
        elif name in values:
            found[name] = _recoded(second, source, values[name])
        elif name in factors:
            if not is_numeric(numbers := second.numbers(source)):
                raise InputError(f"'{source}' holds text, so it takes no factor. Remove that.")
            # A product's last bits must not move a patient across a cut point.
            found[name] = (numbers * factors[name]).map(lambda value: float(f"{value:.12g}"))
        else:
            found[name] = found[moved.get(source, source)]
            for key, own in known.items():
                attrs[key] |= {name: own[source]} if source in own else {}
    found.attrs = attrs
    if (where := options.second_where) is None or is_everyone(where):
        return found, None if where else options.where
    return found, written(_moved(parse(where), moved))


def _moved(node: Node, names: Mapping[str, str]) -> Node:
    if isinstance(node, Comparison):
        return replace(node, name=names.get(node.name, node.name))
    if isinstance(node, Complement):
        return Complement(_moved(node.part, names))
    return replace(node, parts=tuple(_moved(part, names) for part in node.parts))


def _recoded(second: Table, name: str, pairs: Mapping[str, Sequence[str]]) -> pd.Series:
    """The column with the first trial's values. One that is not listed stays as it is."""
    column = second.column(name)
    found, listed = column.map(as_text, na_action="ignore").astype(object), column.isna().to_numpy()
    for value, own in pairs.items():
        for code in own:
            if not (rows := equals(column, second.spelling(name, code))).any():
                raise InputError(
                    f"No row has the value '{code}' in '{name}'. In `second_values`, choose from "
                    f"{listing(value_counts(column))}."
                )
            found[rows], listed = value, listed | rows
    for value in pairs:
        if (equals(column, value) & ~listed).any():
            raise InputError(
                f"In '{name}', another value is matched to '{value}', and '{value}' itself to "
                "nothing. Say in `second_values` what it stands for."
            )
    return found


def unknown_values(first: pd.Series, second: pd.Series) -> list[str]:
    """The values of `second` that `first` does not have."""
    distinct = first.drop_duplicates()
    return [value for value in value_counts(second) if not equals(distinct, value).any()]


def other_unit(first: pd.Series, second: pd.Series, least: float = _LEAST_FACTOR) -> str | None:
    """Words for how two numeric columns differ, if that is by as much as another unit would."""
    if not all(is_numeric(column) and column.notna().any() for column in (first, second)):
        return None
    own, other = (column.dropna().to_numpy() for column in (first, second))
    spans = [np.quantile(values, [0.05, 0.95]) for values in (own, other)]
    sizes = np.array([np.quantile(np.abs(values), [0.5, 0.9]) for values in (own, other)])
    factors = sizes[1, sizes.all(axis=0)] / sizes[0, sizes.all(axis=0)]
    is_scaled = len(factors) and ((factors >= least).all() or (factors <= 1 / least).all())
    if not is_scaled and spans[0][0] <= spans[1][1] and spans[1][0] <= spans[0][1]:
        return None
    here, there = (" to ".join(as_text(float(f"{end:.3g}")) for end in span) for span in spans)
    return f"mostly runs from {here} in the first trial and from {there} in the second"


def mismatch(name: str, first: Table, second: Table, options: ReplicateOptions) -> str | None:
    """Why a variable may not mean the same in the `matched` second trial, with the remedy."""
    if name not in second.names:
        return f"the second trial has no column '{name}'. Give its name there in `second_columns`"
    own, other = first.column(name), second.column(name)
    if other.isna().all():
        return f"'{name}' is empty in the second trial"
    if is_measurement(own) and name not in options.categorical:
        if not is_numeric(second.numbers(name)):
            return f"'{name}' holds numbers in the first trial and text in the second"
        if name not in (options.second_factors or {}) and (how := other_unit(own, other)):
            return (
                f"'{name}' {how}, as if in another unit. Give the factor in `second_factors`, or 1 "
                "if the unit is the same"
            )
        return None
    if name in (options.second_values or {}):
        return None
    new, absent = unknown_values(own, other), unknown_values(other, own)
    codes = [{text: code for code, text in t.value_labels(name).items()} for t in (first, second)]
    if any(codes[1].get(text, code) != code for text, code in codes[0].items()) and (
        first.is_ordered(name) or second.is_ordered(name)
    ):
        return f"the levels of '{name}' have other codes there. Match them in `second_values`"
    # Words mean the same in any trial, and codes need not.
    if new and absent and (is_numeric(own) or len(absent) == own.nunique()):
        return (
            f"'{name}' has the values {listing(value_counts(own), 5)} in the first trial and "
            f"{listing(value_counts(other), 5)} in the second. Match them in `second_values`"
        )
    return None


def columns_to_match(
    first: pd.DataFrame, second: pd.DataFrame, options: Mapping[str, object]
) -> list[ColumnMatch]:
    """For a form: each column that the first trial uses, and how the second one meets it."""
    given, own, other = ReplicateOptions.parse(options), Table(first), Table(second)
    used = roles(own, given)
    filters = [given.where] if given.where and given.second_where is None else []
    names = [*used, *columns_in(own, filters), *own.split_names(given.covariates)]
    found: list[ColumnMatch] = []
    for name in dict.fromkeys([*names, *columns_in(own, given.subgroups)]):
        source = problem = None
        mine: dict[str, Any] = {
            key: {name: entry[name]} if name in (entry := getattr(given, key) or {}) else None
            for key in ("second_columns", "second_values", "second_factors")
        }
        try:
            source = source_of(name, other, given)
            if source is None or used.get(name) in (None, "arm", "outcome"):
                table = Table(matched(second, replace(given, **mine))[0])
                problem = mismatch(name, own, table, given)
        except InputError as error:
            problem = str(error).removesuffix(".")
        is_waived = source is None and mine["second_columns"]
        found.append(
            {
                "column": name,
                "role": ROLES.get(used.get(name, ""), "variable"),
                "required": name in used and used[name] not in DESIGN,
                "second": source,
                "values": _values(own, name, given),
                "second_values": _values(other, source, given) if source else [],
                "problem": f"{problem[0].upper()}{problem[1:]}."
                if problem and not is_waived
                else None,
            }
        )
    return found


def _values(table: Table, name: str, options: ReplicateOptions) -> list[str]:
    column = table.column(name)
    is_coded = name in (options.arm, options.visit, *options.categorical)
    is_coded |= name == options.outcome and bool(options.event or options.order)
    if column.nunique() > _MOST_VALUES or (is_measurement(column) and not is_coded):
        return []
    return table.ordered(name, value_counts(column))


def require_first_columns(first: Table, options: ReplicateOptions) -> None:
    """Refuse a match for a column that the first trial does not have."""
    for key in ("second_columns", "second_values", "second_factors"):
        for name in getattr(options, key) or {}:
            if name not in first.names:
                raise InputError(
                    f"`{key}` names '{name}', which the first trial does not have. "
                    + suggestion(name, first.names)
                )
