"""Further tables with visits, counts, ordered categories, competing events and clusters.

Some come with R, the others are simulated, and all keys are model-labelled. The event "none" says
that any proposed event is wrong. Some rules were widened to fill more of these tables' roles, so
the share that is filled here overstates what a new file gets.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.proposal_key import Key

_ARMS = "arm control treated"
_N = 300


def _growth(arm: str, control: str, outcome: str, unit: str, last: str, plain: str) -> Key:
    more = {"visit": "Time", "at": last}
    return Key(arm, control, outcome, unit, "", f"id visit at outcome {plain}", more=more)


# fmt: off
FROM_R = {
    "survival::cgd": Key(
        "treat", "placebo", "status//1", "id",
        "center|random|sex|age|height|weight|inherit|steroids|propylac|hos.cat",
        f"id {_ARMS} outcome event kind exposure", more={"kind": "count", "exposure": "tstop"}),
    "survival::bladder2": Key(
        "rx", "1", "event//1", "id", "number|size", "id arm outcome event kind exposure",
        more={"kind": "count", "exposure": "stop"}),
    "survival::mgus2": Key(
        "", "", "death/futime/1|pstat/ptime/1", "id", "age|sex|dxyr|hgb|creat|mspike", "id"),
    "survival::transplant": Key(
        "", "", "event/futime/none", "", "age|sex|abo|year", "outcome time"),
    "survival::pbcseq": Key("trt", "0", "status/futime/none", "id", "age|sex", f"id {_ARMS}"),
    "MASS::Sitka": _growth("treat", "control", "size", "tree", "258", _ARMS),
    "datasets::ChickWeight": _growth("Diet", "1", "weight", "Chick", "21", ""),
}
# fmt: on


def _people(names: str, arms: str) -> tuple[pd.DataFrame, np.random.Generator]:
    """An identifier, an arm, age and sex."""
    rng = np.random.default_rng(len(names))
    columns = [
        np.arange(_N) + 2001,
        rng.permutation(arms.split("|") * (_N // 2)),
        rng.integers(25, 85, _N),
        rng.choice(["F", "M"], _N),
    ]
    return pd.DataFrame(dict(zip(names.split("|"), columns, strict=True))), rng


def _asthma() -> pd.DataFrame:
    table, rng = _people("SUBJ_NO|TRTGRP|AGE|SEX", "Placebo|Mab 100 mg")
    rate, years = rng.gamma(1.5, 1, _N), np.minimum(rng.uniform(0.1, 4, _N), 1).round(2)
    return table.assign(EXAC_PREV_YR=rng.poisson(rate), YRS_AT_RISK=years).assign(
        NEXAC=rng.poisson(rate * years)
    )


def _depression() -> pd.DataFrame:
    table, rng = _people("Probandennr|Gruppe|Alter|Geschlecht", "Kontrolle|Intervention")
    level, last = rng.normal(25, 5, _N), rng.choice(4, _N, p=[0.05, 0.1, 0.1, 0.75])
    return pd.concat(
        table.assign(Messzeitpunkt=f"T{n}", BDI=(level + rng.normal(-n, 3, _N)).round())[last >= n]
        for n in range(4)
    )


def _knee() -> pd.DataFrame:
    table, rng = _people("participant|allocation|age|gender", "Usual care|Exercise")
    level = rng.normal(50, 10, _N)
    for months in ("base", "3mo", "6mo", "12mo"):
        seen = rng.random(_N) < (1 if months == "base" else 0.85)
        table[f"womac_{months}"] = np.where(seen, (level + rng.normal(0, 6, _N)).round(), np.nan)
    return table


def _stroke() -> pd.DataFrame:
    table, rng = _people("ptid|rand_arm|age|sex", "Control|Thrombectomy")
    return table.assign(nihss_baseline=rng.integers(4, 28, _N), mRS90=rng.integers(0, 7, _N))


def _graft() -> pd.DataFrame:
    table, rng = _people("upn|regimen|age|sex", "Standard|Reduced")
    states = rng.choice(["Censored", "Relapse", "Non-relapse mortality"], _N)
    return table.assign(ftime=rng.exponential(20, _N).round(1) + 0.1, fstatus=states)


def _practices() -> pd.DataFrame:
    table, rng = _people("patient_no|group|age|sex", "control|intervention")
    surgery = rng.integers(0, 14, _N) * 2 + (table["group"] == "control")
    table.insert(1, "gp_code", [f"G{number:03}" for number in surgery])
    before = rng.normal(150, 12, _N).round()
    return table.assign(sbp_0=before, sbp_12=(before + rng.normal(-5, 10, _N)).round())


# fmt: off
SIMULATED: dict[str, tuple[Callable[[], pd.DataFrame], Key]] = {
    "asthma": (_asthma, Key(
        "TRTGRP", "Placebo", "NEXAC", "SUBJ_NO", "AGE|SEX|EXAC_PREV_YR",
        f"id {_ARMS} outcome kind exposure", more={"kind": "count", "exposure": "YRS_AT_RISK"})),
    "depression": (_depression, Key(
        "Gruppe", "Kontrolle", "BDI", "Probandennr", "Alter|Geschlecht",
        f"id {_ARMS} outcome visit at", more={"visit": "Messzeitpunkt", "at": "T3"})),
    "knee": (_knee, Key(
        "allocation", "Usual care", "womac_12mo", "participant", "age|gender|womac_base",
        f"id {_ARMS}", more={"earlier": "womac_3mo+womac_6mo", "baseline": "womac_base"})),
    "thrombectomy": (_stroke, Key(
        "rand_arm", "Control", "mRS90", "ptid", "age|sex|nihss_baseline",
        f"id {_ARMS} outcome kind", more={"kind": "ordinal"})),
    "graft": (_graft, Key(
        "regimen", "Standard", "fstatus/ftime/none", "upn", "age|sex", f"{_ARMS} outcome time")),
    "practices": (_practices, Key(
        "group", "control", "sbp_12", "patient_no", "age|sex|sbp_0",
        f"id {_ARMS} outcome baseline cluster", more={"baseline": "sbp_0", "cluster": "gp_code"})),
}
# fmt: on
