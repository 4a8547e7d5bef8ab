"""A simulated study in the shape of CDISC ADaM: patients, adverse events and visits."""

import numpy as np
import pandas as pd

from engine.reading.files import parse_files

ARMS = {"arm": "TRT01P", "treated": "Drug", "control": "Placebo"}
FAST = {"draws": 19, "learners": "none", "depth": 1}


def read(**tables):
    """The tables as the reader gives them, from one CSV file each."""
    files = [(f"{name}.csv", table.to_csv(index=False).encode()) for name, table in tables.items()]
    return parse_files(files)


def patients(n=200, seed=0):
    rng = np.random.default_rng(seed)
    age = rng.integers(50, 92, n)
    group = np.digitize(age, [65, 81])
    return pd.DataFrame(
        {
            "USUBJID": [f"S{seed}-{number:03}" for number in range(n)],
            "TRT01P": rng.permutation(["Drug", "Placebo"] * (n // 2)),
            "AGE": age,
            "AGEGR1": np.array(["Young", "Middle", "Old"])[group],
            "AGEGR1N": group + 1,
            "SEX": rng.choice(["F", "M"], n),
            "DIABFL": np.where(rng.random(n) < 0.3, "Y", None),
            "TRTDUR": rng.integers(30, 200, n),
        }
    )


def adverse_events(adsl, seed=0):
    """About two in five patients have no row."""
    rng = np.random.default_rng(seed + 100)
    rate = adsl["TRTDUR"] / 110 * np.where(adsl["TRT01P"] == "Drug", 1.8, 0.9)
    rows = adsl.loc[adsl.index.repeat(rng.poisson(rate * rng.gamma(2, 0.5, len(adsl))))]
    return pd.DataFrame(
        {
            "USUBJID": rows["USUBJID"].to_numpy(),
            "TRTA": rows["TRT01P"].to_numpy(),
            "AESEQ": rows.groupby("USUBJID").cumcount().to_numpy() + 1,
            "AEDECOD": rng.choice(["RASH", "NAUSEA", "HEADACHE"], len(rows)),
            "AESEV": rng.choice(["MILD", "SEVERE"], len(rows)),
            "TRTEMFL": np.where(rng.random(len(rows)) < 0.85, "Y", None),
        }
    )


def visits(adsl, weeks=(4, 8, 12), seed=0):
    """A row for each visit. Some patients leave after each."""
    rng = np.random.default_rng(seed + 200)
    n, drug = len(adsl), (adsl["TRT01P"] == "Drug").to_numpy()
    base, own = rng.normal(30, 4, n).round(1), rng.normal(0, 3, n)
    last = rng.choice(weeks, n, p=[0.3 / (len(weeks) - 1)] * (len(weeks) - 1) + [0.7])
    parts = [
        adsl.assign(
            PARAMCD="SCORE",
            AVISIT=f"Week {week}",
            AVISITN=week,
            BASE=base,
            CHG=(own - drug * week / 4 + rng.normal(0, 2, n)).round(1),
        )[last >= week]
        for week in weeks
    ]
    return pd.concat(parts, ignore_index=True)
