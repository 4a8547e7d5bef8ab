"""The screen's shrunken estimates for the rows of a forest plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.explore.explorer import Explorer
from engine.analyses.fingerprint import fingerprint_of, mismatch, observed
from engine.analyses.screen.analysis import screen
from engine.analyses.screen.result import ScreenResult
from engine.analyses.screen.shrinkage import KEYS as SHRUNKEN
from engine.core.cache import Cache
from engine.core.errors import InputError
from engine.core.progress import Progress
from engine.options import ForestOptions
from engine.subgroups.observed import why_unobserved
from engine.trial.trial import Trial


def explorer_of(table: pd.DataFrame, screened: ScreenResult | Explorer) -> Explorer:
    """The explorer of a screen that the caller already has. One of another table is refused."""
    if isinstance(screened, ScreenResult):
        return Explorer(table, screened)
    if not isinstance(screened, Explorer):
        raise InputError(
            f"`screened` is a {type(screened).__name__}. Give the result of `screen`, or remove it."
        )
    return screened.on(table)


def own_screen(
    table: pd.DataFrame,
    trial: Trial,
    options: ForestOptions,
    cache: Cache | None,
    progress: Progress | None,
) -> Explorer:
    """A screen of the covariates, or without those of the variables that the forest uses."""
    names = options.covariates or trial.plan.variables.covariates
    own: dict[str, Any] = options.of_screen() | {"covariates": names, "compare": False}
    for key in ("cuts", "merge"):
        own[key] = {n: value for n, value in (own[key] or {}).items() if n in names} or None
    return Explorer(table, screen(table, cache=cache, progress=progress, **own))


def require_same_analysis(explorer: Explorer, trial: Trial) -> None:
    """Refuse a screen of the same table with other patients, arms, outcomes, strata or measure."""

    def facts(built: Trial) -> list[object]:
        order, horizon = np.argsort(built.rows), getattr(built.outcome, "horizon", None)
        arrays = [built.rows, built.treated, *observed(built)]
        return [built.measure, horizon, *(array[order].tobytes() for array in arrays)]

    screened, own = (fingerprint_of(built, []) for built in (explorer.trial, trial))
    if facts(explorer.trial) != facts(trial) or mismatch(screened, own):
        raise InputError(
            "`screened` is a screen of other patients, arms or strata, or of another outcome or "
            "measure. Give that screen's options, or remove it."
        )


def shrunken(explorer: Explorer, trial: Trial, masks: Sequence[np.ndarray]) -> np.ndarray:
    """The `SHRUNKEN` numbers (k, 3) of groups of the trial's patients."""
    order = np.argsort(trial.rows)[np.argsort(np.argsort(explorer.trial.rows))]
    rows = explorer.measure([mask[order] for mask in masks])
    numbers = np.array([[dict(row).get(key) for key in SHRUNKEN] for row in rows], float)
    # A stored screen may have numbers for a group in which an arm has no observed outcome.
    numbers[[bool(why_unobserved(trial, mask)) for mask in masks]] = np.nan
    return numbers
