"""A simulated trial whose file holds a variable that was recorded after randomisation."""

import numpy as np
import pandas as pd

ROLES = {"arm": "RXA", "treated": "Y", "control": "N", "outcome": "died", "event": 1}


def later_trial(n=3000, seed=0):
    """Survivors and treated patients more often go home on medication (`DMED`).

    Adjusted for that, a treatment that saves lives seems to cost them. The last row begins with
    "N", like a line of totals.
    """
    rng = np.random.default_rng(seed)
    treated = np.append(rng.permutation(n - 1) < n / 2, False)
    age = rng.integers(50, 90, n)
    died = rng.random(n) < 0.27 + 0.004 * (age - 70) - 0.03 * treated
    medicated = rng.random(n) < np.where(died, 0.07 + 0.15 * treated, 0.44 + 0.31 * treated)
    return pd.DataFrame(
        {
            "RXA": np.where(treated, "Y", "N"),
            "age": age,
            "sex": rng.choice(["F", "M"], n),
            "sbp": rng.normal(160, 25, n).round(),
            "DMED": np.where(medicated, "Y", "N"),
            "died": died.astype(int),
        }
    )
