"""Trials in which the effect is the same for all: real patients with arms drawn at random, and
simulated outcomes."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks import public_data

Drawn = tuple[pd.DataFrame, dict[str, Any]]
"""A table, and the options that analyse it."""
Scenario = Callable[[np.random.Generator], Drawn]

_ARMS = {"arm": "drawn", "treated": 1, "control": 0, "id": "none"}
_INDOMETHACIN = "age,gender,sod,pep,recpancreatitis,psphinct,precut,diffcann,pdstent,trainee,risk"


def _with_arms(table: pd.DataFrame, rng: np.random.Generator, share: float) -> pd.DataFrame:
    return table.assign(drawn=(rng.permutation(len(table)) < share * len(table)).astype(int))


@cache
def _gusto_risk() -> pd.Series:
    """A risk of death from age, Killip class and blood pressure, with a mean of about 7%."""
    table = public_data.trial("gusto.csv.gz")
    score = 0.08 * (table["age"] - 61) + 1.2 * (table["Killip"] != "I")
    return 0.9 * expit(score - 0.015 * (table["sysbp"] - 130) - 3.2)


def gusto(
    rng: np.random.Generator, share: float = 1 / 2, min_per_arm: int = 50, effect: float = 0
) -> Drawn:
    """3,000 GUSTO-I patients and death by day 30, which is simulated if there is an effect."""
    table = _with_arms(public_data.trial("gusto.csv.gz").sample(3000, random_state=rng), rng, share)
    if effect:
        table["day30"] = 1 * (
            rng.random(3000) < _gusto_risk()[table.index] + effect * table["drawn"]
        )
    options = {"outcome": "day30", "event": 1, "covariates": public_data.GUSTO_COVARIATES}
    return table, {**_ARMS, **options, "min_per_arm": min_per_arm}


def indomethacin(rng: np.random.Generator, share: float = 1 / 2) -> Drawn:
    """The 602 patients of the indomethacin trial; pancreatitis."""
    table = _with_arms(public_data.trial("indo_rct_pep.dta"), rng, share)
    return table, {**_ARMS, "outcome": "outcome", "event": "yes", "covariates": _INDOMETHACIN}


def actg(
    rng: np.random.Generator, outcome: str, share: float | None = 1 / 2, effect: float = 0
) -> Drawn:
    """1,000 ACTG 175 patients. Without a `share`, one stratum has 1:1 and the other 2:1."""
    table = public_data.trial("actg175.csv").sample(1000, random_state=rng)
    options = {**_ARMS, "outcome": outcome, "covariates": public_data.ACTG_COVARIATES}
    if share is None:
        parts = [_with_arms(table[table["str2"] == s], rng, p) for s, p in ((0, 1 / 2), (1, 2 / 3))]
        table, options = pd.concat(parts), options | {"strata": "str2"}
    else:
        table = _with_arms(table, rng, share)
    if outcome == "cens":
        return table, options | {"event": 1, "time": "days"}
    table[outcome] += effect * table["drawn"]
    return table, options


def benchtm(rng: np.random.Generator, share: float = 1 / 2) -> Drawn:
    """500 rows of the benchtm population, for an outcome `y` that is still to be made."""
    population = public_data.trial("benchtm_population.parquet")
    table = _with_arms(population.sample(500, random_state=rng), rng, share)
    return table, {**_ARMS, "outcome": "y", "covariates": list(population.columns)}


def variant(rng: np.random.Generator, kind: str, share: float, effect: float = 0.2124) -> Drawn:
    """Scenario 1 of Bornkamp et al. with another kind of noise, or with a binary outcome."""
    table, options = benchtm(rng, share)
    arm = table["drawn"].to_numpy()
    prognosis = 2.30 * (0.5 * (table["X1"] == "Y") + table["X11"]).to_numpy()
    standard = (prognosis - prognosis.mean()) / prognosis.std()
    if kind == "binary":
        risk = 0.6 * expit(1.2 * standard - 1.5) + effect * arm
        return table.assign(y=1 * (rng.random(500) < risk)), options | {"event": 1}
    normal = rng.normal(size=500)
    noise = {
        "prognostic": normal * np.exp(0.5 * standard),
        "arm": normal * (1 + arm),
        "both": normal * np.exp(0.5 * standard * arm),
        "lognormal": np.exp(normal),
    }[kind]
    return table.assign(y=prognosis + effect * arm + noise), options


def events(rng: np.random.Generator, measure: str, effect: float, share: float) -> Drawn:
    """1,500 simulated patients with one odds, risk or hazard ratio, or one gain in restricted mean.

    Risk is U-shaped in one of the 8 variables, which a model of main effects cannot fit.
    """
    x = rng.normal(size=(1500, 8))
    table = _with_arms(pd.DataFrame(x).add_prefix("x"), rng, share)
    arm = table["drawn"].to_numpy()
    options = {
        **_ARMS,
        "outcome": "y",
        "event": 1,
        "covariates": list(table)[:8],
        "min_per_arm": 30,
    }
    eta = 0.4 * x[:, 0] + 0.8 * (np.abs(x[:, 1]) > 0.43)
    if measure == "odds":
        return table.assign(
            y=1 * (rng.random(1500) < expit(eta - 2 + np.log(effect) * arm))
        ), options
    if measure == "risk":
        risk = 0.7 * expit(eta - 1) * effect**arm
        return table.assign(y=1 * (rng.random(1500) < risk)), options
    hazard = np.exp(eta) * (effect**arm if measure == "hazard" else 1)
    time, end = rng.exponential(1 / hazard), rng.uniform(0.1, 0.4, 1500)
    if measure == "dropout":  # no effect, but the treated leave early
        end = np.where(arm, np.minimum(end, rng.exponential(0.4, 1500)), end)
    if measure == "mean":
        # The treatment prevents the event with the chance that gains `effect` up to the horizon.
        options["horizon"] = horizon = 0.3
        lost = horizon + np.expm1(-hazard * horizon) / hazard
        time[rng.random(1500) < arm * effect / lost] = np.inf
    return table.assign(y=1 * (time < end), time=np.minimum(time, end)), options | {"time": "time"}
