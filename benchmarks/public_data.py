"""The public trials that tests and benchmarks use. They are not part of this repository."""

import functools
import os
from pathlib import Path

import pandas as pd

import engine

ACTG_COVARIATES = "age,wtkg,hemo,homo,drugs,karnof,oprior,z30,race,gender,str2,symptom,cd40,cd80"
GUSTO_COVARIATES = (
    "sho,hig,dia,hyp,hrt,ttr,sex,Killip,age,ste,pulse,sysbp,ant,miloc,height,weight,pmi,htn,smk,"
    "pan,fam,prevcvd,prevcabg"
)


def folder() -> Path:
    """SUBFUNNEL_TEST_DATA, or else `shared` beside the checkout."""
    return Path(os.environ.get("SUBFUNNEL_TEST_DATA") or Path(__file__).parents[2] / "shared")


@functools.cache
def trial(name: str) -> pd.DataFrame:
    path = folder() / "trials" / name
    if path.suffix == ".dta":
        return pd.read_stata(path)
    return pd.read_parquet(path) if path.suffix == ".parquet" else engine.read_table(path)
