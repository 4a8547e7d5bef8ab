"""The signatures and docstrings of the analyses. `runs` explains why they have no body."""

# mypy: disable-error-code="empty-body"

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd

from engine.analyses.adjust import analysis as _adjust
from engine.analyses.adjust.analysis import AdjustResult
from engine.analyses.omnibus import analysis as _omnibus
from engine.analyses.omnibus.analysis import OmnibusResult
from engine.analyses.screen import analysis as _screen
from engine.analyses.screen.result import ScreenResult
from engine.analyses.simultaneous import analysis as _simultaneous
from engine.analyses.simultaneous.analysis import SimultaneousResult
from engine.api.declaring import runs
from engine.api.keywords import (
    AnalysisKeywords,
    FamilyKeywords,
    MeasureKeywords,
    Names,
    ScreenKeywords,
)
from engine.options import AdjustOptions, OmnibusOptions, ScreenOptions, SimultaneousOptions


@runs(_screen.screen, ScreenOptions)
def screen(table: pd.DataFrame, *, arm: str, **options: Unpack[ScreenKeywords]) -> ScreenResult:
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
    adjust_for: Names | None = None,
    calibration: str | None = None,
    **options: Unpack[FamilyKeywords],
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
    endpoints: str | Mapping[str, Any] | Iterable[str | Mapping[str, Any]] | None = None,
    subgroups: Names = ("all",),
    post_hoc: Names | None = None,
    separate_arms: bool = False,
    adjust_for: Names | None = None,
    alternative: str = "two-sided",
    df: str = "individual",
    level: float = 0.95,
    **options: Unpack[AnalysisKeywords],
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
    subgroup: str | None = None,
    subgroups: Names | None = None,
    joint: bool = False,
    adjust_for: Names | None = None,
    level: float = 0.95,
    **options: Unpack[MeasureKeywords],
) -> AdjustResult:
    """Ask whether chance imbalance between the arms explains a subgroup's effect.

    Weighting and ANCOVA estimate the effect inside the subgroup, outside it, and the difference.
    The result's `table()` has them all as one DataFrame.
    """
