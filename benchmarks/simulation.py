"""Repeat a simulated trial on every core."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from engine.parallel import thread_count


def _one_thread() -> None:
    os.environ["SUBFUNNEL_THREADS"] = "1"
    threadpool_limits(1)


def repeat(work: Callable[[int], Sequence[float]], trials: int, first: int = 0) -> np.ndarray:
    """A row of `work(number)` for each trial. A trial's number fixes its data."""
    with ProcessPoolExecutor(thread_count(), initializer=_one_thread) as pool:
        return np.array(list(pool.map(work, range(first, first + trials), chunksize=5)), float)


def share(hits: np.ndarray) -> str:
    """A proportion with its Monte Carlo standard error."""
    return f"{hits.mean():.3f} ± {math.sqrt(hits.mean() * (1 - hits.mean()) / len(hits)):.3f}"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
