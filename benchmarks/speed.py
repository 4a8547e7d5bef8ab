"""Time and memory of whole analyses, and how they grow: `python -m benchmarks.speed`.

With --quick the trials are too small to mean anything.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import engine
from benchmarks import public_data
from benchmarks.measure import cold_command, cold_screen, seconds, yardstick
from benchmarks.study import Study, print_head, print_row
from engine.numerics.learners import load_libraries
from engine.simulate import DEMOS
from engine.simulate.cardiovascular import cardiovascular_trial

_DEMO = DEMOS["cardiovascular"]
_CENSORED = DEMOS["cardiovascular-time"].options | {"draws": 500}
_GUSTO = {"arm": "tx", "treated": "tPA", "control": "SK", "outcome": "day30", "event": 1}
_GUSTO["covariates"] = public_data.GUSTO_COVARIATES
_gusto = partial(public_data.trial, "gusto.csv.gz")
NINE_MODELS: dict[str, Any] = {
    "arm": "Arm",
    "control": "Placebo",
    "subgroups": "all,BMI>32,BMI<=32",
    "endpoints": "Change in log hs-CRP; Hospitalised,event=Yes; MACE,event=1,time=Months",
}


def _ten_demos() -> pd.DataFrame:
    return pd.concat([cardiovascular_trial(seed=seed) for seed in range(1, 11)], ignore_index=True)


SCREENS: dict[str, tuple[Callable[[], pd.DataFrame], dict[str, Any]]] = {
    "demo": (_DEMO.table, _DEMO.options),
    "demo-time": (_DEMO.table, DEMOS["cardiovascular-time"].options),
    "demo-hazard": (_DEMO.table, DEMOS["cardiovascular-hazard"].options),
    "demo-compare": (_DEMO.table, _DEMO.options | {"compare": True}),
    "tenfold-patients": (_ten_demos, _DEMO.options | {"min_per_arm": 500, "id": "none"}),
    "tenfold-subgroups": (_DEMO.table, _DEMO.options | {"depth": 3}),
    "gusto": (_gusto, _GUSTO),
    "gusto-depth-3": (_gusto, _GUSTO | {"depth": 3}),
}
TESTS: dict[str, tuple[Callable[..., Any], dict[str, Any]]] = {
    "omnibus": (engine.omnibus, _DEMO.options | {"draws": 500}),
    "omnibus-censored": (engine.omnibus, _CENSORED),
    "omnibus-censored-bootstrap": (engine.omnibus, _CENSORED | {"calibration": "bootstrap"}),
    "simultaneous": (engine.simultaneous, NINE_MODELS),
    "adjust": (engine.adjust, _DEMO.options | {"subgroup": "BMI>32"}),
}


def measure(case: str, quick: bool) -> tuple[float, float, float | None]:
    """The yardstick's seconds, the work's, and a command's peak megabytes."""
    repeats, unit = (1, 1.0) if quick else (3, yardstick())
    if case == "help":
        return (unit, *cold_command(["--help"], repeats))
    if case in TESTS:  # as a worker of the dashboard runs them: libraries loaded, table read
        function, options = TESTS[case]
        load_libraries()
        table = _DEMO.table()[: 600 if quick else None]
        return unit, seconds(partial(function, table, **options), repeats), None
    source, options = SCREENS[case]
    if quick:
        small = options | {"min_per_arm": 100, "draws": 99, "learners": "none"}
        return (unit, *cold_screen(source().sample(600, random_state=0), small, repeats))
    return (unit, *cold_screen(source(), options, repeats))


def main() -> None:
    study = Study.from_command_line(__doc__, ["help", *SCREENS, *TESTS])
    print_head("Work", "Seconds", "Yardsticks", "Peak MB")
    for case in study.cells:
        unit, taken, peak = study.once(f"speed-{case}", partial(measure, case))
        print_row(case, f"{taken:.2f}", f"{taken / unit:.1f}", f"{peak:.0f}" if peak else "")


if __name__ == "__main__":
    main()
