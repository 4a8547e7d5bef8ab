"""A user's DataFrame, seen as tidy columns that are looked up by name."""

import copy
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from engine.core.errors import InputError, suggestion
from engine.table.joined import UNMATCHED, JoinedFile
from engine.table.values import as_text, equals, is_numeric, opposite_of_flag, parse_number, tidy

_LONGEST_TITLE = 40
_RANGE = re.compile(r"(?P<sign>[<≤>≥]=?)? *(?P<start>\d+(\.\d+)?)(?(sign)| *(-|–|to|\+))")


class Table:
    """Read-only access by name. Columns are tidied on first use and indexed from 0."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"The table is a {type(frame).__name__}. Pass a pandas DataFrame, such as the one "
                "that engine.read_table(path) returns."
            )
        if frame.empty:
            raise InputError("The table is empty. Give one row per patient.")
        # As it was given, but indexed from 0 and without attrs, which every lookup would copy.
        self.frame = pd.DataFrame(frame).reset_index(drop=True)
        self._codes: dict[str, dict[str, str]] = frame.attrs.get("codes", {})
        self._orders: dict[str, list[str]] = frame.attrs.get("orders", {})
        self.labels: dict[str, str] = frame.attrs.get("labels", {})
        self.attrs = frame.attrs
        self.files: list[JoinedFile] = frame.attrs.get("files", [])
        self._tidied: dict[str, pd.Series] = {}
        self._empty_flags: dict[str, np.ndarray] = {}
        self._hidden: dict[str, Callable[[str], InputError]] = {}
        self._unique: dict[str, bool] = {}
        self.names = [as_text(name) for name in frame.columns]
        self._places = {name: place for place, name in enumerate(self.names)}
        self._counts = Counter(self.names)
        self.rows = len(frame)
        self.warnings: list[str] = list(frame.attrs.get("warnings", []))

    def column(self, name: str, role: str = "column") -> pd.Series:
        """The tidy column. `role` says in an error what it was wanted for.

        A flag that is Y or empty comes as Y or N.
        """
        if name in self._hidden:
            raise self._hidden[name](name)
        if name not in self._tidied:
            if name not in self._places:
                raise InputError(
                    f"The {role} '{name}' is not in the table. {suggestion(name, self.names)}"
                )
            if self._counts[name] > 1:
                raise InputError(f"Several columns are named '{name}'. Give each its own name.")
            column = tidy(self._as_given(name))
            if no := opposite_of_flag(column):
                self._empty_flags[name] = column.isna().to_numpy()
                column = column.mask(self._empty_flags[name] & ~self.lacks(name), no)
            self._tidied[name] = column
        return self._tidied[name]

    def blank(self, name: str) -> np.ndarray:
        """The rows in which a column has no value, or a flag was empty."""
        missing = self.column(name).isna().to_numpy()
        return self._empty_flags.get(name, missing)

    def standard(self, name: str) -> str | None:
        """The column with a conventional name, such as PARAMCD, in whatever letter case."""
        alike = (own for own in self.names if own.casefold() == name.casefold())
        return name if name in self.names else next(alike, None)

    @property
    def unmatched(self) -> np.ndarray:
        """The rows that one of the joined files lacks."""
        if UNMATCHED not in self._places:
            return np.zeros(self.rows, bool)
        return (self.column(UNMATCHED) == 1).to_numpy()

    def lacks(self, name: str) -> np.ndarray:
        """The rows of the patients who are not in the file that a column came from."""
        own = [file["columns"] for file in self.files if name in file["columns"]]
        if self.files and not own:
            return np.zeros(self.rows, bool)
        rows = self.unmatched
        for other in own[0] if own else [name]:
            if rows.any() and other in self._places:
                rows = rows & self._as_given(other).isna().to_numpy()
        # Without `files`, a column that has a value in some unmatched row is not from such a file.
        return rows if own or np.array_equal(rows, self.unmatched) else np.zeros(self.rows, bool)

    def from_patients(self, names: Iterable[str]) -> bool:
        """Whether the columns are known to come from files with one row for each patient."""
        repeated = {name for file in self.files if file["repeats"] for name in file["columns"]}
        return bool(self.files) and repeated.isdisjoint(names)

    def replacing(self, columns: Mapping[str, pd.Series]) -> Table:
        """The same table with other values in some columns."""
        other = copy.copy(self)
        other._tidied, other._unique = self._tidied | dict(columns), {}
        other._empty_flags = {n: rows for n, rows in self._empty_flags.items() if n not in columns}
        return other

    def adding(self, name: str, values: pd.Series, label: str) -> Table:
        """The same table with one more tidy column."""
        other = self.replacing({name: values})
        other.names = [*(own for own in self.names if own != name), name]
        other.labels = self.labels | {name: label}
        return other

    def hiding(self, names: Sequence[str], refusal: Callable[[str], InputError]) -> Table:
        """The same table without some columns. Whoever asks for one gets its `refusal`."""
        other = self.replacing({})
        other._hidden = self._hidden | dict.fromkeys(names, refusal)
        other.names = [name for name in self.names if name not in other._hidden]
        return other

    def is_unique(self, name: str, role: str = "column") -> bool:
        """Whether no two rows have the same value, or both lack one."""
        if name not in self._unique:
            self._unique[name] = self.column(name, role).is_unique
        return self._unique[name]

    def columns(self) -> dict[str, pd.Series]:
        """Every column of the user's whose name is its own."""
        counts = Counter([*self.names, UNMATCHED])
        return {name: self.column(name) for name in self.names if counts[name] == 1}

    def titles(self, names: Iterable[str]) -> dict[str, str]:
        """What to call each column: its label, if that is short and no other column has it."""
        counts = Counter([*self.labels.values(), *self.names])
        labels = {name: self.labels.get(name, name) for name in names}
        return {
            name: label if counts[label] == 1 and len(label) <= _LONGEST_TITLE else name
            for name, label in labels.items()
        }

    def spelling(self, name: str, value: str) -> str:
        """A value of a column with value labels may be given by its stored code."""
        codes, number = self.value_labels(name), parse_number(value)
        if value in codes.values():
            return value
        return codes.get(value if number is None else as_text(number), value)

    def values(self, name: str, given: Sequence[str]) -> tuple[str, ...]:
        """The values of a column that a user means: "a,b" is two unless the column has just it."""
        parts = _split(given, lambda text: "," not in text or equals(self.column(name), text).any())
        return tuple(dict.fromkeys(self.spelling(name, part) for part in parts))

    def value_labels(self, name: str) -> dict[str, str]:
        """Each stored code of a column with the label that the file gives it."""
        return self._codes.get(name, {})

    def numbers(self, name: str, role: str = "column") -> pd.Series:
        """The column, but with the stored numbers in place of any value labels.

        Labels that are all numbers themselves are what people see, and count as those numbers.
        """
        column, codes = self.column(name, role), self.value_labels(name)
        stored = {label: code for code, label in codes.items()}
        if is_numeric(column) or is_numeric(as_labelled := tidy(column)):
            return column if is_numeric(column) else as_labelled
        if not codes or len(stored) < len(codes):
            return column
        return tidy(column.map(lambda label: stored.get(label, label), na_action="ignore"))

    def ordered(self, name: str, levels: Iterable[str]) -> list[str]:
        """Levels of a column in the order that a factor or a scale gives them.

        Else they follow their numbers in a twin column, as AGEGR1 has in AGEGR1N. Without either,
        they are in alphabetical order, with numbers and ranges by their size.
        """
        given = self._order(name) or self._order_of_twin(name)
        place = {level: number for number, level in enumerate(given)}
        return sorted(levels, key=lambda level: (place.get(level, len(given)), _natural(level)))

    def is_ordered(self, name: str) -> bool:
        """Whether the file gives the levels of a column an order other than the alphabet's."""
        given = self._order(name)
        return given != sorted(given) or bool(getattr(self._dtype(name), "ordered", False))

    def _as_given(self, name: str) -> pd.Series:
        return self.frame.iloc[:, self._places[name]]

    def _dtype(self, name: str) -> object:
        return self._as_given(name).dtype if name in self._places else None

    def _order_of_twin(self, name: str) -> list[str]:
        twin = self.standard(f"{name}N")
        if not twin or self._counts[twin] > 1 or not is_numeric(numbers := self.column(twin)):
            return []
        spans = numbers.groupby(self.column(name)).agg(["min", "max"]).dropna()
        is_code = (spans["min"] == spans["max"]).all() and spans["min"].is_unique
        return [as_text(level) for level in spans["min"].sort_values().index] if is_code else []

    def _order(self, name: str) -> list[str]:
        given, dtype = self._orders.get(name, []), self._dtype(name)
        if given or not isinstance(dtype, pd.CategoricalDtype):
            return given
        given = [as_text(level) for level in dtype.categories]
        return given if dtype.ordered or given != sorted(given) else []

    def split_names(self, given: Sequence[str]) -> tuple[str, ...]:
        """Read "a,b" as two columns, unless a column has just that name."""
        return tuple(dict.fromkeys(_split(given, lambda text: text in self.names)))


def _natural(text: str) -> tuple[bool, float, str, str]:
    number = parse_number(text)
    if found := _RANGE.match(text):  # <65 comes before 65-80, and that before >80
        toward = {"<": -np.inf, "≤": -np.inf, ">": np.inf}.get((found["sign"] or "")[:1])
        number = float(found["start"])
        number = number if toward is None else float(np.nextafter(number, toward))
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)
    return number is None, number or 0.0, padded, text


def _split(given: Sequence[str], is_whole: Callable[[str], object]) -> Iterator[str]:
    """Each text that `is_whole`, and the parts between the commas of any other."""
    for text in given:
        yield from [text] if is_whole(text) else filter(None, map(str.strip, text.split(",")))
