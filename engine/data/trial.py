"""The analysed trial: the patients who remain, with arm, endpoint, covariates and strata."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import bdtr

from engine.data import adam
from engine.data.arms import resolve_arms, rows_in
from engine.data.covariates import checked_covariates
from engine.data.endpoint import Endpoint, build_endpoint, outcome_columns
from engine.data.flow import Flow, absent_warning, missing_outcome_warning
from engine.data.identifiers import check_single_rows, find_identifier
from engine.data.ordering import is_measurement, level_codes, patient_order
from engine.data.table import UNMATCHED, Table
from engine.data.values import without_missing_words
from engine.errors import InputError, listing
from engine.options import TrialOptions
from engine.subgroups.expressions import select

Options = TypeVar("Options", bound=TrialOptions)

_EVEN_ALLOCATION = 0.05
_UNEQUAL_VARIANCES = 1.25


@dataclass(frozen=True)
class Trial:
    """N patients in the order of `engine.data.ordering`. Every array has shape (N,)."""

    rows: np.ndarray
    """Each patient's position in the user's table."""
    treated: np.ndarray
    probability: np.ndarray
    """Each patient's chance of the treated arm, π."""
    strata: np.ndarray
    endpoint: Endpoint
    covariates: dict[str, pd.Series]
    """Every baseline variable that is used and varies."""
    titles: dict[str, str]
    """What to call each column that is used."""
    excluded: dict[str, int]
    """Rows left out, by the first reason that applied."""
    warnings: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def contrast(self) -> np.ndarray:
        """H = (A − π)/(π(1 − π)), whose product with an outcome has the effect as its mean."""
        return np.asarray(
            (self.treated - self.probability) / (self.probability * (1 - self.probability))
        )

    @property
    def uneven(self) -> bool:
        """Whether the allocation is clearly not 1:1."""
        return bool(np.abs(self.probability - 0.5).mean() > _EVEN_ALLOCATION)

    def noisier_arm(self, values: np.ndarray) -> float | None:
        """The ratio of the arms' variances of `values`, if those and the arms' sizes differ."""
        low, high = sorted(values[arm].var() for arm in (self.treated, ~self.treated))
        differ = self.uneven and high > _UNEQUAL_VARIANCES * low
        return float(high / max(low, 1e-3 * high)) if differ else None

    def columns(self, names: Sequence[str]) -> dict[str, pd.Series]:
        """Those of the named baseline variables that vary."""
        return {name: self.covariates[name] for name in names if name in self.covariates}

    def patients(self) -> dict[str, Any]:
        """The `patients` block of a result."""
        has_events = self.endpoint.kind != "continuous"
        events = self.endpoint.value
        return {
            "treated": int(self.treated.sum()),
            "control": int((~self.treated).sum()),
            "excluded": sum(self.excluded.values()),
            "excluded_by_reason": dict(self.excluded),
            "events_treated": int(events[self.treated].sum()) if has_events else None,
            "events_control": int(events[~self.treated].sum()) if has_events else None,
        }


