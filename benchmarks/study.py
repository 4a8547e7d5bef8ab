"""Run the cells of a benchmark, and keep each result so that a run can be resumed.

A cell's results are lines of JSON in a file of its own. A line that was cut short, or that other
code wrote, is computed again.
"""

import argparse
import functools
import hashlib
import json
import math
import multiprocessing
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from engine.core.cache import content_key
from engine.core.parallel import thread_count

FORMAT = 1
NULL_TRIALS, POWER_TRIALS, QUICK_TRIALS = 1000, 500, 2


def _one_thread() -> None:
    os.environ["SUBFUNNEL_THREADS"] = "1"
    threadpool_limits(1)


@functools.cache
def _pool() -> ProcessPoolExecutor:
    """Spawned, since forked processes would hold their parent's pipes open until it exits."""
    return ProcessPoolExecutor(thread_count(), multiprocessing.get_context("spawn"), _one_thread)


@functools.cache
def _code() -> str:
    """A hash of the engine, its libraries and the benchmarks."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
    return content_key("code", [hashlib.sha256(b"".join(sources)).hexdigest()])[-16:]


@dataclass(frozen=True)
class Study:
    """What the command line of a simulation asks for."""

    cells: list[str]
    folder: Path
    trials: int | None
    quick: bool
    keep: bool

    @classmethod
    def from_command_line(cls, description: str | None, cells: Collection[str]) -> Study:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("cells", nargs="*", help=f"Default: all of {', '.join(cells)}.")
        parser.add_argument("--trials", type=int, help="Trials in each cell.")
        parser.add_argument("--quick", action="store_true", help="Only see that it runs.")
        parser.add_argument("--folder", type=Path, default=Path(".benchmarks"), help="For results.")
        parser.add_argument("--keep", action="store_true", help="Use results of other code too.")
        given = parser.parse_args()
        if unknown := set(given.cells) - set(cells):
            parser.error(f"There is no cell {min(unknown)}. Choose from {', '.join(cells)}.")
        if given.trials is not None and given.trials < QUICK_TRIALS:
            parser.error(f"Give at least {QUICK_TRIALS} trials.")
        given.folder.mkdir(parents=True, exist_ok=True)
        return cls(given.cells or list(cells), given.folder, given.trials, given.quick, given.keep)

    def repeat(
        self, name: str, work: Callable[[int], Sequence[float]], trials: int = NULL_TRIALS
    ) -> np.ndarray:
        """A row of `work(number)` for each trial. The number alone must fix the trial."""
        numbers = range(QUICK_TRIALS if self.quick else self.trials or trials)
        rows = self._complete(name, numbers, lambda missing: _pool().map(work, missing))
        return np.array(rows, float)

    def once(self, name: str, work: Callable[[bool], Any]) -> Any:
        """A timing, `work(quick)`, which has all cores to itself."""
        name += "-quick" * self.quick
        return self._complete(name, range(1), lambda missing: [work(self.quick) for _ in missing])[
            0
        ]

    def _complete(
        self, name: str, numbers: range, compute: Callable[[list[int]], Iterable[Any]]
    ) -> list[Any]:
        path, code = self.folder / f"{name}.jsonl", _code()
        rows = _stored(path, None if self.keep else code)
        missing = [number for number in numbers if number not in rows]
        with path.open("a") as file:
            for number, values in zip(missing, compute(missing), strict=True):
                rows[number] = values
                line = {"format": FORMAT, "code": code, "trial": number, "values": values}
                print("\n" + json.dumps(line, default=float), end="", file=file, flush=True)
        return [rows[number] for number in numbers]


def _stored(path: Path, code: str | None) -> dict[int, Any]:
    rows = {}
    for text in path.read_text().splitlines() if path.exists() else ():
        try:
            line = json.loads(text)
        except ValueError:
            continue
        if line["format"] == FORMAT and code in (None, line["code"]):
            rows[line["trial"]] = line["values"]
    return rows


def share(hits: np.ndarray) -> str:
    """A proportion with its Monte Carlo standard error."""
    return f"{hits.mean():.3f} ± {math.sqrt(hits.mean() * (1 - hits.mean()) / len(hits)):.3f}"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*titles: object) -> None:
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")
