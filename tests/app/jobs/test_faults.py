"""Celery workers that cannot see the data folder, and the faults between them and the server."""

import json
import logging
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from app.jobs import broker, tasks
from app.jobs.channel import BrokenError, Channel, shared_key
from app.settings import Settings
from app.storage.store import Store
from benchmarks.client import Client
from benchmarks.serving import wait_for
from engine.options import ScreenOptions
from tests.app.hosting import hosts
from tests.app.jobs.brokers import SECRET, Broker
from tests.support import QUICK

pytestmark = pytest.mark.slow

LONG = {"patients": 3000, "depth": 3}


@pytest.fixture
def site(tmp_path):
    with Broker(tmp_path) as running:
        yield running


@pytest.fixture
def work(tmp_path):
    """A screen in a data folder, as the server hands it to its runner."""
    store = Store(tmp_path / "data")
    trial = store.add_trial([("trial.csv", hosts.content())], {})
    store.table(trial)
    options = ScreenOptions.parse({**QUICK, "outcome": "score"}).to_dict()
    return partial(
        tasks.run, tmp_path / "data", store.add_analysis(trial, options, ""), "screen", ""
    )


def is_computing(worker):
    return any(child.net_connections("tcp") for child in worker.children())


def run(site, work, **settings):
    with closing(broker.BrokerRunner(Settings(broker_url=site.url, **settings))) as runner:
        return runner.run(work, lambda *_: None, threading.Event())


def test_workers_elsewhere_give_the_same_results_keep_nothing_and_outlive_faults(site, tmp_path):
    data = tmp_path / "data"
    site.redis.set("subfunnel:cache:trial.of-version-0.1", "predictions")
    with hosts.serve(tmp_path, broker_url=site.url, worker_secret=SECRET) as server:
        assert site.redis.keys("subfunnel:cache:*") == []
        workers = {name: site.worker(name, hidden=data, worker_secret=SECRET) for name in "ab"}
        client, store = Client(server.url), Store(data)

        def begin(draws):
            values = hosts.start(server, client, **LONG, draws=draws)
            return hosts.wait_until(client, values, "Calibrating")

        both = [begin(10**6), begin(10**6 - 1)]
        # Redis holds no copy of a running job that Celery could deliver again after some time.
        assert site.redis.exists("celery", "unacked", "unacked_index") == 0
        for worker in workers.values():
            assert is_computing(worker)
            assert list(Path(f"/proc/{worker.pid}/root{data}").iterdir()) == []
        for values in both:
            client.call("screen-cancel", {**values, "screen-cancel": 1})
            hosts.wait_until(client, values, "cancelled")
        assert site.jobs() == []

        values = hosts.wait_until(client, hosts.start(server, client))
        entries = list((data / "cache").glob(f"{values['trial']}.outcome-models-*"))
        assert len(entries) == 1
        written = entries[0].stat().st_ino
        hosts.wait_until(client, hosts.start(server, client, seed=1, depth=1))
        assert entries[0].stat().st_ino == written  # the worker used it, and did not fit again
        for entry in (data / "cache").glob(f"{values['trial']}.*"):
            entry.unlink()
        local = tasks.run(data, values["analysis"], "screen", "", lambda *_: None)
        assert store.result(values["analysis"], "screen") == local

        second = client.upload(hosts.content(200)).json()["address"].rpartition("/")[2]
        chosen = {"second-asked": {"form": None}, "second-trial": second}
        client.call("second-asked", values | chosen)
        (asked,) = store.replications(values["analysis"])
        assert wait_for(lambda: store.ending(asked.analysis, asked.task)) == ("done", "")
        assert list((data / "cache").glob(f"{second}.outcome-models-*"))
        local = tasks.run(data, asked.analysis, asked.task, "", lambda *_: None)
        assert store.result(asked.analysis, asked.task) == local

        address = f"/analysis/{values['analysis']}"
        assert client.get(f"{address}/forest.csv").text.count("All patients") == 1
        assert list((data / "cache").glob(f"{values['trial']}.forest-*"))
        assert "Subgroup" in client.get(f"{address}/review.html").text
        assert len(server.workers()) == 1  # which parses uploads

        values = begin(60_000)
        site.process.kill()
        site.process.wait()
        assert client.get("/readyz").status_code == 503
        site.start()
        hosts.wait_until(client, values)

        values = begin(60_001)
        (busy,) = filter(is_computing, workers.values())
        busy.kill()
        hosts.wait_until(client, values)
        assert server.log.count("worker or Redis was lost") == 2

    assert site.jobs() == []
    assert [path for name in workers for path in (tmp_path / name).rglob("*")] == []
    seen = site.written()
    assert len(seen) > len(local) + len(hosts.content(3000)) / 4
    plain = [hosts.SECRET, "PAR1", "NUMPY", "Calibrating", "learners", values["trial"], SECRET]
    assert [text for text in [*map(str.encode, plain), local[:40]] if text in seen] == []


