"""Trials on which the proposal's rules were not made, with their model-labelled keys.

Some come with R. The others are simulated, with cryptic, German or French names.
"""

import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks.proposal_key import Key

_ARMS = "arm control treated"
_TIMED = "outcome time event"

# fmt: off
FROM_R = {
    "survival::colon": Key(
        "rx", "Obs", "status/time/1", "id",
        "sex|age|obstruct|perfor|adhere|nodes|differ|extent|surg|node4",
        f"id arm control {_TIMED}"),
    "survival::veteran": Key(
        "trt", "1", "status/time/1", "", "celltype|karno|diagtime|age|prior", f"arm {_TIMED}"),
    "survival::pbc": Key(
        "trt", "2", "status/time/2", "id", "(?!id|time|status|trt).*", "id arm outcome time"),
    "survival::lung": Key("", "", "status/time/2", "", "(?!time|status).*", "outcome time"),
    "survival::ovarian": Key(
        "rx", "1", "fustat/futime/1", "", "age|resid.ds|ecog.ps", f"arm {_TIMED}"),
    "survival::rats": Key("rx", "0", "status/time/1", "", "sex", f"{_ARMS} {_TIMED}"),
    "survival::udca1": Key(
        "trt", "0", "status/futime/1", "id", "stage|bili|riskscore", f"id {_ARMS} {_TIMED}"),
    "survival::rhDNase": Key("trt", "0", "", "id", "inst|fev", f"id {_ARMS}"),
    "survival::myeloid": Key(
        "trt", "A", "death/futime/1", "id", "sex|flt3", f"id arm {_TIMED}"),
    "survival::retinopathy": Key(
        "trt", "0", "status/futime/1", "id", "laser|eye|age|type|risk", f"id {_ARMS} {_TIMED}"),
    "survival::gbsg": Key(
        "hormon", "0", "status/rfstime/1", "pid", "age|meno|size|grade|nodes|pgr|er",
        f"id {_TIMED}"),
    "survival::aml": Key("x", "Nonmaintained", "status/time/1", "", "", f"{_ARMS} {_TIMED}"),
    "MASS::anorexia": Key(
        "Treat", "Cont", "Postwt", "", "Prewt", "arm control outcome baseline",
        more={"baseline": "Prewt"}),
    "MASS::epil": Key(
        "trt", "placebo", "y", "subject", "base|age|lbase|lage", f"id {_ARMS} outcome visit at",
        more={"visit": "period", "at": "4", "baseline": "base"}),
    "MASS::bacteria": Key("ap|trt", "p|placebo", "y//y", "ID", "", "id arm control outcome event"),
    "MASS::gehan": Key("treat", "control", "cens/time/1", "", "", f"{_ARMS} outcome time"),
    "MASS::Melanoma": Key(
        "", "", "status/time/1", "", "sex|age|year|thickness|ulcer", "outcome time"),
}
# fmt: on


def export_from_r(names: Iterable[str], folder: Path) -> dict[str, pd.DataFrame]:
    """R's tables of these names, each through a CSV file."""
    paths = {name: folder / f"{name.partition('::')[2]}.csv" for name in names}
    steps = []
    for name, path in paths.items():
        # Most packages keep a table in a file of its name, but survival keeps several in one.
        package = name.partition("::")[0]
        load = f'data({path.stem}, package = "{package}"); table <- {path.stem}'
        steps.append(f"table <- {name}" if package == "survival" else load)
        steps.append(f'write.csv(table, "{path.name}", row.names = FALSE)')
    script = "; ".join(steps)
    subprocess.run(["Rscript", "-e", script], cwd=folder, check=True)
    return {name: engine.read_table(path) for name, path in paths.items()}


