"""Figures 2 to 4 of Bornkamp, Lu and Bretz (2026): `python -m benchmarks.bornkamp`.

The plots go into the results' folder.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks import public_data
from benchmarks.scenarios import benchtm
from benchmarks.study import NULL_TRIALS, POWER_TRIALS, Study, print_head, print_row, share
from engine.analyses.screen.analysis import gather_evidence, max_t_test, plan_screen
from engine.core.parallel import stream
from engine.options import REFERENCES
from engine.subgroups.family import build_family

LEVEL, DRAWS = 0.10, 199
MINIMA = (10, 60)
SCENARIOS = {"1": 1 / 2, "2": 1 / 2, "3": 1 / 2, "4": 1 / 2, "1-2to1": 2 / 3}
"""Each with its share of treated patients. The last is not in the paper."""
MORE_TRIALS = {("1-2to1", 2): 4000}
"""Enough to tell a gap in power of one point from chance."""


def mean_outcome(x: pd.DataFrame, scenario: int, b1_rel: int) -> pd.Series:
    """The paper's Table 1, with the coefficients of the benchtm package."""
    prognosis, modifier = {
        1: (0.5 * (x["X1"] == "Y") + x["X11"], ndtr(20 * (x["X11"] - 0.5))),
        2: (x["X14"] - (x["X8"] == "N"), x["X14"]),
        3: ((x["X1"] == "N") - 0.5 * x["X17"], (x["X14"] > 0.25) & (x["X1"] == "N")),
        4: (x["X11"] - x["X14"], (x["X14"] > 0.3) | (x["X4"] == "Y")),
    }[scenario]
    models = public_data.trial("benchtm_scenarios.csv")
    model = models[(models["type"] == "continuous") & (models["b1_rel"] == b1_rel)].iloc[
        scenario - 1
    ]
    factor = float(model["prog"].partition("*")[0])
    return pd.Series(factor * prognosis + x["drawn"] * (model["b0"] + model["b1"] * modifier))


def one_trial(scenario: str, b1_rel: int, number: int) -> list[float]:
    """For each minimum per arm: every reference's p-value, and the number of subgroups."""
    rng = stream(0, f"bornkamp-{scenario}-{b1_rel}", number)
    table, options = benchtm(rng, SCENARIOS[scenario])
    table["y"] = mean_outcome(table, int(scenario[0]), b1_rel) + rng.normal(size=len(table))
    plan = plan_screen(table, **options, learners="lasso", draws=DRAWS, seed=number)
    first, found = gather_evidence(plan), []
    strict = build_family(plan.trial, replace(plan.options, min_per_arm=MINIMA[1]))
    for evidence in (first, replace(first, membership=strict.membership)):
        found += [max_t_test(evidence, name, plan.options).p_value for name in REFERENCES]
        found.append(len(evidence.membership))
    return found


def main() -> None:
    from benchmarks.bornkamp_plots import draw_figures

    study = Study.from_command_line(__doc__, SCENARIOS)
    results = {}
    for b1_rel, trials in ((0, NULL_TRIALS), (2, POWER_TRIALS)):
        for scenario in study.cells:
            work = partial(one_trial, scenario, b1_rel)
            count = MORE_TRIALS.get((scenario, b1_rel), trials)
            rows = study.repeat(f"bornkamp-{scenario}-{b1_rel}", work, count)
            results[b1_rel, scenario] = rows.reshape(len(rows), len(MINIMA), -1)
    papers = {key: rows[..., :-1] for key, rows in results.items() if SCENARIOS[key[1]] == 1 / 2}
    for b1_rel in (0, 2) if papers else ():
        parts = [results[key] for key in papers if key[0] == b1_rel]
        results[b1_rel, "pooled"] = np.concatenate(parts)
    print_head("b1_rel", "Scenario", "Per arm", "Subgroups", *REFERENCES, "Default − permutation")
    for (b1_rel, scenario), rows in results.items():
        for minimum, (*p, subgroups) in zip(MINIMA, rows.transpose(1, 2, 0), strict=True):
            hits = dict(zip(REFERENCES, np.array(p) <= LEVEL, strict=True))
            gap = 1.0 * hits["rerandomization"] - hits["permutation"]
            paired = f"{gap.mean():+.3f} ± {gap.std() / np.sqrt(len(gap)):.3f}"
            rates = map(share, hits.values())
            print_row(b1_rel, scenario, minimum, round(subgroups.mean()), *rates, paired)
    if papers:
        draw_figures(papers, MINIMA, LEVEL, study.folder)


if __name__ == "__main__":
    main()