def build_trial(
    table: Table, options: Options, *, baseline: Sequence[str] = (), restricted: bool = True
) -> tuple[Trial, Options]:
    """The trial, and the options with every default that depends on the data filled in.

    `baseline` names more columns that are used as baseline variables. A time to event gets a
    horizon if it is to be `restricted`.
    """
    flow = Flow(table.rows)
    arm = without_missing_words(table.column(options.arm, "arm column"))
    options, warnings = adam.apply_conventions(table, _with_labels(table, options))
    outcome, time = outcome_columns(table, options)
    if UNMATCHED in table.names:
        lacking = arm.isna() | outcome.isna()
        flow.drop(lacking & (table.column(UNMATCHED) == 1), "unmatched between the files")
    if options.where:
        flow.drop(~select(table, options.where), "outside the row filter")
        if not flow.kept.any():
            raise InputError(f"No row meets the filter {options.where}. Widen or remove it.")
    treated_values, control_values = resolve_arms(arm[flow.kept].drop_duplicates(), options)
    options = replace(
        options,
        treated=treated_values,
        control=control_values,
        covariates=table.split_names(options.covariates),
        strata=table.split_names(options.strata),
        id=options.id or find_identifier(table),
    )
    all_baseline = replace(options, covariates=table.split_names([*options.covariates, *baseline]))
    treated, control = rows_in(arm, treated_values), rows_in(arm, control_values)
    flow.drop(arm.isna(), "without an arm")
    flow.drop(~treated & ~control, "in other arms")
    warnings += check_single_rows(table, flow.kept, all_baseline)
    warnings += absent_warning(table, flow, treated | control, options)
    flow.drop(outcome.isna(), "without the outcome")
    if time is not None:
        flow.drop(time.isna(), "without a time")
    flow.require_both_arms(treated)
    warnings += missing_outcome_warning(flow)
    stratum = _strata(table, options.strata)
    warnings += _drop_one_armed_strata(flow, stratum, treated, options.strata)
    flow.require_both_arms(treated)

    kept = flow.kept
    treated = treated[kept]
    endpoint, notes = build_endpoint(
        outcome[kept], None if time is None else time[kept], treated, options, restricted
    )
    outcome_keys = [key for key in (endpoint.time, endpoint.value) if key is not None]
    tiebreak = pd.Series(outcome_keys[0]).rank().to_numpy()
    strata = level_codes(pd.Series(stratum[kept]), tiebreak)
    covariates, covariate_notes = checked_covariates(table, kept, treated, strata, all_baseline)
    probability, probability_notes = _probability(treated, strata, options.probability)
    covariate_keys = [
        column.to_numpy() if is_measurement(column) else level_codes(column, tiebreak)
        for _, column in sorted(covariates.items())
    ]
    order = patient_order([strata, *covariate_keys, *outcome_keys], treated)
    trial = Trial(
        rows=np.flatnonzero(kept)[order],
        treated=treated[order],
        probability=probability[order],
        strata=strata[order],
        endpoint=endpoint.take(order),
        covariates={
            name: pd.Series(c.array[order], name=c.name, copy=False)
            for name, c in covariates.items()
        },
        titles=_titles(table, np.flatnonzero(kept), all_baseline),
        excluded=flow.excluded,
        warnings=(*warnings, *notes, *covariate_notes, *probability_notes),
    )
    better = options.better or ("lower" if endpoint.kind == "binary" else "higher")
    return trial, replace(options, better=better, horizon=endpoint.horizon)


def _with_labels(table: Table, options: Options) -> Options:
    """The options with value labels in place of any stored codes."""

    def arms(given: tuple[str, ...]) -> tuple[str, ...]:
        parts = [[part.strip() for part in text.split(",")] for text in given]
        spelled = [[table.spelling(options.arm, part) for part in some] for some in parts]
        pairs = zip(given, parts, spelled, strict=True)
        return tuple(one for text, old, new in pairs for one in ([text] if old == new else new))

    event = options.event and table.spelling(options.outcome, options.event)
    return replace(
        options, treated=arms(options.treated), control=arms(options.control), event=event
    )


def _titles(table: Table, rows: np.ndarray, options: TrialOptions) -> dict[str, str]:
    used = [options.arm, options.outcome, *filter(None, [options.time]), *options.covariates]
    named = adam.outcome_labels(table, rows)
    return table.titles(used) | {
        name: named[name] for name in used if name in named and name != options.time
    }


def _strata(table: Table, names: tuple[str, ...]) -> np.ndarray:
    """A number for each combination of the strata columns; missing is a value of its own."""
    if not names:
        return np.zeros(table.rows, np.int64)
    frame = pd.DataFrame({name: table.column(name, "stratum column") for name in names})
    return frame.groupby(list(names), dropna=False).ngroup().to_numpy()


def _drop_one_armed_strata(
    flow: Flow, stratum: np.ndarray, treated: np.ndarray, names: tuple[str, ...]
) -> list[str]:
    both = np.intersect1d(stratum[flow.kept & treated], stratum[flow.kept & ~treated])
    alone = flow.kept & ~np.isin(stratum, both)
    if not alone.any():
        return []
    if alone.sum() > flow.kept.sum() / 5:
        raise InputError(
            f"The strata ({listing(names)}) leave {alone.sum():,} patients in strata that have one "
            "arm only. Use the few, coarse variables by which randomisation was stratified."
        )
    flow.drop(alone, "in a stratum with one arm only")
    return [
        f"{alone.sum():,} patient(s) are excluded because their stratum has one arm only. "
        "Merge small strata to keep them."
    ]


def _probability(
    treated: np.ndarray, strata: np.ndarray, given: float | None
) -> tuple[np.ndarray, list[str]]:
    sizes = np.bincount(strata)
    counts = np.bincount(strata, treated).astype(np.int64)
    if given is None:
        return (counts / sizes)[strata], []
    tail = np.minimum(bdtr(counts, sizes, given), bdtr(sizes - counts, sizes, 1 - given))
    worst = int(tail.argmin())
    warnings = []
    if tail[worst] * len(sizes) < 1e-4:
        warnings.append(
            f"The randomisation probability is given as {given:g}, but {counts[worst]:,} of "
            f"{sizes[worst]:,} patients{' in one stratum' if len(sizes) > 1 else ''} are treated. "
            "Correct it, or leave it unset to use the observed share."
        )
    return np.full(len(treated), given), warnings
