"""How often doubts are raised, in sound and in faulty trials: `python -m benchmarks.doubts`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.public_data import ACTG_COVARIATES, GUSTO_COVARIATES, trial
from benchmarks.study import Study, print_head, print_row
from engine.core.errors import InputError
from engine.core.parallel import stream
from engine.doubts import find_doubts
from engine.options import TrialOptions
from engine.table.table import Table
from engine.trial.trial import build_trial

DESIGNS = ("1:1", "2:1", "1:4", "blocks", "strata")
_MOST_PATIENTS = 3000
_LICORICE = ",".join(f"preOp_{n}" for n in ("gender", "asa", "calcBMI", "age", "smoking", "pain"))
_INDOMETHACIN = "age,risk,gender,sod,pep,recpancreatitis,psphinct,precut,diffcann,trainee,cancer"
_OPT = "Clinic,Age,Black,Hisp,Education,Hypertension,Diabetes,BMI,Use.Tob,N.prev.preg,BL.PD.avg"
_BYAR = "stage,age,wt,pf,hx,sbp,dbp,ekg,hg,sz,sg,ap,bm,sdate"
_WASH = "sex,birthord,momage,momheight,momedu,hfiacat,Nlt18,Ncomp,watmin,elec,floor,walls"
_STREP = "gender,baseline_condition,baseline_temp,baseline_esr,baseline_cavitation"

# Each trial's file, outcome, time, event, stratum and baseline variables.
TRIALS: dict[str, tuple[str, str, str | None, Any, str, str]] = {
    "actg-cd4": ("actg175.csv", "cd420", None, None, "strat", ACTG_COVARIATES),
    "actg-time": ("actg175.csv", "cens", "days", 1, "strat", ACTG_COVARIATES),
    "gusto": ("gusto.csv.gz", "day30", None, 1, "sex", GUSTO_COVARIATES),
    "indomethacin": ("indo_rct_pep.dta", "outcome", None, None, "gender", _INDOMETHACIN),
    "opt": ("opt.rda", "V5.PD.avg", None, None, "Clinic", _OPT),
    "byar": ("byar.csv", "cause", "dtime", [1, 2], "stage", _BYAR),
    "sanad": ("sanad.csv", "with.status2", "with.time", [1, 2], "gender", "age,gender,learn.dis"),
    "e1690": ("e1690.csv", "failcens", "failtime", 1, "sex", "sex,age,node_bin"),
    "cgd": ("cgd.csv", "infections", None, None, "sex", "center,sex,age,height,weight,steroids"),
    "streptomycin": ("strep_tb.csv", "improved", None, True, "gender", _STREP),
    "licorice": ("licorice.csv", "pacu30min_throatPain", None, None, "preOp_gender", _LICORICE),
    "ppact": ("ppact.csv", "PEGS", None, None, "FEMALE", "AGE,FEMALE,comorbid,pain_count,PEGS_bl"),
    "washb": ("washb.csv", "laz", None, None, "sex", _WASH),
}
# A variable that the arm shifts by so many standard deviations, in a trial of so many patients.
FAULTS = {"later-0.5-300": (0.5, 300), "later-0.3-1000": (0.3, 1000), "later-0.2-3000": (0.2, 3000)}

# Simulated sound trials that come near a check of the design.
NEAR = ("sites", "later-columns", "few-columns", "pairs", "years", "wrong-drug", "modifier", "pool")
# The effects in two simulated trials, whose patients differ in age by so many standard deviations.
POOLS = {"pool-effects-1": (0.1, 0.8, 1.0), "pool-effects-2": (0.1, 0.8, 2.0)}


def drawn_arms(design: str, strata: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By a coin, in blocks of four within strata, or at 1:2 and 2:1 in alternate strata."""
    if design == "blocks":
        order = np.lexsort((rng.random(len(strata)), strata))
        blocks = rng.permuted(np.tile([0, 0, 1, 1], (len(strata) // 4 + 1, 1)), axis=1)
        return np.asarray(blocks.ravel()[np.argsort(order)])
    chance = {"1:1": 1 / 2, "2:1": 2 / 3, "1:4": 1 / 5, "strata": (1 + strata % 2) / 3}[design]
    return (rng.random(len(strata)) < chance).astype(int)


def sound(cell: str, number: int) -> list[float]:
    """Whether a public trial raises a doubt. Every other measurement gets an effect of 1 SD."""
    name, outcome, time, event, stratum, covariates = TRIALS[cell]
    rng, design = stream(0, f"doubts-{cell}", number), DESIGNS[number % len(DESIGNS)]
    table = trial(name)
    table = table.sample(min(len(table), _MOST_PATIENTS), random_state=rng)
    table["drawn"] = drawn_arms(design, pd.factorize(table[stratum], sort=True)[0], rng)
    if cell == "indomethacin":
        event = "yes"
    elif event is None and number % 2:
        table[outcome] += table["drawn"] * table[outcome].std()
    strata = stratum if design in ("blocks", "strata") else None
    roles = {"outcome": outcome, "time": time, "event": event, "covariates": covariates}
    return [bool(_doubted(table, **roles, strata=strata))]


def faulty(cell: str, number: int) -> list[float]:
    """Whether a simulated later variable is named, among ten baseline ones, and nothing else is."""
    (shift, size), rng = FAULTS[cell], stream(0, f"doubts-{cell}", number)
    table = pd.DataFrame(rng.normal(size=(size, 11))).add_prefix("x")
    covariates = list(table)
    table["drawn"] = rng.integers(0, 2, size)
    table["x0"] += shift * table["drawn"]
    table["y"] = (rng.random(size) < expit(table["x0"] + table["x1"] / 2 - 1)).astype(int)
    named = _doubted(table, outcome="y", event=1, covariates=covariates)
    return ["x0" in named, named == {"x0"}]


def near(cell: str, number: int) -> list[float]:
    """Whether a simulated sound trial of 60 to 2,000 patients raises a doubt."""
    rng, design = stream(0, f"doubts-{cell}", number), DESIGNS[number % 4]
    size = int(rng.choice([60, 200, 600, 2000]))
    parts = {"sites": size // 12, "pairs": size // 2}.get(cell, int(rng.choice([2, 3, 6])))
    part = np.arange(size) * parts // size
    arm = drawn_arms(design, part, rng)
    if cell == "pairs":
        arm = (np.arange(size) + rng.integers(0, 2, parts)[part]) % 2
    age = rng.normal(size=size) + rng.normal(0, 0.7, parts)[part]
    table = pd.DataFrame({"drawn": arm, "age": (60 + 10 * age).round(), "site": part})
    table["sex"], table["episodes"] = rng.integers(0, 2, size), rng.poisson(2, size)
    table["y"] = age / 2 + arm / 2 + rng.normal(size=size)
    roles: dict[str, Any] = {"outcome": "y", "covariates": ["age", "sex", "episodes"]}
    if cell == "sites":
        table["region"] = part // 5
        roles["strata"] = "site" if design == "blocks" else None
    elif cell == "later-columns":
        for index in range(30):
            chance = expit(rng.normal(-1, 1) + rng.normal() * arm)
            table[f"x{index}"] = rng.binomial(1 + index % 3, chance) + index % 2
    elif cell in ("few-columns", "pairs"):
        table = table.drop(columns="age").assign(days=rng.integers(100, 366, size))
        table["y"] = rng.poisson(table["days"] / 100) if number % 2 else rng.integers(0, 2, size)
        roles |= {"exposure": "days"} if number % 2 else {"event": 1}
        roles |= {"covariates": ["sex", "episodes"], "strata": "site" if cell == "pairs" else None}
    elif cell == "years":
        years = rng.normal(rng.uniform(1, 6), rng.uniform(0.2, 1.5), size).clip(0.1)
        table["years"] = years.round(int(rng.integers(1, 5)))
        table["y"] = rng.poisson(years * rng.gamma(1, 1, size) * 0.7**arm)
        roles["exposure"] = "years"
    elif cell == "wrong-drug":
        table["patient"] = np.arange(size)
        visits = [table.assign(visit=v, TRTA=arm ^ (rng.random(size) < v / 20)) for v in (1, 2, 3)]
        table = pd.concat(visits).assign(rash=rng.integers(0, 2, 3 * size))
        roles["where"] = "visit=3"
    else:
        # The same true modifier in every part, from none to one that is nearly always found.
        table["y"] += arm * age * rng.uniform(0, 10) / size**0.5
        roles["strata"] = "study" if cell == "pool" else str(rng.choice(["site", "stage"]))
        table = table.rename(columns={"site": roles["strata"]})
        table = table.sample(frac=1, random_state=rng) if number % 8 < 4 else table
    try:
        return [bool(_doubted(table, **roles))]
    except InputError:  # the few patients left an arm or a stratum empty
        return near(cell, number + 10**6)


def pooled(cell: str, number: int) -> list[float]:
    """Whether two simulated trials with different effects are doubted, and nothing else is."""
    (*effects, shift), rng = POOLS[cell], stream(0, f"doubts-{cell}", number)
    table = pd.DataFrame({"study": np.arange(1200) // 600, "drawn": rng.integers(0, 2, 1200)})
    table["age"] = rng.normal(shift * table["study"])
    table["y"] = rng.normal(table["drawn"] * np.take(effects, table["study"]))
    named = _doubted(table, outcome="y", covariates="age", strata="study")
    return ["study" in named, named == {"study"}]


def _doubted(table: pd.DataFrame, **roles: Any) -> set[str]:
    options = TrialOptions.parse({"arm": "drawn", "treated": 1, **roles})
    analysed, options = build_trial(Table(table), options, summarised=False)
    return {name for doubt in find_doubts(options, analysed) for name in doubt["columns"]}


def main() -> None:
    kinds = ((TRIALS, sound), (NEAR, near), (FAULTS, faulty), (POOLS, pooled))
    runs = {cell: run for cells, run in kinds for cell in cells}
    study = Study.from_command_line(__doc__, list(runs))
    print_head("Cell", "Trials", "With a doubt", "Naming only the faulty column")
    for cell in study.cells:
        found = study.repeat(f"doubts-{cell}", partial(runs[cell], cell))
        print_row(cell, len(found), *(f"{count:.0f}" for count in found.sum(axis=0)))


if __name__ == "__main__":
    main()
