"""A simulated cardiovascular outcome trial, shaped like the example of Bornkamp et al. (2026)."""

import numpy as np
import pandas as pd
from scipy.special import expit

TREATED, CONTROL = 2194, 3297

# The 19 baseline variables of the paper's Table 3, under readable names.
COVARIATES = (
    "BMI",
    "Age",
    "Sex",
    "Race",
    "Ethnicity",
    "Region",
    "Smoking",
    "Glycaemia",
    "Gout",
    "Time since MI",
    "Aspirin",
    "Statin dose",
    "eGFR",
    "Log hs-CRP",
    "Log HDL",
    "Log LDL",
    "Log triglycerides",
    "Systolic BP",
    "Diastolic BP",
)

_REGIONS = {
    # share of patients; shares of Asian, other and white; shares of Hispanic, not, and unknown
    "Asia": (0.11, (0.92, 0.03, 0.05), (0.01, 0.96, 0.03)),
    "Central Europe": (0.24, (0.01, 0.01, 0.98), (0.02, 0.93, 0.05)),
    "Latin America": (0.14, (0.01, 0.39, 0.60), (0.93, 0.05, 0.02)),
    "North America": (0.24, (0.03, 0.12, 0.85), (0.12, 0.84, 0.04)),
    "Other": (0.05, (0.15, 0.20, 0.65), (0.03, 0.92, 0.05)),
    "Western Europe": (0.22, (0.01, 0.02, 0.97), (0.04, 0.88, 0.08)),
}


def cardiovascular_trial(*, seed: int = 1) -> pd.DataFrame:
    """2,194 treated and 3,297 control patients; treatment does more as BMI rises past 32.

    The endpoints are the change in log₁₀ hs-CRP, hospitalisation (Yes or No), and the months
    to a major adverse cardiovascular event (`Months`, with `MACE` = 1 for an event).
    """
    rng = np.random.default_rng(seed)
    n = TREATED + CONTROL
    treated = rng.permutation(n) < TREATED
    table = _baseline(rng, n)
    obese = expit((table["BMI"] - 32) / 0.7).to_numpy()
    crp = table["Log hs-CRP"].to_numpy() - 0.65
    risk = (
        0.03 * (table["Age"] - 61)
        + 0.4 * (table["Glycaemia"] == "Diabetic")
        + 0.3 * (table["Smoking"] == "Current")
        + 0.4 * (table["eGFR"] == "Below 60")
        + 0.6 * crp
    ).to_numpy()

    change = -0.06 - 0.35 * crp + 0.03 * risk - treated * (0.33 + 0.14 * obese)
    table["Change in log hs-CRP"] = np.round(change + rng.normal(0, 0.36, n), 3)
    admitted = rng.random(n) < expit(-1.5 + risk - treated * (0.05 + 0.8 * obese))
    table["Hospitalised"] = np.where(admitted, "Yes", "No")
    to_event = rng.exponential(220 / np.exp(risk - treated * (0.03 + 0.85 * obese)))
    followed = np.minimum(rng.uniform(36, 60, n), rng.exponential(500, n))
    table["Months"] = np.round(np.minimum(to_event, followed), 2)
    table["MACE"] = (to_event <= followed).astype(int)
    table.insert(0, "Arm", np.where(treated, "Active", "Placebo"))
    table.insert(0, "Patient", [f"SIM-{number:04d}" for number in range(1, n + 1)])
    return table


def _baseline(rng: np.random.Generator, n: int) -> pd.DataFrame:
    def pick(levels: list[str], shares: np.ndarray | list[float]) -> np.ndarray:
        passed = rng.random((n, 1)) > np.cumsum(shares, axis=-1)[..., :-1]
        return np.array(levels)[passed.sum(axis=1)]

    def related(source: np.ndarray, correlation: float) -> np.ndarray:
        return correlation * source + np.sqrt(1 - correlation**2) * rng.normal(size=n)

    def graded(score: np.ndarray, cuts: list[float], levels: list[str]) -> np.ndarray:
        return np.array(levels)[np.searchsorted(cuts, score)]

    weight, age, pressure = rng.normal(size=(3, n))
    region = pick(list(_REGIONS), [shares[0] for shares in _REGIONS.values()])
    triglycerides = related(weight, 0.25)
    columns = {
        "BMI": np.round(30 * np.exp(0.155 * weight), 1),
        "Age": np.clip(np.round(61 + 10.5 * age), 23, 95).astype(int),
        "Sex": pick(["Female", "Male"], [0.26, 0.74]),
        "Race": pick(["Asian", "Other", "White"], np.array([_REGIONS[r][1] for r in region])),
        "Ethnicity": pick(
            ["Hispanic", "Not Hispanic", "Unknown"], np.array([_REGIONS[r][2] for r in region])
        ),
        "Region": region,
        "Smoking": graded(related(age, 0.25), [-0.7, 0.55], ["Current", "Former", "Never"]),
        "Glycaemia": graded(
            related(weight, 0.3), [-1.2, 0.25], ["Normal", "Prediabetic", "Diabetic"]
        ),
        "Gout": graded(related(weight, 0.2), [1.35], ["No", "Yes"]),
        "Time since MI": pick(["Under 12 months", "12 months or more"], [0.3, 0.7]),
        "Aspirin": pick(["No", "Yes"], [0.12, 0.88]),
        "Statin dose": pick(["No statin", "Low", "Medium", "High"], [0.09, 0.1, 0.41, 0.4]),
        "eGFR": graded(related(age, 0.5), [-0.5, 0.9], ["90 or more", "60 to 89", "Below 60"]),
        "Log hs-CRP": np.round(0.63 + 0.29 * related(weight, 0.2), 2),
        "Log HDL": np.round(0.055 + 0.11 * related(triglycerides, -0.4), 3),
        "Log LDL": np.round(0.33 + 0.16 * related(triglycerides, 0.15), 2),
        "Log triglycerides": np.round(0.2 + 0.21 * triglycerides, 2),
        "Systolic BP": np.round(130 + 17 * pressure).astype(int),
        "Diastolic BP": np.round(78 + 9.5 * related(pressure, 0.6)).astype(int),
    }
    return pd.DataFrame(columns)
