"""The regions' chance figures against what happens in simulated trials with one effect for all.

A trial has six regions, from 4% to 35% of its patients. Only trials whose overall interval
excludes no effect count, since no other gets an assessment.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row
from engine.options.flat import lookup

SHARES = [0.35, 0.25, 0.18, 0.12, 0.06, 0.04]
# The patients, and the options.
CELLS: dict[str, tuple[int, dict[str, Any]]] = {
    "mean": (800, {"outcome": "score"}),
    "risk": (1500, {"outcome": "died", "event": 1}),
    "hazard": (1500, {"outcome": "status", "event": 1, "time": "years", "scale": "ratio"}),
}
KEYS = ("reversals", "below")


def one_trial(name: str, number: int) -> list[float]:
    """For reversals and for shares below a half: the number, that expected, the chance of any."""
    (patients, options), rng = CELLS[name], np.random.default_rng([number, 17])
    treated, region = rng.permutation(patients) % 2, rng.choice(len(SHARES), patients, p=SHARES)
    event = rng.exponential(1 / (0.22 * 0.64**treated * (0.8 + 0.15 * region)))
    table = pd.DataFrame(
        {
            "arm": treated,
            "region": region,
            "score": 0.23 * treated + 0.2 * region + rng.normal(size=patients),
            "status": 1 * (event < 1),
            "years": np.minimum(event, 1),
            "died": 1 * (rng.random(patients) < 0.17 + 0.02 * region - 0.065 * treated),
        }
    )
    result = engine.forest(table, arm="arm", treated=1, region="region", shrunken=False, **options)
    if (found := result.regions) is None or found["reason"]:
        return [np.nan] * 6
    chances = np.array([found["chance_any_reversal"], found["chance_any_below"]], float)
    return [
        number
        for key, chance in zip(KEYS, chances, strict=True)
        for number in (lookup(found, f"{key}_observed"), lookup(found, f"{key}_expected"), chance)
    ]


def _mean(values: np.ndarray) -> str:
    return f"{values.mean():.2f} ± {values.std() / len(values) ** 0.5:.2f}" if len(values) else "–"


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Cell", "Regions", "Number, seen", "Stated", "At least one, seen", "Stated")
    for name in study.cells:
        rows = study.repeat(f"regions-{name}", partial(one_trial, name))
        rows = rows[~np.isnan(rows[:, 0])]
        for what, own in zip(("reversed", "below a half"), np.split(rows, 2, axis=1), strict=True):
            seen, expected, chance = own.T
            print_row(name, what, *map(_mean, (seen, expected, 1.0 * (seen > 0), chance)))


if __name__ == "__main__":
    main()
