"""Read a subgroup's label, such as `56 < Age ≤ 66 and Race = Asian / Other`.

    label     = ["All but"] chain
    chain     = term { "and" term } | term { "or" term }
    term      = ["not"] "(" chain ")" | condition
    condition = title sign value { "/" value } | number "<" title "≤" number
              | title "is" ["not"] "missing"

Titles and values are not quoted, and may hold any of these words and signs. So the text is cut in
every possible way, and a reading counts if the table has all its columns and values.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache

from engine.core.errors import InputError, listing, suggestion
from engine.table.expressions import (
    SPELLINGS,
    Comparison,
    Complement,
    Node,
    comparisons,
    joined,
    meeting,
    parse,
    written,
)
from engine.table.table import Table
from engine.table.values import parse_number

ALL_BUT = "All but "

_JOINTS = {
    "&": re.compile(r"\sand(?=\s)|&", re.IGNORECASE),
    "|": re.compile(r"\sor(?=\s)|\|", re.IGNORECASE),
}
_JOINT = re.compile("|".join(joint.pattern for joint in _JOINTS.values()), re.IGNORECASE)
_SIGN = re.compile(r"<=|>=|!=|==|[=<>≤≥≠]")
_BRACKETS = re.compile(r"(!|not)?\s*\((.*)\)", re.IGNORECASE | re.DOTALL)
_MISSING = re.compile(r"(.*)\sis\s+(not\s+)?missing", re.IGNORECASE | re.DOTALL)
_RANGE = re.compile(r"([^\s<≤]+)\s*(<=|[<≤])(.*)(<=|[<≤])\s*([^\s=]+)", re.DOTALL)
_ONLY_IN_LABELS = re.compile(r"\s(and|or|is)\s|^[-−\d.]+\s*[<≤]", re.IGNORECASE)
# A label has " / " between merged values. The others are what people type.
_BETWEEN_VALUES = (re.compile(" / "), re.compile("[/+]"))
_MOST_CUTS = 100
_MOST_READINGS = 32


class Reader:
    """Reads one text. `titles` are ways to call the columns, from the most binding to the least,
    and `levels` has each column's named levels."""

    def __init__(
        self,
        table: Table,
        titles: Sequence[Mapping[str, str]],
        levels: Mapping[str, Mapping[str, Node]],
    ) -> None:
        self._table, self._titles, self._levels = table, titles, levels
        self._chain, self._term = cache(self._read_chain), cache(self._read_term)
        self._values = cache(self._read_values)

    def read(self, text: str, otherwise: InputError) -> Node:
        """The label's one meaning. `otherwise` says why the text is no expression."""
        text = text.strip()
        if len(_JOINT.findall(text)) + sum(map(text.count, "(/+")) > _MOST_CUTS:
            raise otherwise
        found = self._label(text)
        if text.casefold().startswith(ALL_BUT.casefold()):
            found += map(Complement, self._label(text[len(ALL_BUT) :].strip()))
        meanings = {meeting(self._table, node).tobytes(): node for node in found[::-1]}
        if len(meanings) > 1:
            first, second, *_ = sorted(map(written, meanings.values()))
            raise InputError(
                f"The subgroup {text} is ambiguous: it could be {first} or else {second}. Write "
                "the one that you mean in that way."
            )
        if not found:
            self._explain(text, otherwise)
            raise otherwise
        return found[0]

    def _label(self, text: str) -> list[Node]:
        return list(dict.fromkeys([*self._chain(text, "&"), *self._chain(text, "|")]))

    def _read_chain(self, text: str, sign: str) -> list[Node]:
        found = list(self._term(text))
        for joint in _JOINTS[sign].finditer(text):
            for first in self._term(text[: joint.start()].strip()):
                rest = self._chain(text[joint.end() :].strip(), sign)
                found += [joined(sign, [first, other]) for other in rest]
        return _few(found, text)

    def _read_term(self, text: str) -> list[Node]:
        found: list[Node] = []
        if match := _BRACKETS.fullmatch(text):
            inner = self._label(match[2].strip())
            found += map(Complement, inner) if match[1] else inner
        for node in self._conditions(text):
            with suppress(InputError):
                meeting(self._table, node)
                found.append(node)
        return _few(found, text)

    def _conditions(self, text: str) -> Iterator[Node]:
        """What the text could say about one column, whether or not the column allows it."""
        if match := _MISSING.fullmatch(text):
            for name in self.columns(match[1]):
                yield Comparison(name, "!=" if match[2] else "=", "")
        if (match := _RANGE.fullmatch(text)) and parse_number(match[1]) is not None:
            low, high = (SPELLINGS.get(sign, sign) for sign in (match[2], match[4]))
            for name in self.columns(match[3]):
                above = Comparison(name, low.replace("<", ">"), match[1])
                yield joined("&", [above, Comparison(name, high, match[5])])
        for match in _SIGN.finditer(text):
            sign, value = SPELLINGS.get(match[0], match[0]), text[match.end() :].strip()
            for name in self.columns(text[: match.start()]) if value else ():
                yield from self._compared(name, sign, value)

    def _compared(self, name: str, sign: str, value: str) -> list[Node]:
        found: list[Node] = []
        for between in _BETWEEN_VALUES if sign in ("=", "!=") else ():
            found = found or self._values(name, value, between)
        if sign == "!=":  # like any comparison, it is not met by a missing value
            found = [_other_than(name, node) for node in found]
        return found or [Comparison(name, sign, _unquoted(value))]

    def _read_values(self, name: str, text: str, between: re.Pattern[str]) -> list[Node]:
        found = self._value(name, text)
        for cut in between.finditer(text):
            for first in self._value(name, text[: cut.start()].strip()):
                rest = self._values(name, text[cut.end() :].strip(), between)
                found += [joined("|", [first, other]) for other in rest]
        return _few(found, text)

    def _value(self, name: str, text: str) -> list[Node]:
        """The level with this display name, or the value if a row has it."""
        if named := self._levels.get(name, {}).get(_key(text)):
            return [named]
        for value in filter(None, dict.fromkeys([text, _unquoted(text)])):
            try:
                rows = meeting(self._table, node := Comparison(name, "=", value))
            except InputError:
                continue
            if len(spellings := self._table.column(name)[rows].unique()) > 1:
                raise InputError(
                    f"{name} = {value} is ambiguous: it could be {listing(spellings)}. Spell "
                    f"those levels apart, or write {written(node)} in an expression for them all."
                )
            if rows.any():
                return [node]
        return []

    def columns(self, text: str) -> list[str]:
        """The columns that are called so. Capitals count wherever they settle it."""
        text = text.strip()
        for spelled in (str, _key):
            for titles in self._titles:
                meant = {spelled(text), spelled(_unquoted(text))}
                if found := [name for name, title in titles.items() if spelled(title) in meant]:
                    return found
        return []

    def _explain(self, text: str, otherwise: InputError) -> None:
        """Raise what is wrong with a text that has no reading, if that can be told."""
        if not _ONLY_IN_LABELS.search(text):
            try:
                parse(text)
            except InputError:
                return
        if all(joint.search(text) for joint in _JOINTS.values()) and self._label(
            _JOINTS["|"].sub(" and ", text)
        ):
            raise InputError(
                f"The subgroup {text} has both 'and' and 'or', so it is ambiguous. Put brackets "
                "around the conditions that belong together."
            )
        for piece in _JOINT.split(text):
            piece = piece.strip().lstrip("!(")
            piece = piece.rstrip(")") if piece.count(")") > piece.count("(") else piece
            if self._term(piece):
                continue
            for node in self._conditions(piece):
                meeting(self._table, node)
            ranged, missing = _RANGE.fullmatch(piece), _MISSING.fullmatch(piece)
            title, *compared = _SIGN.split(piece, 1)
            title = _unquoted((ranged[3] if ranged else missing[1] if missing else title).strip())
            if (compared or missing) and not self.columns(title):
                known = [known_title for titles in self._titles for known_title in titles.values()]
                raise InputError(
                    f"The column '{title}' is not in the table. {suggestion(title, known)}"
                )
            raise InputError(
                f"In the subgroup {text}, '{piece}' is no condition. Write conditions as labels "
                "have them: 40 < age ≤ 65 and sex = F."
            ) from otherwise


def _key(text: str) -> str:
    return " ".join(text.split()).casefold()


def _unquoted(text: str) -> str:
    mark = text[:1]
    is_quoted = mark in ('"', "'") and len(text) > 1 and text.endswith(mark)
    return text[1:-1].replace(mark * 2, mark) if is_quoted else text


def _other_than(name: str, node: Node) -> Node:
    leaves = comparisons(node)
    if all(leaf.sign == "=" for leaf in leaves):
        return joined("&", [Comparison(name, "!=", leaf.value) for leaf in leaves])
    return joined("&", [Comparison(name, "!=", ""), Complement(node)])


def _few(found: list[Node], text: str) -> list[Node]:
    if len(found := list(dict.fromkeys(found))) > _MOST_READINGS:
        raise InputError(f"'{text}' is ambiguous. Write it as an expression, with quotes.")
    return found