def test_a_released_set_up_and_a_worker_that_does_not_match(site, work, monkeypatch, tmp_path):
    site.worker("a", "--data-dir", tmp_path / "data")
    with monkeypatch.context() as patch:  # the worker has none of the server's settings
        patch.setenv("SUBFUNNEL_MAX_SUBGROUPS", "2")
        assert "for this trial is 2" in run(site, work).message
    assert run(site, work).result == work(lambda *_: None)

    monkeypatch.setattr(broker, "_PAUSES", (0.1,))
    site.redis.delete(broker.BUSY)
    assert "the same SUBFUNNEL_WORKER_SECRET" in run(site, work, worker_secret=SECRET).message
    monkeypatch.setattr(broker, "_PAUSES", ())
    monkeypatch.setattr(broker, "__version__", "99")
    assert "another version" in run(site, work).message
    assert "secret is not the server's" in (tmp_path / "a.log").read_text()


def test_retries_back_off_when_redis_is_full(site, work, caplog):
    class Patient(threading.Event):
        def wait(self, timeout):
            pauses.append(timeout)
            return False

    pauses = []
    site.redis.config_set("maxmemory", 1)
    with closing(broker.BrokerRunner(Settings(broker_url=site.url))) as runner:
        ending = runner.run(work, lambda *_: None, Patient())
    assert (ending.state, pauses) == ("failed", [2, 8])
    assert "Redis is out of memory" in ending.message
    assert caplog.record_tuples == 3 * [(broker.__name__, logging.WARNING, "Redis is full.")]


def test_celery_checks_the_certificate_of_redis():
    app = broker.celery_app(Settings(broker_url="rediss://127.0.0.1:6379/0"))
    assert app.connection_for_write().ssl == {"ssl_cert_reqs": ssl.CERT_REQUIRED}


def test_a_channel_has_one_worker_and_refuses_what_was_changed_or_repeated(site, tmp_path):
    key = shared_key(Settings(worker_secret=SECRET), tmp_path)
    server, worker, second = (Channel(site.redis, key, "job") for _ in range(3))
    server.open("an offer", 60)
    site.redis.hset("other", "offer", site.redis.hget("job", "offer"))
    for stranger in (Channel(site.redis, key[::-1], "job"), Channel(site.redis, key, "other")):
        with pytest.raises(BrokenError):
            stranger.read("offer")
    token = worker.claim()
    assert (second.claim(), server.read("claim")) == (None, token)
    server.begin(token, as_worker=False)

    body = bytes(range(256)) * 40_000  # three pieces
    with ThreadPoolExecutor() as threads:
        threads.submit(worker.send, ["result"], body)
        first = wait_for(lambda: site.redis.hget("job", "from-worker"))
        assert server.receive() == (["result"], body)
    for wrong in (first, b"\1" + json.dumps(["result"]).encode()):
        site.redis.hset("job", "from-worker", wrong)
        with pytest.raises(BrokenError):
            server.receive()

    site.redis.delete("job")
    with pytest.raises(BrokenError):
        worker.post("report", "too late")
    assert not site.redis.exists("job")
