"""Power of the heterogeneity test, a trend test and max |T|: `python -m benchmarks.power`.

The same trials also show how well the leading subgroup's shrunken estimate does.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from benchmarks.bornkamp import mean_outcome
from benchmarks.scenarios import benchtm
from benchmarks.screening import Screening
from benchmarks.study import POWER_TRIALS, Study, print_head, print_row, share
from engine.core.parallel import stream
from engine.table.ordering import is_measurement

LEVEL, DRAWS, PER_ARM = 0.10, 199, 10
PAPER = ("1", "2", "3", "4")
# Trends with this many variables that are not prognostic, each of this size.
TRENDS = {"one-trend": (1, 0.3), "eight-trends": (8, 0.15)}
# Each truth's subgroup has between these numbers of patients, and this much more effect.
SUBGROUPS = {"medium": (80, 160, 0.9), "small": (25, 44, 1.5), "clear": (80, 160, 1.6)}
CELLS = ("none", *PAPER, *TRENDS, *SUBGROUPS)


def _half(x: pd.DataFrame, name: str, rng: np.random.Generator) -> pd.Series:
    """One level of a variable, or the lowest or the highest third of a measurement."""
    column = x[name]
    if not is_measurement(column):
        return pd.Series(column == rng.choice(np.unique(column)))
    return (
        column > column.quantile(2 / 3) if rng.random() < 0.5 else column <= column.quantile(1 / 3)
    )


def truth(cell: str, x: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.Series, pd.Series]:
    """Each patient's mean outcome without treatment, and their effect."""
    scenario, size = (int(cell), 2) if cell in PAPER else (1, 0)
    control, treated = (mean_outcome(x.assign(drawn=arm), scenario, size) for arm in (0, 1))
    effect, names = treated - control, [name for name in x.columns if name != "drawn"]
    if cell in TRENDS:
        count, slope = TRENDS[cell]
        measurements = [name for name in names if is_measurement(x[name]) and name != "X11"]
        numbers = x[rng.choice(measurements, count, replace=False)]
        effect += (numbers - numbers.mean()) / numbers.std() @ rng.choice([-slope, slope], count)
    if cell in SUBGROUPS:
        least, most, extra = SUBGROUPS[cell]
        inside = pd.Series(False, x.index)
        while not least <= inside.sum() <= most:
            first, second = (_half(x, name, rng) for name in rng.choice(names, 2, replace=False))
            inside = first & second & bool((first & ~second).any() and (second & ~first).any())
        effect += extra * inside
    return control, effect


def trend_test(done: Screening, rng: np.random.Generator) -> float:
    """The permutation p-value of the largest correlation of the pseudo-outcomes with a
    measurement's ranks or with a level, in the manner of Novartis's WATCH."""
    columns = []
    for column in done.plan.trial.covariates.values():
        is_number = is_measurement(column)
        columns += [rankdata(column)] if is_number else [column == one for one in column.unique()]
    x = np.array(columns, float)
    centre = x.mean(axis=1, keepdims=True)
    spread = x.std(axis=1, keepdims=True)
    x = (x - centre) / spread
    u = done.evidence.scores.u
    shuffled = [rng.permutation(u) for _ in range(DRAWS)]
    scores = np.array([u, *shuffled]).T
    sums = x @ scores
    largest = np.abs(sums).max(axis=0)
    return float((largest >= largest[0]).mean())


def one_trial(cell: str, number: int) -> list[float]:
    """The three p-values; then the leader's true effect, and both estimates with their limits."""
    rng = stream(0, f"heterogeneity-{cell}", number)
    table, options = benchtm(rng)
    control, effect = truth(cell, table, rng)
    table["y"] = control + table["drawn"] * effect + rng.normal(size=len(table))
    light: dict[str, Any] = {"learners": "lasso", "folds": 5, "draws": DRAWS, "seed": number}
    done = Screening.of(table, **options, **light, min_per_arm=PER_ARM)
    leader = done.evidence.membership.masks(np.abs(done.statistic.t).argmax(keepdims=True))
    return [
        done.p_value,
        trend_test(done, rng),
        done.homogeneity.p_value,
        effect.to_numpy()[done.plan.trial.rows][leader[0]].mean(),
        *done.effects(leader)[:, 0],
    ]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    found = {
        c: study.repeat(f"power-{c}", partial(one_trial, c), POWER_TRIALS) for c in study.cells
    }
    if papers := [rows for cell, rows in found.items() if cell in PAPER]:
        found["the paper's, pooled"] = np.concatenate(papers)
    print_head("Truth", "Heterogeneity", "Trend test", "max |T|", "Heterogeneity − trend")
    for cell, rows in found.items():
        hits = rows[:, :3].T <= LEVEL
        gap = 1.0 * hits[0] - hits[1]
        print_row(cell, *map(share, hits), f"{gap.mean():+.3f} ± {gap.std() / len(gap) ** 0.5:.3f}")
    print_head("Truth", "RMSE, plain", "shrunken", "Ratio", "Coverage, plain", "shrunken", "Width")
    for cell, rows in found.items():
        true, both = rows[:, 3], rows[:, 4:].T.reshape(2, 3, -1)
        errors = np.sqrt(((both[:, 0] - true) ** 2).mean(axis=1))
        covered = ((both[:, 1] <= true) & (true <= both[:, 2])).mean(axis=1)
        widths = (both[:, 2] - both[:, 1]).mean(axis=1)
        numbers = [*errors, errors[1] / errors[0], *covered, widths[1] / widths[0]]
        print_row(cell, *(f"{one:.3f}" for one in numbers))


if __name__ == "__main__":
    main()
