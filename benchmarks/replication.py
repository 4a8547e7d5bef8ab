"""How often `replicate` confirms a finding that is false, and whether its power is as stated.

Pairs of simulated trials have the same six variables. In the null cells the effect is the same
for all in both trials, and three pinned subgroups are tested beside the first trial's leader.
In the cell `power`, the effect differs in one level or one pair of levels, by an amount that
varies from pair to pair and may be none.
"""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row, share

OPTIONS = {"arm": "arm", "treated": 1, "outcome": "y", "covariates": list("abcdef"), "id": "none"}
OPTIONS |= {"learners": "none", "draws": 199, "folds": 3}
PINNED = ["a=1", "b=1 & c=1", "f>1"]
NULL: dict[str, dict[str, Any]] = {
    "mean": {},
    "rare-risk": {"event": 1},
    "hazard": {"event": 1, "time": "t", "scale": "ratio"},
    "rate": {"exposure": "t"},
    "clusters": {"cluster": "unit"},
}
PATIENTS, NULL_PAIRS, POWER_PAIRS = 600, 250, 600
BANDS = (0, 0.1, 0.3, 0.6, 0.8, 1)


def trial(rng: np.random.Generator, name: str, where: str = "", size: float = 0) -> pd.DataFrame:
    """The cells with events have two treated patients for each control."""
    table = pd.DataFrame(1 * (rng.random((PATIENTS, 4)) < [0.5, 0.4, 0.3, 0.2]), columns=[*"abcd"])
    table[["e", "f"]] = rng.normal(size=(PATIENTS, 2))
    unit = np.arange(PATIENTS) // (10 if name == "clusters" else 1)
    arm = (
        1 * (rng.permutation(unit.max() + 1) % (2 if name in ("mean", "clusters") else 3) > 0)[unit]
    )
    risk, t = np.exp(0.4 * table["a"] + 0.3 * table["e"]), rng.uniform(0.5, 1.5, PATIENTS)
    if name == "rare-risk":
        y = 1 * (rng.random(PATIENTS) < 0.03 + 0.04 * risk - 0.03 * arm)
    elif name == "hazard":
        event = rng.exponential(2.5 / (risk * 0.7**arm))
        y, t = 1 * (event < t), np.minimum(event, t)
    elif name == "rate":
        y = rng.poisson(risk * 0.7**arm * t * rng.exponential(size=PATIENTS))
    else:
        effect = 0.3 + (size * table.eval(where) if where else 0)
        y = np.log(risk) + effect * arm + rng.normal(size=PATIENTS)
        y += 0.3 * rng.normal(size=PATIENTS)[unit] * (name == "clusters")
    return table.assign(arm=arm, y=y, t=t, **({"unit": unit} if name == "clusters" else {}))


def null_pair(name: str, number: int) -> list[float]:
    """The smallest p-value that allows for the findings' number, and each one's own."""
    rng = np.random.default_rng([number, 15, len(name)])
    tables = trial(rng, name), trial(rng, name)
    found = engine.replicate(*tables, **OPTIONS, **NULL[name], subgroups=PINNED).findings
    tested = [one for one in found if one["p_value"] is not None]
    return [min(one["p_value"] for one in tested), tested[0]["p_unadjusted"]]


def power_pair(number: int) -> list[float]:
    """The leading finding's stated power, whether it is confirmed, and whether it is refuted."""
    rng = np.random.default_rng([number, 15])
    where = str(rng.choice(["a == 1", "b == 1", "c == 1", "e > 0.4", "a == 1 and b == 0"]))
    size = max(rng.uniform(-0.2, 1.1), 0) * rng.choice([-1, 1])
    tables = (trial(rng, "mean", where, size) for _ in range(2))
    leader = engine.replicate(*tables, **OPTIONS).findings[0]
    power = np.nan if leader["power"] is None else leader["power"]
    return [power, leader["status"] == "confirmed", leader["status"] == "not confirmed"]


def main() -> None:
    study = Study.from_command_line(__doc__, [*NULL, "power"])
    print_head("Cell", "Any finding confirmed (0.025)", "At 0.10", "The leader alone at 0.10")
    for name in (one for one in study.cells if one in NULL):
        least, own = study.repeat(f"replication-{name}", partial(null_pair, name), NULL_PAIRS).T
        print_row(name, share(least <= 0.025), share(least <= 0.1), share(own <= 0.1))
    if "power" in study.cells:
        power, confirmed, refuted = study.repeat("replication-power", power_pair, POWER_PAIRS).T
        print_head("Stated power", "Pairs", "Its mean", "Confirmed", "Not confirmed")
        for low, high in [*pairwise(BANDS), (0, 1)]:
            if (own := (low < power) & (power <= high)).any():
                stated, band = f"{power[own].mean():.2f}", f"{low} to {high}"
                print_row(band, own.sum(), stated, share(confirmed[own]), share(refuted[own]))


if __name__ == "__main__":
    main()
