"""A user's DataFrame, seen as tidy columns that are looked up by name."""

from collections.abc import Sequence

import pandas as pd

from engine.data.values import as_text, tidy
from engine.errors import InputError, suggestion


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
        self._frame = frame
        self._tidied: dict[str, pd.Series] = {}
        self.names = [as_text(name) for name in frame.columns]
        self.rows = len(frame)
        self.warnings: list[str] = list(frame.attrs.get("warnings", []))

    def column(self, name: str, role: str = "column") -> pd.Series:
        """The tidy column. `role` says in an error what it was wanted for."""
        if name not in self._tidied:
            if name not in self.names:
                raise InputError(
                    f"The {role} '{name}' is not in the table. {suggestion(name, self.names)}"
                )
            if self.names.count(name) > 1:
                raise InputError(f"Several columns are named '{name}'. Give each its own name.")
            raw = self._frame.iloc[:, self.names.index(name)]
            self._tidied[name] = tidy(raw.reset_index(drop=True))
        return self._tidied[name]

    def columns(self) -> dict[str, pd.Series]:
        """Every column whose name is its own."""
        return {name: self.column(name) for name in self.names if self.names.count(name) == 1}

    def split_names(self, given: Sequence[str]) -> tuple[str, ...]:
        """Read "a,b" as two columns, unless a column has just that name."""
        parts = (
            part for text in given for part in ([text] if text in self.names else _parts(text))
        )
        return tuple(dict.fromkeys(parts))


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]
