"""A simulated blood-pressure trial in which every patient has the same treatment effect."""

import numpy as np
import pandas as pd

COVARIATES = (
    "Age",
    "Sex",
    "BMI",
    "Baseline systolic BP",
    "Diabetes",
    "Smoking",
    "Region",
    "Prior therapy",
    "eGFR",
)
EFFECT = -6.0


def homogeneous_trial(patients: int = 1200, *, seed: int = 1) -> pd.DataFrame:
    """Two equal arms. Treatment lowers `Change in systolic BP` by 6 mmHg for everyone."""
    rng = np.random.default_rng(seed)
    treated = rng.permutation(patients) < patients // 2
    age = np.round(rng.normal(58, 11, patients))
    baseline = np.round(rng.normal(152 + 0.2 * (age - 58), 11))
    diabetes = rng.random(patients) < 0.28
    kidney = np.round(rng.normal(82 - 0.7 * (age - 58), 15))
    change = -4 - 0.45 * (baseline - 152) + 0.1 * (age - 58) + 2 * diabetes + EFFECT * treated
    return pd.DataFrame(
        {
            "Patient": [f"SIM-{number:04d}" for number in range(1, patients + 1)],
            "Arm": np.where(treated, "Active", "Placebo"),
            "Age": age,
            "Sex": rng.choice(["Female", "Male"], patients, p=[0.45, 0.55]),
            "BMI": np.round(rng.lognormal(np.log(28), 0.15, patients), 1),
            "Baseline systolic BP": baseline,
            "Diabetes": np.where(diabetes, "Yes", "No"),
            "Smoking": rng.choice(["Current", "Former", "Never"], patients, p=[0.2, 0.3, 0.5]),
            "Region": rng.choice(["Americas", "Asia", "Europe"], patients, p=[0.35, 0.25, 0.4]),
            "Prior therapy": rng.choice(["No", "Yes"], patients, p=[0.4, 0.6]),
            "eGFR": np.where(rng.random(patients) < 0.03, np.nan, kidney),
            "Change in systolic BP": np.round(change + rng.normal(0, 10, patients), 1),
        }
    )
