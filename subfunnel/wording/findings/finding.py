"""A formal test's result in words and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from subfunnel.wording.findings.doubts import Doubts


@dataclass(frozen=True)
class TextTable:
    """A table of texts, whose first column names the rows."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Finding:
    """The `answer` is one sentence, and the `notes` are the small print below the tables."""

    answer: str
    explanation: str
    tables: Sequence[TextTable]
    notes: Sequence[str]
    doubts: Doubts = ()
    """The doubts that nobody overruled. With any, there is no verdict and no explanation."""
