"""Trials whose truth is known: real patients with arms drawn at random, or simulated ones."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from benchmarks import public_data

Scenario = Callable[[np.random.Generator], tuple[pd.DataFrame, dict[str, Any]]]

_ARMS = {"arm": "drawn", "treated": 1, "control": 0}


def _with_arms(table: pd.DataFrame, rng: np.random.Generator, share: float) -> pd.DataFrame:
    return table.assign(drawn=(rng.permutation(len(table)) < share * len(table)).astype(int))


def gusto(
    rng: np.random.Generator, share: float = 0.5, min_per_arm: int = 50
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """3,000 GUSTO-I patients; death by day 30."""
    table = _with_arms(public_data.trial("gusto.csv.gz").sample(3000, random_state=rng), rng, share)
    options = {"outcome": "day30", "event": 1, "covariates": public_data.GUSTO_COVARIATES}
    return table, {**_ARMS, **options, "min_per_arm": min_per_arm}


def indomethacin(rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The 602 patients of the indomethacin trial; pancreatitis."""
    table = _with_arms(public_data.trial("indo_rct_pep.dta"), rng, 0.5)
    covariates = "age,gender,sod,pep,recpancreatitis,psphinct,precut,diffcann,pdstent,trainee,risk"
    return table, {**_ARMS, "outcome": "outcome", "event": "yes", "covariates": covariates}


def actg(rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
    """1,000 ACTG 175 patients; restricted mean to day 900; 1:1 in one stratum, 2:1 in the other."""
    table = public_data.trial("actg175.csv").sample(1000, random_state=rng)
    parts = [_with_arms(table[table["str2"] == s], rng, p) for s, p in ((0, 1 / 2), (1, 2 / 3))]
    endpoint = {"outcome": "cens", "event": 1, "time": "days", "horizon": 900}
    options = {"covariates": public_data.ACTG_COVARIATES, "strata": "str2"}
    return pd.concat(parts), {**_ARMS, **endpoint, **options}


def paper(
    rng: np.random.Generator, variant: str = "plain", share: float = 0.5
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Scenario 1 of Bornkamp et al. on 500 rows of the benchtm population, and variants of it."""
    population = public_data.trial("benchtm_population.parquet")
    table = _with_arms(population.sample(500, random_state=rng), rng, share)
    arm, x11 = table["drawn"].to_numpy(), table["X11"].to_numpy()
    prognosis = 2.30 * (0.5 * (table["X1"] == "Y").to_numpy() + x11)
    standard = (prognosis - prognosis.mean()) / prognosis.std()
    options: dict[str, Any] = {**_ARMS, "outcome": "y", "covariates": list(population.columns)}
    if variant == "binary":
        risk = 0.6 * expit(1.2 * standard - 1.5) + 0.15 * arm
        return table.assign(y=(rng.random(500) < risk).astype(int)), {**options, "event": 1}
    effect = -0.1081 + 0.7651 * ndtr(20 * (x11 - 0.5)) if variant == "modified" else 0.2124
    noise = {"prognostic noise": np.exp(0.5 * standard), "arm noise": 1 + arm}.get(variant, 1.0)
    return table.assign(y=prognosis + arm * effect + noise * rng.normal(size=500)), options


# Only the last has an effect that differs between subgroups.
SCENARIOS: dict[str, Scenario] = {
    "gusto": gusto,
    "gusto-2to1": partial(gusto, share=2 / 3, min_per_arm=10),
    "indomethacin": indomethacin,
    "actg-strata": actg,
    "paper": paper,
    "prognostic-noise": partial(paper, variant="prognostic noise"),
    "arm-noise-2to1": partial(paper, variant="arm noise", share=2 / 3),
    "binary-2to1": partial(paper, variant="binary", share=2 / 3),
    "paper-power": partial(paper, variant="modified"),
}