def _course(rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
    """Baseline data, an arm, and what follows from them."""
    age, severity = rng.normal(66, 11, n).round(), rng.normal(size=n)
    treated = rng.permutation(n) < n / 2
    to_death = np.ceil(rng.exponential(600 / np.exp((age - 66) / 25 + severity / 2 - treated / 5)))
    followed = rng.integers(300, 900, n)
    return {
        "age": age,
        "severity": severity,
        "treated": treated,
        "male": rng.random(n) < 0.55,
        "time": np.minimum(to_death, followed),
        "dead": to_death <= followed,
    }


def stroke_trial(n: int = 19_000) -> pd.DataFrame:
    """A factorial trial with over 100 columns of short codes, in the order of its three forms."""
    rng = np.random.default_rng(1)
    one = _course(rng, n)

    def flag(chance: float | np.ndarray) -> np.ndarray:
        return np.where(rng.random(n) < chance, "Y", "N")

    ill, early, dead = 1 / (1 + np.exp(-one["severity"])), one["time"] < 14, one["time"] < 180
    heparin = rng.choice(["N", "L", "M"], n, p=[0.5, 0.25, 0.25])
    entry: dict[str, np.ndarray] = {
        "HOSPNUM": rng.integers(1, 400, n),
        "RDELAY": rng.integers(1, 49, n),
    }
    entry |= {"RCONSC": np.where(ill > 0.8, "D", "F"), "SEX": np.where(one["male"], "M", "F")}
    entry |= {"AGE": one["age"], "RSLEEP": flag(0.3), "RATRIAL": flag(ill / 3), "RCT": flag(0.67)}
    entry |= {"RHEP24": flag(0.02), "RASP3": flag(0.2), "RSBP": rng.normal(160, 27, n).round()}
    entry |= {f"RDEF{k}": flag(ill) for k in range(1, 9)}
    entry |= {"STYPE": rng.choice(["TACS", "PACS", "LACS", "POCS"], n)}
    arms = {"RXASP": np.where(one["treated"], "Y", "N"), "RXHEP": heparin}
    later = {"DASP14": flag(0.02 + 0.9 * one["treated"]), "DASPLT": flag(0.6 * ~early)}
    later |= {"DLH14": flag(0.01 + 0.9 * (heparin == "L")), "ONDRUG": np.minimum(one["time"], 14)}
    later |= {f"D{a}{b}X": flag(ill / 8) for a in "ABCEGH" for b in "KLMNOP"}
    later |= {"DALIVE": flag(0.5 * ~early), "DDEAD": flag(early), "FDEAD": flag(dead)}
    later |= {f"F{a}{b}": np.where(dead, "", flag(ill)) for a in "ABCEGH" for b in "KLMNOPQ"}
    later |= {"COUNTRY": rng.choice(["UK", "ITAL", "SWIT", "POLA"], n), "ID": dead * 1}
    later |= {"TD": np.minimum(one["time"], 180), "ID14": early * 1, "STRK14": flag(0.04)}
    return pd.DataFrame(entry | arms | later | {"OCCODE": np.where(dead, 1, rng.integers(2, 5, n))})


def _oncology(names: str, arms: str, sexes: str, states: str, seed: int) -> pd.DataFrame:
    """Identifier, arm, five baseline columns, a time with its status, and three later columns."""
    rng, n = np.random.default_rng(seed), 400
    one = _course(rng, n)

    def spelled(pair: str, second: np.ndarray) -> np.ndarray:
        return np.array(pair.split("|"))[second * 1]

    columns = [
        rng.permutation(n) + 1000,
        spelled(arms, one["treated"]),
        one["age"],
        spelled(sexes, one["male"]),
        rng.normal(76, 13, n).round(1),
        np.digitize(one["severity"], [-0.5, 0.7]),
        rng.integers(1, 9, n),
        one["time"],
        spelled(states, one["dead"]),
        np.minimum(one["time"] // 21, 8),
        rng.binomial(1, 0.15 + 0.1 * one["treated"]),
        rng.normal(50, 10, n).round(),
    ]
    return pd.DataFrame(dict(zip(names.split("|"), columns, strict=True)))


def _simulated(
    names: str, arms: str, sexes: str, states: str, plain: str
) -> tuple[Callable[[], pd.DataFrame], Key]:
    name = names.split("|")
    endpoint = f"{name[8]}/{name[7]}/{states.split('|')[1]}"
    key = Key(name[1], arms.split("|")[0], endpoint, name[0], "|".join(name[2:7]), plain)
    return lambda: _oncology(names, arms, sexes, states, len(names)), key


_ALL = f"id {_ARMS} {_TIMED}"
# fmt: off
SIMULATED: dict[str, tuple[Callable[[], pd.DataFrame], Key]] = {
    "stroke": (stroke_trial, Key(
        "RXASP|RXHEP", "N", "FDEAD//Y|DDEAD//Y|ID/TD/1|ID14//1", "",
        "HOSPNUM|R(?!X).*|SEX|AGE|STYPE|COUNTRY")),
    "german": _simulated(
        "PatNr|Studienarm|Alter|Geschlecht|Gewicht|Allgemeinzustand|Zentrum|Überlebenszeit|"
        "verstorben|Zyklen|Nebenwirkung|Lebensqualität", "Plazebo|Verum", "w|m", "nein|ja", _ALL),
    "german-coded": _simulated(
        "Nr|Gruppe|Alter_Jahre|Geschl|KG|AZ|Klinik|Beobachtung_Tage|Status|Anz_Kurse|UE|LQ",
        "1|2", "1|2", "2|1", "id arm outcome time"),
    "french": _simulated(
        "num_patient|bras|âge|sexe|poids|OMS|centre|délai_décès|état|cures|toxicité|QdV",
        "témoin|expérimental", "F|H", "vivant|décédé", _ALL),
    "cryptic": _simulated(
        "K1|ZG|AJ|GS|KGW|PS|ZN|TT|EV|NC|TX3|QL", "0|1", "0|1", "0|1", ""),
    "misleading": _simulated(
        "case|regimen|years|male|kg|performance_status|treatment_centre|fu_days|alive|"
        "treatment_cycles|rash|qol", "usual care|new drug", "0|1", "1|0", _ALL),
}
# fmt: on
