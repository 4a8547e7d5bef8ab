"""Shrunken estimates of a subgroup that the team names: `python -m benchmarks.planned_subgroups`.

The other patients gain 0.5. Each subgroup is measured as a row of the forest plot and as one that
is built beside a screen, both where it really differs and where the effect is the same for all.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.normal_trials import VARIABLES, patients, with_outcome
from benchmarks.screening import Screening
from benchmarks.study import POWER_TRIALS, Study, print_head, print_row
from engine.analyses.screen.shrinkage import KEYS
from engine.core.parallel import stream

GAIN = 0.5
# The subgroup, its benefit, and the variable that the screen is not given.
SUBGROUPS = {
    "level": ("b2=1", 0.0, ""),
    "unscreened": ("b2=1", 0.0, "b2"),
    "top-tenth": ("x3>1.2816", -0.3, ""),
    "two-variables": ("b1=1 & b2=1", 0.0, ""),
    "country": ("country=c1", 0.0, ""),
}
CELLS = [f"{name}-{kind}" for kind in ("mean", "hazard") for name in SUBGROUPS]


def simulate(
    cell: str, differs: bool, rng: np.random.Generator, size: int = 0
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A trial's table and options."""
    name, kind = cell.rsplit("-", 1)
    expression, benefit, _ = SUBGROUPS[name]
    table = patients(rng, size or (700 if kind == "hazard" else 500))
    inside = table.eval(expression.replace("=", "==").replace("c1", "'c1'"))
    effect = np.where(np.asarray(inside) & differs, benefit, GAIN)
    return with_outcome(table, effect, rng, hazard=kind == "hazard")


@cache
def truths(cell: str, differs: bool) -> tuple[float, float]:
    """The benefit that the forest's row and the funnel estimate. The forest's hazard ratio ignores
    the other variables, so it is taken from one very large trial."""
    expression, benefit, _ = SUBGROUPS[cell.rsplit("-", 1)[0]]
    true = benefit if differs else GAIN
    if cell.endswith("mean") or true == 0:
        return true, true
    table, options = simulate(cell, differs, stream(0, "planned-population"), 200_000)
    return -_forest_row(table, options, expression)[0], true


def _forest_row(table: pd.DataFrame, options: dict[str, Any], expression: str) -> list[float]:
    row = engine.forest(table, **options, subgroups=[expression]).rows.iloc[1]
    return [row[key] for key in ("estimate", "lower", "upper", *KEYS)]


def one_trial(cell: str, differs: bool, number: int) -> list[float]:
    """The plain and the shrunken estimate with their limits, in the forest and then as built."""
    expression, _, hidden = SUBGROUPS[cell.rsplit("-", 1)[0]]
    table, options = simulate(cell, differs, stream(0, f"planned-{cell}-{differs}", number))
    names = [name for name in VARIABLES if name != hidden]
    done = Screening.of(table, **options, covariates=names, learners="lasso", draws=19, seed=number)
    built = done.effects(done.plan.trial.select(expression)[None])[:, 0]
    return [*_forest_row(table, options, expression), *built]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head(
        *("Subgroup", "As", "Truth", "Mean shrunken", "Coverage", "Claims benefit"),
        *("RMSE over the plain one's", "The same without heterogeneity", "Coverage then"),
    )
    for cell in study.cells:
        lines: list[list[str]] = [[], []]
        for differs in (True, False):
            work = partial(one_trial, cell, differs)
            rows = study.repeat(f"planned-{cell}-{differs}", work, POWER_TRIALS)
            for line, own, true in zip(
                lines, np.hsplit(rows, 2), truths(cell, differs), strict=True
            ):
                own = own[~np.isnan(own).any(axis=1)] * (-1 if cell.endswith("hazard") else 1)
                lower, upper = np.sort(own[:, 4:], axis=1).T
                plain, shrunken = np.sqrt(((own[:, [0, 3]] - true) ** 2).mean(axis=0))
                covered, ratio = ((lower <= true) & (true <= upper)).mean(), shrunken / plain
                figures = [true, own[:, 3].mean(), covered, (lower > 0).mean(), ratio]
                line += [f"{figure:.2f}" for figure in (figures if differs else [ratio, covered])]
        for name, line in zip(("forest", "built"), lines, strict=True):
            print_row(cell, name, *line)


if __name__ == "__main__":
    main()
