"""How often the omnibus test finds a benefit: `python -m benchmarks.omnibus_errors`.

There is none, except in the cell whose name says so.
"""

from functools import partial

import engine
from benchmarks.scenarios import Scenario, actg, events, gusto, indomethacin, variant
from benchmarks.study import NULL_TRIALS, POWER_TRIALS, Study, print_head, print_row, share
from engine.parallel import stream

DRAWS = 99
CELLS: dict[str, Scenario] = {
    "actg-cd4": partial(actg, outcome="cd420"),
    "actg-cd8-2to1": partial(actg, outcome="cd820", share=2 / 3),
    "actg-time": partial(actg, outcome="cens"),
    "actg-time-strata": partial(actg, outcome="cens", share=None),
    "gusto": gusto,
    "indomethacin": indomethacin,
    "indomethacin-2to1": partial(indomethacin, share=2 / 3),
    "arm-noise-2to1": partial(variant, kind="arm", share=2 / 3, effect=0),
    "lognormal-2to1": partial(variant, kind="lognormal", share=2 / 3, effect=0),
    "actg-cd4-harm": partial(actg, outcome="cd420", effect=-10),
    "odds-0.6-benefit": partial(events, measure="odds", effect=0.6, share=2 / 3),
}


def one_trial(cell: str, number: int) -> list[float]:
    table, options = CELLS[cell](stream(0, cell, number))
    return [engine.omnibus(table, **options, draws=DRAWS, seed=number).p_value]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    print_head("Cell", "p ≤ 0.05", "p ≤ 0.10")
    for cell in study.cells:
        trials = POWER_TRIALS if cell.endswith("benefit") else NULL_TRIALS
        p = study.repeat(f"omnibus-{cell}", partial(one_trial, cell), trials)
        print_row(cell, share(p <= 0.05), share(p <= 0.1))


if __name__ == "__main__":
    main()
