"""Check that subgroup variables are baseline characteristics that can form subgroups."""

from collections import Counter

import numpy as np
import pandas as pd

from engine.data.baseline import after_baseline
from engine.data.codes import Coded
from engine.data.identifiers import looks_like_identifier
from engine.data.table import Table
from engine.data.values import STRAY_REMEDY, is_date, is_numeric, levels_of, stray_text
from engine.errors import InputError, listing
from engine.options import TrialOptions

_REMOVE = "Remove it from the baseline variables."


def checked_covariates(
    table: Table, kept: np.ndarray, treated: np.ndarray, strata: np.ndarray, options: TrialOptions
) -> tuple[dict[str, pd.Series], list[str]]:
    """The kept rows of each covariate that varies, and warnings."""
    roles = {
        options.outcome: "the outcome",
        options.time: "the outcome's time",
        options.arm: "the treatment arm",
        options.id: "the patient identifier",
    }
    outcomes = {
        name: Coded.of(table.column(name)[kept]) for name in (options.outcome, options.time) if name
    }
    columns, warnings = {}, []
    for name in options.covariates:
        whole = table.column(name, "baseline variable")
        column = pd.Series(whole.array[kept], name=whole.name, copy=False)
        if name in roles:
            raise InputError(f"'{name}' is {roles[name]}, not a baseline variable. {_REMOVE}")
        if is_date(whole):
            warnings.append(f"'{name}' holds dates, which define no subgroups, and is left out.")
            continue
        if looks_like_identifier(name, whole):
            raise InputError(
                f"'{name}' looks like an identifier: it has {whole.nunique():,} "
                f"different values in {table.rows:,} rows. {_REMOVE}"
            )
        _require_clean(name, column)
        coded = Coded.of(column)
        if coded.levels < 2:
            warnings.append(f"'{name}' does not vary among the analysed patients and is left out.")
            continue
        for outcome_name, outcome in outcomes.items():
            if coded.is_copy_of(outcome):
                raise InputError(f"'{name}' is a copy of the outcome '{outcome_name}'. {_REMOVE}")
        if coded.reveals_arm(treated):
            raise InputError(f"'{name}' tells which arm a patient is in. {_REMOVE}")
        if coded.is_unbalanced(treated, strata):
            warnings.append(
                f"'{name}' differs between the arms far more than randomisation allows. If it was "
                "measured after baseline, remove it; if allocation depended on it, add it to "
                "the strata."
            )
        elif what := after_baseline(table, name):
            warnings.append(
                f"'{name}' seems to record {what}. If it was not known at randomisation, its "
                "subgroups are biased: remove it."
            )
        warnings += _spelling_warning(name, column)
        columns[name] = column
    return columns, warnings


def _require_clean(name: str, column: pd.Series) -> None:
    if is_numeric(column):
        if (np.abs(column.to_numpy()) > 1e100).any():
            raise InputError(f"'{name}' has infinite values. Correct them, or leave them empty.")
    elif strays := stray_text(column):
        raise InputError(
            f"'{name}' mixes numbers with text, such as {listing(strays, 4)}. {STRAY_REMEDY}."
        )


def _spelling_warning(name: str, column: pd.Series) -> list[str]:
    if is_numeric(column):
        return []
    levels = sorted(levels_of(column))
    spellings = Counter(level.casefold() for level in levels)
    if not (alike := [level for level in levels if spellings[level.casefold()] > 1]):
        return []
    return [
        f"'{name}' has levels that differ only in capitals ({listing(alike, 4)}). They count as "
        "different levels; spell them alike if they are one."
    ]
