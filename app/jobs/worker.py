"""A process that runs one job at a time, and can be stopped at any moment."""

import logging
import multiprocessing
import os
import re
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from app.hosting import logs
from engine import InputError
from engine.core.progress import Progress

# Called in the worker with a progress callback, so it must be importable by name.
Work = Callable[[Progress], bytes]

_log = logging.getLogger(__name__)

_STOPPED = (
    "The process that ran this analysis stopped ({}). Your data are intact. Run it again, and if "
    "it stops again, look for the cause in the log."
)
_NO_MEMORY = (
    "The process that ran this analysis stopped for lack of memory. Run it again with a lower "
    "depth or fewer variables."
)
_PAST_LIMIT = (
    "This was stopped at its limit of {}. Choose fewer draws, variables or rows or a lower depth, "
    "or ask for a higher limit."
)
_UNEXPECTED = (
    "The analysis failed because of a fault in subfunnel ({}). Your data are intact. The details "
    "are in the server's log; please report them."
)


@dataclass(frozen=True)
class Ending:
    """`state` is done, failed or cancelled. `crashed` says that the process died at its work."""

    state: str
    message: str = ""
    result: bytes | None = None
    crashed: bool = False


class Worker:
    """The server's handle on the process. It is spawned, since forking a server is unsafe."""

    def __init__(self, warm_up: Callable[[], None] | None) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, warm_up), daemon=True)
        self._process.start()
        theirs.close()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def run(
        self,
        work: Work,
        progress: Progress,
        cancelled: threading.Event,
        seconds: float,
        megabytes: int,
    ) -> Ending:
        """Wait for the work to end. Cancelling it, or passing a limit, ends the process too."""
        deadline, ending = time.monotonic() + seconds, Ending("cancelled")
        kills = _kills_for_memory()
        try:
            self._connection.send(work)
            process = psutil.Process(self._process.pid)
            while not cancelled.is_set():
                if time.monotonic() > deadline:
                    ending = Ending("failed", _PAST_LIMIT.format(f"{seconds:,} seconds"))
                    break
                if process.memory_info().rss > megabytes * 2**20:
                    ending = Ending("failed", _PAST_LIMIT.format(f"{megabytes:,} MB of memory"))
                    break
                if self._connection.poll(0.05):
                    message = self._connection.recv()
                    if isinstance(message, Ending):
                        return message
                    progress(*message)
        except EOFError, OSError, psutil.Error:
            ending = Ending("failed", self._cause_of_death(kills), crashed=True)
        self.stop()
        return ending

    def _cause_of_death(self, earlier_kills: int) -> str:
        self._process.join(5)
        code = self._process.exitcode
        if code == -9 and _kills_for_memory() > earlier_kills:
            return _NO_MEMORY
        if code is not None and code < 0:
            return _STOPPED.format(f"signal {-code}, {signal.strsignal(-code)}")
        return _STOPPED.format(f"exit status {code}")

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._connection.close()


class LocalRunner:
    """A `Runner` that keeps its processes for later jobs. One is started ahead of the first."""

    def __init__(self, warm_up: Callable[[], None] | None, seconds: float, megabytes: int) -> None:
        self._warm_up, self.limits = warm_up, (seconds, megabytes)
        self._lock = threading.Lock()
        self._idle = [Worker(warm_up)]

    def run(self, work: Work, progress: Progress, cancelled: threading.Event) -> Ending:
        with self._lock:
            worker = self._idle.pop() if self._idle else None
        if worker is None or not worker.alive:
            worker = Worker(self._warm_up)
        ending = worker.run(work, progress, cancelled, *self.limits)
        if worker.alive:
            with self._lock:
                self._idle.append(worker)
        return ending

    def ready(self) -> bool:
        return True

    def close(self) -> None:
        while self._idle:
            self._idle.pop().stop()


def _kills_for_memory() -> int:
    """How many processes Linux has killed for lack of memory. Other systems do not say."""
    with suppress(OSError):
        if found := re.search(r"^oom_kill (\d+)", Path("/proc/vmstat").read_text(), re.M):
            return int(found[1])
    return 0


def _serve(connection: Any, warm_up: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which stops us
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(10)  # the page comes first
    logs.configure()
    if warm_up:
        with suppress(Exception):  # a job that needs what failed to load reports it
            warm_up()
    try:
        while True:
            connection.send(_attempt(connection.recv(), lambda *report: connection.send(report)))
    except EOFError, OSError:
        return


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(work: Work, progress: Progress) -> Ending:
    try:
        return Ending("done", result=work(progress))
    except InputError as error:
        return Ending("failed", str(error))
    except MemoryError:
        return Ending("failed", _NO_MEMORY)
    except Exception as error:
        _log.exception("A job failed.")
        return Ending("failed", _UNEXPECTED.format(type(error).__name__))
