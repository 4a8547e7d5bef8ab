"""Shrunken estimates in the design of bonsaiforest2: `python -m benchmarks.bonsaiforest`.

The design, and the horseshoe's figures, are those of arXiv 2407.11729 and 2603.21967.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtri

import engine
from benchmarks.screening import Screening
from benchmarks.study import Study, print_head, print_row
from engine.analyses.screen.shrinkage import KEYS
from engine.core.parallel import stream
from engine.numerics.intervals import wald

PATIENTS, EVENTS, INTERCEPT, SCALE = 1000, 247, 2.0, 0.85
SHARES = (
    *((0.5, 0.5), (0.4, 0.6), (0.2, 0.8), (0.3, 0.3, 0.4), (0.15, 0.15, 0.3, 0.4)),
    *((0.4, 0.6), (0.4, 0.6), (0.2, 0.3, 0.5), (0.2, 0.8), (0.2, 0.3, 0.5)),
)
# The hazard ratio in the first level of x4 and elsewhere, and the horseshoe's published row.
CELLS = {
    "alike": (0.66, 0.66, ("0.14", "0.96", "0.94")),
    "one-level": (1.0, 0.53, ("0.16", "0.95", "0.81")),
}
_FOLLOW_UP = 4.0  # about when the last event is reached


def factors(rng: np.random.Generator, patients: int) -> np.ndarray:
    """The level (patients, 10), from 0, of each factor."""
    correlation = block_diag(np.eye(5), np.full((3, 3), 0.25), np.full((2, 2), 0.5))
    np.fill_diagonal(correlation, 1)
    normal = rng.multivariate_normal(np.zeros(10), correlation, patients, method="cholesky")
    cuts = (ndtri(np.cumsum(shares[:-1])) for shares in SHARES)
    return np.column_stack([np.searchsorted(c, z) for c, z in zip(cuts, normal.T, strict=True)])


def levels(x: np.ndarray) -> np.ndarray:
    """The 25 subgroups (25, patients)."""
    masks = [x[:, at] == n for at, shares in enumerate(SHARES) for n in range(len(shares))]
    return np.array(masks)


def hazard(cell: str, x: np.ndarray, arm: np.ndarray | int) -> np.ndarray:
    """Each patient's hazard, relative to the baseline's."""
    prognosis = 0.7 ** (x[:, 3] == 2) * 1.5 ** (x[:, 5] == 1)
    is_first = x[:, 3] == 0
    ratio = np.where(is_first, *CELLS[cell][:2])
    return np.asarray(prognosis * ratio**arm)


@cache
def true_effects(cell: str) -> np.ndarray:
    """Each subgroup's log average hazard ratio: the odds that the treated patient of a pair has
    the event first."""
    x = factors(stream(0, "bonsaiforest-population"), 200_000)
    control, treated = hazard(cell, x, 0), hazard(cell, x, 1)
    total, found = (_FOLLOW_UP / np.exp(INTERCEPT)) ** (1 / SCALE), []
    for mask in levels(x):
        (own, n), (other, m) = (np.unique(h[mask], return_counts=True) for h in (treated, control))
        both = np.add.outer(own, other)
        first = np.outer(n, m) * -np.expm1(-both * total) / both
        found.append(np.log((own @ first).sum() / (first @ other).sum()))
    return np.array(found)


def one_trial(cell: str, number: int) -> list[float]:
    """Estimates and limits in the 25 subgroups: each alone, shrunken twice, and the trial's."""
    rng = stream(0, f"bonsaiforest-{cell}", number)
    x, arm = factors(rng, PATIENTS), rng.permutation(PATIENTS) % 2
    time = np.exp(INTERCEPT) * (rng.exponential(size=PATIENTS) / hazard(cell, x, arm)) ** SCALE
    entry, dropout = rng.uniform(0, 3, PATIENTS), rng.exponential(-1 / np.log(0.98), PATIENTS)
    stop = np.sort((entry + time)[time < dropout])[EVENTS - 1]
    event = (time < dropout) & (entry + time <= stop)
    table = pd.DataFrame(np.array(list("abcd"))[x], columns=[f"x{n}" for n in range(1, 11)])
    names = list(map(str, table))
    table = table.assign(arm=arm, y=1 * event, time=np.min([time, dropout, stop - entry], axis=0))
    roles: dict[str, Any] = {"arm": "arm", "treated": 1, "outcome": "y", "event": 1, "time": "time"}
    done = Screening.of(
        table[entry < stop], **roles, covariates=names, scale="ratio", draws=19, seed=number
    )
    own = done.effects(levels(x[entry < stop][done.plan.trial.rows]))
    overall = done.evidence.scores.overall
    whole = np.repeat([overall, *wald(overall, done.evidence.fit.se)], own.shape[1])
    rows = engine.forest(table[entry < stop], **roles, covariates=names, scale="ratio").rows
    return [*own.ravel(), *rows[list(KEYS)][1:].to_numpy().T.ravel(), *whole]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Truth", "Estimator", "Mean RMSE", "Mean coverage", "Worst subgroup's")
    for cell in study.cells:
        rows, true = (
            study.repeat(f"bonsaiforest-{cell}", partial(one_trial, cell)),
            true_effects(cell),
        )
        estimators = rows.reshape(len(rows), 4, 3, -1).transpose(1, 2, 0, 3)
        names = ("Each subgroup alone", "Shrunken, funnel", "Shrunken, forest", "The whole trial")
        for name, (estimate, lower, upper) in zip(names, estimators, strict=True):
            error = np.sqrt(((estimate - true) ** 2).mean(axis=0)).mean()
            covered = ((lower <= true) & (true <= upper)).mean(axis=0)
            print_row(cell, name, *(f"{one:.3f}" for one in (error, covered.mean(), covered.min())))
        print_row(cell, "Horseshoe, as published", *CELLS[cell][2])


if __name__ == "__main__":
    main()
