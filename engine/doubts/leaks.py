"""Variables that know more than anything at baseline can: the outcome, or a later visit."""

import numpy as np
import pandas as pd
from scipy.special import xlogy

from engine.core.errors import listing
from engine.doubts.doubt import Doubt, doubt
from engine.options import TrialOptions
from engine.table.adam import PARAMETER
from engine.table.ordering import is_measurement
from engine.table.values import is_numeric
from engine.trial.covariates import without_variables
from engine.trial.trial import Trial

# The shares of an event's entropy, and of a measurement's variance, that no baseline variable
# explains. The second lies above a measurement's own baseline value at a correlation of 0.95.
_MOST_OF_AN_EVENT = 0.55
_MOST_OF_A_MEASUREMENT = 0.92
_MOST_TOGETHER = 0.999
_LEAST_PATIENTS = 20
_BINS = 10


def outcome_leaks(trial: Trial, options: TrialOptions) -> list[Doubt]:
    """A doubt about the variables that all but determine the outcome."""
    names = [
        name
        for name, column in trial.covariates.items()
        if name != trial.endpoint.baseline and _determines(column, trial)
    ]
    remedies = [without_variables(options, names)]
    subject = f"{listing(names)} all but determine{'s' * (len(names) == 1)}"
    if not names and (names := _add_up_to_outcome(trial)):
        remedies = [without_variables(options, [name]) for name in names[:3]]
        subject = f"{listing(names)} together determine"
    if not names:
        return []
    message = (
        f"{subject} the outcome '{trial.endpoint.outcome}'. What is known at randomisation hardly "
        "ever does, and adjusting for a form of the outcome hides the treatment's effect. Remove "
        "whatever was recorded later."
    )
    return [doubt("outcome", names, message, *remedies)]


def _determines(column: pd.Series, trial: Trial) -> bool:
    endpoint = trial.outcome
    if endpoint.events is None:
        return _gives_measurement(column, endpoint.value)
    events = endpoint.events > 0
    if _gives_event(column, events):
        return True
    # The date of entry gives the time of censoring, so only the times of events count.
    return endpoint.time is not None and (
        _gives_measurement(column[events], endpoint.time[events])
        or _shares_times(column, endpoint.time)
    )


