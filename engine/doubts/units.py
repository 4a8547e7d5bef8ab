"""Rows that were not randomised one by one: a patient's repeated rows, or a cluster's patients.

Randomisation gives rows that share a value the same arm only by chance. So a column whose values
each lie in one arm names what was randomised, whatever it is called.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln

from engine.core.errors import Remedy, listing
from engine.doubts.doubt import Doubt, doubt
from engine.table.flow import NO_ARM
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.ordering import is_measurement
from engine.table.values import is_numeric
from engine.trial.trial import Trial

# The logarithm of the chance with which one column of a sound trial may raise a doubt.
_LOG_CHANCE = np.log(1e-7)
_MOST_EXCEPTIONS = 0.05
_FEW_LEVELS = 5
_LEAST_ROWS = 10


@dataclass(frozen=True)
class _Grouping:
    """The analysed rows by their value of a column, or of all baseline variables together."""

    columns: list[str]
    codes: np.ndarray
    sizes: np.ndarray
    treated: np.ndarray

    @classmethod
    def of(cls, columns: list[str], codes: np.ndarray, trial: Trial) -> _Grouping:
        """Each row without a value is a group by itself."""
        codes = np.where(codes < 0, codes.max() + np.cumsum(codes < 0), codes)
        return cls(columns, codes, np.bincount(codes), np.bincount(codes, trial.treated))

    def chance_of_pure_arms(self, trial: Trial) -> float:
        """A bound on the log chance that as many groups lie in one arm each, or 0 if few do."""
        shared, mixed = self.sizes > 1, (self.treated > 0) & (self.treated < self.sizes)
        if (
            mixed.sum() > _MOST_EXCEPTIONS * shared.sum()
            or self.sizes[mixed].sum() > trial.size / 10
        ):
            return 0.0
        chances = (trial.arms.probability, 1 - trial.arms.probability)
        pure = np.logaddexp(*(np.bincount(self.codes, np.log(chance)) for chance in chances))
        choices = _log_choices(int(shared.sum()), int(mixed.sum()))
        return float(pure[shared & ~mixed].sum() + choices)

    def chance_of_both_arms(self) -> float:
        """The same for pairs of rows that hold one of each arm, as in a crossover trial."""
        even = (self.sizes > 1) & (2 * self.treated == self.sizes)
        others = np.count_nonzero(self.sizes > 1) - even.sum()
        if self.sizes[even].sum() < 0.8 * len(self.codes):
            return 0.0
        return float(even.sum() * np.log(0.5) + _log_choices(even.sum() + others, others))

    def is_constant(self, column: pd.Series) -> bool:
        """Whether rows of one group nearly always agree in a column."""
        values = column.reset_index(drop=True).groupby(self.codes).nunique().to_numpy()
        return bool((values[self.sizes > 1] <= 1).mean() > 1 - _MOST_EXCEPTIONS)


def _log_choices(among: int, chosen: int) -> float:
    return float(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))


def _other_columns(trial: Trial) -> dict[str, pd.Series]:
    roles = (trial.plan.design.arm, trial.endpoint.outcome, trial.endpoint.time)
    return {name: column for name, column in trial.table.columns().items() if name not in roles}


def _groupings(trial: Trial) -> Iterator[_Grouping]:
    for name, column in _other_columns(trial).items():
        codes, values = pd.factorize(column.array[trial.rows])
        if 3 < len(values) < np.count_nonzero(codes >= 0):
            yield _Grouping.of([name], codes, trial)
    if len(trial.covariates) > 1:
        frame = pd.DataFrame(trial.covariates)
        codes = frame.groupby(list(frame), dropna=False, sort=False).ngroup().to_numpy()
        yield _Grouping.of(list(trial.covariates), codes, trial)


def shared_arms(trial: Trial) -> list[Doubt]:
    """A doubt about the column that most clearly holds repeated patients or clusters."""
    found = []
    for groups in _groupings(trial):
        pure, crossed = groups.chance_of_pure_arms(trial), groups.chance_of_both_arms()
        if min(pure, crossed) > _LOG_CHANCE:
            continue
        alone = len(groups.columns) == 1 and groups.columns[0] not in trial.covariates
        if _are_patients(groups, trial, crossed < pure):
            if trial.plan.design.id != NO_IDENTIFIER:
                found.append((not alone, min(pure, crossed), _repeats(groups, alone)))
        elif pure <= _LOG_CHANCE and len(groups.columns) == 1 and _are_clusters(groups, trial):
            found.append((not alone, pure, _clusters(groups)))
    return [min(found, key=lambda entry: (entry[0], round(entry[1], 6)))[2]] if found else []


def _are_patients(groups: _Grouping, trial: Trial, crossed: bool) -> bool:
    """Whether the rows of a group have the same baseline data, as those of one patient do."""
    constant = [c for c in trial.covariates.values() if groups.is_constant(c)]
    if crossed:  # blocks within strata look alike, but do not share a measurement
        return len(constant) == len(trial.covariates) and any(map(is_measurement, constant))
    shared = groups.sizes[groups.sizes > 1]
    return len(shared) >= _LEAST_ROWS and len(constant) >= max(1, 0.7 * len(trial.covariates))


def _are_clusters(groups: _Grouping, trial: Trial) -> bool:
    """Whether the groups are more than the arms again, as a dose or the arm by sex would be."""
    column = trial.table.column(groups.columns[0]).iloc[trial.rows]
    if is_numeric(column) and (column.dropna() % 1 != 0).any():
        return False
    arm = trial.table.column(trial.plan.design.arm).iloc[trial.rows]
    for side, count in (
        (trial.treated, groups.treated),
        (~trial.treated, groups.sizes - groups.treated),
    ):
        if np.count_nonzero(count > 1) <= arm[side].nunique():
            return False
    if column.nunique() > _FEW_LEVELS * arm.nunique():
        return True
    return not any(
        1 < own.nunique() <= _FEW_LEVELS
        and column.groupby([arm, own], dropna=False).nunique().max() == 1
        and arm.groupby(own, dropna=False).nunique().min() > 1
        for own in (other.iloc[trial.rows] for other in _other_columns(trial).values())
    )


def _repeats(groups: _Grouping, identifies: bool) -> Doubt:
    names, shared = listing(groups.columns, 4), groups.sizes[groups.sizes > 1]
    message = (
        f"Patients seem to be repeated: {shared.sum():,} rows fall into {len(shared):,} sets that "
        f"share {names} and their baseline data, and whose arms were not drawn row by row. "
        "Counting a patient more than once makes chance findings look real. Keep one row for each"
    )
    if not identifies:
        return doubt("repeats", groups.columns, f"{message}.")
    remedy = Remedy(f"{names} identifies patients", {"id": groups.columns[0]})
    return doubt("repeats", groups.columns, f"{message}: set `id` to {names} to see how.", remedy)


def _clusters(groups: _Grouping) -> Doubt:
    message = (
        f"The values of {listing(groups.columns)} each lie in one arm, as if "
        f"{len(groups.sizes):,} clusters had been randomised and not {len(groups.codes):,} "
        "patients. This analysis takes patients to be independent, so its bands would be too "
        "narrow. If those were randomised, set `cluster` to that column."
    )
    remedy = Remedy(f"{listing(groups.columns)} was randomised", {"cluster": groups.columns[0]})
    return doubt("clusters", groups.columns, message, remedy)


def arm_on_some_rows(trial: Trial) -> list[Doubt]:
    """A doubt if the rows without an arm belong to the same patients as those with one."""
    armless = trial.flow.left.get(NO_ARM)
    if armless is None or armless.sum() < _LEAST_ROWS or trial.plan.design.id == NO_IDENTIFIER:
        return []
    for name, column in _other_columns(trial).items():
        analysed, others = column.iloc[trial.rows], column[armless]
        if analysed.nunique() > 0.98 * trial.size and others.isin(analysed.dropna()).mean() > 0.2:
            known = column[trial.table.column(trial.plan.design.arm).notna()].dropna()
            if others.isin(known).mean() > 0.9:
                message = (
                    f"'{trial.plan.design.arm}' is filled in only some of a patient's rows: "
                    f"{armless.sum():,} rows without an arm share their '{name}' with a row that "
                    "has one. The analysed rows may be those of the baseline visit. Set `id` to "
                    f"'{name}', and then choose the visit."
                )
                remedy = Remedy(f"'{name}' identifies patients", {"id": name})
                return [doubt("arm", [trial.plan.design.arm, name], message, remedy)]
    return []
