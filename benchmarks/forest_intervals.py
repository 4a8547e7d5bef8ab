"""How often the forest's intervals cover the truth in small and sparse subgroups, and how often
its interaction test gives p ≤ 0.05 for three such subgroups with one effect.

Each simulated table holds 60 independent subgroups of one size.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.study import Study, print_head, print_row, share
from engine.analyses.forest.interaction import interaction
from engine.options import ForestOptions
from engine.outcomes.conventional import group_effect
from engine.table.table import Table
from engine.trial.trial import build_trial

LEVELS, VARIABLES, TABLES = 3, 20, 30

Columns = dict[str, np.ndarray]
Outcomes = Callable[[np.random.Generator, np.ndarray, np.ndarray], Columns]


@dataclass(frozen=True)
class Cell:
    """`outcomes` takes the arms and what each patient shares with their cluster."""

    outcomes: Outcomes
    options: dict[str, Any]
    truth: float
    arms: tuple[int, int] = (26, 31)
    cluster: int = 0
    """The patients that a cluster has in each subgroup."""
    shared: bool = False
    """Whether the levels of a variable have the same clusters."""


def measurement(rng: np.random.Generator, treated: np.ndarray, shared: np.ndarray) -> Columns:
    return {"y": 0.5 * treated + 0.4 * shared + rng.normal(size=len(treated))}


def visits(rng: np.random.Generator, treated: np.ndarray, shared: np.ndarray) -> Columns:
    own, early, late = rng.normal(size=(3, len(treated)))
    stays = rng.random(len(treated)) < expit(1.6 + 0.5 * (own + early))
    return {"early": own + early, "y": np.where(stays, own + late + 0.5 * treated, np.nan)}


def risks(control: float, active: float) -> Outcomes:
    def draw(rng: np.random.Generator, treated: np.ndarray, shared: np.ndarray) -> Columns:
        risk = np.where(treated, active, control) * (1 + 0.7 * np.sign(shared))
        return {"y": 1 * (rng.random(len(treated)) < risk)}

    return draw


def times(rng: np.random.Generator, treated: np.ndarray, shared: np.ndarray) -> Columns:
    event = rng.exponential(1 / np.where(treated, 0.08, 0.16))
    followed = rng.uniform(0.5, 2.5, len(treated))
    return {"y": 1 * (event < followed), "t": np.minimum(event, followed)}


def counts(rate: float) -> Outcomes:
    def draw(rng: np.random.Generator, treated: np.ndarray, shared: np.ndarray) -> Columns:
        t = rng.uniform(0.5, 1.5, len(treated))
        return {"y": rng.poisson(rate * 0.6**treated * t * rng.exponential(size=len(t))), "t": t}

    return draw


def grades(rng: np.random.Generator, treated: np.ndarray, shared: np.ndarray) -> Columns:
    return {"y": np.searchsorted([1, 2, 3], rng.logistic(size=len(treated)) - 0.8 * treated)}


def _lost(hazard: float) -> float:
    return float(1 + np.expm1(-hazard) / hazard)


EVENT, COUNT = {"event": 1}, {"exposure": "t"}
TIMED, RARE = {**EVENT, "time": "t", "horizon": 1}, risks(0.12, 0.04)
CELLS = {
    "mean": Cell(measurement, {}, 0.5, (10, 10)),
    "visits": Cell(visits, {"earlier": "early"}, 0.5, (12, 12)),
    "risk": Cell(RARE, EVENT, -0.08),
    "risk-unequal": Cell(risks(0.08, 0.08), EVENT, 0, (60, 15)),
    "risk-threshold": Cell(risks(0.2, 0.14), EVENT, -0.06, (70, 70)),
    "risk-ratio": Cell(RARE, {**EVENT, "measure": "risk_ratio"}, np.log(1 / 3)),
    "odds": Cell(RARE, {**EVENT, "scale": "ratio"}, np.log(0.04 / 0.96 * 0.88 / 0.12)),
    "hazard": Cell(times, {**TIMED, "scale": "ratio"}, np.log(0.5)),
    "horizon": Cell(times, {**TIMED, "measure": "risk_difference"}, np.exp(-0.16) - np.exp(-0.08)),
    "event-free": Cell(times, TIMED, _lost(0.16) - _lost(0.08)),
    "rate-ratio": Cell(counts(0.25), COUNT, np.log(0.6)),
    "rate-ratio-frequent": Cell(counts(3), COUNT, np.log(0.6), (14, 14)),
    "rate-ratio-large": Cell(counts(20), COUNT, np.log(0.6), (9, 9)),
    "rate": Cell(counts(0.25), {**COUNT, "scale": "difference"}, -0.1),
    "ordinal": Cell(grades, {"kind": "ordinal"}, -0.8, (15, 15)),
    "mean-clusters": Cell(measurement, {}, 0.5, (40, 40), 10),
    "mean-shared-clusters": Cell(measurement, {}, 0.5, (40, 40), 5, True),
    "risk-clusters": Cell(RARE, EVENT, -0.08, (60, 60), 10),
    "risk-shared-clusters": Cell(risks(0.3, 0.2), EVENT, -0.1, (80, 80), 8, True),
}


def one_table(name: str, number: int) -> list[float]:
    """Whether each subgroup's interval covers, then the usual interval, then each test's p."""
    cell, rng = CELLS[name], np.random.default_rng([number, 16])
    group, place = np.divmod(np.arange(LEVELS * VARIABLES * sum(cell.arms)), sum(cell.arms))
    treated = place < cell.arms[0]
    unit = (group // LEVELS if cell.shared else group) * 1000 + place // (cell.cluster or 1)
    shared = rng.normal(size=unit.max() + 1)[unit] * bool(cell.cluster)
    frame = pd.DataFrame({"arm": 1 * treated, "unit": unit, **cell.outcomes(rng, treated, shared)})
    options = {"arm": "arm", "treated": 1, "outcome": "y", "id": "none", **cell.options}
    options["cluster"] = "unit" if cell.cluster else None
    trial = build_trial(Table(frame), ForestOptions.parse(options))[0]
    effects = [
        group_effect(
            trial.measure, trial.outcome, trial.arms, trial.baseline, group[trial.rows] == at
        )
        for at in range(LEVELS * VARIABLES)
    ]
    lower, upper = np.array([effect.bounds for effect in effects]).T
    covers = np.where(
        np.isnan(lower) & np.isnan(upper), np.nan, ~(lower > cell.truth) & ~(upper < cell.truth)
    )
    misses = np.array([abs(one.estimate - cell.truth) / one.se for one in effects])
    tests = [
        interaction("abc", effects[at : at + LEVELS])["p_value"]
        for at in range(0, len(effects), LEVELS)
    ]
    return [*covers, *np.where(np.isnan(misses), np.nan, misses <= 1.96), *np.array(tests, float)]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Cell", "Patients", "Has an interval", "Covers", "Estimate ± 1.96 se", "p ≤ 0.05")
    for name in study.cells:
        rows = study.repeat(f"forest-{name}", partial(one_table, name), TABLES)
        parts = np.split(rows, [LEVELS * VARIABLES, 2 * LEVELS * VARIABLES], axis=1)
        covers, usual, p = (one[~np.isnan(one)] for one in parts)
        given = f"{covers.size / parts[0].size:.2f}"
        patients = " + ".join(map(str, CELLS[name].arms))
        print_row(name, patients, given, share(covers), share(usual), share(p <= 0.05))


if __name__ == "__main__":
    main()
