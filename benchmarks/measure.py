"""Time and memory of a piece of work, and the yardstick that makes times comparable."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# A child's peak memory starts from its parent's, so the parent must be small.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def cold_command(arguments: Sequence[str], repeats: int) -> tuple[float, float]:
    """The median seconds and the peak megabytes of `subfunnel` in a new process (Linux, macOS)."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, "-m", "app", *arguments]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    peak = max(memory for _, memory in runs) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return statistics.median(taken for taken, _ in runs), peak


def cold_screen(
    table: pd.DataFrame, options: Mapping[str, Any], repeats: int
) -> tuple[float, float]:
    """`cold_command` for a screen of the table, from a CSV file to JSON."""
    with tempfile.TemporaryDirectory() as folder:
        file, spec = Path(folder, "trial.csv"), Path(folder, "spec.json")
        table.to_csv(file, index=False)
        spec.write_text(json.dumps(options))
        return cold_command(["screen", str(file), "--spec", str(spec), "--json"], repeats)


def product_seconds(patients: int, subgroups: int) -> float:
    """For the bare float32 product of 10,000 draws × patients × subgroups, on every core."""
    draws, members = (
        np.ones((2000, patients), np.float32),
        np.ones((patients, subgroups), np.float32),
    )
    out = np.empty((len(draws), subgroups), np.float32)
    return 5 * seconds(lambda: np.matmul(draws, members, out=out), 5)


def yardstick() -> float:
    """`product_seconds` at the demo's size."""
    return product_seconds(5491, 1430)
