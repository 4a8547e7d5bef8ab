"""A Celery worker: it needs the broker's address and the secret, and stores nothing.

Only its child process, which the limits and a cancellation can stop, receives patients' data.
"""

import itertools
import json
import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import redis

from app.jobs import broker, tasks
from app.jobs.channel import SECRET_FILE, BrokenError, Channel, connect, is_full, shared_key
from app.jobs.worker import LocalRunner
from app.settings import Settings
from engine.core.progress import Progress
from engine.version import __version__

_log = logging.getLogger(__name__)

# After a refusal, so that the job's next attempt goes to another worker if there is one.
_REST_SECONDS = 3


def run_worker(settings: Settings, data_dir: Path) -> None:
    """Take one job at a time. Without a secret in the settings, it is read from `data_dir`."""
    app, connection = broker.celery_app(settings), connect(settings.broker_url)
    runner = LocalRunner(tasks.warm_up, settings.job_seconds, settings.job_memory_mb)
    if not settings.worker_secret:
        _log.warning(
            "SUBFUNNEL_WORKER_SECRET is not set, so the server's secret is read from '%s'.",
            data_dir / SECRET_FILE,
        )

    @app.task(name=broker.TASK)
    def run(name: str, *older: str) -> None:
        with suppress(redis.RedisError, BrokenError):  # the server then tries again
            refusal: str | None = broker.OTHER_VERSION
            if not any(older):  # a server of version 0.1 names an analysis
                refusal = _take(connection, runner, settings, shared_key(settings, data_dir), name)
            if refusal:
                _log.error("%s This worker has version %s.", refusal, __version__)
                # Every version reads this form.
                connection.set(f"{name}:ending", json.dumps(["failed", refusal]), ex=10)
                time.sleep(_REST_SECONDS)

    quiet = dict.fromkeys(["without_gossip", "without_mingle", "without_heartbeat", "quiet"], True)
    with closing(runner):
        app.Worker(pool="solo", concurrency=1, redirect_stdouts=False, **quiet).start()


def _take(
    connection: Any, runner: LocalRunner, settings: Settings, key: bytes | None, name: str
) -> str | None:
    """Run the job, unless it is withdrawn or has a worker. Gives the reason for a refusal."""
    if key is None:
        return broker.OTHER_SECRET if connection.exists(name) else None
    channel = Channel(connection, key, name)
    try:
        offer = channel.read("offer")
    except BrokenError:
        return broker.OTHER_SECRET
    if offer and offer["version"] != __version__:
        return broker.OTHER_VERSION
    if not offer or not (token := channel.claim()):
        return None
    with _limits(offer["limits"]):
        limited = Settings.load()
    runner.limits = limited.job_seconds, limited.job_memory_mb
    work = partial(_compute, settings.broker_url, key, name, token, offer["limits"])
    with closing(_Reporter(connection, channel)) as reporter:
        ending = runner.run(work, reporter.progress, reporter.unwanted)
    if ending.state == "cancelled" or ending.result:
        reporter.post("again", 0.0, (ending.result or broker.LOST.encode()).decode())
    else:
        reporter.post(ending.state, 1.0, ending.message)
    return None


class _Reporter:
    """Posts a job's progress five times a second. When that fails, the job is unwanted."""

    def __init__(self, connection: Any, channel: Channel) -> None:
        self._redis, self._channel, self._beats = connection, channel, itertools.count()
        self._latest = 0.0, "Starting"
        self.unwanted, self._over = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()

    def progress(self, fraction: float, text: str) -> None:
        self._latest = fraction, text

    def post(self, state: str, fraction: float, text: str) -> None:
        report = {"beat": next(self._beats), "state": state, "fraction": fraction, "text": text}
        self._channel.post("report", report)

    def close(self) -> None:
        self._over.set()
        self._thread.join()

    def _repeat(self) -> None:
        try:
            while not self._over.is_set():
                self.post("running", *self._latest)
                self._redis.set(broker.BUSY, 1, ex=broker.LEASE_SECONDS)
                self._over.wait(0.2)
        except redis.RedisError, BrokenError:
            self.unwanted.set()


@contextmanager
def _limits(servers: dict[str, str]) -> Iterator[None]:
    """Adopt the server's limits for a while, except those that are set on this worker."""
    adopted = [name for name in broker.LIMITS if name in servers and not os.environ.get(name)]
    os.environ.update({name: servers[name] for name in adopted})
    try:
        yield
    finally:
        for name in adopted:
            del os.environ[name]


class _ServersCache:
    """The trial's cache, which the server keeps."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._lock = channel, threading.Lock()
        self.error: Exception | None = None

    def get(self, key: str) -> bytes | None:
        with self._turn():
            self._channel.send(["get", key])
            return self._channel.receive()[1] or None

    def set(self, key: str, value: bytes) -> None:
        with self._turn():
            self._channel.send(["set", key], value)

    def check(self) -> None:
        """The engine goes on when its cache fails, but half a message has ended this channel."""
        if self.error:
            raise self.error

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            self.check()
            try:
                yield
            except (redis.RedisError, BrokenError) as error:
                self.error = error
                raise


def _compute(
    url: str, key: bytes, name: str, token: str, limits: dict[str, str], progress: Progress
) -> bytes:
    """Receive a job and send its result. Gives nothing, or why the server should try again."""

    def report(fraction: float, text: str) -> None:
        cache.check()
        progress(fraction, text)

    with closing(connect(url)) as connection, _limits(limits):
        channel = Channel(connection, key, name)
        channel.begin(token, as_worker=True)
        cache = _ServersCache(channel)
        try:
            progress(0.0, "Receiving the trial")
            job, packed = channel.receive()
            result = tasks.compute(tasks.Job(**job), packed, cache, report)
            cache.check()
            channel.send(["result", ""], result)
        except (redis.RedisError, BrokenError) as error:
            return (broker.FULL if is_full(error) else broker.LOST).encode()
    return b""
