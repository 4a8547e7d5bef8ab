"""Whether a further result, which a report shows beside a screen, is of the same trial."""

import pandas as pd

from engine.analyses.explore.agreement import (
    OtherDataError,
    rebuilding,
    require_fingerprint,
    require_same_data,
)
from engine.analyses.explore.explorer import Explorer
from engine.analyses.fingerprint import joint_fingerprint
from engine.analyses.result import Result
from engine.analyses.screen.result import ScreenResult
from engine.analyses.simultaneous.analysis import SimultaneousResult
from engine.analyses.simultaneous.endpoints import prepare
from engine.options import OutcomeOptions, SimultaneousOptions, TrialOptions
from engine.table.table import Table
from engine.trial.trial import build_trial

_DEFINING = ("where", "id", "strata", "cluster", "outcome", "effect", *OutcomeOptions.names())


def require_same_trial(screen: ScreenResult, other: Result, table: pd.DataFrame | None) -> None:
    """Refuse a result that is not of the screen's `table`.

    Without the table, only a result of the screen's own endpoint and patients can be checked.
    """
    if table is not None and isinstance(other, ScreenResult):
        Explorer(table, other)
    elif table is not None and not other.options.get("effect"):  # it has just the function's name
        _require_of_table(table, other)
    elif all((screen.options.get(n) or None) == (other.options.get(n) or None) for n in _DEFINING):
        if any(screen.patients[arm] != other.patients[arm] for arm in ("treated", "control")):
            raise OtherDataError("gives other patients")
        if (own := screen.fingerprint) and (theirs := other.fingerprint):
            if own["variables"] != theirs["variables"]:
                own = {**own, "baseline": theirs["baseline"], "effect": None}
            require_fingerprint(own, theirs)


def _require_of_table(table: pd.DataFrame, result: Result) -> None:
    stored, options = result.fingerprint, result.options
    if not isinstance(result, SimultaneousResult):
        own = {name: value for name, value in options.items() if name in TrialOptions.names()}
        with rebuilding():
            variables, settings = stored["variables"] if stored else [], TrialOptions.parse(own)
            trial = build_trial(Table(table), settings, baseline=variables, summarised=False)[0]
        require_same_data(trial, result)
    elif stored:
        with rebuilding():
            endpoints = prepare(Table(table), SimultaneousOptions.parse(options))[0]
        require_fingerprint(stored, joint_fingerprint([data.trial for data in endpoints]))
