"""Bias and coverage of the conventional models in strata: `python -m benchmarks.small_strata`.

Each entry has the mean error of the estimate, whose true value is 0.7, and the share of 95%
intervals that cover it. The risk difference is simulated without an effect.
"""

from functools import partial

import numpy as np

from benchmarks.strata_trials import EFFECT, MEASURES, trial_in_sites
from benchmarks.study import Study, print_head, print_row
from engine.options import ForestOptions
from engine.outcomes.conventional import whole_trial
from engine.table.table import Table
from engine.trial.trial import build_trial

LAYOUTS = {
    "200 pairs": [2] * 200,
    "134 triples": [3] * 134,
    "56 sites of 4 to 10": [*range(4, 11)] * 8,
    "100 pairs and a site of 200": [2] * 100 + [200],
    "19 sites of 21": [21] * 19,
}
CELLS = ["mean", "visits", "risk", "odds-ratio", "risk-ratio", "hazard-ratio", "subdistribution"]
CELLS += ["rate-ratio", "ordinal"]


def _one_trial(cell: str, number: int) -> list[float]:
    """The error, and whether the interval covers, in each layout."""
    truth, found = 0.0 if cell == "risk" else EFFECT, []
    options = {"arm": "arm", "treated": 1, "strata": "site", "id": "none", **MEASURES[cell]}
    for sizes in LAYOUTS.values():
        table = Table(trial_in_sites(sizes, number, truth))
        trial = build_trial(table, ForestOptions.parse(options))[0]
        effect = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
        estimate, lower, upper = np.array([effect["estimate"], effect["lower"], effect["upper"]])
        found += [estimate - truth, lower < truth < upper]
    return [float(number) for number in found]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Measure", *LAYOUTS)
    for cell in study.cells:
        means = np.mean(
            study.repeat(f"small-strata-{cell}", partial(_one_trial, cell), 300), axis=0
        )
        print_row(cell, *(f"{bias:+.3f}, {covers:.3f}" for bias, covers in means.reshape(-1, 2)))


if __name__ == "__main__":
    main()
