"""The fingerprint that ties a result to the data from which it was computed.

It covers what was observed on the analysed patients, and nothing that a model has fitted, whose
last digits depend on the machine. The order of the rows and unused columns play no part. Stored
results are checked against it, so the way in which it is computed must never change.
"""

import hashlib
from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import pandas as pd

from engine.table.values import as_text, is_numeric
from engine.trial.trial import Trial

_BITS = 24  # about seven digits, which a number keeps through any usual file format
_PARTS = {
    "outcomes": "arms or outcomes",
    "design": "strata or clusters",
    "baseline": "values of the baseline variables",
}


class Fingerprint(TypedDict):
    """Each digest covers the columns of the one before it too, patient by patient."""

    variables: list[str]
    outcomes: str
    design: str
    baseline: str
    effect: list[float] | None
    """For a user's own function: a weighted sum of its fitted values, and their norm."""


def fingerprint_of(trial: Trial, variables: Sequence[str] | None = None) -> Fingerprint:
    """The fingerprint of a trial with these baseline `variables`, by default all of its own."""
    names = sorted(trial.covariates if variables is None else variables)
    outcomes, design, baseline = _columns(trial, names)
    effect = None
    if trial.endpoint.effect:
        fitted = trial.outcome.value[np.lexsort([trial.outcome.value, *baseline])]
        effect = [float(np.cos(np.arange(trial.size)) @ fitted), float(np.linalg.norm(fitted))]
    return Fingerprint(
        variables=names,
        outcomes=_digest(outcomes),
        design=_digest(design),
        baseline=_digest(baseline),
        effect=effect,
    )


def data_order(trial: Trial) -> np.ndarray:
    """The patients (N,) sorted by their data, by a rule that is the same in every version."""
    return np.lexsort(_columns(trial, sorted(trial.covariates))[-1])


def joint_fingerprint(trials: Sequence[Trial]) -> Fingerprint:
    """The fingerprint of an analysis of several endpoints, each with its own trial."""
    each = [fingerprint_of(trial) for trial in trials]
    return Fingerprint(
        variables=sorted({name for own in each for name in own["variables"]}),
        outcomes=" ".join(own["outcomes"] for own in each),
        design=" ".join(own["design"] for own in each),
        baseline=" ".join(own["baseline"] for own in each),
        effect=None,
    )


def mismatch(stored: Fingerprint, found: Fingerprint) -> str | None:
    """The first part in which two fingerprints differ, such as "arms or outcomes", or None."""
    for part, words in _PARTS.items():
        if dict(stored)[part] != dict(found)[part]:
            return words
    if stored["effect"] and found["effect"]:
        rounding = 1e-5 * stored["effect"][1]
        if not np.allclose(stored["effect"], found["effect"], rtol=0, atol=rounding):
            return _PARTS["outcomes"]
    return None


def observed(trial: Trial) -> list[np.ndarray]:
    """The outcome's arrays, without any that a model or a user's own function has fitted."""
    outcome = trial.outcome
    return [] if trial.endpoint.effect else outcome.arrays[int(outcome.unobserved.any()) :]


def _columns(trial: Trial, variables: Sequence[str]) -> list[list[np.ndarray]]:
    """The columns of each of the `_PARTS`."""

    def read(names: Sequence[str]) -> list[np.ndarray]:
        return [_numbers(trial.table.column(name).iloc[trial.rows]) for name in names]

    plan = trial.plan
    outcomes = [_rounded(values) for values in (trial.treated, *observed(trial))]
    design = [*outcomes, *read([*sorted(plan.design.strata), *filter(None, [plan.design.cluster])])]
    return [outcomes, design, [*design, *read(variables)]]


def _numbers(column: pd.Series) -> np.ndarray:
    """A number for each value. That of a text comes from its hash."""
    if is_numeric(column):
        return _rounded(column.to_numpy(float, na_value=np.nan))
    codes, levels = pd.factorize(column)
    hashes = (hashlib.sha256(as_text(level).encode()).digest() for level in levels)
    return np.array([*(int.from_bytes(digest[:6]) for digest in hashes), -np.inf])[codes]


def _rounded(values: np.ndarray) -> np.ndarray:
    fraction, exponent = np.frexp(np.asarray(values, float))
    rounded = np.ldexp(np.round(fraction * 2**_BITS), exponent - _BITS)
    return np.where(np.isnan(rounded), -np.inf, rounded + 0.0)  # adding 0 turns −0 into 0


def _digest(columns: list[np.ndarray]) -> str:
    order, digest = np.lexsort(columns), hashlib.sha256()
    for column in columns:
        digest.update(column[order].astype("<f8").tobytes())
    return digest.hexdigest()[:16]
