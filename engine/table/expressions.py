"""Expressions such as `age>40 & race=1`. They are parsed, never evaluated as code.

    expression  = "all" | any
    any         = every { "|" every }
    every       = term { "&" term }
    term        = ["!"] "(" any ")" | name comparison value

A missing value meets no comparison, except that `name=""` asks for just those. `!(…)` is the
complement: every other row, those with missing values included. A scale with value labels is
ordered by its codes.
"""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import NoReturn

import numpy as np

from engine.core.errors import InputError, listing
from engine.table.table import Table
from engine.table.values import equals, is_numeric, parse_number, value_counts

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
SPELLINGS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<quoted>"(?:[^"]|"")*"|'(?:[^']|'')*')
      | (?P<sign><=|>=|!=|==|[=<>≤≥≠&|()!])
      | (?P<word>[^\s=<>≤≥≠&|()!"'][^=<>≤≥≠&|()!]*)
    )\s*""",
    re.VERBOSE,
)
_DEEPEST = 20

EVERYONE = "all"


@dataclass(frozen=True)
class Comparison:
    """A column against a value. An empty value stands for a missing one."""

    name: str
    sign: str
    value: str


@dataclass(frozen=True)
class Joined:
    """Two or more parts, with the sign & or | between them."""

    sign: str
    parts: tuple[Node, ...]


@dataclass(frozen=True)
class Complement:
    """Every row that does not meet `part`."""

    part: Node


Node = Comparison | Joined | Complement


def parse(expression: str) -> Node:
    """An expression other than `all` as a tree."""
    return _ExpressionParser(expression).tree()


def joined(sign: str, parts: Iterable[Node]) -> Node:
    """The parts under one sign, without needless nesting."""
    flat = tuple(
        operand
        for part in parts
        for operand in (part.parts if isinstance(part, Joined) and part.sign == sign else [part])
    )
    return Joined(sign, flat) if flat[1:] else flat[0]


def written(node: Node) -> str:
    """The expression that `parse` reads as this tree."""
    if isinstance(node, Comparison):
        return f"{quote(node.name)}{node.sign}{quote(node.value)}"
    if isinstance(node, Complement):
        return complement(written(node.part))
    texts = (
        f"({written(part)})" if isinstance(part, Joined) and part.sign == "|" else written(part)
        for part in node.parts
    )
    return f" {node.sign} ".join(texts)


def comparisons(node: Node) -> list[Comparison]:
    """The leaves of a tree, from left to right."""
    if isinstance(node, Comparison):
        return [node]
    parts = node.parts if isinstance(node, Joined) else [node.part]
    return [leaf for part in parts for leaf in comparisons(part)]


def meeting(table: Table, node: Node) -> np.ndarray:
    """Which rows of the table meet a tree."""
    if isinstance(node, Comparison):
        return _compare(table, node.name, node.sign, node.value)
    if isinstance(node, Complement):
        return ~meeting(table, node.part)
    join = operator.and_ if node.sign == "&" else operator.or_
    return np.asarray(reduce(join, (meeting(table, part) for part in node.parts)))


def quote(text: str) -> str:
    """A name or value as it must be written in an expression."""
    return text if re.fullmatch(r"[\w.+-]+", text) else '"' + text.replace('"', '""') + '"'


def select(table: Table, expression: str) -> np.ndarray:
    """Which rows of the table meet the expression."""
    if is_everyone(expression):
        return np.ones(table.rows, bool)
    return meeting(table, parse(expression))


def is_everyone(expression: str) -> bool:
    return expression.strip().casefold() == EVERYONE


def complement(expression: str) -> str:
    return f"!({expression})"


def has_outer_or(expression: str) -> bool:
    """Whether a | stands outside all quotes and brackets."""
    depth = 0
    for token in _TOKEN.finditer(expression):
        depth += {"(": 1, ")": -1}.get(token["sign"], 0)
        if token["sign"] == "|" and depth == 0:
            return True
    return False


def conjunction(*expressions: str | None) -> str | None:
    """The expression for rows that meet all of these."""
    parts = [
        part.strip() for part in expressions if part and part.strip() and not is_everyone(part)
    ]
    return " & ".join(f"({p})" if parts[1:] and has_outer_or(p) else p for p in parts) or None


def conjuncts(expression: str | None) -> list[str]:
    """The conditions that & joins at the top of an expression."""
    if not expression or is_everyone(expression):
        return []
    node = parse(expression)
    if isinstance(node, Joined) and node.sign == "&":
        return [written(part) for part in node.parts]
    return [expression]


def columns_in(table: Table, expressions: Iterable[str]) -> list[str]:
    """The columns that the expressions compare."""
    names: list[str] = []
    for expression in expressions:
        if not is_everyone(expression):
            meeting(table, node := parse(expression))
            names += [leaf.name for leaf in comparisons(node)]
    return list(dict.fromkeys(names))


class _ExpressionParser:
    def __init__(self, expression: str) -> None:
        self._expression = expression
        self._tokens: list[tuple[str, str]] = []
        position = 0
        while position < len(expression):
            match = _TOKEN.match(expression, position)
            if match is None:
                self._fail(f"it cannot be read from {expression[position:][:20]} on")
            if quoted := match["quoted"]:
                self._tokens.append(("text", quoted[1:-1].replace(quoted[0] * 2, quoted[0])))
            elif sign := match["sign"]:
                self._tokens.append(("sign", SPELLINGS.get(sign, sign)))
            else:
                self._tokens.append(("text", match["word"].strip()))
            position = match.end()
        self._tokens.reverse()

    def tree(self) -> Node:
        node = self._any(0)
        if self._tokens:
            self._fail(f"'{self._tokens[-1][1]}' is out of place")
        return node

    def _fail(self, cause: str) -> NoReturn:
        raise InputError(
            f"The expression {self._expression} is not valid: {cause}. Join comparisons with & or "
            '|, and quote names and values that hold signs: age>40 & dose="<10 mg".'
        )

    def _accept(self, sign: str) -> bool:
        found = bool(self._tokens) and self._tokens[-1] == ("sign", sign)
        if found:
            self._tokens.pop()
        return found

    def _text(self, what: str) -> str:
        if not self._tokens or self._tokens[-1][0] != "text":
            self._fail(f"{what} is missing")
        return self._tokens.pop()[1]

    def _any(self, depth: int) -> Node:
        parts = [self._every(depth)]
        while self._accept("|"):
            parts.append(self._every(depth))
        return Joined("|", tuple(parts)) if parts[1:] else parts[0]

    def _every(self, depth: int) -> Node:
        parts = [self._term(depth)]
        while self._accept("&"):
            parts.append(self._term(depth))
        return joined("&", parts)

    def _term(self, depth: int) -> Node:
        negated = self._accept("!")
        if self._accept("("):
            if depth == _DEEPEST:
                self._fail("it has too many brackets")
            node = self._any(depth + 1)
            if not self._accept(")"):
                self._fail("a bracket is not closed")
            return Complement(node) if negated else node
        if negated:
            self._fail("a bracket is missing after !")
        name = self._text("a column name")
        sign = next((sign for sign in ("=", "!=", *_ORDERINGS) if self._accept(sign)), None)
        if sign is None:
            self._fail(f"a comparison is missing after '{name}'")
        value = self._text(f"a value after {name}{sign}")
        if self._tokens and self._tokens[-1][1] not in ("&", "|", ")"):
            self._fail(f"'{self._tokens[-1][1]}' is out of place")
        return Comparison(name, sign, value)


def _compare(table: Table, name: str, sign: str, value: str) -> np.ndarray:
    column = table.column(name)
    number = parse_number(value)
    if sign in _ORDERINGS:
        scale = table.numbers(name)
        if number is None and is_numeric(scale) and (labelled := equals(column, value)).any():
            number = float(scale[labelled].iloc[0])
        if not is_numeric(scale) or number is None:
            cause = f"'{value}' is not a number" if is_numeric(scale) else f"'{name}' holds text"
            raise InputError(
                f"{name}{sign}{value} cannot be decided: {cause}. Use = or != for text."
            )
        return _ORDERINGS[sign](scale.to_numpy(), number)
    if value == "":
        return table.blank(name) if sign == "=" else ~table.blank(name)
    known = column.notna().to_numpy()
    same = equals(column, table.spelling(name, value))
    if not same.any() and not (is_numeric(column) and number is not None):
        raise InputError(
            f"No row has the value '{value}' in '{name}'. "
            f"Choose from {listing(value_counts(column))}."
        )
    return same if sign == "=" else known & ~same
