"""Trials and helpers that many tests share."""

import os
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from benchmarks import public_data
from engine.analyses.screen.factors import build_factors
from engine.analyses.screen.patterns import Patterns

COVARIATES = ["age", "weight", "sex", "region", "stage"]
BASE = {"arm": "arm", "treated": "drug", "control": "placebo", "covariates": COVARIATES}
QUICK = {**BASE, "draws": 199, "learners": ["lasso"], "folds": 3}
ENDPOINTS = {
    "continuous": {"outcome": "score"},
    "binary": {"outcome": "died", "event": "yes"},
    "time_to_event": {"outcome": "status", "event": 1, "time": "days", "horizon": 300},
}
# The omnibus test and Cox models have no horizon.
TEST_ENDPOINTS = {**ENDPOINTS, "time_to_event": {"outcome": "status", "event": 1, "time": "days"}}


def unavailable(reason):
    """Skip a test that lacks something; in CI nothing may be lacking."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"{reason} (required when CI=true)")
    pytest.skip(reason)


def public_file(name):
    path = public_data.folder() / name
    if not path.exists():
        unavailable(f"The public data file {name} is absent: set SUBFUNNEL_TEST_DATA")
    return path


def small_trial(n=300, seed=0, share=0.6):
    """A simulated trial with all three kinds of endpoint, ties and missing values."""
    rng = np.random.default_rng(seed)
    treated = rng.permutation(n) < share * n
    age = rng.integers(30, 80, n).astype(float)
    sex = rng.choice(["F", "M"], n)
    risk = (age - 55) / 15 + 0.5 * (sex == "M")
    to_event = np.ceil(rng.exponential(40 / np.exp(0.5 * risk - 0.3 * treated))) * 10
    followed = rng.integers(10, 60, n) * 10
    return pd.DataFrame(
        {
            "patient": [f"P{i}" for i in range(n)],
            "arm": np.where(treated, "drug", "placebo"),
            "age": age,
            "weight": np.where(rng.random(n) < 0.1, np.nan, rng.normal(75, 12, n).round(1)),
            "sex": sex,
            "region": rng.choice(["north", "south", "west", None], n, p=[0.4, 0.3, 0.25, 0.05]),
            "stage": rng.integers(1, 4, n),
            "score": 10 + risk + treated * (0.5 + 1.2 * (sex == "F")) + rng.normal(size=n),
            "died": np.where(rng.random(n) < 1 / (1 + np.exp(0.7 - risk)), "yes", "no"),
            "days": np.minimum(to_event, followed),
            "status": (to_event <= followed).astype(int),
        }
    )


def resample(rng, count, patients):
    """How often each patient is in each of `count` bootstrap samples: (count, patients)."""
    drawn = rng.integers(patients, size=(count, patients))
    return np.array([np.bincount(row, minlength=patients) for row in drawn], float)


def no_patterns(patients):
    factors = build_factors(SimpleNamespace(variables=[]), np.ones(patients))
    return Patterns(np.empty((0, patients), np.float32), *np.empty((4, 0)), factors)


class MemoryCache(dict):
    """Remembers which stages were stored, in order."""

    def __init__(self):
        super().__init__()
        self.stored = []

    def set(self, key, value):
        self[key] = value
        self.stored.append(key.rpartition("-")[0])


def as_stored(result, table=None, *columns, **blocks):
    """The result restored from a record with other `blocks`, whose `table` lacks some columns."""
    record = result.to_record() | blocks
    if table:
        record[table] = [
            {key: row[key] for key in row if key not in columns} for row in record[table]
        ]
    return type(result).from_record(record)
