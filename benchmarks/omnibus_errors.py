"""Error rates of the omnibus test: `python -m benchmarks.omnibus_errors [CASE ...]`."""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr

import engine
from benchmarks.scenarios import SCENARIOS, Scenario
from benchmarks.simulation import print_row, repeat, share
from engine.parallel import stream

LEVEL = 0.05


def scenario_one(
    rng: np.random.Generator, effect: float, censored: bool, patients: int = 400
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Scenario I of Sun, He and Hu (2022): 50 covariates, each split at 0."""
    x = rng.uniform(-1, 1, (patients, 50))
    x[:, 10:40] = np.sign(x[:, 10:40])
    x[:, 20:30] = rng.normal(0, 0.5, (patients, 10))
    arm = rng.integers(2, size=patients)
    y = x[:, 0] - x[:, 49] + effect * arm * (x[:, 0] > 0) * (x[:, 24] > 0)
    y += rng.normal(0, 0.5, patients)
    names = [f"X{number}" for number in range(1, 51)]
    table = pd.DataFrame(x, columns=names).assign(arm=arm, y=y)
    options: dict[str, Any] = {"arm": "arm", "treated": 1, "outcome": "y", "covariates": names}
    options |= {"depth": 1, "cuts": dict.fromkeys(names, 0)}
    if not censored:
        return table, options
    end = rng.normal(brentq(lambda mean: ndtr(y - mean).mean() - 0.25, -9, 9), 1, patients)
    table = table.assign(y=(y <= end).astype(int), time=np.exp(np.minimum(y, end)))
    return table, options | {"event": 1, "time": "time"}


# Each with the rate in the paper's Table 1 or 2. In the others the arms are drawn at random.
CASES: dict[str, tuple[Scenario, float | None]] = {
    "I-null": (partial(scenario_one, effect=0, censored=False), 0.049),
    "I-power": (partial(scenario_one, effect=0.5, censored=False), 0.816),
    "I-censored-null": (partial(scenario_one, effect=0, censored=True), 0.051),
    "I-censored-power": (partial(scenario_one, effect=0.5, censored=True), 0.616),
    **{name: (SCENARIOS[name], None) for name in ("gusto-2to1", "indomethacin", "actg-strata")},
}


def one_trial(case: str, number: int, draws: int) -> list[float]:
    table, options = CASES[case][0](stream(0, case, number))
    return [engine.omnibus(table, **options, draws=draws, seed=number).p_value]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=500)
    arguments = parser.parse_args()
    print_row("Case", f"p ≤ {LEVEL}", "p ≤ 0.10", "Paper")
    for case in arguments.cases:
        p = repeat(partial(one_trial, case, draws=arguments.draws), arguments.trials)
        print_row(case, share(p <= LEVEL), share(p <= 0.1), CASES[case][1] or "")


if __name__ == "__main__":
    main()
