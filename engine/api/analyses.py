"""The signatures and docstrings of the analyses. `runs` explains why they have no body."""

# mypy: disable-error-code="empty-body"

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from engine.analyses.adjust import analysis as _adjust
from engine.analyses.adjust.analysis import AdjustResult
from engine.analyses.omnibus import analysis as _omnibus
from engine.analyses.omnibus.analysis import OmnibusResult
from engine.analyses.screen import analysis as _screen
from engine.analyses.screen.result import ScreenResult
from engine.analyses.simultaneous import analysis as _simultaneous
from engine.analyses.simultaneous.analysis import SimultaneousResult
from engine.api.declaring import Names, Values, runs
from engine.core.cache import Cache
from engine.core.progress import Progress
from engine.options import AdjustOptions, OmnibusOptions, ScreenOptions, SimultaneousOptions


@runs(_screen.screen, ScreenOptions)
def screen(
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
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> ScreenResult:
    """Estimate the treatment effect in every subgroup, and ask whether it varies at all.

    The result has the `overall` effect, the global test as `homogeneity`, and `subgroups` as a
    DataFrame, the most extreme first. Every p-value accounts for the whole search. Effects are
    treated minus control, and ratios are logarithms. Read `doubts` and `warnings` first.
    """


@runs(_omnibus.omnibus, OmnibusOptions)
def omnibus(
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
    better: str | None = None,
    assumed: Names | None = None,
    covariates: Names | None = None,
    depth: int = 2,
    min_per_arm: int = 10,
    unions: bool = False,
    cuts: str | Mapping[str, float | Iterable[float]] | None = None,
    merge: str | Mapping[str, Iterable[Values]] | None = None,
    missing_level: bool = False,
    adjust_for: Names | None = None,
    calibration: str | None = None,
    draws: int | None = None,
    seed: int = 1,
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> OmnibusResult:
    """Test whether any subgroup, or the whole trial, benefits in the direction of `better`.

    The null hypothesis is that the treatment does nothing anywhere. The result has the `p_value`,
    the `best` subgroup, and all `subgroups` as a DataFrame.
    """


@runs(_simultaneous.simultaneous, SimultaneousOptions)
def simultaneous(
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
    endpoints: str | Mapping[str, Any] | Iterable[str | Mapping[str, Any]] | None = None,
    subgroups: Names = ("all",),
    post_hoc: Names | None = None,
    separate_arms: bool = False,
    adjust_for: Names | None = None,
    alternative: str = "two-sided",
    df: str = "individual",
    level: float = 0.95,
    draws: int = 10_000,
    seed: int = 1,
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> SimultaneousResult:
    """Give intervals and p-values that hold together over chosen subgroups, endpoints and arms.

    Name one `outcome`, or list `endpoints` as mappings, such as {"outcome": "died", "event": 1}.
    The result's `rows` are a DataFrame with one claim in each. Ratios are logarithms.
    """


@runs(_adjust.adjust, AdjustOptions)
def adjust(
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
    scale: str | None = None,
    measure: str | None = None,
    horizon: float | None = None,
    better: str | None = None,
    assumed: Names | None = None,
    covariates: Names | None = None,
    subgroup: str | None = None,
    subgroups: Names | None = None,
    joint: bool = False,
    adjust_for: Names | None = None,
    level: float = 0.95,
    draws: int = 1000,
    seed: int = 1,
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> AdjustResult:
    """Ask whether chance imbalance between the arms explains a subgroup's effect.

    Weighting and ANCOVA estimate the effect inside the subgroup, outside it, and the difference.
    The result's `table()` has them all as one DataFrame.
    """
