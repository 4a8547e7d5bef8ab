"""Who waits for which order. Its job stays in the pool for as long as anyone does.

The newest files are kept in memory alone, so they need no room on the disk and leave nothing there.
"""

import threading
import time
from collections import OrderedDict
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from app.hosting import people
from app.jobs import tasks
from app.jobs.orders import Order, OrderKey
from app.jobs.pool import JobPool, Status
from app.jobs.worker import Ending
from engine import InputError

PATIENCE_SECONDS = 15
KEPT_BYTES = 128 * 2**20


@dataclass
class _Waiter:
    order: Order | None
    """None once it is withdrawn."""
    last_heard: float


class Tickets:
    """Equal orders share one job.

    A `ticket` is any name under which the current person waits for one order at a time. It lapses
    unless its `status` is asked for regularly.
    """

    def __init__(self, pool: JobPool, data_dir: Path) -> None:
        self._pool, self._data_dir = pool, data_dir
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._waiters: dict[tuple[str, str], _Waiter] = {}  # by account and ticket
        self._ended: OrderedDict[OrderKey, Ending] = OrderedDict()
        threading.Thread(target=self._tidy_regularly, daemon=True).start()

    def place(self, ticket: str, order: Order) -> Status:
        """Wait for this order, in place of any earlier one. If it has failed, it is tried again."""
        with self._lock:
            self._waiters[people.current().account, ticket] = _Waiter(order, time.monotonic())
            if self.content(order) is None:
                self._ended.pop(order.key, None)
            return self.status(ticket)

    def status(self, ticket: str) -> Status:
        """Its state is "absent" for a ticket that has lapsed, and "busy" if the queue is full."""
        account = people.current().account
        with self._lock:
            if (waiter := self._waiters.get((account, ticket))) is None:
                return Status("absent")
            waiter.last_heard = time.monotonic()
            if (order := waiter.order) is None:
                return Status("cancelled")
            if ending := self._ended.get(order.key):
                return Status(ending.state, message=ending.message)
            work = partial(tasks.run, self._data_dir, order.analysis, order, account)
            try:
                save = partial(self._save, order.key)
                self._pool.submit(order.key, work, save, account, "files")
            except InputError as error:
                return Status("busy", message=str(error))
            return self._pool.status(order.key) or Status("queued")

    def withdraw(self, ticket: str) -> None:
        """Stop waiting. The job goes on only if someone else waits for it."""
        with self._lock:
            if waiter := self._waiters.get((people.current().account, ticket)):
                waiter.order = None
            self._tidy()

    def content(self, order: Order) -> bytes | None:
        """The order's file, if it is ready."""
        with self._lock:
            if order.key not in self._ended:
                return None
            self._ended.move_to_end(order.key)
            return self._ended[order.key].result

    def forget(self, trial: str) -> None:
        """Stop every job and drop every file that holds numbers of a trial."""
        while True:
            with self._lock:
                for waiter in self._waiters.values():
                    if waiter.order and trial in waiter.order.trials:
                        waiter.order = None
                self._tidy()
                if not any(trial in key.trials for key in self._live()):
                    for key in [key for key in self._ended if trial in key.trials]:
                        del self._ended[key]
                    return
            time.sleep(0.3)  # for a worker to stop, which could still add to the cache

    def close(self) -> None:
        self._closed.set()

    def _live(self) -> list[OrderKey]:
        return [key for key in self._pool.live() if isinstance(key, OrderKey)]

    def _save(self, key: OrderKey, ending: Ending) -> None:
        """A cancelled job leaves no trace, so that it starts again for someone who came since."""
        if ending.state != "cancelled":
            with self._lock:
                self._ended[key] = ending

    def _tidy_regularly(self) -> None:
        while not self._closed.wait(1):
            with self._lock:
                self._tidy()

    def _tidy(self) -> None:
        """Drop lapsed tickets. Then drop the jobs, failures and oldest files that nobody wants."""
        now, size = time.monotonic(), 0
        for ticket, waiter in list(self._waiters.items()):
            if now > waiter.last_heard + PATIENCE_SECONDS:
                del self._waiters[ticket]
        wanted = {waiter.order.key for waiter in self._waiters.values() if waiter.order}
        for key in set(self._live()) - wanted:
            self._pool.cancel(key)
        for key, ending in reversed(list(self._ended.items())):
            size += len(ending.result or b"")
            if key not in wanted and (size > KEPT_BYTES or ending.result is None):
                del self._ended[key]
