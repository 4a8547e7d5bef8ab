"""Time and memory of a piece of work, and the yardstick that makes times comparable."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence

import numpy as np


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
    peaks = []

    def run() -> None:
        command = [sys.executable, "-m", "app", *arguments]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{' '.join(command)} failed.")
        peaks.append(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))

    return seconds(run, repeats), max(peaks)


def yardstick() -> float:
    """Seconds for a bare float32 product of the demo's size: draws × patients × subgroups."""
    draws, members = np.ones((500, 5491), np.float32), np.ones((5491, 1430), np.float32)
    return seconds(lambda: [draws @ members for _ in range(20)], 3)
