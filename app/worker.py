"""A process that runs one job at a time, and can be stopped at any moment."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine import InputError
from engine.progress import Progress

# Called in the worker with a progress callback, so it must be importable by name.
Work = Callable[[Progress], bytes]

_log = logging.getLogger(__name__)

_STOPPED = (
    "The process that ran this analysis stopped, most likely for lack of memory. Run it again, "
    "or with a lower depth or fewer variables."
)
_UNEXPECTED = (
    "The analysis failed because of a fault in subfunnel ({}). Your data are intact. The details "
    "are in the server's log; please report them."
)


@dataclass(frozen=True)
class Ending:
    """`state` is done, failed or cancelled."""

    state: str
    message: str = ""
    result: bytes | None = None


_UNREADABLE = Ending("failed", "The file cannot be read: it is damaged. Copy or export it again.")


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

    def run(self, work: Work, progress: Progress, cancelled: threading.Event) -> Ending:
        """Wait for the work to end. Cancelling it ends the process too."""
        try:
            self._connection.send(work)
            while not cancelled.is_set():
                if self._connection.poll(0.05):
                    message = self._connection.recv()
                    if isinstance(message, Ending):
                        return message
                    progress(*message)
            ending = Ending("cancelled")
        except (EOFError, OSError):
            ending = Ending("failed", _STOPPED)
        self.stop()
        return ending

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._connection.close()


def run_apart(work: Work, seconds: float = 300) -> Ending:
    """Do one piece of work on an upload in a process of its own."""
    worker, late = Worker(None), threading.Event()
    timer = threading.Timer(seconds, late.set)
    timer.start()
    try:
        ending = worker.run(work, lambda *_: None, late)
    finally:
        timer.cancel()
        worker.stop()
    return ending if ending.state != "cancelled" and ending.message != _STOPPED else _UNREADABLE


def _serve(connection: Any, warm_up: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which stops us
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(10)  # the page comes first
    if warm_up:
        warm_up()
    try:
        while True:
            connection.send(_attempt(connection.recv(), lambda *report: connection.send(report)))
    except (EOFError, OSError):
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
        return Ending("failed", _STOPPED)
    except Exception as error:
        _log.exception("A job failed.")
        return Ending("failed", _UNEXPECTED.format(type(error).__name__))
