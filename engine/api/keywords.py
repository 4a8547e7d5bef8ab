"""The keywords that several functions share, with the types that users may give them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

import pandas as pd

from engine.core.cache import Cache
from engine.core.progress import Progress

Names = str | Iterable[str]
"""Columns, or expressions: a list, or one text with commas between them."""
Values = str | float | Iterable[str | float]
"""One value of a column, or several."""


class TrialKeywords(TypedDict, total=False):
    """The patients, and the columns of their outcome."""

    treated: Values | None
    control: Values | None
    where: str | None
    id: Names | None
    strata: Names | None
    cluster: str | None
    categorical: Names | None
    outcome: str | None
    occurs: str | None
    event: Values | None
    time: str | None
    kind: str | None
    competing: Values | None
    exposure: str | None
    order: Values | None
    visit: str | None
    at: str | float | None
    earlier: Names | None
    baseline: str | None


class RoleKeywords(TrialKeywords, total=False):
    """All that a proposal fills in, but for the arm."""

    better: str | None
    covariates: Names | None


class AnalysisKeywords(TrialKeywords, total=False):
    """What every analysis takes."""

    overrule: Names | None
    display_names: str | Mapping[str, str | Mapping[Any, str]] | None
    draws: int | None
    seed: int
    cache: Cache | None
    progress: Progress | None


class FamilyKeywords(AnalysisKeywords, RoleKeywords, total=False):
    """What an analysis of a family of subgroups takes."""

    assumed: Names | None
    depth: int
    min_per_arm: int
    unions: bool
    cuts: str | Mapping[str, float | Iterable[float]] | None
    merge: str | Mapping[str, Iterable[Values]] | None
    missing_level: bool


class MeasureKeywords(AnalysisKeywords, RoleKeywords, total=False):
    """What an analysis with a choice of measures takes."""

    assumed: Names | None
    scale: str | None
    measure: str | None
    horizon: float | None


class ScreenKeywords(FamilyKeywords, MeasureKeywords, total=False):
    """What a screen takes, and the analyses that follow it up."""

    effect: Callable[[pd.DataFrame], float] | None
    probability: float | None
    reference: str
    compare: bool
    folds: int
    learners: Names | None
