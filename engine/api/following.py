"""The signatures and docstrings of the analyses that follow up a screen."""

# mypy: disable-error-code="empty-body"

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from engine.analyses.explore.explorer import Explorer
from engine.analyses.forest import analysis as _forest
from engine.analyses.forest.analysis import ForestResult
from engine.analyses.replicate import analysis as _replicate
from engine.analyses.replicate.analysis import ReplicateResult
from engine.analyses.screen.result import ScreenResult
from engine.api.declaring import Names, Values, runs
from engine.core.cache import Cache
from engine.core.progress import Progress
from engine.options import ForestOptions, ReplicateOptions


@runs(_forest.forest, ForestOptions)
def forest(
    table: pd.DataFrame,
    *,
    arm: str,
    treated: Values | None = None,
    control: Values | None = None,
    where: str | None = None,
    id: Names | None = None,
    strata: Names | None = None,
    cluster: str | None = None,
    categorical: Names | None = None,
    overrule: Names | None = None,
    display_names: str | Mapping[str, str | Mapping[Any, str]] | None = None,
    outcome: str | None = None,
    occurs: str | None = None,
    event: Values | None = None,
    time: str | None = None,
    kind: str | None = None,
    competing: Values | None = None,
    exposure: str | None = None,
    order: Values | None = None,
    visit: str | None = None,
    at: str | float | None = None,
    earlier: Names | None = None,
    baseline: str | None = None,
    effect: Callable[[pd.DataFrame], float] | None = None,
    scale: str | None = None,
    measure: str | None = None,
    horizon: float | None = None,
    better: str | None = None,
    assumed: Names | None = None,
    covariates: Names | None = None,
    probability: float | None = None,
    depth: int = 2,
    min_per_arm: int = 10,
    unions: bool = False,
    cuts: str | Mapping[str, float | Iterable[float]] | None = None,
    merge: str | Mapping[str, Iterable[Values]] | None = None,
    missing_level: bool = False,
    reference: str = "rerandomization",
    compare: bool = False,
    draws: int = 10_000,
    folds: int = 5,
    learners: Names | None = None,
    seed: int = 1,
    subgroups: Names | Mapping[str, str] | None = None,
    rename: str | Mapping[str, str] | None = None,
    planned: Names | None = None,
    shrunken: bool = True,
    region: str | None = None,
    regions: str | Mapping[str, Values] | None = None,
    retention: float = 0.5,
    screened: ScreenResult | Explorer | None = None,
    cache: Cache | None = None,
    progress: Progress | None = None,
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
    treated: Values | None = None,
    control: Values | None = None,
    where: str | None = None,
    id: Names | None = None,
    strata: Names | None = None,
    cluster: str | None = None,
    categorical: Names | None = None,
    overrule: Names | None = None,
    display_names: str | Mapping[str, str | Mapping[Any, str]] | None = None,
    outcome: str | None = None,
    occurs: str | None = None,
    event: Values | None = None,
    time: str | None = None,
    kind: str | None = None,
    competing: Values | None = None,
    exposure: str | None = None,
    order: Values | None = None,
    visit: str | None = None,
    at: str | float | None = None,
    earlier: Names | None = None,
    baseline: str | None = None,
    effect: Callable[[pd.DataFrame], float] | None = None,
    scale: str | None = None,
    measure: str | None = None,
    horizon: float | None = None,
    better: str | None = None,
    assumed: Names | None = None,
    covariates: Names | None = None,
    probability: float | None = None,
    depth: int = 2,
    min_per_arm: int = 10,
    unions: bool = False,
    cuts: str | Mapping[str, float | Iterable[float]] | None = None,
    merge: str | Mapping[str, Iterable[Values]] | None = None,
    missing_level: bool = False,
    reference: str = "rerandomization",
    compare: bool = False,
    draws: int = 10_000,
    folds: int = 5,
    learners: Names | None = None,
    seed: int = 1,
    subgroups: Names | Mapping[str, str] | None = None,
    rename: str | Mapping[str, str] | None = None,
    alpha: float = 0.025,
    second_columns: str | Mapping[str, str] | None = None,
    second_values: str | Mapping[str, Mapping[Any, Values]] | None = None,
    second_factors: str | Mapping[str, float] | None = None,
    second_where: str | None = None,
    second_overrule: Names | None = None,
    screened: ScreenResult | Explorer | None = None,
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> ReplicateResult:
    """Test the first trial's findings, and any further `subgroups`, in the second trial.

    Each of the result's `findings` has the subgroup's effect minus that of all other patients in
    the `first` and the `second` trial, a one-sided `p_value` that allows for their number, the
    `power` that the shrunken effect gave, and a `status`. Ratios are logarithms.
    """
