"""A bounded pool of worker processes with a bounded queue in front of it."""

import logging
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from app.worker import Ending, Work, Worker
from engine import InputError

_log = logging.getLogger(__name__)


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
    status: Status = Status("queued", message="Waiting for a free worker")
    cancelled: threading.Event = field(default_factory=threading.Event)


class JobPool:
    """Runs jobs by key. A job is forgotten once its ending has been saved."""

    def __init__(
        self, workers: int, *, most_waiting: int = 20, warm_up: Callable[[], None] | None = None
    ) -> None:
        self._most_jobs = workers + most_waiting
        self._warm_up = warm_up
        self._lock = threading.Lock()
        self._jobs: dict[Hashable, _Job] = {}
        self._idle = [Worker(warm_up)]  # the others start when they are needed
        self._closed = False
        self._slots = ThreadPoolExecutor(workers, thread_name_prefix="job")

    def submit(self, key: Hashable, work: Work, save: Callable[[Ending], None]) -> None:
        """Queue the work, unless a job with this key is queued or running already."""
        with self._lock:
            if key in self._jobs and self._jobs[key].status.live:
                return
            if sum(job.status.live for job in self._jobs.values()) >= self._most_jobs:
                raise InputError("Too many analyses are waiting. Cancel one, or try again later.")
            job = self._jobs[key] = _Job(work, save)
            self._slots.submit(self._run, key, job)

    def status(self, key: Hashable) -> Status | None:
        with self._lock:
            return self._jobs[key].status if key in self._jobs else None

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
        """Stop every process. Unfinished jobs get no ending, so they show as interrupted."""
        with self._lock:
            self._closed = True
            for job in self._jobs.values():
                job.cancelled.set()
        self._slots.shutdown(cancel_futures=True)
        while self._idle:
            self._idle.pop().stop()

    def _run(self, key: Hashable, job: _Job) -> None:
        def report(fraction: float, text: str) -> None:
            job.status = Status("running", fraction, text)

        with self._lock:
            if job.cancelled.is_set():
                return
            report(0.0, "Starting")
            worker = self._idle.pop() if self._idle else None
        try:
            if worker is None or not worker.alive:
                worker = Worker(self._warm_up)
        except OSError as error:
            ending = Ending("failed", f"No worker could start: {error.strerror}. Try again later.")
        else:
            ending = worker.run(job.work, report, job.cancelled)
            if worker.alive:
                with self._lock:
                    self._idle.append(worker)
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
