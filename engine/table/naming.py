"""What columns and levels are called, and the way from an expression to its label and back."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from engine.core.errors import InputError, Remedy, listing, suggestion
from engine.table.expressions import (
    EVERYONE,
    Comparison,
    Complement,
    Joined,
    Node,
    comparisons,
    is_everyone,
    joined,
    meeting,
    parse,
    quote,
    written,
)
from engine.table.labels import ALL_BUT, Reader
from engine.table.table import Table
from engine.table.values import as_text

ALL_PATIENTS = "All patients"

_SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠"}
_LONGEST_NAME = 80


class Naming:
    """`display_names` is the option. `titles` are what the used columns are called without it."""

    def __init__(
        self,
        table: Table,
        display_names: Mapping[str, str] | None = None,
        titles: Mapping[str, str] | None = None,
    ) -> None:
        self._table, self._titles = table, dict(titles or {})
        self._variables: dict[str, str] = {}
        # By column: each level by its name in lower case, and each name by its level's rows.
        self._levels: dict[str, dict[str, Node]] = {}
        self._names: dict[str, dict[bytes, str]] = {}
        self.given: dict[str, str] = {}
        """The display names, each under a column's name or under a level's expression."""
        names = display_names or {}
        for key in sorted(names, key=lambda key: key not in table.names):
            try:
                self._name(key, names[key])
            except InputError as error:
                raise InputError(str(error), removal(names, [key])) from None
        for column in list(self._variables)[::-1]:
            if other := self._namesake(column):
                raise InputError(
                    f"The columns '{column}' and '{other}' would both be called "
                    f"'{names[column]}'. Give each its own display name.",
                    removal(names, [column]),
                )

    def renamed(self, display_names: Mapping[str, str] | None) -> Naming:
        """The same columns with other display names, or with none."""
        return Naming(self._table, display_names, self._titles)

    def title(self, column: str) -> str:
        """What a column is called: its display name, its label in the file, or its name."""
        return (
            self._variables.get(column)
            or self._titles.get(column)
            or self._file_titles.get(column, column)
        )

    def expression(self, text: str) -> str:
        """The expression that a label stands for. An expression stays as it is."""
        if is_everyone(text):
            return text
        if text.strip().casefold() == ALL_PATIENTS.casefold():
            return EVERYONE
        try:
            meeting(self._table, parse(text))
        except InputError as error:
            return written(self._reader().read(text, error))
        return text

    def label(self, expression: str) -> str:
        """An expression in the words of a screen's labels."""
        if is_everyone(expression):
            return ALL_PATIENTS
        node = parse(expression)
        return ALL_BUT + self.words(node.part) if isinstance(node, Complement) else self.words(node)

    def shown(self, text: str) -> str:
        """The label of a subgroup that a user wrote. Without display names, that is their text."""
        return self.label(self.expression(text)) if self.given else text

    def words(self, node: Node) -> str:
        """The label of a tree."""
        if condition := self._condition(node):
            return condition
        if not isinstance(node, Joined):
            assert isinstance(node, Complement)
            return f"not ({self.words(node.part)})"
        texts = []
        for _, alike in groupby(node.parts, _column_of):
            parts = list(alike)
            if condition := self._condition(joined(node.sign, parts)):
                texts.append(condition)
                continue
            for part in parts:
                is_nested = isinstance(part, Joined) and not self._condition(part)
                texts.append(f"({self.words(part)})" if is_nested else self.words(part))
        return (" and " if node.sign == "&" else " or ").join(texts)

    def unused(self, column: str, expressions: Iterable[str]) -> list[str]:
        """The keys of a column's named levels that none of these shows, whole or in part."""
        if column not in self._names:
            return []
        nodes = [parse(expression) for expression in expressions]
        nodes += [leaf for node in nodes for leaf in comparisons(node) if leaf.sign == "="]
        used = {self._level_name(node) for node in nodes}
        levels = self._levels[column].values()
        return [written(node) for node in levels if self._level_name(node) not in used]

    @cached_property
    def _file_titles(self) -> dict[str, str]:
        return self._table.titles(self._table.names)

    def _reader(self) -> Reader:
        own = {name: name for name in self._table.names}
        labels = {name: text for name, text in self._table.labels.items() if name in own and text}
        titles = {name: text for name, text in self._titles.items() if name in own}
        return Reader(self._table, [self._variables, own, titles, labels], self._levels)

    def _rows(self, node: Node) -> bytes:
        return np.packbits(meeting(self._table, node)).tobytes()

    def _level_name(self, node: Node) -> str | None:
        names = self._names.get(_column_of(node) or "")
        return names.get(self._rows(node)) if names else None

    def _condition(self, node: Node) -> str | None:
        """The words for one value, several values or an interval of one column."""
        if (column := _column_of(node)) is None:
            return None
        title = self.title(column)
        if name := self._level_name(node):
            return f"{title} = {name}"
        match node:
            case Comparison(_, "=" | "!=" as sign, ""):
                return f"{title} is {'not ' * (sign == '!=')}missing"
            case Comparison(_, sign, value):
                if sign == "!=":
                    value = self._level_name(replace(node, sign="=")) or value
                return f"{title} {_SIGNS.get(sign, sign)} {value}"
            case Joined("&", (Comparison(_, ">" | ">=") as low, Comparison(_, "<" | "<=") as high)):
                above, below = "<" if low.sign == ">" else "≤", _SIGNS.get(high.sign, high.sign)
                return f"{low.value} {above} {title} {below} {high.value}"
            case Joined("|", parts) if all(map(_is_value, parts)):
                names = {leaf.value: self._level_name(leaf) for leaf in comparisons(node)}
                values = (names[value] or value for value in self._table.ordered(column, names))
                return f"{title} = {' / '.join(values)}"
        return None

    def _namesake(self, column: str) -> str | None:
        """Another column that a named one could be taken for."""
        name = self._variables[column]
        used = {other: self.title(other) for other in [*self._variables, *self._titles]}
        same = [other for other, title in used.items() if title.casefold() == name.casefold()]
        same += [name] * (name in self._table.names)
        return next((other for other in same if other != column), None)

    def _name(self, key: str, name: str) -> None:
        if len(name) > _LONGEST_NAME:
            raise InputError(
                f"The display name of '{key}' has {len(name):,} characters. Shorten it to "
                f"{_LONGEST_NAME}."
            )
        if key in self._table.names:
            self._variables[key] = self.given[key] = name
        else:
            self._name_level(key, name)

    def _name_level(self, key: str, name: str) -> None:
        if not any(sign in key for sign in "=<>≤≥≠") and not key.endswith("missing"):
            raise InputError(
                f"There is a display name for '{key}', which is not in the table. "
                + suggestion(key, self._table.names)
            )
        node = self._spelled(parse(self.expression(key)))
        if (column := _column_of(node)) is None or not meeting(self._table, node).any():
            raise InputError(
                f"There is a display name for {key}, which is no level of a variable. Name one "
                "such as sex=1, race=2+3 or age>65."
            )
        rows, names = self._rows(node), self._names.setdefault(column, {})
        if names.get(rows, name) != name:
            raise InputError(
                f"{key} has two display names, '{names[rows]}' and '{name}'. Keep one."
            )
        # The name must not be a value's, or a label would select other patients than it shows.
        rival = self._levels.get(column, {}).get(name.casefold())
        with suppress(InputError):
            meeting(self._table, value := Comparison(column, "=", name))
            rival = rival or value
        if rival and self._rows(rival) != rows:
            raise InputError(
                f"{written(node)} cannot be called '{name}', which already stands for "
                f"{written(rival)}. Give it another display name, if only by one more word."
            )
        self._levels.setdefault(column, {})[name.casefold()] = node
        names[rows] = self.given[written(node)] = name

    def _spelled(self, node: Node) -> Node:
        """With each value as the table spells it."""
        if isinstance(node, Joined):
            return joined(node.sign, map(self._spelled, node.parts))
        if isinstance(node, Comparison) and _is_value(node):
            values = self._table.column(node.name)[meeting(self._table, node)]
            return replace(node, value=as_text(values.iloc[0])) if len(values) else node
        return node


def without_column(display_names: Mapping[str, str], column: str) -> dict[str, str]:
    """Resolved display names, without those of a column and of its values."""
    return {
        key: name
        for key, name in display_names.items()
        if key != column and not key.startswith(f"{quote(column)}=")
    }


def removal(display_names: Mapping[str, str], keys: Collection[str]) -> Remedy:
    """The change that takes some display names away."""
    kept = {key: name for key, name in display_names.items() if key not in keys}
    gone = listing((display_names[key] for key in keys), 3)
    return Remedy(f"Remove the name{'s' * (len(keys) > 1)} {gone}", {"display_names": kept})


def _is_value(node: Node) -> bool:
    return isinstance(node, Comparison) and node.sign == "=" and node.value != ""


def _column_of(node: Node) -> str | None:
    """The column of a tree that compares only one."""
    names = {leaf.name for leaf in comparisons(node)}
    return names.pop() if len(names) == 1 else None
