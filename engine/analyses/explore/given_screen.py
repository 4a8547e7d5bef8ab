"""A screen that the caller already has, which must be of the same data and the same question."""

import numpy as np
import pandas as pd

from engine.analyses.explore.explorer import Explorer
from engine.analyses.fingerprint import fingerprint_of, mismatch, observed
from engine.analyses.screen.result import ScreenResult
from engine.core.errors import InputError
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
