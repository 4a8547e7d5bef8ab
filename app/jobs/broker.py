"""The server's side of running jobs on Celery workers, through Redis.

The server keeps the queue, the cache and the results. For each attempt at a job it opens a
`Channel` with an offer, and Celery carries only that channel's name. The worker that claims it is
sent the job, asks for cache entries, and sends the result. Meanwhile the server renews the channel
and the worker posts reports, so each notices when the other, or Redis, is lost.
"""

import logging
import os
import secrets
import ssl
import threading
import time
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import celery
import redis
from kombu.exceptions import OperationalError

from app.jobs import tasks
from app.jobs.cache import open_cache
from app.jobs.channel import BrokenError, Channel, connect, is_full, shared_key
from app.jobs.orders import Order
from app.jobs.worker import Ending, Work
from app.settings import Settings
from app.storage.store import Store
from engine import InputError
from engine.core import limits
from engine.core.progress import Progress
from engine.version import __version__

_log = logging.getLogger(__name__)

TASK = "subfunnel.run"
BUSY = "subfunnel:working"
LIMITS = ("SUBFUNNEL_JOB_SECONDS", "SUBFUNNEL_JOB_MEMORY_MB", *limits.DEFAULTS)
OTHER_SECRET = (
    "A worker could not open this job, because its secret is not the server's. Ask your "
    "administrator to give the server and every worker the same SUBFUNNEL_WORKER_SECRET."
)
OTHER_VERSION = (
    "A worker has another version of subfunnel than the server. Ask your administrator to install "
    "the same version on both."
)
FULL = (
    "Redis is out of memory, so this job could not reach a worker or return from it. Run it again "
    "later, or ask your administrator to raise Redis's maxmemory."
)
LOST = "The job's worker, or the connection to it, was lost three times. Run it again later."
LEASE_SECONDS = 8

_UNATTENDED = "No worker answers. Ask your administrator to start the workers and Redis."
_PATIENCE_SECONDS = 60
# Before the second attempt and the third. The first pause also lets an abandoned worker stop.
_PAUSES = (2, 8)
# Version 0.1 kept its cache in Redis, unsealed.
_OLD_CACHE = "subfunnel:cache:*"


def celery_app(settings: Settings) -> celery.Celery:
    """Celery, configured by our settings alone.

    The server repeats lost jobs itself, so Celery must never deliver one a second time.
    """
    # These are meant for other programs. Celery reads them at each use, and prefers them to ours.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    # Its only fix-up would load the Django project that DJANGO_SETTINGS_MODULE names.
    app = celery.Celery("subfunnel", broker=settings.broker_url, set_as_current=False, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        task_acks_late=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_hijack_root_logger=False,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"ack_emulation": False},
    )
    if settings.broker_url.startswith("rediss://"):  # Celery would accept any certificate
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    return app


class _AttemptEndedError(Exception):
    """An attempt is over. In the state "again", another may follow."""

    def __init__(self, state: str, message: str = "") -> None:
        self.ending = Ending(state, message)


