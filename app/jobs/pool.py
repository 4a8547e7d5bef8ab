"""A bounded number of running jobs, behind a bounded queue in which people take turns."""

import logging
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal, Protocol

from app.jobs.worker import Ending, Work
from engine import InputError
from engine.core.progress import Progress

_log = logging.getLogger(__name__)

JobKind = Literal["analyses", "files"]


class Runner(Protocol):
    """Where jobs run: in this machine's processes, or on Celery workers."""

    def run(self, work: Work, progress: Progress, cancelled: threading.Event) -> Ending: ...

    def ready(self) -> bool: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Status:
    """`state` is queued or running, or else the state of an `Ending`."""

    state: str
    fraction: float = 0.0
    message: str = ""

    @property
    def live(self) -> bool:
        return self.state in ("queued", "running")


@dataclass
class _Job:
    work: Work
    save: Callable[[Ending], None]
    account: str
    kind: JobKind
    turn: int
    status: Status = Status("queued")
    cancelled: threading.Event = field(default_factory=threading.Event)


class JobPool:
    """Runs jobs by key. A job is forgotten once its ending has been saved.

    At most `workers` jobs of one kind run at once, and one more in all. So hours of analyses never
    hold up a file, nor many files an analysis.
    """

    def __init__(self, runner: Runner, workers: int, *, most_waiting: int = 20) -> None:
        self.runner = runner
        self._workers, self._most_waiting = workers, most_waiting
        self._lock = threading.Lock()
        self._jobs: dict[Hashable, _Job] = {}
        self._turn = 0
        self._closed = False
        self._slots = ThreadPoolExecutor(workers + 1, thread_name_prefix="job")

    def submit(
        self,
        key: Hashable,
        work: Work,
        save: Callable[[Ending], None],
        account: str = "",
        kind: JobKind = "analyses",
    ) -> None:
        """Queue the work, unless a job with this key is queued or running already.

        An account's job comes one turn after its last, and it may fill half of its kind's places.
        """
        with self._lock:
            if key in self._jobs and self._jobs[key].status.live:
                return
            live = [job for job in self._jobs.values() if job.status.live and job.kind == kind]
            own = [job.turn for job in live if job.account == account]
            share = self._workers + self._most_waiting // 2
            if len(live) >= self._workers + self._most_waiting or (account and len(own) >= share):
                raise InputError(f"Too many {kind} are waiting. Cancel one, or try again later.")
            self._jobs.pop(key, None)
            turn = max([self._turn, *(earlier + 1 for earlier in own)])
            self._jobs[key] = _Job(work, save, account, kind, turn)
            self._slots.submit(self._run_waiting)

    def _queue(self) -> list[Hashable]:
        waiting = [
            key
            for key, job in self._jobs.items()
            if job.status.state == "queued" and not job.cancelled.is_set()
        ]
        return sorted(waiting, key=lambda key: self._jobs[key].turn)

    def status(self, key: Hashable) -> Status | None:
        with self._lock:
            if key in (queue := self._queue()):
                alike = [other for other in queue if self._jobs[other].kind == self._jobs[key].kind]
                return Status("queued", message=f"Number {alike.index(key) + 1} in the queue")
            return self._jobs[key].status if key in self._jobs else None

    def live(self) -> list[Hashable]:
        with self._lock:
            return [key for key, job in self._jobs.items() if job.status.live]

    def cancel(self, key: Hashable) -> None:
        with self._lock:
            job = self._jobs.get(key)
            if job is None or job.cancelled.is_set():
                return
            job.cancelled.set()
            waiting = job.status.state == "queued"
        if waiting:
            self._end(key, job, Ending("cancelled"))

    def close(self) -> None:
        """Stop every job. Unfinished ones get no ending, so they show as interrupted."""
        with self._lock:
            self._closed = True
            for job in self._jobs.values():
                job.cancelled.set()
        self._slots.shutdown(cancel_futures=True)
        self.runner.close()

    def _run_waiting(self) -> None:
        """Run jobs in this thread until none may start."""
        while True:
            with self._lock:
                running = [job.kind for job in self._jobs.values() if job.status.state == "running"]
                free = (
                    k for k in self._queue() if running.count(self._jobs[k].kind) < self._workers
                )
                if (key := next(free, None)) is None:
                    return
                job = self._jobs[key]
                self._turn, job.status = job.turn, Status("running", 0.0, "Starting")
            self._run(key, job)

    def _run(self, key: Hashable, job: _Job) -> None:
        def report(fraction: float, text: str) -> None:
            job.status = Status("running", fraction, text)

        try:
            ending = self.runner.run(job.work, report, job.cancelled)
        except Exception as error:
            _log.exception("A job could not be run.")
            ending = Ending(
                "failed", f"No worker could run this ({type(error).__name__}). Try again later."
            )
        if not (self._closed and ending.state == "cancelled"):
            self._end(key, job, ending)

    def _end(self, key: Hashable, job: _Job, ending: Ending) -> None:
        try:
            job.save(ending)
        except Exception as error:
            _log.exception("A job's ending could not be saved.")
            job.status = Status("failed", message=f"The result could not be saved. {error}")
        else:
            with self._lock:
                del self._jobs[key]
