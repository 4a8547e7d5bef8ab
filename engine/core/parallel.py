"""Parallel work whose result does not depend on the number of cores.

Work is cut into pieces by the size of the problem alone. Each piece has its own random
stream and runs on one thread, so neither the draws nor the order of additions can vary.
"""

import math
import os
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

import numpy as np
from threadpoolctl import threadpool_limits

from engine.core.limits import whole_setting
from engine.core.progress import Tick, no_tick

_MOST_THREADS = 8
_BLOCK_CELLS = 6_000_000
_MOST_DRAWS_PER_BLOCK = 500
_LEAST_CELLS = 50_000
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def thread_count() -> int:
    """SUBFUNNEL_THREADS, or else the cores that this process may use, up to eight."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return whole_setting("SUBFUNNEL_THREADS", min(cores or 1, _MOST_THREADS, *_cpu_quotas()))


def _cpu_quotas() -> Iterator[int]:
    """The cores allowed by each Linux control group around this process, such as a container."""
    try:
        groups = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in groups:
        if not controllers:  # version 2
            mount, names = _GROUPS, ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, names = _GROUPS / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):  # a container may see its own group as the root
            with suppress(OSError, ValueError):  # no quota is written "max", or -1
                text = " ".join((mount / group / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield math.ceil(quota / period)


class _BlasLimit:
    """Holds BLAS to one thread for as long as anyone needs that.

    BLAS has one thread setting per process, so overlapping users must share one limit.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit.enter_context(threadpool_limits(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.close()


serial_blas = _BlasLimit()


def stream(seed: int, purpose: str, piece: int = 0) -> np.random.Generator:
    """A random stream that is independent of every other purpose and piece."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), piece])


def map_in_order[Item, Result](
    work: Callable[[Item], Result], items: Sequence[Item], tick: Tick = no_tick
) -> list[Result]:
    """Apply `work` on a thread pool. An exception from `tick` drops the remaining items."""
    results = []
    with serial_blas():
        pool = ThreadPoolExecutor(thread_count())
        try:
            for result in pool.map(work, items):
                results.append(result)
                tick(len(results) / len(items))
        finally:
            pool.shutdown(cancel_futures=True)
    return results


def map_draws(
    work: Callable[[np.random.Generator, range], np.ndarray],
    draws: int,
    width: int,
    *,
    seed: int,
    purpose: str,
    tick: Tick = no_tick,
) -> np.ndarray:
    """Run `work` on blocks of draws and stack its rows; a draw takes `width` numbers of memory."""
    most = max(_MOST_DRAWS_PER_BLOCK, _LEAST_CELLS // width)
    size = int(np.clip(_BLOCK_CELLS // width, 8, most))

    def block(start: int) -> np.ndarray:
        return work(stream(seed, purpose, start), range(start, min(start + size, draws)))

    return np.concatenate(map_in_order(block, range(0, draws, size), tick))
