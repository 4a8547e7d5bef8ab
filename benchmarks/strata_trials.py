"""Simulated trials in sites that differ in prognosis, with an outcome of every kind."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

EFFECT = 0.7
"""The effect within a site on each outcome's own scale: a mean, or a log odds, rate or hazard."""

_EVENT: dict[str, Any] = {"outcome": "event", "event": 1}
_TIMED: dict[str, Any] = {"outcome": "status", "event": 1, "time": "time"}
_RIVAL: dict[str, Any] = {"outcome": "cause", "event": 1, "time": "ended", "competing": 2}
_COUNT: dict[str, Any] = {"outcome": "count", "exposure": "years"}
MEASURES: dict[str, dict[str, Any]] = {
    "mean": {"outcome": "y"},
    "visits": {"outcome": "y3", "earlier": ["y1", "y2"]},
    "risk": _EVENT,
    "odds-ratio": _EVENT | {"measure": "odds_ratio"},
    "risk-ratio": {"outcome": "rare", "event": 1, "measure": "risk_ratio"},
    "restricted-mean": _TIMED | {"horizon": 1},
    "hazard-ratio": _TIMED | {"measure": "hazard_ratio"},
    "risk-at-horizon": _TIMED | {"measure": "risk_difference", "horizon": 1},
    "incidence": _RIVAL | {"horizon": 1},
    "cause-specific": _RIVAL | {"measure": "hazard_ratio"},
    "subdistribution": _RIVAL | {"measure": "subdistribution_hazard_ratio"},
    "rate-ratio": _COUNT,
    "rate": _COUNT | {"measure": "rate_difference"},
    "ordinal": {"outcome": "grade", "kind": "ordinal"},
}


def trial_in_sites(sizes: Sequence[int], seed: int, effect: float = EFFECT) -> pd.DataFrame:
    """Arms alternate within sites of these sizes. `start` predicts only `y`, and the visits."""
    rng, site = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    size = len(site)
    arm, level = np.arange(size) % 2, rng.normal(scale=0.7, size=len(sizes))[site]
    eta, noise = level + effect * arm, rng.normal(size=(5, size))
    years, followed = rng.uniform(0.5, 1.5, size), rng.uniform(0.5, 4, size)
    time = rng.exponential(2 * np.exp(-eta))
    # Fine and Gray's own simulation: the incidence is 1 − (1 − 0.4 (1 − exp(−t)))^exp(η).
    needed = (1 - rng.random(size) ** np.exp(-eta)) / 0.4
    reached = -needed * (needed < 1)
    own_time = -np.log1p(reached)
    ended = np.where(needed < 1, own_time, rng.exponential(size=size))
    visits = eta + noise[0] + noise[1:4]
    stays = visits[0] + noise[4] < 2.5
    columns = {
        "site": site,
        "arm": arm,
        "sex": rng.choice(["F", "M"], size),
        "age": rng.integers(30, 80, size),
        "start": noise[0] + rng.normal(size=size),
        "y": eta + noise[0],
        "y1": visits[0],
        "y2": np.where(stays, visits[1], np.nan),
        "y3": np.where(stays & (rng.random(size) < 0.9), visits[2], np.nan),
        "event": 1 * (eta + rng.logistic(size=size) > 0.5),
        "rare": 1 * (rng.random(size) < 0.2 * np.exp(np.minimum(level, 0.8) + effect * arm)),
        "grade": np.digitize(eta + rng.logistic(size=size), [-1, 0, 1, 2]),
        "years": years,
        "count": rng.poisson(1.5 * years * np.exp(eta) * rng.gamma(1.5, 1 / 1.5, size)),
        "time": np.minimum(time, followed),
        "status": 1 * (time <= followed),
        "ended": np.minimum(ended, followed),
        "cause": np.where(needed < 1, 1, 2) * (ended <= followed),
    }
    return pd.DataFrame(columns)
