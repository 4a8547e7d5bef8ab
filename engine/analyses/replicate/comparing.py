"""Checks that need both trials: other patients, and outcomes that mean the same."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from engine.analyses.replicate.matching import other_unit, unknown_values
from engine.core.errors import InputError, listing
from engine.doubts import Doubt
from engine.doubts.doubt import doubt
from engine.options import ReplicateOptions
from engine.table.identifiers import identifier_columns
from engine.table.values import as_text, value_counts
from engine.trial.trial import Trial

# Follow-up differs between trials far more than a measurement does.
_LEAST_TIME_FACTOR = 4.0
_OTHER_SHARE = 0.3
_NO_CHANCE = 1e-6
_FEW_SHARED = 0.05


def analysed(trial: Trial, name: str) -> pd.Series:
    """A column in the rows of the analysed patients."""
    return trial.table.column(name).iloc[trial.rows].reset_index(drop=True)


def require_same_codes(first: Trial, second: Trial, options: ReplicateOptions) -> list[str]:
    """Refuse an outcome whose values the first trial does not know. Warn of further arms."""
    name = options.outcome
    if options.events and not (options.effect or first.endpoint.occurs):
        own = first.table.column(name)
        if new := unknown_values(own, analysed(second, name)):
            raise InputError(
                f"In the second trial '{name}' also holds {listing(new)}, and in the first "
                f"{listing(value_counts(own))}. Say in `second_values` what each value stands for."
            )
    arms = [trial.table.column(options.arm) for trial in (first, second)]
    if options.arm in (options.second_values or {}) or not (new := unknown_values(*arms)):
        return []
    return [
        f"The second trial's '{options.arm}' also holds {listing(new)}, which is left out. Check "
        "that its other values mean what they do in the first."
    ]


def outcome_doubts(first: Trial, second: Trial, options: ReplicateOptions) -> list[Doubt]:
    """Doubts that the outcome has the same unit, and its event the same code."""
    found, own, other = [], first.outcome, second.outcome
    columns: list[tuple[str, list[pd.Series], tuple[float, ...]]] = []
    if own.is_measurement:
        columns.append((str(options.outcome), [pd.Series(y.value) for y in (own, other)], ()))
    if not first.measure.is_ratio:
        for name in filter(None, [options.time, options.exposure]):
            times = [analysed(trial, name) for trial in (first, second)]
            columns.append((name, times, (_LEAST_TIME_FACTOR,)))
    for name, (here, there), least in columns:
        if name not in (options.second_factors or {}) and (how := other_unit(here, there, *least)):
            message = (
                f"'{name}' {how}, as if in another unit. Give the factor in `second_factors`, or 1 "
                "if the unit is the same."
            )
            found.append(doubt("units", [name or ""], message))
    if (
        options.events
        and not options.effect
        and options.outcome not in (options.second_values or {})
    ):
        share, next_share = ((y.value > 0).mean() for y in (own, other))
        if abs(share - next_share) > _OTHER_SHARE + abs(1 - share - next_share):
            message = (
                f"{share:.0%} of the first trial's patients have the event and {next_share:.0%} of "
                f"the second's, as if '{options.outcome}' were coded the other way round. Match "
                "its values in `second_values`."
            )
            found.append(doubt("codes", [options.outcome], message))
    return found


def shared_patients(first: Trial, second: Trial, options: ReplicateOptions) -> list[Doubt]:
    """Refuse patients who are in both trials. If only their outcomes differ, as after a longer
    follow-up, that is a doubt."""
    names = [name for name in first.covariates if name in second.covariates]
    outcomes = [name for name in first.endpoint.columns() if name in second.table.names]

    remedy = "A trial cannot confirm itself. Leave them out with `second_where`."
    baseline = _codes(first, second, names, np.append(first.treated, second.treated))
    parts = np.split(_codes(first, second, outcomes, baseline), [first.size])
    is_copy = first.size == second.size and np.array_equal(np.sort(parts[0]), np.sort(parts[1]))
    if shared := second.size if is_copy else _beyond_chance(*parts):
        raise InputError(
            f"{shared:,} patients of the second trial are in the first too: they have the same "
            f"arm, baseline values and outcome. {remedy}"
        )
    shared = _beyond_chance(*np.split(baseline, [first.size]))
    if shared < _FEW_SHARED * min(first.size, second.size):
        shared = _same_identifiers(first, second, baseline)
    if not shared:
        return []
    message = (
        f"{shared:,} patients of the second trial have the arm and the baseline values of one in "
        f"the first, and so seem to be the same people. {remedy}"
    )
    return [doubt("patients", [options.arm], message)]


def _codes(first: Trial, second: Trial, names: list[str], codes: np.ndarray) -> np.ndarray:
    """A number for each patient of both trials, equal for those alike in `codes` and `names`.

    Numbers are compared to six digits, which another file format leaves as they are.
    """
    codes = codes.astype(np.int64)
    for name in names:
        own, values = pd.factorize(pd.concat([analysed(trial, name) for trial in (first, second)]))
        texts = [value if isinstance(value, str) else f"{value:.6g}" for value in values.tolist()]
        own = np.unique([*texts, ""], return_inverse=True)[1][own]
        codes = np.unique(codes * (len(texts) + 1) + own, return_inverse=True)[1]
    return codes


def _beyond_chance(first: np.ndarray, second: np.ndarray) -> int:
    """How many of `second` occur in `first`, if that is far more than the twins within each trial
    lead one to expect. Otherwise 0."""
    counts = [np.unique(codes, return_counts=True)[1] for codes in (first, second)]
    twins = sum(int(count @ (count - 1)) for count in counts) / 2
    pairs = sum(len(codes) * (len(codes) - 1) for codes in (first, second)) / 2
    expected = len(first) * len(second) * (twins + 1) / pairs
    shared = int(np.isin(second, first).sum())
    return shared if shared and pdtrc(shared - 1, 2 * expected) < _NO_CHANCE else 0


def _same_identifiers(first: Trial, second: Trial, codes: np.ndarray) -> int:
    """How many identifiers are in both trials, if nearly all of those patients are alike too.

    Trials often number their patients alike, so the identifiers alone say nothing.
    """
    names = [
        [
            analysed(trial, name).map(as_text)
            for name in identifier_columns(trial.table, trial.plan.design.id)
        ]
        for trial in (first, second)
    ]
    if not all(names):
        return 0
    own, other = (
        pd.Series(part, list(map(" / ".join, zip(*columns, strict=True)))).groupby(level=0).first()
        for part, columns in zip(np.split(codes, [first.size]), names, strict=True)
    )
    shared = own.index.intersection(other.index)
    # Arms may follow the numbers, so only the baseline values count as evidence.
    chance = min(2 * float(((np.bincount(codes) / len(codes)) ** 2).sum()), 1.0)
    alike = int((own[shared] == other[shared]).sum())
    return alike if alike >= 0.9 * len(shared) and chance**alike < _NO_CHANCE**2 else 0
