import json
import mimetypes
import re
from contextlib import closing

import psutil
import pytest

from app.dashboard import create_dashboard
from app.settings import Settings
from app.workspace import Workspace
from benchmarks.serving import Server
from tests.support import small_trial

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    small_trial().to_csv(folder / "given.csv", index=False)
    with closing(Server(folder, "given.csv")) as running:
        yield running
    assert running.process.returncode == 0


def test_it_listens_on_loopback_alone_and_opens_the_given_file(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
    assert server.request("/healthz") == (200, b'{"status":"ok"}\n')
    assert server.first_page == server.upload(small_trial(), "given.csv")


def test_the_page_names_nothing_outside(server):
    sources = re.findall(r'(?:src|href)="([^"]*)"', server.request("/")[1].decode())
    assert len(sources) > 10
    assert [server.request(source)[0] for source in sources] == [200] * len(sources)


def test_requests_from_another_site_are_refused(server):
    assert server.request("/healthz", Host="another.example")[0] == 400
    assert server.request("/upload", b"a,b\n1,2", Content_Type="text/plain")[0] == 400


def test_errors_are_messages(server):
    status, body = server.request("/analysis/0/subgroups.csv")
    assert status == 404
    assert "does not exist" in json.loads(body)["error"]


def test_a_port_in_use_gets_a_message(server, command):
    status, _, errors = command("serve", "--port", server.port, "--data-dir", "other")
    assert status == 2
    assert "Choose another --port" in errors


def test_scripts_and_styles_have_their_types_whatever_the_system_says(tmp_path):
    kinds = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
    for suffix in kinds:  # as Python does with what it finds in the registry of Windows
        mimetypes.add_type("text/plain", f".{suffix}")
    with closing(Workspace(tmp_path, 1, Settings())) as workspace:
        client = create_dashboard(workspace, tmp_path, "localhost").server.test_client()
        sources = re.findall(r'(?:src|href)="([^"?]*)', client.get("/").text)
        served = {(one.rpartition(".")[2], client.head(one).mimetype) for one in sources}
    assert served == set(kinds.items())
