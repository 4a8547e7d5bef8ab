"""Error rates of simultaneous and adjusted intervals: `python -m benchmarks.interval_errors`."""

import argparse
from functools import partial

import numpy as np
import pandas as pd

import engine
from benchmarks.simulation import print_row, repeat, share
from engine.adjustment.estimators import ADJUSTED
from engine.parallel import stream

# Table 4 of Vogel et al. (2020) at a share of 0.5: individual degrees of freedom, and cell means.
PAPER = {50: (0.0524, 0.0501), 500: (0.0477, 0.0478)}


def any_claim(patients: int, number: int) -> list[float]:
    """Without any effect: whether a subgroup, its complement or the trial gives p ≤ 0.05."""
    rng, each = stream(0, "claims", number), np.arange(patients)
    table = pd.DataFrame(
        {"arm": each % 2, "s": 1 * (each < patients / 2), "y": rng.normal(0, 5, patients)}
    )
    rows = engine.simultaneous(
        table, arm="arm", treated=1, outcome="y", subgroups="all,s=1,s=0", draws=10_000
    ).rows
    return [rows[name].min() <= 0.05 for name in ("p_adjusted", "p_cell_means")]


def adjusted_gap(number: int) -> list[float]:
    """Each estimator's error in the difference between the sides, then whether it is covered.

    500 simulated patients, a quarter of them in the subgroup, whose effect is larger by 0.5. Four
    normal and four binary covariates predict the outcome, with half the slopes inside.
    """
    rng = stream(0, "adjusted", number)
    x = np.hstack([rng.normal(size=(500, 4)), rng.random((500, 4)) < 0.3])
    arm, inside = rng.integers(2, size=500), 1 * (rng.random(500) < 0.25)
    prognosis = x @ np.linspace(0.25, 0.5, 8) / 0.76
    y = prognosis * (1 - inside / 2) + arm * (0.5 * inside - 1) + rng.normal(size=500)
    table = pd.DataFrame(x).add_prefix("x")
    options = {"arm": "arm", "treated": 1, "outcome": "y", "adjust_for": list(table), "draws": 300}
    result = engine.adjust(
        table.assign(arm=arm, s=inside, y=y), subgroup="s=1", cache=None, progress=None, **options
    )
    gaps = [one["difference"] for one in result.estimators.values()]
    return [gap["estimate"] - 0.5 for gap in gaps] + [
        gap["lower"] < 0.5 < gap["upper"] for gap in gaps
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    print_row("Patients", "Marginal models", "Cell means", "Paper")
    for patients, published in PAPER.items():
        print_row(patients, *map(share, repeat(partial(any_claim, patients), trials).T), published)
    errors, covered = np.split(repeat(adjusted_gap, trials).T, 2)
    print_row("Estimator", "Coverage", "Efficiency")
    for name, error, hits in zip(["unadjusted", *ADJUSTED], errors, covered, strict=True):
        print_row(name, share(hits), f"{errors[0].var() / error.var():.2f}")


if __name__ == "__main__":
    main()
