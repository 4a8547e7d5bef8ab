"""The analysed trial: the patients who remain, with arm, endpoint, covariates and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from engine.options import TrialOptions
from engine.outcomes import Measure, Outcome, kind_of, measure_of
from engine.randomisation import Randomisation
from engine.table import adam
from engine.table.expressions import EVERYONE, select
from engine.table.flow import (
    Flow,
)
from engine.table.naming import Naming
from engine.table.ordering import is_measurement, level_codes, patient_order
from engine.table.table import Table
from engine.trial.clusters import cluster_numbers
from engine.trial.covariates import checked_covariates
from engine.trial.design import design_matrix
from engine.trial.missingness import Missingness
from engine.trial.selection import Selection, select_patients
from engine.trial.strata import allocation

Options = TypeVar("Options", bound=TrialOptions)


@dataclass(frozen=True)
class Trial:
    """N patients in the order of `engine.table.ordering`. Every array has shape (N,)."""

    rows: np.ndarray
    """Each patient's position in the user's table."""
    arms: Randomisation
    outcome: Outcome
    measure: Measure
    covariates: dict[str, pd.Series]
    """Every baseline variable that is used and varies."""
    titles: dict[str, str]
    """What to call each column that is used."""
    naming: Naming
    warnings: tuple[str, ...]
    table: Table
    """All rows of the user's table, with each patient's baseline fields in every row."""
    whole_table: Table
    """The same, with the columns of the records that `occurs` keeps out of `table`."""
    flow: Flow
    options: TrialOptions
    """The resolved options, with every variable that is used among the `covariates`."""
    imputed: int | None
    missing: dict[str, int]
    """How many patients of each arm lack the outcome, whether or not they are analysed."""

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def treated(self) -> np.ndarray:
        return self.arms.treated

    @property
    def baseline(self) -> np.ndarray:
        """The outcome's baseline value as a column (N, 1), or (N, 0) if there is none."""
        known = self.columns([self.options.baseline or ""]).values()
        return np.array([column.to_numpy(float) for column in known]).reshape(-1, self.size).T

    def design(self) -> np.ndarray:
        """The covariates and the strata as standardised columns (N, p)."""
        return design_matrix(self.covariates, self.arms.strata)

    def summaries(self, masks: np.ndarray) -> np.ndarray:
        """For groups (k, N): the treated and the control arm's mean, risk or rate (2, k)."""
        return np.array([self.outcome.summary(masks, arm) for arm in self.arms.sides])

    def response(self) -> np.ndarray:
        """One number per patient whose mean in a group of one arm estimates its summary."""
        return self.outcome.response(self.arms.sides)

    def select(self, expression: str) -> np.ndarray:
        """Which patients meet an expression, or a label."""
        return select(self.table, self.naming.expression(expression))[self.rows]

    def columns(self, names: Sequence[str]) -> dict[str, pd.Series]:
        """Those of the named baseline variables that vary."""
        return {name: self.covariates[name] for name in names if name in self.covariates}

    def patients(self) -> dict[str, Any]:
        """The `patients` block of a result."""
        events, lost = self.outcome.events, self.flow.excluded_patients()
        return {
            "treated": int(self.treated.sum()),
            "control": int((~self.treated).sum()),
            "excluded": sum(self.flow.excluded.values()),
            "excluded_by_reason": self.flow.excluded,
            "flow": {"patients": self.size + sum(lost.values()), "excluded": lost},
            "imputed": self.imputed,
            "missing": self.missing,
            "clusters": None if self.arms.clusters is None else self.arms.units.size,
            "events_treated": int(events[self.treated].sum()) if events is not None else None,
            "events_control": int(events[~self.treated].sum()) if events is not None else None,
        }


