"""Simulated trials with five normal variables, two binary ones, one of three levels and countries.

x1 and x2 predict the outcome. Each benchmark that uses them adds its own treatment effect.
"""

from typing import Any

import numpy as np
import pandas as pd

MEASUREMENTS = [f"x{number}" for number in range(1, 6)]
VARIABLES = [*MEASUREMENTS, "b1", "b2", "stage"]
_CENSORED_AT = 1.5


def patients(rng: np.random.Generator, size: int, countries: int = 12) -> pd.DataFrame:
    """Baseline data and arms at 1:1. The largest country is five times the smallest."""
    shares = np.geomspace(5, 1, countries)
    return pd.DataFrame(rng.normal(size=(size, 5)), columns=MEASUREMENTS).assign(
        b1=1 * (rng.random(size) < 0.5),
        b2=1 * (rng.random(size) < 0.3),
        stage=rng.choice(["I", "II", "III"], size),
        country=rng.choice([f"c{n}" for n in range(countries)], size, p=shares / shares.sum()),
        arm=rng.permutation(size) % 2,
    )


def with_outcome(
    table: pd.DataFrame, benefit: Any, rng: np.random.Generator, *, hazard: bool = False
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table with an outcome, and the options that analyse it.

    Each patient's `benefit` is added to a measurement with noise of 1, or taken from a log hazard.
    """
    signal = 0.5 * (table["x1"] + table["x2"]) + table["arm"] * benefit
    options: dict[str, Any] = {"arm": "arm", "treated": 1, "outcome": "y"}
    if not hazard:
        return table.assign(y=signal + rng.normal(size=len(table))), options
    time = rng.exponential(np.exp(signal))
    table = table.assign(y=1 * (time < _CENSORED_AT), time=np.minimum(time, _CENSORED_AT))
    return table, options | {"event": 1, "time": "time", "scale": "ratio"}
