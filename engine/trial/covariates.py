"""Check that subgroup variables are baseline characteristics that can form subgroups."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.core.errors import Advice, InputError, Remedy, listing
from engine.options import Options
from engine.options.flat import lookup
from engine.plan import Plan
from engine.table.codes import Coded
from engine.table.identifiers import looks_like_identifier
from engine.table.missing_codes import missing_code_warning
from engine.table.ordering import is_measurement
from engine.table.table import Table
from engine.table.values import STRAY_REMEDY, as_text, is_date, is_numeric, levels_of, stray_text
from engine.trial.baseline import after_baseline
from engine.trial.nominal import looks_like_codes

_NAMING_VARIABLES = ("covariates", "adjust_for", "categorical", "cuts", "merge")
_REMOVE = "Remove it from the baseline variables."


def without_variables(options: Options, names: Sequence[str]) -> Remedy:
    """The change that takes variables out of an analysis, wherever its options name them."""
    changes: dict[str, object] = {}
    flat = options.to_dict()
    for key in flat:
        if key in _NAMING_VARIABLES and (given := lookup(flat, key)) and set(given) & set(names):
            kept = [name for name in given if name not in names]
            changes[key] = {n: given[n] for n in kept} if isinstance(given, dict) else kept
    return Remedy(f"Remove {listing(names, 3)}", changes)


def checked_covariates(
    table: Table, kept: np.ndarray, treated: np.ndarray, plan: Plan
) -> tuple[dict[str, pd.Series], list[str]]:
    """The kept rows of each covariate that varies, and warnings."""
    # The first of the earlier visits may be the one at randomisation.
    roles = {
        n: role for n, role in plan.reserved_columns().items() if n not in plan.endpoint.earlier
    }
    outcomes = {
        name: Coded.of(table.column(name)[kept])
        for name in (plan.endpoint.outcome, plan.endpoint.time)
        if name and not (plan.endpoint.visit or plan.endpoint.effect)
    }
    columns: dict[str, pd.Series] = {}
    warnings: list[str] = []
    for name in plan.variables.covariates:
        whole = table.column(name, "baseline variable")
        column = pd.Series(whole.array[kept], name=whole.name, copy=False)
        removal = without_variables(plan.variables, [name])
        if name in roles:
            raise InputError(
                f"'{name}' is {roles[name]}, not a baseline variable. {_REMOVE}", removal
            )
        if is_date(whole):
            warnings.append(f"'{name}' holds dates, which define no subgroups, and is left out.")
            continue
        if looks_like_identifier(name, whole):
            raise InputError(
                f"'{name}' looks like an identifier: it has {whole.nunique():,} "
                f"different values in {table.rows:,} rows. {_REMOVE}",
                removal,
            )
        _require_clean(name, column)
        if name == plan.endpoint.baseline and not is_numeric(column):
            raise InputError(f"The `baseline` '{name}' is no number. Choose another column.")
        coded = Coded.of(column)
        if coded.levels < 2:
            warnings.append(f"'{name}' does not vary among the analysed patients and is left out.")
            continue
        for outcome_name, outcome in outcomes.items():
            if coded.is_copy_of(outcome):
                raise InputError(
                    f"'{name}' is a copy of the outcome '{outcome_name}'. {_REMOVE}", removal
                )
        # A property of few clusters may have each of its values in one arm by chance.
        if coded.reveals_arm(treated) and not (plan.design.cluster and coded.levels > 2):
            raise InputError(f"'{name}' tells which arm a patient is in. {_REMOVE}", removal)
        if (what := after_baseline(table, name)) and name not in plan.design.strata:
            text = (
                f"'{name}' seems to record {what}. If it was not known at randomisation, its "
                "subgroups are biased: remove it."
            )
            warnings.append(Advice(text, removal))
        warnings += _spelling_warning(name, column)
        if (
            name in plan.variables.categorical
            and is_numeric(column)
            and name != plan.endpoint.baseline
        ):
            column = column.map(as_text, na_action="ignore").astype("str")
        elif is_measurement(column) and looks_like_codes(table, name):
            text = (
                f"'{name}' seems to hold codes, but is cut into ranges like a measurement. If its "
                "values are levels, add it to `categorical`."
            )
            change = {"categorical": [*plan.variables.categorical, name]}
            warnings.append(Advice(text, Remedy("Make its values levels", change)))
        warnings += missing_code_warning(table, name, column)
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
