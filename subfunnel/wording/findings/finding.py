"""A formal test's result in words and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from subfunnel.wording.findings.doubts import Doubts


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Finding:
    answer: str
    explanation: str
    tables: Sequence[Table]
    notes: Sequence[str]
    doubts: Doubts = ()
    """Those that stand. With any, the answer withholds the verdict and there is no explanation."""
