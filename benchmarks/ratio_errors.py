"""False alarms on the ratio scales: `python -m benchmarks.ratio_errors [CASE ...]`.

Beside the product's method runs the simpler one, with the score (A − π)·M and M held fixed.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import engine
from benchmarks.scenarios import SCENARIOS, Scenario
from benchmarks.simulation import print_row, repeat, share
from engine.cache import Arrays
from engine.data.trial import Trial
from engine.effects import ratio_model
from engine.effects.design import design_matrix
from engine.parallel import stream
from engine.screening import plan_screen
from engine.subgroups.membership import Membership


def constant_ratio(
    rng: np.random.Generator, censored: bool, ratio: float, treated: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """1,500 simulated patients with one ratio for all. Risk is U-shaped in one of 8 variables."""
    x = rng.normal(size=(1500, 8))
    arm = rng.permutation(1500) < treated * 1500
    eta = 0.4 * x[:, 0] + 0.8 * (np.abs(x[:, 1]) > 0.43) + np.log(ratio) * arm
    table = pd.DataFrame(x).add_prefix("x")
    options = {
        "arm": "arm",
        "treated": 1,
        "outcome": "y",
        "event": 1,
        "covariates": list(table),
        "min_per_arm": 30,
    }
    if not censored:
        return table.assign(arm=1 * arm, y=1 * (rng.random(1500) < expit(eta - 2))), options
    time, end = rng.exponential(np.exp(-eta)), rng.uniform(0.1, 0.4, 1500)
    table = table.assign(arm=1 * arm, y=1 * (time < end), time=np.minimum(time, end))
    return table, {**options, "time": "time"}


CASES: dict[str, Scenario] = {
    **{name: SCENARIOS[name] for name in ("gusto", "indomethacin", "actg-strata")},
    "odds-0.4": partial(constant_ratio, censored=False, ratio=0.4, treated=1 / 2),
    "hazard-0.4": partial(constant_ratio, censored=True, ratio=0.4, treated=1 / 2),
    "hazard-0.6-2to1": partial(constant_ratio, censored=True, ratio=0.6, treated=2 / 3),
}


def simpler_p(trial: Trial, members: Membership, fitted: Arrays, draws: int) -> float:
    theta, arm, control = fitted["numbers"][0], trial.treated, fitted["control"]
    if trial.endpoint.time is None:
        expected = expit(control + theta * arm)
        variance = expected * (1 - expected)
    else:
        expected = variance = control * np.exp(theta * arm)
    rng, arms = np.random.default_rng(0), np.tile(arm - trial.probability, (draws + 1, 1))
    for stratum in np.unique(trial.strata):
        arms[1:, trial.strata == stratum] = rng.permuted(arms[1:, trial.strata == stratum], axis=1)
    w = arms[0] ** 2 * variance
    part = members.sums(w[None] / w.sum())
    u = arms * (trial.endpoint.value - expected)
    t = (members.sums(u) - part * u.sum(axis=1)[:, None]) / np.sqrt(part * (1 - part))
    maxima = np.abs(t).max(axis=1) / np.linalg.norm(u, axis=1)
    return float((maxima >= maxima[0]).mean())


def one_trial(case: str, number: int, draws: int) -> list[float]:
    table, options = CASES[case](stream(0, case, number))
    result = engine.screen(table, **options, scale="ratio", draws=draws, seed=number)
    plan = plan_screen(table, **options)
    fitted = ratio_model.fit_main_effects(plan.trial, design_matrix(plan.trial).astype(float))
    return [
        result.homogeneity.p_value,
        simpler_p(plan.trial, plan.family.membership, fitted, draws),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--draws", type=int, default=199)
    arguments = parser.parse_args()
    print_row("Case", "p ≤ 0.10", "Simpler score")
    for case in arguments.cases:
        p = repeat(partial(one_trial, case, draws=arguments.draws), arguments.trials)
        print_row(case, *map(share, p.T <= 0.1))


if __name__ == "__main__":
    main()
