"""Ten times the patients in ten times the sites: `python -m benchmarks.strata_scale`.

Each entry has the processor seconds at 2,000 patients in 30 sites and at 20,000 in 300, their
ratio, and the peak memory of a process that ran both. The forest has no shrunken estimates, since
those are the screen's. `simultaneous` fits every model of the outcome, adjusted for age.
"""

import multiprocessing
import resource
import sys
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.strata_trials import MEASURES, trial_in_sites
from benchmarks.study import Study, print_head, print_row
from engine.outcomes import kind_of

ANALYSES = ("screen", "forest", "simultaneous")


def _analyse(analysis: str, cell: str, table: pd.DataFrame, quick: bool) -> None:
    design: dict[str, Any] = {"arm": "arm", "treated": 1, "strata": "site", "id": "none"}
    light: dict[str, Any] = {"draws": 19, "learners": "none"} if quick else {}
    options: dict[str, Any] = {**design, **MEASURES[cell], "covariates": ["sex", "age", "start"]}
    if analysis == "screen":
        engine.screen(table, **options, **light)
    elif analysis == "forest":
        engine.forest(table, **options, shrunken=False)
    else:
        outcome = {n: v for n, v in MEASURES[cell].items() if n not in ("measure", "horizon")}
        models = kind_of(outcome).models
        engine.simultaneous(
            table,
            **design,
            endpoints=[{**outcome, "model": model.name} for model in models],
            subgroups=["all", "sex=F", "sex=M", "age>=65"],
            adjust_for="age",
        )


def _measure(analysis: str, cell: str, quick: bool) -> list[float]:
    """The seconds of both trials, and the peak megabytes. The first run only loads libraries."""
    seconds, (patients, sites) = [], (100, 2) if quick else (2000, 30)
    for factor in (1, 2) if quick else (1, 1, 10):
        sizes = np.bincount(np.arange(factor * patients) % (factor * sites))
        table, start = trial_in_sites(sizes.tolist(), 0, 0.3), time.process_time()
        _analyse(analysis, cell, table, quick)
        seconds.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [*seconds[-2:], peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)]


def _in_new_process(analysis: str, cell: str, quick: bool) -> list[float]:
    if quick:
        return _measure(analysis, cell, quick)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (analysis, cell, quick))


def main() -> None:
    study = Study.from_command_line(__doc__, MEASURES)
    print_head("Measure", *ANALYSES)
    for cell in study.cells:
        entries = []
        for analysis in ANALYSES:
            work = partial(_in_new_process, analysis, cell)
            small, large, peak = study.once(f"strata-{analysis}-{cell}", work)
            ratio = large / max(small, 1e-9)
            entries.append(f"{small:.2f} s, {large:.2f} s: {ratio:.1f} times, {peak:.0f} MB")
        print_row(cell, *entries)


if __name__ == "__main__":
    main()
