"""All that a document shows about one screen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from engine import Explorer, ForestResult, ReplicateResult, ScreenResult
from engine.analyses.rows import SubgroupRow
from engine.analyses.screen.verdict import Homogeneity
from subfunnel.report.entries import Decision, Look, Note


@dataclass(frozen=True)
class Review:
    """`hashes` has each file's name and SHA-256, and `reading` the options that read those files.

    `methods` is the test of the largest |T| by each reference. `tests` are the formal tests and the
    screens of other endpoints, each after the name of the function that made it.
    """

    name: str
    hashes: Sequence[tuple[str, str]]
    reading: dict[str, Any]
    result: ScreenResult
    methods: Sequence[Homogeneity]
    tests: Sequence[tuple[str, Any]]
    pins: Sequence[SubgroupRow] = field(default_factory=list)
    notes: Sequence[Note] = field(default_factory=list)
    history: Sequence[Look] = field(default_factory=list)
    changed_reading: str | None = None
    """Says so if the files would be read differently than they were for this result."""
    explorer: Explorer | None = None
    """The result with its patients, by which the points outside the band are grouped."""
    remarks: Sequence[str] = field(default_factory=list)
    """Further cautions, such as why a part is absent."""
    forest: ForestResult | None = None
    replication: ReplicateResult | None = None
    second_name: str = ""
    second_hashes: Sequence[tuple[str, str]] = field(default_factory=list)
    decisions: Sequence[Decision] = field(default_factory=list)
    """Oldest first. A later one about the same subgroup revises the earlier."""
