"""How often the omnibus test finds a benefit: `python -m benchmarks.omnibus_errors`.

There is none, except in the cell whose name says so.
"""

from functools import partial

import engine
from benchmarks.scenarios import Scenario, actg, events, gusto, indomethacin, variant
from benchmarks.study import NULL_TRIALS, POWER_TRIALS, Study, print_head, print_row, share
from engine.core.parallel import stream
from engine.options import CALIBRATIONS

DRAWS, LEVELS = 99, (0.05, 0.1)
CELLS: dict[str, Scenario] = {
    "actg-cd4": partial(actg, outcome="cd420"),
    "actg-cd8-2to1": partial(actg, outcome="cd820", share=2 / 3),
    "actg-time": partial(actg, outcome="cens"),
    "actg-time-1to2": partial(actg, outcome="cens", share=1 / 3),
    "actg-time-strata": partial(actg, outcome="cens", share=None),
    "gusto": gusto,
    "gusto-1to2": partial(gusto, share=1 / 3),
    "indomethacin": indomethacin,
    "indomethacin-2to1": partial(indomethacin, share=2 / 3),
    "arm-noise-2to1": partial(variant, kind="arm", share=2 / 3, effect=0),
    "lognormal-2to1": partial(variant, kind="lognormal", share=2 / 3, effect=0),
    "dropout-2to1": partial(events, measure="dropout", effect=1, share=2 / 3),
    "actg-cd4-harm": partial(actg, outcome="cd420", effect=-10),
    "odds-0.6-benefit": partial(events, measure="odds", effect=0.6, share=2 / 3),
}


def one_trial(cell: str, calibration: str, number: int) -> list[float]:
    table, options = CELLS[cell](stream(0, cell, number))
    options |= {"calibration": calibration, "draws": DRAWS, "seed": number}
    return [engine.omnibus(table, **options).p_value]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Cell", *(f"{name}, p ≤ {level}" for name in CALIBRATIONS for level in LEVELS))
    for cell in study.cells:
        trials, rates = POWER_TRIALS if cell.endswith("benefit") else NULL_TRIALS, []
        for name in CALIBRATIONS:
            p = study.repeat(f"omnibus-{cell}-{name}", partial(one_trial, cell, name), trials)
            rates += [share(p <= level) for level in LEVELS]
        print_row(cell, *rates)


if __name__ == "__main__":
    main()
