"""Check that subgroup variables are baseline characteristics that can form subgroups."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.data.baseline import after_baseline
from engine.data.identifiers import looks_like_identifier
from engine.data.table import Table
from engine.data.values import STRAY_REMEDY, is_date, is_numeric, stray_text
from engine.errors import InputError, listing
from engine.options import TrialOptions

# Randomisation makes a baseline variable this unbalanced once in 100,000 trials.
_IMBALANCE_P = 1e-5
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
    outcomes = {name: table.column(name)[kept] for name in (options.outcome, options.time) if name}
    columns, warnings = {}, []
    for name in options.covariates:
        whole = table.column(name, "baseline variable")
        column = whole[kept]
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
        if column.nunique(dropna=False) < 2:
            warnings.append(f"'{name}' does not vary among the analysed patients and is left out.")
            continue
        for outcome_name, outcome in outcomes.items():
            if is_copy(column, outcome):
                raise InputError(f"'{name}' is a copy of the outcome '{outcome_name}'. {_REMOVE}")
        if reveals_arm(column, treated):
            raise InputError(f"'{name}' tells which arm a patient is in. {_REMOVE}")
        if is_unbalanced(column, treated, strata):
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
        columns[name] = column.reset_index(drop=True)
    return columns, warnings


def _require_clean(name: str, column: pd.Series) -> None:
    if is_numeric(column):
        if (column.abs() > 1e100).any():
            raise InputError(f"'{name}' has infinite values. Correct them, or leave them empty.")
    elif strays := stray_text(column):
        raise InputError(
            f"'{name}' mixes numbers with text, such as {listing(strays, 4)}. {STRAY_REMEDY}."
        )


def _spelling_warning(name: str, column: pd.Series) -> list[str]:
    if is_numeric(column):
        return []
    levels = pd.Series(sorted(column.dropna().unique()), dtype="str")
    alike = levels[levels.str.casefold().duplicated(keep=False)]
    if alike.empty:
        return []
    return [
        f"'{name}' has levels that differ only in capitals ({listing(alike, 4)}). They count as "
        "different levels; spell them alike if they are one."
    ]


def is_copy(first: pd.Series, second: pd.Series) -> bool:
    """Whether two columns hold the same information, in other units or under other names."""
    both = ~(pd.isna(first.array) | pd.isna(second.array))
    one, two = (
        np.unique(pd.factorize(column, sort=True)[0][both], return_inverse=True)[1]
        for column in (first, second)
    )
    if len(one) < 20 or not one.any() or not two.any():
        return False
    distinct = one.max() + 1
    if is_numeric(first) and is_numeric(second) and distinct > 5:
        return bool(abs(np.corrcoef(_ranks(one), _ranks(two))[0, 1]) > 0.9999)
    alike = distinct == two.max() + 1 and distinct <= len(one) / 2
    return bool(alike and len(np.unique(one * distinct + two)) == distinct)


def _ranks(codes: np.ndarray) -> np.ndarray:
    counts = np.bincount(codes)
    return (np.cumsum(counts) - counts / 2)[codes]


def reveals_arm(column: pd.Series, treated: np.ndarray) -> bool:
    """Whether no value of a variable with few values occurs in both arms."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return len(distinct) <= len(codes) / 10 and not np.isin(codes[treated], codes[~treated]).any()


def is_unbalanced(column: pd.Series, treated: np.ndarray, strata: np.ndarray) -> bool:
    """A chi-squared test of the arms within strata, on the variable's quartiles or levels."""
    if is_numeric(column) and column.nunique() > 5:
        column = np.ceil(column.rank(pct=True) * 4)  # type: ignore[assignment]
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    share = (np.bincount(strata, treated) / np.bincount(strata))[strata]
    surplus = np.bincount(codes, treated - share)
    variance = np.bincount(codes, share * (1 - share))
    statistic = (surplus**2 / variance).sum()
    return bool(chdtrc(max(len(distinct) - 1, 1), statistic) < _IMBALANCE_P)
