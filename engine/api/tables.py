"""The signatures and docstrings of the functions that read a table and propose its roles."""

# mypy: disable-error-code="empty-body"

import os
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd

from engine import proposing
from engine.api.declaring import runs
from engine.api.keywords import Names, RoleKeywords, Values
from engine.core.progress import Progress
from engine.options import ScreenOptions
from engine.options.reading import ReadOptions
from engine.proposing import Proposal
from engine.reading import files
from engine.table import columns


@runs(files.read_table, ReadOptions)
def read_table(
    *paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    missing: Values | Mapping[str, Values] | None = None,
    keep_na: Names | None = None,
    keep_case: bool = False,
    detection_limit: str | None = None,
    frequency: str | None = None,
    derive: Names | None = None,
    id: Names | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Read a trial from text, Excel, SAS, SPSS, Stata, R, Parquet or Dataset-JSON files.

    The table's `attrs` hold `notes` and `warnings` on what was assumed, the columns' `labels`, the
    `codes` behind value labels, and the `orders` in which a file keeps its levels.
    """


def inspect(table: pd.DataFrame) -> dict[str, Any]:
    """Describe a table in JSON's types: its `rows`, `sheets`, `notes`, `warnings` and `columns`.

    A column has its `name`, `label` and `kind`, the number of `missing` and of `distinct` values,
    and its `distribution`.
    """
    return columns.inspect(table)


@runs(proposing.propose, ScreenOptions)
def propose(
    table: pd.DataFrame, *, arm: str | None = None, **options: Unpack[RoleKeywords]
) -> Proposal:
    """Propose the arm, the outcome and the baseline variables, for a person to confirm.

    The roles that you give stay as they are, and the rest is judged in their light. The proposal
    has `options` for `screen`, the `reasons` for each, and why columns were `left_out`. A role
    with two plausible readings stays open: choose among its `candidates`, and propose again.
    """


@runs(proposing.propose_roles, ScreenOptions)
def propose_roles(
    table: pd.DataFrame, *, arm: str | None = None, **options: Unpack[RoleKeywords]
) -> dict[str, Any]:
    """The `options` of `propose` alone. They lack any role that the data do not settle."""
