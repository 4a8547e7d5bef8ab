"""Whatever fails, nothing that was stored is lost and no job is left running."""

import itertools
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil
import redis
import requests

from app import tasks
from app.cli import main
from app.hosting.custody import Custody
from app.store import Store
from benchmarks.client import Client
from benchmarks.serving import wait_for
from tests.hosting_tests import hosts


def note(client, values, text):
    return client.call("remark-add", {**values, "remark-add": 1, "remark": text})


def test_a_full_disk_a_corrupt_cache_a_killed_server_and_a_restore(tmp_path):
    data = tmp_path / "data"
    with hosts.serve(tmp_path) as server:
        client = Client(server.url)
        values = hosts.wait_until(client, hosts.start(server, client))
        client.call("pin", {**values, "selected": 0, "pin.n_clicks": 1, "pin.children": "Pin"})
        table = client.get(f"/analysis/{values['analysis']}/subgroups.csv").content

        for entry in (data / "cache").iterdir():
            entry.write_bytes(entry.read_bytes()[:100] + b"damaged")
        again = hosts.wait_until(client, hosts.start(server, client, better="lower"))
        assert client.get(f"/analysis/{again['analysis']}/subgroups.csv").content == table

        # A limit on the size of files refuses writes as a full disk does.
        process, size = (
            psutil.Process(server.process.pid),
            (data / "subfunnel.sqlite").stat().st_size,
        )
        process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))
        assert "free space" in client.upload(hosts.content(2000)).json()["error"]
        assert "free space" in note(client, values, "long " * 50_000)
        unsaved = hosts.wait_until(
            client, hosts.start(server, client, depth=3), "could not be saved"
        )
        process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
        client.call("screen-again", {**unsaved, "screen-again": 1})
        hosts.wait_until(client, unsaved)

        confirmed = []

        def write():
            with suppress(requests.RequestException):
                for number in itertools.islice(itertools.count(), 300):
                    note(client, values, text := f"{number} " + "x" * 20_000)
                    confirmed.append(text)

        writer = threading.Thread(target=write)
        writer.start()
        wait_for(lambda: len(confirmed) > 5)
        assert main(["backup", str(tmp_path / "backup"), "--data-dir", str(data)]) == 0
        while writer.is_alive() and not (data / "subfunnel.sqlite-journal").exists():
            pass  # until it is in the middle of a write
        server.kill()
        writer.join()
        record = Store(data).record(values["analysis"])
        assert [one.text for one in record.notes][: len(confirmed)] == confirmed
        assert Store(data).rows("PRAGMA integrity_check") == [("ok",)]

        shutil.rmtree(data)
        data.mkdir()
        shutil.copy(tmp_path / "backup", data / "subfunnel.sqlite")
        server.start()
        assert client.get(f"/analysis/{values['analysis']}/subgroups.csv").content == table
        restored = client.call("remark-add", values)
        assert confirmed[5] in restored
        assert "None yet" not in restored


def test_retention(tmp_path):
    store = Store(tmp_path / "data")
    old, new = (store.add_trial([(name, b"a,b\n1,2")], {}, "someone") for name in "ab")
    store.rows("UPDATE trials SET created = '2001-01-01T00:00:00+00:00' WHERE id = ?", old)
    with hosts.serve(tmp_path, retention_days=30):
        assert [trial.id for trial in store.trials()] == [new]
    assert store.files(new) == [("b", b"a,b\n1,2")]
    assert Custody(store).audit_log()[0]["detail"] == "retention"


def test_celery_workers_give_the_same_results_and_outlive_faults(tmp_path):
    port = hosts.free_port()
    broker = {"broker_url": f"redis://127.0.0.1:{port}/0"}
    connection = redis.Redis("127.0.0.1", port)

    with ExitStack() as stack:

        def launch(*command):
            process = subprocess.Popen(
                command, cwd=tmp_path, env=hosts.environment(**broker), stdout=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        def start_redis():
            return launch(
                hosts.program("redis-server"),
                "--bind",
                "127.0.0.1",
                "--port",
                str(port),
                "--save",
                "",
            )

        running_redis = start_redis()
        server = stack.enter_context(hosts.serve(tmp_path, **broker))
        workers = [
            launch(sys.executable, "-m", "app", "worker", "--data-dir", "data") for _ in "ab"
        ]
        client, store = Client(server.url), Store(tmp_path / "data")
        assert client.get("/readyz").ok
        long = {"patients": 3000, "draws": 10**6, "depth": 3}
        both = [hosts.start(server, client, **long, seed=seed) for seed in (1, 2)]
        for values in both:
            hosts.wait_until(client, values, "Calibrating")
        assert server.workers() == []
        for values in both:
            client.call("screen-cancel", {**values, "screen-cancel": 1})
            hosts.wait_until(client, values, "cancelled")

        values = hosts.wait_until(client, hosts.start(server, client))
        local = tasks.run(tmp_path / "data", values["analysis"], "screen", "", lambda *_: None)
        assert store.result(values["analysis"], "screen") == local
        entries = connection.keys(f"subfunnel:cache:{values['trial']}.*")
        assert {connection.get(key)[:2] for key in entries} == {b"PK"}  # arrays, and no pickles
        client.call("delete", {**values, "delete": 1})
        assert connection.exists(*entries) == 0

        values = hosts.wait_until(
            client, hosts.start(server, client, **{**long, "draws": 60_000}), "Calibrating"
        )
        running_redis.kill()
        running_redis.wait()
        assert client.get("/readyz").status_code == 503
        start_redis()
        hosts.wait_until(client, values)

        values = hosts.wait_until(
            client, hosts.start(server, client, **{**long, "draws": 60_001}), "Calibrating"
        )
        for worker in workers:
            worker.kill()
        launch(sys.executable, "-m", "app", "worker", "--data-dir", "data")
        hosts.wait_until(client, values)
        assert server.log.count("worker or Redis was lost") == 2


def test_a_data_folder_of_format_1_opens_whole(tmp_path):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/subfunnel.sqlite")) as database:
        database.executescript((Path(__file__).parents[1] / "stored/format-1.sql").read_text())
    (analysis,) = Store(tmp_path / "data").analyses()
    with hosts.serve(tmp_path, **hosts.PROXY) as server:
        colleague = hosts.as_person(server, "colleague@example.org")
        assert "evidence that" in hosts.page_text(colleague, f"/analysis/{analysis.id}")
        report = colleague.get(f"/analysis/{analysis.id}/review.html").text.partition("</main>")[0]
    for words in (
        "<h3>sex = F</h3>",
        "<h3>age&gt;61</h3>",
        "A stored note.",
        "any subgroup benefit?",
        "chance imbalance?",
        "hold together?",
        "endpoint agree?",
    ):
        assert words in report
