"""The option `missing`: codes that stand for no value, in every column or in named ones."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from engine.core.errors import listing
from engine.options.reading import EVERY_COLUMN, Codes, parse_missing
from engine.table.values import MISSING_WORDS

_MOST_NAMED = 30


def by_column(value: Any) -> dict[str, tuple[str, ...]]:
    """Any form of the option as a mapping."""
    codes = parse_missing("missing", value)
    return dict(codes) if isinstance(codes, Mapping) else {EVERY_COLUMN: codes} if codes else {}


def missing_text(value: Any) -> str:
    """Any form of the option as the text of a flag or a field."""
    return "; ".join(
        ("" if column == EVERY_COLUMN else f"{column}=") + ", ".join(codes)
        for column, codes in by_column(value).items()
    )


def match_key(text: str) -> str:
    """What is compared of a code and a cell: capitals and spaces around "=" do not count."""
    return re.sub(r"\s*=\s*", "=", text.casefold()) if "=" in text else text.casefold()


class Ledger:
    """Hands each column its codes, and keeps count of the cells that they emptied."""

    def __init__(self, given: Codes) -> None:
        self._given = by_column(given)
        self._known: set[str] = set()
        self._used: set[tuple[str, str]] = set()
        self._touched: dict[str, Counter[str]] = defaultdict(Counter)
        self._keys: dict[str, list[str]] = {}

    def begin(self, names: Sequence[str], stem: str) -> None:
        """Start on a file with these columns. In a join, one may also be "name (stem)"."""
        self._keys = {name: [EVERY_COLUMN] for name in names}
        for key in self._given.keys() - {EVERY_COLUMN}:
            alike = [n for n in names if key.casefold() == n.casefold() or key == f"{n} ({stem})"]
            for name in [key] if key in alike else alike:
                self._keys[name].append(key)
                self._known.add(key)

    def codes(self, name: str) -> list[str]:
        """A key that is no column may be the start of a cell's text, such as "9=Not done"."""
        own = [code for key in self._keys[name] for code in self._given.get(key, ())]
        return own + [code for key in self._unknown() for code in self._as_cells(key)]

    def count(self, name: str, code: str, cells: int) -> None:
        if cells:
            self._touched[name][code] += cells
            self._used |= {(key, code) for key in self._keys[name]}

    def _unknown(self) -> list[str]:
        return [key for key in self._given if key != EVERY_COLUMN and key not in self._known]

    def _as_cells(self, key: str) -> list[str]:
        first, *others = self._given[key]
        return [f"{key}={first}", *others] if key.lstrip("-").isdecimal() else []

    def unknown_column(self) -> str | None:
        used = {code for _, code in self._used}
        return next((key for key in self._unknown() if not used & {*self._as_cells(key)}), None)

    def notes(self) -> list[str]:
        parts = [
            f"in '{name}', " + " and ".join(f"{n:,} of '{code}'" for code, n in codes.items())
            for name, codes in self._touched.items()
        ]
        if not parts:
            return []
        more = f"; and some in {len(parts) - _MOST_NAMED:,} more" * (len(parts) > _MOST_NAMED)
        note = f"`missing` emptied these cells: {'; '.join(parts[:_MOST_NAMED])}{more}."
        for code in self._given.get(EVERY_COLUMN, ()):
            if len(names := [name for name, codes in self._touched.items() if code in codes]) > 1:
                return [f"{note} To keep a code to one column, write {names[0]}={code}."]
        return [note]

    def warnings(self) -> list[str]:
        found = []
        for key, codes in self._given.items():
            unused = (code for code in codes if (key, code) not in self._used)
            idle = [code for code in unused if code.casefold() not in MISSING_WORDS]
            if idle and key not in self._unknown():
                cause = "no column holds" if key == EVERY_COLUMN else f"'{key}' does not hold"
                found.append(f"`missing` has {listing(idle)}, which {cause}. Check the spelling.")
        return found
