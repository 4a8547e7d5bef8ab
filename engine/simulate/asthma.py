"""A simulated trial in severe asthma that counts exacerbations during unequal follow-up."""

import numpy as np
import pandas as pd
from scipy.special import expit

COVARIATES = (
    "Blood eosinophils",
    "Age",
    "Sex",
    "Region",
    "BMI",
    "FEV1 % predicted",
    "Prior exacerbations",
    "Oral steroids",
)


def asthma_trial(patients: int = 1500, *, seed: int = 1) -> pd.DataFrame:
    """Two treated patients for each control, with `Exacerbations` in up to one of `Years`.

    The rate ratio falls from 0.9 to 0.45 as blood eosinophils pass 300 per microlitre. Patients'
    own rates vary more than their baseline data explain, so the counts are overdispersed.
    """
    rng = np.random.default_rng(seed)
    treated = rng.permutation(patients) < 2 * patients // 3
    eosinophils = np.round(rng.lognormal(np.log(250), 0.75, patients), -1)
    lung = np.round(np.clip(rng.normal(61, 14, patients), 25, 95))
    prior = rng.choice(3, patients, p=[0.55, 0.25, 0.2])
    steroids = rng.random(patients) < 0.2
    years = np.round(np.clip(rng.exponential(6, patients), 0.02, 1), 2)
    rate = 1.2 * np.exp(0.3 * prior + 0.3 * steroids - 0.012 * (lung - 61))
    rate *= (0.9 * 0.5 ** expit((eosinophils - 300) / 25)) ** treated
    return pd.DataFrame(
        {
            "Patient": [f"SIM-{number:04d}" for number in range(1, patients + 1)],
            "Arm": np.where(treated, "Active", "Placebo"),
            "Blood eosinophils": eosinophils,
            "Age": np.clip(np.round(rng.normal(50, 14, patients)), 18, 85),
            "Sex": rng.choice(["Female", "Male"], patients, p=[0.62, 0.38]),
            "Region": rng.choice(["Americas", "Asia", "Europe"], patients, p=[0.35, 0.2, 0.45]),
            "BMI": np.round(rng.lognormal(np.log(28), 0.18, patients), 1),
            "FEV1 % predicted": lung,
            "Prior exacerbations": np.array(["2", "3", "4 or more"])[prior],
            "Oral steroids": np.where(steroids, "Yes", "No"),
            "Years": years,
            "Exacerbations": rng.poisson(rate * years * rng.gamma(2, 0.5, patients)),
        }
    )
