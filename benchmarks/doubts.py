"""How often doubts are raised, in sound and in faulty trials: `python -m benchmarks.doubts`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.public_data import ACTG_COVARIATES, GUSTO_COVARIATES, trial
from benchmarks.study import Study, print_head, print_row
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


def _doubted(table: pd.DataFrame, **roles: Any) -> set[str]:
    options = TrialOptions.parse({"arm": "drawn", "treated": 1, **roles})
    analysed, options = build_trial(Table(table), options, summarised=False)
    return {name for doubt in find_doubts(options, analysed) for name in doubt["columns"]}


def main() -> None:
    study = Study.from_command_line(__doc__, [*TRIALS, *FAULTS])
    print_head("Cell", "Trials", "With a doubt", "Naming only the later variable")
    for cell in study.cells:
        found = study.repeat(f"doubts-{cell}", partial(sound if cell in TRIALS else faulty, cell))
        print_row(cell, len(found), *(f"{count:.0f}" for count in found.sum(axis=0)))


if __name__ == "__main__":
    main()
