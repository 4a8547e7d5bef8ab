"""What a table that was joined from several files remembers of them, in `attrs["files"]`."""

from typing import TypedDict

# A column that the reader adds: 1 in the rows that one of the joined files lacks.
UNMATCHED = "(unmatched)"


class JoinedFile(TypedDict):
    """One of the files. Data sets that were stacked by their parameter count as one."""

    name: str
    id: list[str]
    """The columns on which it was joined."""
    columns: list[str]
    """The columns that no other file has."""
    repeats: bool
    """Whether it has several rows for a patient."""
