"""Coverage and efficiency of the six estimators of Yang et al. (2021): `python -m benchmarks.yang`.

The design follows part C of the supplement. The outcome is linear in eight covariates within each
side, or also holds products of neighbouring covariates, which no estimator models.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row
from engine.analyses.adjust.estimators import ADJUSTED
from engine.core.parallel import stream
from engine.options.flat import lookup

PATIENTS, DRAWS = 500, 200
ESTIMATORS = ("unadjusted", *ADJUSTED)
TRUTH = {"inside": -0.5, "outside": -1.0, "difference": 0.5}
_VARIANCES = np.repeat([1, 0.3 * 0.7], 4)


def one_trial(model: str, number: int) -> list[float]:
    """For each estimator and each of `TRUTH`: the error, and whether the interval covers."""
    rng = stream(0, f"yang-{model}", number)
    x = np.hstack([rng.normal(size=(PATIENTS, 4)), rng.random((PATIENTS, 4)) < 0.3])
    arm, inside = rng.integers(2, size=PATIENTS), 1 * (rng.random(PATIENTS) < 0.25)
    slopes = np.linspace(0.25, 0.5, 8)
    gamma = (slopes**2 @ _VARIANCES) ** -0.5  # the covariates explain as much as the noise
    y = gamma * (x @ slopes * (1 - inside / 2) + 0.1 * inside) + rng.normal(size=PATIENTS)
    y += arm * np.where(inside, TRUTH["inside"], TRUTH["outside"])
    if model == "wrong":
        y += (x[:, :-1] * x[:, 1:]).sum(axis=1) / np.sqrt(7)
    table = pd.DataFrame(x).add_prefix("x")
    options: dict[str, Any] = {"arm": "arm", "treated": 1, "outcome": "y", "subgroup": "s=1"}
    options |= {"adjust_for": list(table), "draws": DRAWS, "seed": number}
    found = engine.adjust(table.assign(arm=arm, s=inside, y=y), **options).estimators
    return [
        value
        for name in ESTIMATORS
        for part, truth in TRUTH.items()
        for get in [partial(lookup, found[name][part])]
        for value in (get("estimate") - truth, get("lower") < truth < get("upper"))
    ]


def efficiency(plain: np.ndarray, adjusted: np.ndarray) -> str:
    """The ratio of two estimators' variances, with its error by the delta method."""
    first, second = ((errors - errors.mean()) ** 2 for errors in (plain, adjusted))
    ratio = first.mean() / second.mean()
    spread = (first / first.mean() - second / second.mean()).std()
    return f"{ratio:.2f} ± {ratio * spread / np.sqrt(len(plain)):.2f}"


def main() -> None:
    study = Study.from_command_line(__doc__, ("right", "wrong"))
    titles = [f"{what}, {part}" for what in ("Coverage", "Efficiency") for part in TRUTH]
    print_head("Outcome model", "Estimator", *titles)
    for model in study.cells:
        rows = study.repeat(f"yang-{model}", partial(one_trial, model))
        errors, covered = rows.reshape(len(rows), len(ESTIMATORS), -1, 2).transpose(3, 1, 2, 0)
        for name, own, hits in zip(ESTIMATORS, errors, covered, strict=True):
            coverage = (f"{one.mean():.3f}" for one in hits)
            print_row(model, name, *coverage, *map(efficiency, errors[0], own, strict=False))


if __name__ == "__main__":
    main()
