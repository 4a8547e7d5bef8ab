"""Signing in by password and by a proxy, with the nginx examples of the docs."""

import http.client
import json
import tempfile
from contextlib import closing

import psutil
import pytest

from app.cli import main
from app.hosting.custody import Custody
from app.storage.store import Store
from benchmarks.client import Client
from tests.app.hosting import hosts
from tests.app.hosting.hosts import PASSWORD

PAGE = {"Accept": "text/html"}
MB = 2**20


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "whoever can reach the port"),
        ({"allow_anonymous": "true"}, "Choose another --port"),
        ({"pasword": PASSWORD}, "Did you mean 'SUBFUNNEL_PASSWORD'"),
        ({"password": "short"}, "at least 12"),
        ({"password": PASSWORD, **hosts.PROXY}, "Keep one"),
        ({"proxy_header": "X-Person"}, "SUBFUNNEL_TRUSTED_PROXIES"),
        ({**hosts.PROXY, "trusted_proxies": "proxy"}, "Give addresses"),
        ({"oidc_client_id": "id"}, "OpenID Connect needs"),
        ({"password": PASSWORD, "oidc_groups": "staff"}, "only with OpenID Connect"),
        ({"worker_secret": "short"}, "at least 32"),
        ({"url": "host/path"}, "such as https"),
        ({"allow_anonymous": "perhaps"}, "true or false"),
        ({"quota_mb": "ten"}, "whole number"),
        ({"max_rows": "-1"}, "whole number"),
        ({"broker_url": "amqp://127.0.0.1"}, "redis://"),
    ],
)
def test_settings_are_checked_before_anything_listens(
    monkeypatch, capsys, tmp_path, settings, message
):
    for name, value in settings.items():
        monkeypatch.setenv(f"SUBFUNNEL_{name.upper()}", value)
    assert main(["serve", "--host", "0.0.0.0", "--port", "99999", "--data-dir", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


def test_a_temporary_folder_is_needed(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert main(["serve", "--port", "99999", "--data-dir", str(tmp_path)]) == 2
    assert "--tmpfs /tmp" in capsys.readouterr().err


def through(url, folder, *credentials, **headers):
    client = Client(url, headers)
    client.session.verify = str(folder / "subfunnel.crt")
    client.session.auth = tuple(one.encode() for one in credentials) or None
    return client


def test_nginx_signs_people_in(tmp_path):
    # Format 1 has each name as its bytes read in Latin-1, which loses the last byte of "à".
    garbled = {"José": "josã©", "Jordà": "jordã", "ann": "ann"}
    store = Store(tmp_path / "data")
    trials = {
        name: store.add_trial([("old.csv", hosts.content())], {}, owner)
        for name, owner in garbled.items()
    }
    passwords = {name: f"word {number}" for number, name in enumerate(garbled)}
    with hosts.behind_nginx(tmp_path, 0, **passwords) as (_, url):
        for credentials in ((), ("ann", "guess"), ("ann", ""), ("ann", passwords["José"])):
            visitor = through(url, tmp_path, *credentials, **{"X-Person": "ann"})
            assert visitor.get("/").status_code == 401
        people = {
            name: through(url, tmp_path, name, word, **{"X-Person": "ann", "X_Person": "ann"})
            for name, word in passwords.items()
        }

        def opened_by(trial):
            pages = {
                name: hosts.page_text(one, f"/subfunnel/trial/{trial}")
                for name, one in people.items()
            }
            return [name for name, text in pages.items() if "does not exist" not in text]

        assert [opened_by(trial) for trial in trials.values()] == [[name] for name in trials]
        people["ann"].call("share", {"trial": trials["ann"], "share": 1, "share-with": ["JOSÉ"]})
        assert opened_by(trials["ann"]) == ["José", "ann"]
        assert {one["person"] for one in Custody(store).audit_log()} == {"josé", "jordà", "ann"}
        assert people["José"].upload(hosts.content(4000)).ok


def test_a_refused_header_is_explained(tmp_path):
    with hosts.serve(tmp_path, proxy_header="X_Person", trusted_proxies="127.0.0.2") as server:
        assert "Have the proxy send X-Person" in server.log

        def ask(source, **headers):
            connection = http.client.HTTPConnection("127.0.0.1", server.port, 60, (source, 0))
            with closing(connection):
                connection.request("GET", "/_dash-layout", headers=headers)
                answer = connection.getresponse()
                return answer.status, json.load(answer).get("error")

        forwarded = {"X-Person": "ann", "X-Forwarded-For": "127.0.0.2"}
        assert ask("127.0.0.2", **forwarded) == (200, None)
        for (status, error), words in (
            (ask("127.0.0.1", **forwarded), "127.0.0.1 is not in SUBFUNNEL_TRUSTED_PROXIES"),
            (ask("127.0.0.2", X_Person="ann"), "Have the proxy send X-Person"),
        ):
            assert status == 401
            assert words in error


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """The example in which subfunnel asks for a password. Gives the server and a way to it."""
    folder = tmp_path_factory.mktemp("team")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SUBFUNNEL_MAX_FILE_MB", "2")
        with hosts.behind_nginx(folder, 1) as (server, url):
            yield server, lambda **headers: through(url, folder, **headers)


def sign_in(client, password=PASSWORD):
    return client.post(
        "/sign-in", data={"name": "Lead", "password": password}, allow_redirects=False
    )


def test_a_password_with_secure_cookies_that_end_at_sign_out(team):
    _, visitor = team
    assert visitor().get("/", headers=PAGE).url.endswith("/sign-in")
    client = visitor()
    cookie = sign_in(client).headers["Set-Cookie"]
    assert all(word in cookie for word in ("Secure", "HttpOnly", "SameSite=Lax"))
    value = cookie.partition(";")[0]
    assert visitor(Cookie=value).upload(hosts.content()).ok
    assert visitor(Cookie=value[:-6]).upload(hosts.content()).status_code == 401
    client.post("/sign-out")
    assert visitor(Cookie=value).upload(hosts.content()).status_code == 401


def test_a_sign_in_returns_to_this_site_alone(team):
    for path in ("/analysis/1?gamma=90", "/%09/another.example", "/%5Canother.example"):
        client = team[1]()
        client.get(path, headers=PAGE)
        assert sign_in(client).headers["Location"] == path


def test_a_body_is_refused_by_its_headers(team):
    server, visitor = team
    own = {"Cookie": sign_in(visitor()).headers["Set-Cookie"].partition(";")[0]}
    length, chunked = {"Content-Length": str(3 * MB)}, {"Transfer-Encoding": "chunked"}
    for path, headers, status, words in (
        ("/upload", length, 401, "not signed in"),
        ("/upload", chunked, 401, "not signed in"),
        ("/upload", {"Content-Length": str(9000 * MB), "Expect": "100-continue"}, 401, "signed in"),
        ("/_dash-update-component", length, 401, "not signed in"),
        ("/sign-in", length, 413, "too large"),
        ("/healthz", length, 413, "too large"),
        ("/upload", own | length | {"Origin": "https://another.example"}, 403, "another site"),
        ("/upload?name=large.csv", own | length, 400, "large.csv"),
        ("/upload?name=a.csv&size=10", own | length, 400, "larger than the sizes"),
        ("/_dash-update-component", own | length, 413, "too large"),
    ):
        with closing(http.client.HTTPConnection("127.0.0.1", server.port, 60)) as connection:
            connection.request("POST", path, headers=headers)  # and no byte of the body
            answer = connection.getresponse()
            assert (answer.status, words in json.load(answer)["error"]) == (status, True), path

    process = psutil.Process(server.process.pid)
    before = process.io_counters().write_chars
    direct = Client(server.url)
    assert direct.upload(bytes(15 * MB)).status_code == 401
    assert direct.post("/sign-in", data=iter([bytes(MB)] * 15)).status_code == 413
    assert visitor().upload(bytes(15 * MB)).status_code == 401
    assert process.io_counters().write_chars - before < MB // 8
    assert Client(server.url, own).upload(iter([hosts.content(20_000)])).ok


def test_a_limit_on_attempts_for_each_address(team):
    server, visitor = team
    guesser = Client(server.url, {"X-Forwarded-For": "192.0.2.1"})
    statuses = [sign_in(guesser, password).status_code for password in [*"abcdef", PASSWORD]]
    assert statuses == [401] * 5 + [429] * 2
    assert sign_in(visitor(**{"X-Forwarded-For": "192.0.2.1"})).status_code == 302
