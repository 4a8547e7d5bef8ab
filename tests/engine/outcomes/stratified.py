"""A simulated trial in sites, with every kind of outcome, and the conventional effect in it."""

import numpy as np

import engine
from benchmarks.strata_trials import MEASURES


def whole(table, name, **options):
    """The first row of a forest, which is the screen's conventional estimate."""
    own = {"arm": "arm", "treated": 1, "strata": "site", "covariates": "sex", "id": "none"}
    result = engine.forest(table, **own | MEASURES[name] | options, shrunken=False)
    return result.to_dict()["rows"][0]


def numbers(row):
    return np.array([row["estimate"], row["se"]])
