"""The verdict's power for each shape of heterogeneity: `python -m benchmarks.shapes`.

Beside it stands the simple test of someone who knew the shape but not the variable.
"""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from benchmarks.normal_trials import MEASUREMENTS, VARIABLES, patients, with_outcome
from benchmarks.screening import Screening
from benchmarks.study import NULL_TRIALS, POWER_TRIALS, Study, print_head, print_row, share
from engine.core.parallel import stream

LEVEL, DRAWS = 0.10, 199
# The number of countries among the variables, and the `lead` that is right.
CELLS = {
    "trend": (0, "trend"),
    "trend-beside-12": (12, "trend"),
    "u-shape": (0, "curve"),
    "product": (0, "product"),
    "countries-12": (12, "factor"),
    "countries-30": (30, "factor"),
    "none": (0, ""),
    "none-12": (12, ""),
    "none-30": (30, ""),
    "none-30-strata": (30, ""),
    "none-30-hazard": (30, ""),
    "none-30-risk-2to1": (30, ""),
}


def variation(cell: str, table: pd.DataFrame, rng: np.random.Generator) -> pd.Series:
    """Each patient's effect less the overall one."""
    countries, shape = CELLS[cell]
    if shape == "factor":
        effects = rng.normal(0, {12: 0.38, 30: 0.45}[countries], countries)
        return table["country"].map(lambda name: effects[int(name[1:])])
    x3, x4 = table["x3"], table["x4"]
    shapes = {"trend": 0.27 * x3, "curve": 0.33 * (x3**2 - 1) / 2**0.5, "product": 0.38 * x3 * x4}
    return shapes.get(shape, 0 * x3)


def rival(shape: str, table: pd.DataFrame, u: np.ndarray) -> float:
    """The p-value of a χ² test of the countries, or Bonferroni's over the terms of one shape."""
    u = u / u.std()
    if shape == "factor":
        groups = pd.Series(u).groupby(table["country"].to_numpy())
        return float(chdtrc(groups.ngroups - 1, (groups.sum() ** 2 / groups.size()).sum()))
    x = table[MEASUREMENTS].to_numpy().T
    products = np.array([first * second for first, second in combinations(x, 2)])
    terms = {"curve": x**2, "product": products}.get(shape, x)
    z = terms @ u / terms.std(axis=1) / len(u) ** 0.5
    return float(len(terms) * chdtrc(1, (z**2).max()))


def one_trial(cell: str, number: int) -> list[float]:
    """The verdict's p-value, the rival's, and whether the verdict names the right shape."""
    rng, (countries, shape) = stream(0, f"shapes-{cell}", number), CELLS[cell]
    table = patients(rng, 500, countries or 12)
    effect = 0.3 + variation(cell, table, rng)
    if cell.endswith("strata"):
        table["arm"] = table.groupby("country").cumcount() % 2
    table, options = with_outcome(table, effect, rng, hazard=cell.endswith("hazard"))
    if cell.endswith("risk-2to1"):  # one risk difference, and a risk that differs by country
        table["arm"] = 1 * (rng.permutation(500) % 3 > 0)
        risk = 0.05 + 0.01 * table["country"].str[1:].astype(int) + 0.1 * table["arm"]
        table["y"], options["event"] = 1 * (rng.random(500) < risk), 1
    options |= {"strata": "country"} if cell.endswith("strata") else {}
    names = [*VARIABLES, *["country"] * bool(countries)]
    done = Screening.of(
        table, **options, covariates=names, learners="lasso", draws=DRAWS, seed=number
    )
    if not shape:
        return [done.p_value, np.nan, np.nan]
    p_rival = rival(shape, table.iloc[done.plan.trial.rows], done.evidence.scores.u)
    return [done.p_value, p_rival, done.shrinkage.modifiers(names)["lead"]["shape"] == shape]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Truth", "Verdict", "at 0.01", "Rival", "Shape named, of the alarms")
    for cell in study.cells:
        trials = POWER_TRIALS if CELLS[cell][1] else NULL_TRIALS
        p, p_rival, named = study.repeat(f"shapes-{cell}", partial(one_trial, cell), trials).T
        more = ["", ""]
        if CELLS[cell][1]:
            alarms = p <= LEVEL
            more = [share(p_rival <= LEVEL), f"{named[alarms].sum() / max(alarms.sum(), 1):.2f}"]
        print_row(cell, share(p <= LEVEL), f"{(p <= 0.01).mean():.3f}", *more)


if __name__ == "__main__":
    main()
