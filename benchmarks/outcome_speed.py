"""A screen's time for each kind of outcome: `python -m benchmarks.outcome_speed`.

Times are processor seconds, so that other work on the machine changes them little.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row
from engine.analyses.screen.analysis import gather_evidence, plan_screen
from engine.core.parallel import serial_blas
from engine.simulate import DEMOS

_MACE = {"outcome": "MACE", "event": 1, "time": "Months"}
_RIVAL = {**_MACE, "outcome": "cause", "competing": 2}
KINDS: dict[str, dict[str, Any]] = {
    "continuous": {"outcome": "y"},
    "visits": {"outcome": "y3", "earlier": "y1,y2"},
    "clusters": {"outcome": "y", "cluster": "ward"},
    "risk-ratio": {"outcome": "MACE", "event": 1, "measure": "risk_ratio"},
    "count": {"outcome": "count", "exposure": "Months"},
    "ordinal": {"outcome": "grade", "kind": "ordinal"},
    "risk-at-horizon": {**_MACE, "measure": "risk_difference"},
    "competing": _RIVAL,
    "subdistribution": {**_RIVAL, "measure": "subdistribution_hazard_ratio"},
}
DRAWS: dict[str, dict[str, Any]] = {
    "draws-odds": {"outcome": "MACE", "event": 1},
    "draws-hazard": _MACE,
}
_LARGE = 19_435


def _trial(patients: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Patients of the demo, drawn again if it has too few, with simulated outcomes of each kind."""
    demo, rng = DEMOS["cardiovascular"], np.random.default_rng(0)
    table = demo.table()
    table = table.sample(patients, replace=patients > len(table), random_state=rng)
    table = table[[*demo.options["covariates"], "MACE", "Months"]].reset_index(drop=True)
    arm, noise = rng.integers(0, 2, patients), rng.normal(size=(4, patients))
    left = rng.choice(3, patients, p=[0.1, 0.1, 0.8])
    table = table.assign(
        arm=arm,
        y=noise[0],
        y1=noise[0] + noise[1],
        y2=np.where(left > 0, noise[0] + noise[2], np.nan),
        y3=np.where(left > 1, noise[0] + noise[3], np.nan),
        ward=2 * rng.integers(0, patients // 50, patients) + arm,
        count=rng.poisson(table["Months"] / 20 * rng.exponential(size=patients)),
        grade=np.digitize(noise[0], [-1, -0.5, 0, 0.5, 1, 2]),
        cause=np.where(noise[1] > 1.3, 2, table["MACE"]),
    )
    options = {"arm": "arm", "treated": 1, "covariates": demo.options["covariates"], "id": "none"}
    return table, options | {"min_per_arm": max(5, 50 * patients // len(demo.table()))}


def _seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def screens(cell: str, quick: bool) -> list[float]:
    """The seconds of this screen and of a continuous one, then of this one on tenfold patients."""
    size = 200 if quick else len(DEMOS["cardiovascular"].table())
    light: dict[str, Any] = (
        {"draws": 19, "learners": "lasso", "depth": 1, "folds": 2} if quick else {}
    )
    found = []
    for patients, own in ((size, cell), (size, "continuous"), (10 * size, cell)):
        table, options = _trial(patients)
        work = partial(engine.screen, table, **options, **KINDS[own], **light)
        found.append(_seconds(work, 1 if quick or patients > size else 2))
    return found


def draws(cell: str, quick: bool) -> list[float]:
    """The seconds of a ratio's draws and of the bare dense product, and the subgroups."""
    table, options = _trial(500 if quick else _LARGE)
    more = np.random.default_rng(1).normal(size=(len(table), 5))
    table = table.join(pd.DataFrame(more).add_prefix("more"))
    options |= {"covariates": [*options["covariates"], *table.columns[-5:]], "min_per_arm": 50}
    evidence = gather_evidence(plan_screen(table, **options, **DRAWS[cell], scale="ratio"))
    count, members = 100 if quick else 10_000, evidence.membership
    ours = _seconds(partial(evidence.distribution, "rerandomization", draws=count, seed=1), 1)
    rows = np.ones((count // 10, members.patients), np.float32)
    matrix = np.ones((members.patients, len(members)), np.float32)
    with serial_blas():
        return [ours, 10 * _seconds(lambda: rows @ matrix, 2), len(members)]


def main() -> None:
    study = Study.from_command_line(__doc__, [*KINDS, *DRAWS])
    print_head("Cell", "Seconds", "Over a continuous screen, or the bare product", "Larger trial")
    for cell in study.cells:
        ours, other, last = study.once(cell, partial(screens if cell in KINDS else draws, cell))
        note = f"{last / ours:.1f} times as long" if cell in KINDS else f"{last:,} subgroups"
        print_row(cell, f"{ours:.2f}", f"{ours / max(other, 1e-9):.2f}", note)


if __name__ == "__main__":
    main()
