"""What a server has stored outlives faults and upgrades, and goes when it is deleted."""

import itertools
import os
import re
import shutil
import subprocess
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest
import requests

from app.cli import main
from app.hosting.custody import Custody
from app.storage.store import Store
from benchmarks.client import Client
from benchmarks.serving import wait_for
from tests import stored
from tests.app.hosting import hosts

pytestmark = pytest.mark.slow
resource = pytest.importorskip("resource")


def note(client, values, text):
    return client.call("remark-add", {**values, "remark-add": 1, "remark": text})


def test_a_full_disk_a_corrupt_cache_a_killed_server_and_a_restore(tmp_path):
    data = tmp_path / "data"
    with hosts.serve(tmp_path) as server:
        client = Client(server.url)
        values = hosts.wait_until(client, hosts.start(server, client))
        client.call("pin", {**values, "note-subject": "sex=F", "pin": 1})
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
        process.rlimit(psutil.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        assert "free space" in client.upload(hosts.content(2000)).json()["error"]
        assert "free space" in note(client, values, "long " * 50_000)
        unsaved = hosts.wait_until(
            client, hosts.start(server, client, depth=3), "could not be saved"
        )
        process.rlimit(psutil.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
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
        restore = ["restore", str(tmp_path / "backup"), "--data-dir", str(data)]
        assert main(restore) == 0
        server.start()
        assert main([*restore, "--replace"]) == 2  # while the server runs
        assert client.get(f"/analysis/{values['analysis']}/subgroups.csv").content == table
        restored = client.call("remark-added", values)
        assert confirmed[5] in restored
        assert "None yet" in client.call("decision-subject", values)  # the pin, undecided


def test_retention(tmp_path):
    store = Store(tmp_path / "data")
    old, new = (store.add_trial([(name, b"a,b\n1,2")], {}, "someone") for name in "ab")
    store.rows("UPDATE trials SET created = '2001-01-01T00:00:00+00:00' WHERE id = ?", old)
    with hosts.serve(tmp_path, retention_days=30):
        assert [trial.id for trial in store.trials()] == [new]
    assert store.files(new) == [("b", b"a,b\n1,2")]
    assert Custody(store).audit_log()[0]["detail"] == "retention"


@pytest.mark.parametrize("sample", ["format-1", "format-2"])
def test_a_stored_data_folder_opens_whole(tmp_path, sample):
    (analysis,) = Store(stored.data_folder(sample, tmp_path / "data")).analyses()
    with hosts.serve(tmp_path, **hosts.PROXY) as server:
        colleague = hosts.as_person(server, "colleague@example.org")
        assert "evidence that" in hosts.page_text(colleague, f"/analysis/{analysis.id}")
        report = colleague.get(f"/analysis/{analysis.id}/review.html").text.partition("</main>")[0]
    assert "earlier version" not in report
    for words in (
        "<h3>sex = F</h3>",
        "<h3>age &gt; 61</h3>",
        "A stored note.",
        "any subgroup benefit?",
        "chance imbalance?",
        "hold together?",
        "endpoint agree?",
    ):
        assert words in report


@contextmanager
def small_disk(folder):
    """Gives what fills the disk. Without leave to mount one, it stops the store from growing."""
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "none", str(folder)]
    with ExitStack() as stack:
        mounted = (
            shutil.which("mount") and not subprocess.run(mount, capture_output=True).returncode
        )
        if mounted:
            stack.callback(subprocess.run, ["umount", "--lazy", str(folder)], check=True)

        def fill(server):
            if mounted:
                with suppress(OSError), (folder / "other").open("ab", buffering=0) as file:
                    while file.write(bytes(2**16)):
                        pass
            else:
                limits = (folder / "subfunnel.sqlite").stat().st_size, resource.RLIM_INFINITY
                psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_FSIZE, limits)

        yield fill


def test_deleting_works_on_a_full_disk_and_names_what_remains(tmp_path):
    def add(client, content, **query):
        return client.upload(content, **query).json()["address"].rpartition("/")[2]

    data, word = tmp_path / "data", hosts.SECRET.encode()
    large = "patient,remark\n" + "".join(
        f"P{number},{hosts.SECRET} {os.urandom(4000).hex()}\n" for number in range(300)
    )
    with small_disk(data) as fill, hosts.serve(tmp_path, **hosts.PROXY) as server:
        owner, other = (hosts.as_person(server, name) for name in ("owner", "other"))
        first = add(owner, hosts.content())
        joined = add(owner, large.encode(), name="remarks.csv", trial=first)
        alone = add(owner, large.encode(), name="remarks.csv")
        theirs = add(other, hosts.content())
        unrelated = add(owner, b"a,b\n1,2\n3,4")
        assert main(["backup", str(data / "monday"), "--data-dir", str(data)]) == 0
        page = hosts.page_text(owner, f"/trial/{first}/manage")
        named = Counter(re.findall('"([0-9a-f]{16})"', page))
        named -= Counter([first, joined, alone, unrelated])  # every page lists them, for the drafts
        assert set(named) == {first, joined, alone}
        assert "copies of the store: monday." in page
        (data / "monday").unlink()
        other.call("delete", {"trial": theirs, "delete": 1})

        assert owner.get("/readyz").ok
        fill(server)
        answer = owner.get("/readyz")
        assert (answer.status_code, "disk is full" in answer.text) == (503, True)
        assert "free space" in owner.upload(large[:200_000].rpartition("\n")[0].encode()).text
        assert "Also delete" in hosts.page_text(owner, f"/trial/{alone}/manage")
        assert stored.holding(data, word) == ["subfunnel.sqlite"]
        also = [first, joined, unrelated]  # the last of which the page did not offer
        owner.call("delete", {"trial": alone, "delete": 1, "delete-also": also})
        assert [trial.id for trial in Store(data).trials()] == [unrelated]
        assert stored.holding(data, word) == []
        assert (data / "subfunnel.sqlite").stat().st_size < 200_000
        assert owner.get("/readyz").ok
        assert owner.upload(large.encode()).ok
