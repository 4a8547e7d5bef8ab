"""Run jobs on Celery workers, through Redis.

The server keeps the queue and saves the results. While it wants an attempt it renews one key, and
a worker that is on it renews another. So each notices when the other, or Redis, is lost.
"""

import contextlib
import json
import logging
import secrets
import threading
import time
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import celery
import redis
from kombu.exceptions import OperationalError

from app import tasks
from app.settings import Settings
from app.worker import Ending, LocalRunner, Work
from engine.progress import Progress

_log = logging.getLogger(__name__)

_TASK = "subfunnel.run"
_BUSY = "subfunnel:busy"
_LEASE_SECONDS = 8
_PATIENCE_SECONDS = 60
_ATTEMPTS = 3
_LOST = "The job's worker, or the connection to it, was lost three times. Run it again later."
_UNATTENDED = "No worker answers. Ask your administrator to start the workers and Redis."


def _celery(settings: Settings) -> celery.Celery:
    app = celery.Celery("subfunnel", broker=settings.broker_url, set_as_current=False)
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
    )
    return app


def connect(settings: Settings) -> Any:
    return redis.Redis.from_url(settings.broker_url, socket_timeout=5, socket_connect_timeout=2)


class BrokerRunner:
    """A `Runner` for work that is `tasks.run` with its arguments."""

    def __init__(self, settings: Settings) -> None:
        self._celery, self._redis = _celery(settings), connect(settings)

    def ready(self) -> bool:
        try:
            return bool(self._redis.ping())
        except redis.RedisError:
            return False

    def close(self) -> None:
        self._celery.close()

    def run(self, work: Work, progress: Progress, cancelled: threading.Event) -> Ending:
        assert isinstance(work, partial)
        for _ in range(_ATTEMPTS):
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while not self.ready():
                progress(0.0, "Waiting for Redis")
                if cancelled.wait(0.5):
                    return Ending("cancelled")
                if time.monotonic() > deadline:
                    return Ending("failed", _UNATTENDED)
            key = f"subfunnel:job:{secrets.token_hex(16)}"
            try:
                if ending := self._attempt(key, work.args[1:], progress, cancelled):
                    return ending
            except (redis.RedisError, OperationalError):
                pass
            finally:
                with contextlib.suppress(redis.RedisError):
                    self._redis.delete(key, f"{key}:ending")
            _log.warning("A job's worker or Redis was lost.")
        return Ending("failed", _LOST)

    def _attempt(
        self,
        key: str,
        arguments: tuple[Hashable, ...],
        progress: Progress,
        cancelled: threading.Event,
    ) -> Ending | None:
        self._redis.set(key, 1, ex=3 * _LEASE_SECONDS)
        self._celery.send_task(_TASK, [key, *arguments], argsrepr="()")
        progress(0.0, "Waiting for a worker")
        begun, deadline = False, time.monotonic() + _PATIENCE_SECONDS
        while not cancelled.wait(0.1):
            report, ending, busy = self._redis.mget(f"{key}:progress", f"{key}:ending", _BUSY)
            if ending:
                head, _, result = ending.partition(b"\n")
                state, message = json.loads(head)
                return None if state == "cancelled" else Ending(state, message, result or None)
            if not self._redis.expire(key, 3 * _LEASE_SECONDS) or (begun and not report):
                return None
            if report:
                begun = True
                progress(*json.loads(report))
            elif busy:
                deadline = time.monotonic() + _PATIENCE_SECONDS
            elif time.monotonic() > deadline:
                return Ending("failed", _UNATTENDED)
        return Ending("cancelled")


def run_worker(settings: Settings, data_dir: Path) -> None:
    """Take one job at a time, each in a child process with the same limits as a local one."""
    app, connection = _celery(settings), connect(settings)
    runner = LocalRunner(tasks.warm_up, settings.job_seconds, settings.job_memory_mb)

    @app.task(name=_TASK)
    def run(key: str, analysis: str, task: str, account: str) -> None:
        latest: list[Any] = [0.0, "Starting"]
        unwanted, over = threading.Event(), threading.Event()

        def renew() -> None:
            while True:
                try:
                    if not connection.exists(key):
                        break
                    connection.set(f"{key}:progress", json.dumps(latest), ex=_LEASE_SECONDS)
                    connection.set(_BUSY, 1, ex=_LEASE_SECONDS)
                except redis.RedisError:
                    break
                if over.wait(0.2):
                    return
            unwanted.set()

        def report(fraction: float, text: str) -> None:
            latest[:] = fraction, text

        threading.Thread(target=renew, daemon=True).start()
        try:
            work = partial(tasks.run, data_dir, analysis, task, account)
            ending = runner.run(work, report, unwanted)
        finally:
            over.set()
        head = json.dumps([ending.state, ending.message]).encode()
        with contextlib.suppress(redis.RedisError):  # the server then tries again
            connection.set(f"{key}:ending", head + b"\n" + (ending.result or b""), ex=60)

    quiet = {
        "without_gossip": True,
        "without_mingle": True,
        "without_heartbeat": True,
        "quiet": True,
    }
    with contextlib.closing(runner):
        app.Worker(pool="solo", concurrency=1, redirect_stdouts=False, **quiet).start()
