"""Two people behind a proxy's header: one owns a trial, and the other does not."""

import hashlib
import json
import sqlite3
from contextlib import closing

import pytest

from app.cli import main
from app.jobs import tasks
from app.storage.store import Store
from benchmarks.client import Client
from engine import InputError
from tests.app.hosting import hosts
from tests.app.hosting.hosts import SECRET, as_person, page_text

MISSING = "does not exist here"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with hosts.serve(tmp_path_factory.mktemp("hosted"), **hosts.PROXY, quota_mb=1) as running:
        yield running


@pytest.fixture
def owner(server, request):
    return as_person(server, f"{request.node.name}@example.org")


@pytest.fixture
def values(server, owner):
    return hosts.wait_until(owner, hosts.start(server, owner))


def dump(server):
    with closing(sqlite3.connect(server.folder / "data/subfunnel.sqlite")) as database:
        return list(database.iterdump())


def share(client, values, *names, everyone=False):
    return client.call("share", {**values, "share": 1, "share-with": names, "share-all": everyone})


def test_knowing_the_identifiers_gives_an_outsider_nothing(server, owner, values):
    outsider, before = as_person(server, "outsider"), dump(server)
    named = [
        one
        for one in outsider.callbacks()
        if {"trial", "analysis"} & {part["id"] for part in one["state"]}
    ]
    assert len(named) > 25
    for callback in named:
        parts = [*callback["inputs"], *callback["state"]]
        usual = {"n_clicks": 1, "n_submit": 1, "value": "sex", "data": "screen", "checked": True}
        given = {"{id}.{property}".format(**part): usual.get(part["property"]) for part in parts}
        given |= {
            "trial.data": values["trial"],
            "analysis.data": values["analysis"],
            "selected.data": 0,
        }
        given |= {
            "tabs.value": "record",
            "share-with.value": [],
        }
        answer = outsider.send(callback, given).text
        assert MISSING in answer, callback["output"]
        assert SECRET not in answer
    base = f"/analysis/{values['analysis']}"
    for path in (
        base,
        f"{base}/setup",
        f"/trial/{values['trial']}",
        f"/trial/{values['trial']}/manage",
    ):
        assert MISSING in page_text(outsider, path)
    assert values["analysis"] not in page_text(outsider, "/")
    assert outsider.upload(b"patient,x\nP1,2\n", trial=values["trial"]).status_code == 404
    files = ["subgroups.csv", "subgroups.xlsx", "review.html", "spec.json", "files/0", "forest.svg"]
    assert [outsider.get(f"{base}/{name}").status_code for name in files] == [404] * 6
    assert [outsider.post(f"{base}/{name}?ticket=1").status_code for name in files] == [404] * 6
    with pytest.raises(InputError, match=MISSING):
        tasks.run(server.folder / "data", values["analysis"], "screen", "outsider", print)
    assert dump(server) == before
    assert [owner.get(f"{base}/{name}").status_code for name in files] == [200] * 6


def test_the_same_file_is_another_trial_for_another_person(server, values):
    other = as_person(server, "same file")
    own = hosts.wait_until(other, hosts.start(server, other))
    assert own["trial"] != values["trial"]
    assert "1 run on these files" in other.call("remark-added", own)
    assert MISSING in page_text(other, f"/trial/{hashlib.sha256(hosts.content()).hexdigest()}")


def test_sharing_with_a_colleague_with_everyone_and_with_nobody(server, owner, values):
    colleague, third = as_person(server, "Colleague@example.org"), as_person(server, "third")

    def see():
        path = f"/analysis/{values['analysis']}/subgroups.csv"
        return [client.get(path).ok for client in (colleague, third)]

    share(owner, values, " colleague@Example.org")
    assert see() == [True, False]
    colleague.call("remark-add", {**values, "remark-add": 1, "remark": "Seen."})
    assert "colleague@example.org" in colleague.call("remark-added", values)
    for refused in (
        share(colleague, values, "third"),
        colleague.call("delete", {**values, "delete": 1}),
        colleague.call("read-again", {**values, "read-again": 1}),
    ):
        assert "Only the trial's owner" in refused
    share(owner, values, everyone=True)
    assert see() == [True, True]
    share(owner, values)
    assert see() == [False, False]


def test_deleting_leaves_only_the_audit_log(server, owner, capsys):
    values = hosts.wait_until(owner, hosts.start(server, owner, patients=301))
    note = "A remark that must go"
    owner.call("remark-add", {**values, "remark-add": 1, "remark": note})
    page_text(owner, f"/trial/{values['trial']}")
    owner.get(f"/analysis/{values['analysis']}/subgroups.csv")
    share(owner, values, "colleague")
    hosts.wait_until(
        owner,
        hosts.start(server, owner, patients=301, draws=10**6, depth=4, min_per_arm=1),
        "Calibrating",
    )
    data = server.folder / "data"
    assert list(data.glob(f"cache/{values['trial']}.*"))
    owner.call("delete", {**values, "delete": 1})
    assert not list(data.glob(f"cache/{values['trial']}.*"))
    assert MISSING in owner.call("screen-poll", values)
    stored = (data / "subfunnel.sqlite").read_bytes()
    assert note.encode() not in stored
    assert hosts.content(301)[-40:] not in stored
    assert values["trial"] not in [analysis.trial for analysis in Store(data).analyses()]
    main(["audit", "--data-dir", str(data)])
    entries = [
        one
        for one in map(json.loads, capsys.readouterr().out.splitlines())
        if one["trial"] == values["trial"]
    ]
    assert [one["action"] for one in entries] == [
        "upload",
        "view",
        "export",
        "share",
        "upload",
        "delete",
    ]
    assert {one["person"] for one in entries} == {owner.session.headers["X-Person"]}


def test_the_quota(owner):
    assert owner.upload(hosts.content(9000)).ok
    assert owner.upload(hosts.content(9000), name="again.csv").ok
    assert "quota of 1 MB" in owner.upload(hosts.content(9001)).json()["error"]


def test_guards_and_logs(server, owner, values):
    nobody = Client(server.url)
    assert [
        nobody.get(path).status_code for path in ("/", "/_dash-layout", "/healthz", "/readyz")
    ] == [401, 401, 200, 200]
    assert owner.post("/upload", headers={"Origin": "http://another.example"}).status_code == 403
    assert owner.get("/", headers={"Host": "another.example"}).status_code == 400
    assert "default-src 'self'" in owner.get("/").headers["Content-Security-Policy"]
    paths = ("/?m=1", "/assets/style.css", "/assets/absent.css?m=1", "/assets/style.css?m=1")
    kept = ["max-age" in owner.get(path).headers.get("Cache-Control", "") for path in paths]
    assert kept == [False, False, False, True]
    owner.upload(f"a,b\n{SECRET}".encode(), name=SECRET)
    owner.call("aspect", {**values, "selected": [SECRET]})  # a fault, whose message holds the value
    entries = [json.loads(line) for line in server.log.splitlines()[3:]]
    assert {"method", "path", "status", "ms", "person"} <= entries[-1].keys()
    assert "ERROR" in [entry["level"] for entry in entries]
    assert SECRET not in server.log
