"""How often `replicate` confirms a finding that is false, and whether its power is as stated.

Each simulated first trial is followed by several second ones. In the null cells the effect is the
same for all, and three pinned subgroups are tested beside the first trial's leader.
In the cell `power`, the effect differs in one level or one pair of levels, by an amount that
varies from one first trial to the next and may be none.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row, share
from engine.analyses.blocks import ReplicatedClaim
from engine.analyses.replicate.analysis import CONFIRMED, NOT_CONFIRMED, try_claims
from engine.analyses.replicate.claims import claims_of

OPTIONS: dict[str, Any] = {"arm": "arm", "treated": 1, "outcome": "y", "id": "none"}
OPTIONS |= {"covariates": list("abcdef"), "learners": "none", "draws": 199, "folds": 3}
PINNED = ["a=1", "b=1 & c=1", "f>1"]
NULL: dict[str, dict[str, Any]] = {
    "mean": {},
    "rare-risk": {"event": 1},
    "hazard": {"event": 1, "time": "t", "scale": "ratio"},
    "rate": {"exposure": "t"},
    "clusters": {"cluster": "unit"},
}
PATIENTS = 600
NULL_FIRSTS, NULL_SECONDS, POWER_FIRSTS, POWER_SECONDS = 100, 16, 250, 2
BANDS = (0, 0.2, 0.5, 0.8, 1)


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
        effect = 0.3 + (size * np.asarray(table.eval(where)) if where else 0)
        y = np.log(risk) + effect * arm + rng.normal(size=PATIENTS)
        y += 0.3 * rng.normal(size=PATIENTS)[unit] * (name == "clusters")
    return table.assign(arm=arm, y=y, t=t, **({"unit": unit} if name == "clusters" else {}))


def tested(
    draw: Callable[[], pd.DataFrame], count: int, **options: Any
) -> Iterator[list[ReplicatedClaim]]:
    """The findings of one first trial, as tested in each of `count` second trials."""
    first, seconds = draw(), [draw() for _ in range(count)]
    pinned = options.pop("subgroups", None)
    explorer = engine.Explorer(first, engine.screen(first, **OPTIONS, **options))
    claims = claims_of(explorer, seconds[0], subgroups=pinned)
    return (try_claims(second, claims=claims).findings for second in seconds)


def null_trials(name: str, number: int) -> list[float]:
    """For each second trial, the smallest p-value."""
    draw = partial(trial, np.random.default_rng([number, 15, len(name)]), name)
    return [
        min(one["p_value"] or 1.0 for one in found)
        for found in tested(draw, NULL_SECONDS, **NULL[name], subgroups=PINNED)
    ]


def power_trials(number: int) -> list[float]:
    """The leading finding's stated power, and how often it is confirmed and not confirmed."""
    rng = np.random.default_rng([number, 15])
    where = str(rng.choice(["a == 1", "b == 1", "c == 1", "e > 0.4", "a == 1 and b == 0"]))
    size = max(rng.uniform(-0.2, 1.1), 0) * rng.choice([-1, 1])
    rows = [
        (one["power"] or 0.0, one["status"] == CONFIRMED, one["status"] == NOT_CONFIRMED)
        for one, *_ in tested(partial(trial, rng, "mean", where, size), POWER_SECONDS)
    ]
    return list(np.mean(rows, axis=0))


def _mean(values: np.ndarray) -> str:
    return f"{values.mean():.2f} ± {values.std() / len(values) ** 0.5:.2f}"


def main() -> None:
    study = Study.from_command_line(__doc__, [*NULL, "power"])
    print_head("Cell", "Any finding confirmed at 0.025", "At 0.10")
    for name in (one for one in study.cells if one in NULL):
        p = study.repeat(f"replication-{name}", partial(null_trials, name), NULL_FIRSTS).ravel()
        print_row(name, share(p <= 0.025), share(p <= 0.1))
    if "power" in study.cells:
        power, confirmed, refuted = study.repeat("replication-power", power_trials, POWER_FIRSTS).T
        print_head("Stated power", "First trials", "Its mean", "Confirmed", "Not confirmed")
        for low, high in [*pairwise(BANDS), (0, 1)]:
            if (own := (low <= power) & (power <= high)).any():
                stated, band = f"{power[own].mean():.2f}", f"{low} to {high}"
                print_row(band, own.sum(), stated, _mean(confirmed[own]), _mean(refuted[own]))


if __name__ == "__main__":
    main()
