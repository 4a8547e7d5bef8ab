"""Whole commands from a cold start, without a cache: `python -m benchmarks.speed [CASE ...]`."""

import argparse
import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import engine
from benchmarks import public_data
from benchmarks.measure import cold_command, seconds, yardstick
from engine.effects.learners import load_libraries
from engine.simulate import DEMOS

_GUSTO = {
    "arm": "tx",
    "treated": "tPA",
    "control": "SK",
    "outcome": "day30",
    "event": 1,
    "covariates": public_data.GUSTO_COVARIATES,
}
_DEMO = DEMOS["cardiovascular"]
CASES: dict[str, dict[str, Any]] = {
    "demo": _DEMO.options,
    "demo-time": DEMOS["cardiovascular-time"].options,
    "demo-hazard": DEMOS["cardiovascular-hazard"].options,
    "demo-compare": {**_DEMO.options, "compare": True},
    "gusto": _GUSTO,
}


def formal_tests(unit: float, repeats: int) -> None:
    """As a worker of the dashboard runs them: with the libraries loaded and the table read."""
    table, censored = _DEMO.table(), DEMOS["cardiovascular-time"].options
    endpoints = "Change in log hs-CRP; Hospitalised,event=Yes; MACE,event=1,time=Months"
    claims = {"arm": "Arm", "control": "Placebo", "subgroups": "all,BMI>32,BMI<=32"}
    runs: dict[str, tuple[Callable[..., Any], dict[str, Any]]] = {
        "omnibus, 500 samples": (engine.omnibus, {**_DEMO.options, "draws": 500}),
        "omnibus, censored, 500 samples": (engine.omnibus, {**censored, "draws": 500}),
        "simultaneous, 9 models": (engine.simultaneous, {**claims, "endpoints": endpoints}),
        "adjust, 19 variables": (engine.adjust, {**_DEMO.options, "subgroup": "BMI>32"}),
    }
    load_libraries()
    for name, (function, options) in runs.items():
        taken = seconds(partial(function, table, **options), repeats)
        print(f"| {name} | {taken:.1f} | {taken / unit:.1f} | |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        demo, spec = Path(folder, "demo.csv"), Path(folder, "spec.json")
        _DEMO.table().to_csv(demo, index=False)
        unit = yardstick()
        print(f"Yardstick: {unit:.2f} s\n\n| Case | Seconds | Yardsticks | Peak MB |")
        for case in arguments.cases:
            file = public_data.folder() / "trials/gusto.csv.gz" if case == "gusto" else demo
            spec.write_text(json.dumps(CASES[case]))
            command = ["screen", str(file), "--spec", str(spec), "--json"]
            taken, peak = cold_command(command, arguments.repeats)
            print(f"| {case} | {taken:.1f} | {taken / unit:.1f} | {peak:.0f} |", flush=True)
    formal_tests(unit, arguments.repeats)


if __name__ == "__main__":
    main()
