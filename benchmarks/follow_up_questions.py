"""What a screen says beside its verdict: `python -m benchmarks.follow_up_questions`.

`detectable-…` plants the stated difference and counts how often it is found. `modifiers` compares
the variables' probabilities with the truth. `risk-…` counts the sentence on baseline risk.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import engine
from benchmarks.screening import Screening
from benchmarks.study import Study, print_head, print_row, share
from engine.analyses.screen.detectable import BAND, LEVEL, SHARES, detectable
from engine.core.parallel import stream
from subfunnel.wording.findings import heterogeneity

ROLES: dict[str, Any] = {
    "arm": "arm",
    "treated": 1,
    "outcome": "y",
    "learners": "lasso",
    "folds": 3,
}
# The patients, and the options of the outcome.
DETECTABLE: dict[str, tuple[int, dict[str, Any]]] = {
    "detectable-mean": (600, {}),
    "detectable-risk": (3000, {"event": 1}),
    "detectable-hazard": (2000, {"event": 1, "time": "time", "scale": "ratio"}),
}
RISK = ("risk-one-odds-ratio", "risk-real-modifier")
CELLS = (*DETECTABLE, "modifiers", *RISK)
_BINS = (0, 0.05, 0.2, 0.5, 0.8, 0.95, 1.001)


def _patients(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Six measurements, four variables of two levels, and the arm."""
    table = pd.DataFrame(rng.normal(size=(count, 6))).add_prefix("x")
    for number, part in enumerate((*SHARES, 0.4)):
        table[f"g{number}"] = np.where(rng.permutation(count) < part * count, "yes", "no")
    return table.assign(arm=rng.permutation(count) % 2)


def _screened(
    cell: str, table: pd.DataFrame, extra: np.ndarray | float, rng: np.random.Generator, draws: int
) -> Screening:
    """The screen of an outcome in which the treated have this `extra` effect."""
    options, count, names = DETECTABLE[cell][1], len(table), list(table.columns)[:-1]
    effect, x = table["arm"] * extra, table["x0"]
    if "time" in options:
        time = rng.exponential(size=count) / np.exp(0.4 * x - 0.3 * table["arm"] + effect)
        table = table.assign(y=1 * (time < 0.7), time=np.minimum(time, 0.7))
    elif options:
        risk = 0.3 + 0.2 * expit(x) - 0.05 * table["arm"] + effect
        table = table.assign(y=1 * (rng.random(count) < risk))
    else:
        table = table.assign(y=0.6 * x + 0.3 * table["arm"] + effect + rng.normal(size=count))
    return Screening.of(table, **ROLES, **options, covariates=names, min_per_arm=15, draws=draws)


def planted(cell: str, number: int) -> list[float]:
    """Whether each stated difference is found in a new trial. Shares and signs take turns."""
    rng, which = stream(0, cell, number), number % len(SHARES)
    first = _screened(cell, _patients(rng, DETECTABLE[cell][0]), 0.0, rng, 199)
    scores, patterns = first.evidence.scores, first.evidence.patterns
    is_ratio = first.plan.trial.measure.is_ratio
    rows = detectable(first.homogeneity, patterns, scores.overall, scores.sigma, 0.0, is_ratio)
    table = _patients(rng, DETECTABLE[cell][0])
    inside = (table[f"g{which}"] == "yes").to_numpy()
    shape = (inside - SHARES[which]) * (-1) ** (number // len(SHARES))
    second = _screened(cell, table, shape * rows[which]["difference"], rng, 199)
    own = [same[0].expression for same in second.plan.family.definitions].index(f"g{which}=yes")
    third = _screened(cell, table, shape * rows[which]["one_variable"], rng, 99)
    is_outside = abs(second.statistic.t[own]) > second.homogeneity.critical_value(BAND)
    return [which, is_outside, third.p_value <= LEVEL]


def modifiers(number: int) -> list[float]:
    """Each variable's probability, and then whether it is a modifier.

    Half of the trials have none. The others have one, two or three, of 1.5 to 5 standard errors:
    a trend, a step at any point, or a level.
    """
    rng, count = stream(0, "modifiers", number), DETECTABLE["detectable-mean"][0]
    table = _patients(rng, count)
    names, extra = list(table.columns)[:-1], np.zeros(count)
    real = rng.choice(names, rng.choice(4, p=(0.5, 0.3, 0.15, 0.05)), replace=False)
    for column in (table[name] for name in real):
        step = column == "yes" if column.name in names[6:] else column > rng.uniform(-1, 1)
        shape = 1.0 * (step if column.name in names[6:] or rng.random() < 0.5 else column)
        size = rng.choice([-2, 2]) * rng.uniform(1.5, 5) / count**0.5
        extra += size * (shape - shape.mean()).to_numpy() / shape.std()
    done = _screened("detectable-mean", table, extra, rng, 19)
    return [*done.shrinkage.posterior.included, *np.isin(names, real)]


def by_risk(cell: str, number: int) -> list[float]:
    """Whether the headline has p ≤ 0.10, the other scale has, and baseline risk is named."""
    rng = stream(0, cell, number)
    table = _patients(rng, 3000)
    names = list(table.columns)[:-1]
    log_ratio: np.ndarray | float = np.log(0.55)
    if cell == RISK[1]:
        log_ratio = np.where(table["g2"] == "yes", np.log(0.35), 0.0)
    risk = expit(-2 + table["x0"] + 0.5 * table["x1"] + log_ratio * table["arm"])
    table["y"] = 1 * (rng.random(len(table)) < risk)
    result = engine.screen(table, **ROLES, event=1, covariates=names, min_per_arm=30, draws=199)
    assert result.heterogeneity
    assert result.other_scale
    tests = [result.heterogeneity, result.other_scale]
    is_named = "grows with baseline risk" in " ".join(heterogeneity.remarks(result))
    return [*(test["p_value"] <= LEVEL for test in tests), is_named]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    for cell in study.cells:
        if cell in DETECTABLE:
            rows = study.repeat(cell, partial(planted, cell), 600)
            print_head(cell, "Outside the band", "Found by the heterogeneity test")
            for which in np.unique(rows[:, 0]):
                print_row(SHARES[int(which)], *map(share, rows[rows[:, 0] == which, 1:].T))
        elif cell in RISK:
            found, other, named = study.repeat(cell, partial(by_risk, cell), 300).T > 0
            print_head(cell, "Other scale", "Put down to baseline risk, of those found")
            print_row(share(found), share(other), share(named[found]) if found.any() else "–")
        else:
            stated, real = np.split(study.repeat(cell, modifiers), 2, axis=1)
            print_head("Mean probability", "Variables", "Share that are modifiers")
            bins = np.digitize(stated, _BINS)
            for own in (bins == one for one in np.unique(bins)):
                print_row(f"{stated[own].mean():.3f}", own.sum(), share(real[own]))


if __name__ == "__main__":
    main()