def build_trial(
    table: Table, options: Options, *, baseline: Sequence[str] = (), summarised: bool = True
) -> tuple[Trial, Options]:
    """The trial, and the options with every default that depends on the data filled in.

    `baseline` names more columns that are used as baseline variables. An analysis that only fits
    regressions needs no `summarised` outcome, and so no horizon.
    """
    chosen, given = select_patients(table, options, baseline)
    table, kept, own = chosen.table, chosen.flow.kept, chosen.options
    rows, treated = np.flatnonzero(kept), chosen.treated[kept]
    kind, measure = kind_of(vars(own)), measure_of(vars(own))
    all_baseline = replace(own, covariates=chosen.variables)

    columns = {name: column[kept] for name, column in chosen.columns.items()}
    outcome, notes = kind.read(columns, treated, table, own)
    settled: dict[str, Any] = {"horizon": None}
    if summarised:
        outcome, settled, more = outcome.summarised(treated, own)
        notes += more
    covariates, covariate_notes = checked_covariates(table, kept, treated, all_baseline)
    missingness = Missingness.of(chosen.flow, chosen.treated, outcome.unobserved)
    imputed, imputed_notes = adam.imputed(table, rows, own.where)
    order, arms, arm_notes = _randomisation(chosen, outcome, covariates, own)
    titles = _titles(table, rows, all_baseline)
    if given.outcome != own.outcome:  # its `event` was read as `occurs`
        titles |= chosen.whole_table.titles([given.outcome])
    naming = Naming(chosen.whole_table, options.display_names, titles)
    trial = Trial(
        rows=rows[order],
        arms=arms,
        outcome=outcome.take(order),
        measure=measure,
        covariates={
            name: pd.Series(c.array[order], name=c.name, copy=False)
            for name, c in covariates.items()
        },
        titles={name: naming.title(name) for name in titles},
        naming=naming,
        warnings=(
            *chosen.warnings,
            *missingness.warnings(table, list(covariates)),
            *notes,
            *imputed_notes,
            *covariate_notes,
            *arm_notes,
        ),
        table=table,
        whole_table=chosen.whole_table,
        flow=chosen.flow,
        options=all_baseline,
        imputed=imputed,
        missing=missingness.counts(),
    )
    if outcome.unobserved.any():
        known = np.nan_to_num(trial.baseline - np.nanmean(trial.baseline, axis=0))
        trial = replace(trial, outcome=trial.outcome.completed(arms, trial.design(), known))
    usual = kind.usually_better
    unsaid = options.better is None or (options.better == usual and "better" in options.assumed)
    return trial, replace(
        given,
        better=options.better or usual,
        assumed=("better",) if unsaid else (),
        scale=measure.scale,
        display_names=naming.given or None,
        **settled,
    )


def subgroup_expressions(
    table: Table, options: TrialOptions, subgroups: Sequence[str]
) -> tuple[str, ...]:
    """Subgroups that are given by expressions or by labels, as expressions.

    They say which columns the trial needs, so this comes before `build_trial`.
    """
    rows = np.flatnonzero(select(table, options.where or EVERYONE))
    labels = adam.outcome_labels(table, rows)
    titles = {name: text for name, text in labels.items() if name.upper() == "BASE"}
    return tuple(map(Naming(table, options.display_names, titles).expression, subgroups))


def _randomisation(
    chosen: Selection, outcome: Outcome, covariates: dict[str, pd.Series], options: TrialOptions
) -> tuple[np.ndarray, Randomisation, list[str]]:
    """The order in which the analysed rows become patients, their arms in it, and warnings."""
    kept, tiebreak = chosen.flow.kept, pd.Series(outcome.arrays[0]).rank().to_numpy()
    treated, strata = chosen.treated[kept], level_codes(pd.Series(chosen.stratum[kept]), tiebreak)
    probability, warnings = allocation(treated, strata, options.probability)
    covariate_keys = [
        column.to_numpy() if is_measurement(column) else level_codes(column, tiebreak)
        for _, column in sorted(covariates.items())
    ]
    keys, clusters = [strata, *covariate_keys, *outcome.arrays], None
    if options.cluster:
        # The check of a given probability counts patients, so its warning does not hold here.
        clusters, warnings = cluster_numbers(chosen.table, kept, strata, treated, tiebreak, options)
        keys.append(np.bincount(clusters, tiebreak)[clusters])
    order = patient_order(keys, treated)
    clusters = None if clusters is None else pd.factorize(clusters[order])[0]
    arms = Randomisation(treated[order], probability[order], strata[order], clusters)
    return order, arms, warnings


def _titles(table: Table, rows: np.ndarray, options: TrialOptions) -> dict[str, str]:
    used = [
        options.arm,
        options.outcome,
        *filter(None, [options.time, options.exposure, options.visit]),
        *options.covariates,
    ]
    named = adam.outcome_labels(table, rows, with_visit=not options.visit)
    return table.titles(used) | {
        name: named[name] for name in used if name in named and name != options.time
    }
