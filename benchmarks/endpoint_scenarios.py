"""Trials with one effect for all, whose outcomes are counts, categories, visits or competing
events, or whose patients were randomised in clusters."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks import public_data
from benchmarks.scenarios import Drawn

_ARMS = {"arm": "drawn", "treated": 1, "control": 0}
_BYAR = {
    "outcome": "cause",
    "time": "dtime",
    "event": 1,
    "competing": 2,
    "covariates": "stage,age,wt,hx,sbp,hg,sz,sg,ap,bm",
}
# Each public trial's file, the column of what is randomised, and its options.
PUBLIC: dict[str, tuple[str, str, dict[str, Any]]] = {
    "cgd": (
        "cgd.csv",
        "id",
        {"outcome": "infections", "exposure": "futime", "covariates": "sex,age,weight,inherit"},
    ),
    "hfaction": (
        "hfaction.csv",
        "patid",
        {"outcome": "status", "event": 2, "exposure": "time", "covariates": "age60,trt_ab"},
    ),
    "licorice": (
        "licorice.csv",
        "",
        {
            "outcome": "pacu30min_throatPain",
            "kind": "ordinal",
            "covariates": "preOp_gender,preOp_asa,preOp_calcBMI,preOp_age,preOp_smoking",
        },
    ),
    "byar": ("byar.csv", "patno", _BYAR),
    "antidepressant": (
        "antidepressant.csv",
        "PATIENT",
        {
            "outcome": "CHANGE",
            "visit": "VISIT",
            "at": 7,
            "baseline": "BASVAL",
            "covariates": "GENDER,BASVAL,THERAPY",
        },
    ),
    "ppact": (
        "ppact.csv",
        "CLUST",
        {
            "outcome": "PEGS",
            "cluster": "CLUST",
            "covariates": "AGE,FEMALE,comorbid,Dep_OR_Anx,pain_count,PEGS_bl,n",
        },
    ),
}


def public(rng: np.random.Generator, name: str) -> Drawn:
    """A public trial, with its patients or clusters drawn at random into two equal arms."""
    file, unit, options = PUBLIC[name]
    table = public_data.trial(file)
    units = pd.factorize(table[unit])[0] if unit else np.arange(len(table))
    return table.assign(drawn=rng.permutation(units.max() + 1)[units] % 2), _ARMS | options


def _patients(rng: np.random.Generator, size: int) -> tuple[pd.DataFrame, dict[str, Any], Any]:
    """Patients at 2:1, their options, and a risk score that main effects cannot fit."""
    x = rng.normal(size=(size, 6))
    table = pd.DataFrame(x).add_prefix("x")
    options = {**_ARMS, "outcome": "y", "covariates": list(table), "min_per_arm": 20}
    table["drawn"] = (rng.permutation(size) < 2 * size / 3).astype(int)
    return table, options, 0.4 * x[:, 0] + 0.8 * (np.abs(x[:, 1]) > 0.43) - 0.5


def counts(rng: np.random.Generator, additive: bool = False) -> Drawn:
    """Negative binomial counts of dispersion 1. The sicker, and controls, leave earlier."""
    table, options, eta = _patients(rng, 900)
    arm = table["drawn"].to_numpy()
    exposure = np.minimum(rng.exponential(3 / np.exp(0.5 * eta - 0.3 * arm)), 1) + 0.02
    rate = 1.5 * np.exp(eta) + 0.6 * (1 - arm) if additive else 2 * np.exp(eta) * 0.6**arm
    events = rng.poisson(rate * exposure * rng.exponential(size=900))
    return table.assign(y=events, exposure=exposure), options | {"exposure": "exposure"}


def categories(rng: np.random.Generator) -> Drawn:
    """Six ordered categories with a common odds ratio of 2."""
    table, options, eta = _patients(rng, 900)
    latent = eta + np.log(2) * table["drawn"] + rng.logistic(size=900)
    return table.assign(y=np.digitize(latent, [-1.5, 0, 0.7, 1.5, 3])), options | {
        "kind": "ordinal"
    }


def competing(rng: np.random.Generator, measure: str) -> Drawn:
    """Two causes and censoring. One effect for all; the rival cause is affected too."""
    table, options, eta = _patients(rng, 1200)
    arm, chance = table["drawn"].to_numpy(), rng.random(1200)
    log_rate = 0.4 * table["x2"] + 0.3 * arm - 0.7
    rate = np.exp(log_rate)
    rival = rng.exponential(1 / rate)
    if measure == "hazard_ratio":
        own = rng.exponential(1 / (0.6 * np.exp(eta) * 0.6**arm))
        is_own, time = own < rival, np.minimum(own, rival)
    elif measure == "risk_difference":
        is_own = chance < 0.15 + 0.5 * expit(eta) - 0.12 * arm
        time = np.where(is_own, rng.uniform(0, 1, 1200), rival)
    else:
        reached = 1 - (1 - chance) ** (1 / (np.exp(eta) * 0.6**arm))
        is_own = reached < 0.5
        remaining = 1 - 2 * reached
        positive = np.maximum(remaining, 1e-12)
        time = np.where(is_own, -np.log(positive), rival)
    end = rng.uniform(0.5, 3, 1200)
    status = np.where(time > end, 0, np.where(is_own, 1, 2))
    roles = {"event": 1, "competing": 2, "time": "time", "horizon": 1, "measure": measure}
    return table.assign(y=status, time=np.minimum(time, end)), options | roles


def visits(rng: np.random.Generator) -> Drawn:
    """Three visits. About a third leave, by their last response and by their arm with `x0`."""
    table, options, eta = _patients(rng, 600)
    arm, here = table["drawn"].to_numpy(), np.ones(600, bool)
    table["base"] = value = eta + rng.normal(size=600)
    for number in (1, 2, 3):
        value = 0.8 * value + 0.2 * eta + 0.2 * arm + 0.6 * rng.normal(size=600)
        table[f"y{number}"] = np.where(here, value, np.nan)
        here &= rng.random(600) > expit(-1.7 - 0.8 * value + (2 * arm - 1) * 0.7 * table["x0"])
    return table, options | {"outcome": "y3", "earlier": "y1,y2", "baseline": "base"}


def few_completers(rng: np.random.Generator) -> Drawn:
    """160 patients at 1:1 with ten variables. About half of the treated leave, and a sixth of the
    controls. Earlier visits say little about the last."""
    table = pd.DataFrame(rng.normal(size=(160, 10))).add_prefix("x")
    options = {**_ARMS, "outcome": "y3", "earlier": "y1,y2", "covariates": list(table)}
    table["drawn"] = arm = rng.permutation(160) % 2
    usual = 0.6 * rng.normal(size=160) + 0.5 * table["x0"] + 0.4 * table["x1"]
    here = np.ones(160, bool)
    for number in (1, 2, 3):
        value = usual.to_numpy() + 0.1 * number * arm + 0.8 * rng.normal(size=160)
        table[f"y{number}"] = np.where(here, value, np.nan)
        here &= rng.random(160) > expit(-2.3 + 1.4 * arm + 0.3 * value)
    return table, options


def clusters(
    rng: np.random.Generator, count: int, share: float = 2 / 3, odds: bool = False
) -> Drawn:
    """Clusters of 10 to 40, with an intraclass correlation of 0.05 or, for an event, more.

    Two of the six variables are properties of the cluster.
    """
    cluster = np.repeat(np.arange(count), rng.integers(10, 41, count))
    table, options, eta = _patients(rng, len(cluster))
    table["drawn"] = (rng.permutation(count) < share * count).astype(int)[cluster]
    table[["x4", "x5"]] = rng.normal(size=(count, 2))[cluster]
    latent = eta + 0.4 * table["drawn"] + rng.normal(0, 0.5 if odds else 0.23, count)[cluster]
    if odds:
        y, options = 1 * (latent > rng.logistic(size=len(table))), options | {"event": 1}
    else:
        y = latent + rng.normal(size=len(table))
    return table.assign(y=y, ward=cluster), options | {"cluster": "ward"}


def log_win_ratio(patients: pd.DataFrame) -> float:
    """Of the pairs of a treated patient and a control, in the column `y`."""
    y, treated = patients["y"].to_numpy(), patients["drawn"].to_numpy() == 1
    controls = np.sort(y[~treated])
    wins = np.searchsorted(controls, y[treated], "left").sum()
    return float(
        np.log(wins / (len(controls) - np.searchsorted(controls, y[treated], "right")).sum())
    )


def wins(rng: np.random.Generator) -> Drawn:
    """A win ratio of about 1.5 in every subgroup."""
    table, options, _ = _patients(rng, 300)
    y = 0.35 * table["drawn"] + rng.normal(size=300)
    return table.assign(y=y), options | {"effect": log_win_ratio, "min_per_arm": 10}
