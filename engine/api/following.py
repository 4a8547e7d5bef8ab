"""The signatures and docstrings of the analyses that follow up a screen."""

# mypy: disable-error-code="empty-body"

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from engine.analyses.explore.explorer import Explorer
from engine.analyses.forest import analysis as _forest
from engine.analyses.forest.analysis import ForestResult
from engine.analyses.replicate import analysis as _replicate
from engine.analyses.replicate.analysis import ReplicateResult
from engine.analyses.screen.result import ScreenResult
from engine.api.declaring import runs
from engine.api.keywords import Names, ScreenKeywords, Values
from engine.options import ForestOptions, ReplicateOptions


@runs(_forest.forest, ForestOptions)
def forest(
    table: pd.DataFrame,
    *,
    arm: str,
    subgroups: Names | Mapping[str, str] | None = None,
    rename: str | Mapping[str, str] | None = None,
    planned: Names | None = None,
    shrunken: bool = True,
    region: str | None = None,
    regions: str | Mapping[str, Values] | None = None,
    retention: float = 0.5,
    screened: ScreenResult | Explorer | None = None,
    **options: Unpack[ScreenKeywords],
) -> ForestResult:
    """Give the effect in each planned subgroup as a study report would, for a forest plot.

    The result's `rows` are a DataFrame with the whole trial first, then every level of each
    variable, then the further `subgroups`, which may be a mapping from names to expressions. It
    has `interactions`, and with a `region` also `regions`. Ratios are logarithms.
    """


@runs(_replicate.replicate, ReplicateOptions)
def replicate(
    first: pd.DataFrame,
    second: pd.DataFrame,
    *,
    arm: str,
    subgroups: Names | Mapping[str, str] | None = None,
    rename: str | Mapping[str, str] | None = None,
    alpha: float = 0.025,
    second_columns: str | Mapping[str, str] | None = None,
    second_values: str | Mapping[str, Mapping[Any, Values]] | None = None,
    second_factors: str | Mapping[str, float] | None = None,
    second_where: str | None = None,
    second_overrule: Names | None = None,
    screened: ScreenResult | Explorer | None = None,
    **options: Unpack[ScreenKeywords],
) -> ReplicateResult:
    """Test the first trial's findings, and any further `subgroups`, in the second trial.

    Each of the result's `findings` has the subgroup's effect minus that of all other patients in
    the `first` and the `second` trial, a one-sided `p_value` that allows for their number, the
    `power` that the shrunken effect gave, and a `status`. Ratios are logarithms.
    """
