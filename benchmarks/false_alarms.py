"""How often each reference gives p ≤ 0.10: `python -m benchmarks.false_alarms [SCENARIO ...]`."""

import argparse
import math
from functools import partial
from typing import Any

import engine
from benchmarks.scenarios import SCENARIOS
from benchmarks.simulation import print_row, repeat
from engine.options import REFERENCES
from engine.parallel import stream

LEVEL = 0.10


def one_trial(scenario: str, number: int, **settings: Any) -> list[bool]:
    """Whether each reference gives p ≤ 0.10, and whether the variance warning is raised."""
    table, options = SCENARIOS[scenario](stream(0, scenario, number))
    result = engine.screen(table, **options, **settings, compare=True, seed=number)
    alarms = [method.p_value <= LEVEL for method in result.comparison]
    return [*alarms, result.unequal_variance is not None]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), metavar="SCENARIO")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="The number of the first trial.")
    parser.add_argument("--draws", type=int, default=399)
    parser.add_argument("--learners", help="Default: the product's default.")
    arguments = parser.parse_args()
    error = math.sqrt(LEVEL * (1 - LEVEL) / arguments.trials)
    print(f"{arguments.trials} trials each; standard error {error:.3f} at {LEVEL}\n")
    print_row("Scenario", *REFERENCES, "warned")
    for scenario in arguments.scenarios:
        work = partial(one_trial, scenario, draws=arguments.draws, learners=arguments.learners)
        print_row(
            scenario,
            *(f"{share:.3f}" for share in repeat(work, arguments.trials, arguments.first).mean(0)),
        )


if __name__ == "__main__":
    main()
