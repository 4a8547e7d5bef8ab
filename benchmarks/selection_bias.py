"""Bias of the leading subgroup's effect: `python -m benchmarks.selection_bias`."""

from functools import partial

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row
from engine.analyses.explore.findings import corrected_leader
from engine.core.parallel import stream


def one_trial(extra: float, number: int) -> list[float]:
    """1,000 simulated patients, 8 variables, noise 1, and an `extra` effect in a third of them.

    Gives both estimates' errors in the direction in which the leader stands out.
    """
    rng = stream(0, "selection", number)
    x, arm = rng.normal(size=(1000, 8)), rng.permutation(1000) < 500
    effect = 0.2 + extra * (x[:, 0] > 0.43)
    table = pd.DataFrame(x).add_prefix("x")
    options = {"covariates": list(table), "min_per_arm": 30, "learners": "lasso", "draws": 19}
    table = table.assign(arm=1 * arm, y=x[:, 1] + arm * effect + rng.normal(size=1000))
    result = engine.screen(table, arm="arm", treated=1, outcome="y", **options)  # type: ignore[arg-type]
    explorer, leader = engine.Explorer(table, result), result.subgroups.iloc[0]
    truth = effect[explorer.trial.rows][explorer.mask(0)].mean()
    estimates = (leader["estimate"], corrected_leader(explorer))
    return [np.sign(leader["t"]) * (estimate - truth) for estimate in estimates]


def main() -> None:
    study = Study.from_command_line(__doc__, ("0", "0.4", "0.8"))
    print_head("Extra effect", "Bias, plain", "Bias, corrected", "RMSE, plain", "RMSE, corrected")
    for extra in study.cells:
        errors = study.repeat(f"selection-{extra}", partial(one_trial, float(extra)), 200).T
        biases = [f"{one.mean():.3f} ± {one.std() / np.sqrt(len(one)):.3f}" for one in errors]
        print_row(extra, *biases, *(f"{np.sqrt((one**2).mean()):.3f}" for one in errors))


if __name__ == "__main__":
    main()
