"""A simulated trial in depression with four visits, from which patients drop out."""

import numpy as np
import pandas as pd
from scipy.special import expit

COVARIATES = ("Baseline score", "Age", "Sex", "Region", "Episode", "Anxiety", "BMI")
WEEKS = (2, 4, 6, 8)


def depression_trial(patients: int = 900, *, seed: int = 1) -> pd.DataFrame:
    """Two equal arms, with a row for each visit that a patient attended. Lower scores are better.

    By week 8, treatment lowers `Change in score` by 5.5 points in patients with anxiety and by 1.5
    in the others. Patients who do badly at a visit are likelier to leave, and more so on placebo.
    """
    rng = np.random.default_rng(seed)
    treated = rng.permutation(patients) < patients // 2
    anxious = rng.random(patients) < 0.4
    baseline = np.round(rng.normal(29 + 1.5 * anxious, 4.5))
    people = pd.DataFrame(
        {
            "Patient": [f"SIM-{number:04d}" for number in range(1, patients + 1)],
            "Arm": np.where(treated, "Active", "Placebo"),
            "Baseline score": baseline,
            "Age": np.clip(np.round(rng.normal(44, 13, patients)), 18, 80),
            "Sex": rng.choice(["Female", "Male"], patients, p=[0.64, 0.36]),
            "Region": rng.choice(["Americas", "Asia", "Europe"], patients, p=[0.4, 0.2, 0.4]),
            "Episode": rng.choice(["First", "Recurrent"], patients, p=[0.35, 0.65]),
            "Anxiety": np.where(anxious, "Yes", "No"),
            "BMI": np.round(rng.lognormal(np.log(27), 0.17, patients), 1),
        }
    )
    final = -9 - 0.35 * (baseline - 29) - treated * (1.5 + 4 * anxious)
    own, stays, visits = rng.normal(0, 5, patients), np.ones(patients, bool), []
    for week in WEEKS:
        own = 0.85 * own + rng.normal(0, 3.2, patients)
        change = np.maximum(np.round(final * np.sqrt(week / WEEKS[-1]) + own), -baseline)
        visits.append(people.assign(**{"Visit": f"Week {week}", "Change in score": change})[stays])
        stays = stays & (rng.random(patients) > expit(-2.6 + 0.12 * own + 0.4 * ~treated))
    return pd.concat(visits).sort_index(kind="stable").reset_index(drop=True)