def _groups(column: pd.Series) -> np.ndarray:
    """A variable's levels or tenths, numbered from 1, with 0 for missing."""
    if is_measurement(column):
        bins = min(_BINS, max(2, len(column) // _LEAST_PATIENTS))
        return np.nan_to_num(np.ceil(column.rank(pct=True).to_numpy() * bins)).astype(np.int64)
    return np.asarray(pd.factorize(column)[0] + 1)


def _gives_event(column: pd.Series, events: np.ndarray) -> bool:
    rarer = events if events.mean() <= 0.5 else ~events
    if rarer.sum() < _LEAST_PATIENTS / 2:
        return False
    groups = _groups(column)
    sizes, hits = np.bincount(groups), np.bincount(groups, rarer)
    whole = _entropy(np.array([len(rarer)]), np.array([rarer.sum()]))
    by_chance = np.count_nonzero(sizes) + 2
    if whole - _entropy(sizes, hits) - by_chance > _MOST_OF_AN_EVENT * whole:
        return True
    # One level in which all have the event, as "died in hospital" is for "died".
    certain = (hits >= 0.98 * sizes) & (hits >= max(_LEAST_PATIENTS, rarer.sum() / 5))
    # Or a large one in which nobody has, as "discharged alive" is for "died within 14 days".
    expected = sizes * rarer.mean()
    certain |= (expected >= 2 * _LEAST_PATIENTS) & (hits <= expected / 100)
    return bool(certain[0] if is_measurement(column) else certain.any())


def _entropy(sizes: np.ndarray, hits: np.ndarray) -> float:
    return float(
        (xlogy(sizes, sizes) - xlogy(hits, hits) - xlogy(sizes - hits, sizes - hits)).sum()
    )


def _gives_measurement(column: pd.Series, values: np.ndarray) -> bool:
    known = column.notna().to_numpy()
    if known.sum() < max(_LEAST_PATIENTS, len(known) / 2) or np.ptp(values[known]) == 0:
        return False
    column, ranks = column[known], pd.Series(values[known]).rank(pct=True).to_numpy()
    if is_measurement(column):
        return _explained(column.rank().to_numpy()[:, None], ranks) > _MOST_OF_A_MEASUREMENT
    # Levels that are ranges of the outcome, as "responder" is, leave no more than ranks can.
    codes = pd.factorize(column)[0]
    sizes = np.bincount(codes)
    if not 1 < len(sizes) <= len(codes) / 10 or len(codes) - sizes.max() < _LEAST_PATIENTS:
        return False
    middles = np.bincount(codes, ranks) / sizes
    most = 1 - ((sizes / len(codes)) ** 3).sum()
    return bool(middles[codes].var() / ranks.var() > 0.96 * most)


def _explained(x: np.ndarray, y: np.ndarray) -> float:
    """The share of the variance of y that a linear model of x explains, less what chance would."""
    x, y = x - x.mean(axis=0), y - y.mean()
    left = y - x @ np.linalg.lstsq(x, y)[0]
    return float(1 - left.var() / y.var() * (len(y) - 1) / (len(y) - 1 - x.shape[1]))


def _shares_times(column: pd.Series, time: np.ndarray) -> bool:
    """Whether it often equals the follow-up, as the time to another event does at censoring."""
    if not is_measurement(column):
        return False
    same = column.to_numpy() == time
    if same.mean() < 0.15 or len(np.unique(time[same])) < _LEAST_PATIENTS / 2:
        return False
    shares = column.value_counts(normalize=True) * pd.Series(time).value_counts(normalize=True)
    return bool(same.sum() > _LEAST_PATIENTS + 5 * len(time) * shares.sum())


def _add_up_to_outcome(trial: Trial) -> list[str]:
    """Variables of which a measurement is the sum or difference, as a change from baseline is."""
    numbers = pd.DataFrame({n: c for n, c in trial.covariates.items() if is_numeric(c)})
    numbers = numbers.loc[:, numbers.isna().mean() < 0.05].dropna()
    if trial.outcome.events is not None or not 1 < numbers.shape[1] < len(numbers) / 4:
        return []
    y, x = trial.outcome.value[numbers.index], numbers.to_numpy()
    x = (x - x.mean(axis=0)) / np.where(x.std(axis=0) > 0, x.std(axis=0), 1)
    if np.ptp(y) == 0 or _explained(x, y) < _MOST_TOGETHER:
        return []
    weights = np.abs(np.linalg.lstsq(x, y - y.mean())[0]) / y.std()
    return list(numbers.columns[weights > 0.05])


def changing_variables(trial: Trial, options: TrialOptions) -> list[Doubt]:
    """A doubt about variables that change from one of a patient's rows to another."""
    table, patients = trial.table, trial.flow.patients
    if patients.max() + 1 > 0.9 * table.rows:
        return []
    # A parameter has a baseline value of its own.
    keys = [table.column(name) for name in map(table.standard, (PARAMETER, "BASETYPE")) if name]
    names = []
    for name in trial.covariates:
        values = table.column(name).groupby([pd.Series(patients), *keys], dropna=False)
        if (values.transform("nunique").iloc[trial.rows] > 1).mean() > 0.2:
            names.append(name)
    if not names:
        return []
    message = (
        f"{listing(names)} change{'s' * (len(names) == 1)} from one of a patient's rows to "
        "another, so the analysed row may hold a value from after randomisation. Use only "
        "columns that hold the baseline value."
    )
    return [doubt("later", names, message, without_variables(options, names))]