class BrokerRunner:
    """A `Runner` for work that is `tasks.run` with its arguments."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._celery, self._redis = celery_app(settings), connect(settings.broker_url)
        self._leftovers = {_OLD_CACHE}
        self.ready()

    def ready(self) -> bool:
        """Whether Redis answers. If so, what could not be removed from it earlier is removed."""
        try:
            for pattern in list(self._leftovers):
                for name in self._redis.scan_iter(pattern, count=1000):
                    self._redis.delete(name)
                self._leftovers.discard(pattern)
            return bool(self._redis.ping())
        except redis.RedisError:
            return False

    def close(self) -> None:
        self._celery.close()

    def run(self, work: Work, progress: Progress, cancelled: threading.Event) -> Ending:
        assert isinstance(work, partial)
        pauses = list(_PAUSES)
        while True:
            try:
                self._await_redis(progress, cancelled)
                ending = self._attempt(work.args, progress, cancelled)
            except _AttemptEndedError as over:
                ending = over.ending
            except InputError as error:
                return Ending("failed", str(error))
            if ending.state != "again":
                return ending
            cause = {FULL: "Redis is full", LOST: "A job's worker or Redis was lost"}.get(
                ending.message, "A worker has another secret or version"
            )
            _log.warning("%s.", cause)
            if ending.message in (OTHER_SECRET, OTHER_VERSION) and self._others_are_busy():
                pause = _PAUSES[0]  # a suitable worker will be free later
            elif pauses:
                pause = pauses.pop(0)
            else:
                return Ending("failed", ending.message)
            progress(0.0, f"{cause}. Trying again")
            self.ready()
            if cancelled.wait(pause):
                return Ending("cancelled")

    def _others_are_busy(self) -> bool:
        with suppress(redis.RedisError):
            return bool(self._redis.exists(BUSY))
        return False

    def _evictions(self) -> int:
        with suppress(redis.RedisError):
            return int(self._redis.info("stats")["evicted_keys"])
        return 0

    def _await_redis(self, progress: Progress, cancelled: threading.Event) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not self.ready():
            progress(0.0, "Waiting for Redis")
            if cancelled.wait(0.5):
                raise _AttemptEndedError("cancelled")
            if time.monotonic() > deadline:
                raise _AttemptEndedError("failed", _UNATTENDED)

    def _attempt(
        self, arguments: tuple[Any, ...], progress: Progress, cancelled: threading.Event
    ) -> Ending:
        with self._lock:
            key = shared_key(self._settings, arguments[0], create=True)
        assert key
        name, evictions = f"subfunnel:job:{secrets.token_hex(16)}", self._evictions()
        channel = Channel(self._redis, key, name)
        try:
            own = {setting: os.environ[setting] for setting in LIMITS if os.environ.get(setting)}
            channel.open({"version": __version__, "limits": own}, 3 * LEASE_SECONDS)
            # With four arguments, a worker of version 0.1 refuses this instead of dropping it.
            self._celery.send_task(TASK, [name, "", "", ""], argsrepr="()")
            progress(0.0, "Waiting for a worker")
            return _Attempt(self._redis, channel, progress, cancelled).follow(*arguments)
        except (redis.RedisError, OperationalError, BrokenError) as error:
            return Ending(
                "again", FULL if is_full(error) or self._evictions() > evictions else LOST
            )
        finally:
            try:
                self._redis.delete(name, f"{name}:ending")
            except redis.RedisError:
                self._leftovers.add(name)


class _Attempt:
    """Serves the worker that claims a channel. Anything but a result raises."""

    def __init__(
        self, connection: Any, channel: Channel, progress: Progress, cancelled: threading.Event
    ) -> None:
        self._redis, self._channel = connection, channel
        self._progress, self._cancelled = progress, cancelled
        self._heard = time.monotonic()
        self._renewed = 0.0
        self._beat = -1

    def follow(self, data_dir: Path, analysis: str, task: str | Order, account: str) -> Ending:
        channel = self._channel
        channel.waiting = self._watch_offer
        for _ in channel.polls():
            if token := channel.read("claim"):
                break
        channel.begin(token, as_worker=False)
        store = Store(data_dir)
        job = tasks.prepare(store, analysis, task, account)
        table, cache = tasks.packed_table(store, job), open_cache(data_dir, job.trial)
        self._heard, channel.waiting = time.monotonic(), self._watch_worker
        channel.send(asdict(job), table)
        del table
        while True:
            (verb, key), body = channel.receive()
            if verb == "result":
                channel.waiting = self._keep_open
                with suppress(redis.RedisError, BrokenError, _AttemptEndedError):
                    self._await_release()
                return Ending("done", result=body)
            if verb == "set":
                cache.set(key, body)
            else:
                channel.send(None, cache.get(key) or b"")

    def _await_release(self) -> None:
        """A channel that closes under a worker's process costs it that process, so wait briefly."""
        deadline = time.monotonic() + 1
        for _ in self._channel.polls():
            report = self._channel.read("report")
            if time.monotonic() > deadline or (report and report["state"] != "running"):
                return

    def _keep_open(self) -> None:
        if self._cancelled.is_set():
            raise _AttemptEndedError("cancelled")
        if time.monotonic() > self._renewed + 0.5:
            self._channel.renew(3 * LEASE_SECONDS)
            self._renewed = time.monotonic()

    def _watch_offer(self) -> None:
        self._keep_open()
        refusal, busy = self._redis.mget(f"{self._channel.name}:ending", BUSY)
        if refusal:  # it cannot be sealed, so its text is never shown
            is_secret = OTHER_SECRET.encode() in refusal
            raise _AttemptEndedError("again", OTHER_SECRET if is_secret else OTHER_VERSION)
        if busy:
            self._heard = time.monotonic()
        elif time.monotonic() > self._heard + _PATIENCE_SECONDS:
            raise _AttemptEndedError("failed", _UNATTENDED)

    def _watch_worker(self) -> None:
        self._keep_open()
        report = self._channel.read("report")
        if report and report["beat"] > self._beat:
            self._beat, self._heard = report["beat"], time.monotonic()
            if report["state"] in ("failed", "again"):
                raise _AttemptEndedError(report["state"], report["text"])
            self._progress(report["fraction"], report["text"])
        elif time.monotonic() > self._heard + LEASE_SECONDS:
            raise BrokenError
