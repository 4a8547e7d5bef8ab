"""OpenID Connect against a mock provider. The dashboard runs in this process, to start quickly."""

import hmac
import time
from contextlib import ExitStack, closing
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from flask import Flask, jsonify
from oidc_provider_mock import _app as mock

from app.dashboard import create_dashboard
from app.hosting import sessions
from app.hosting.accounts import Accounts
from app.hosting.custody import Custody
from app.settings import Settings
from app.storage.store import Store
from app.workspace import Workspace
from benchmarks.client import Client
from engine import InputError
from tests.app.hosting import hosts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock's own

ANN, BEN = "ann@example.org", "ben@example.org"
WAITING = "are kept but not shown"


class Site:
    """A data folder in which a trial is stored under Ann's address, and shared with Ben's."""

    def __init__(self, folder, provider, stack):
        self.folder, self.stack, self.store = folder, stack, Store(folder)
        self.issuer = f"http://localhost:{provider.server_port}"
        self.trial = self.store.add_trial([("old.csv", hosts.content())], {}, ANN)
        self.store.rows("INSERT INTO shares VALUES (?, ?)", self.trial, BEN)
        self.start()

    def start(self, **more):
        client = {"oidc_client_id": "id", "oidc_client_secret": "secret"}
        settings = Settings(url="http://localhost", oidc_issuer=self.issuer, **client, **more)
        workspace = self.stack.enter_context(closing(Workspace(self.folder, 1, settings)))
        self.flask = create_dashboard(workspace, self.folder, "localhost").server

    def visitor(self, cookie=None):
        person = Client("http://localhost", {"Cookie": f"subfunnel={cookie}"} if cookie else {})
        person.session.mount("http://localhost/", hosts.InProcess(lambda: self.flask))
        return person

    def sign_in(self, sub, email, verified=True, state=None, **claims):
        claims |= {"email": email} | ({} if verified is None else {"email_verified": verified})
        requests.put(f"{self.issuer}/users/{sub}", json=claims).raise_for_status()
        person = self.visitor()
        form = person.get("/trial/wanted", headers={"Accept": "text/html"})
        assert "code_challenge=" in form.url
        back = requests.post(form.url, {"sub": sub}, allow_redirects=False)
        query = parse_qs(urlsplit(back.headers["Location"]).query)
        query |= {"state": state} if state else {}
        person.answer = person.get("/signed-in", params=query, allow_redirects=False)
        return person

    def standing(self, person):
        """What a person is to the trial."""
        if person.get("/_dash-layout").status_code == 401:
            return "refused"
        text = hosts.page_text(person, f"/trial/{self.trial}/manage")
        answers = {
            "Who else": "owner",
            "Only the trial's owner": "colleague",
            "not exist": "nobody",
        }
        return next(answer for words, answer in answers.items() if words in text)

    def share(self, person, *names):
        person.call("share", {"trial": self.trial, "share": 1, "share-with": names})


@pytest.fixture
def site(tmp_path, provider):
    with ExitStack() as stack:
        yield Site(tmp_path, provider, stack)


def reasons(caplog):
    return " ".join(getattr(one, "fields", {}).get("reason", "") for one in caplog.records)


def test_an_address_brings_its_trials_once_and_only_when_verified(site, caplog):
    others = [site.sign_in("other", ANN, verified) for verified in (False, "false", "no", None)]
    assert [site.standing(one) for one in others] == ["refused"] * 3 + ["nobody"]
    assert "'email_verified' is 'false'" in reasons(caplog)
    ann, ben = site.sign_in("ann", ANN.title()), site.sign_in("ben", BEN, "true")
    assert ann.answer.headers["Location"] == "/trial/wanted"
    assert [site.standing(one) for one in (ann, ben)] == ["owner", "colleague"]
    later = [site.sign_in("Ann", ANN), site.sign_in("other", BEN)]
    assert [site.standing(one) for one in later] == ["nobody"] * 2
    renamed = [site.sign_in("ann", "a@example.org"), site.sign_in("ben", "b@example.org")]
    assert [site.standing(one) for one in renamed] == ["owner", "colleague"]
    assert Custody(site.store).shares(site.trial) == ["b@example.org"]
    assert "Ask a@example.org" in hosts.page_text(ben, f"/trial/{site.trial}/manage")
    again = renamed[0].upload(hosts.content(), name="old.csv")
    assert again.json()["address"] == f"/trial/{site.trial}"


def test_a_share_stays_with_the_person_when_the_address_changes_hands(site):
    ann, ben = site.sign_in("ann", ANN), site.sign_in("ben", BEN)
    successor = site.sign_in("successor", BEN)
    (shown,) = Custody(site.store).shares(site.trial)
    assert shown.startswith(f"{BEN} (earlier holder")
    site.share(ann, shown, "new@example.org")
    people = [ben, successor, site.sign_in("unsure", "new@example.org", None)]
    people += [site.sign_in("new", "new@example.org"), site.sign_in("next", "new@example.org")]
    expected = ["colleague", "nobody", "nobody", "colleague", "nobody"]
    assert [site.standing(one) for one in people] == expected
    site.share(ann, BEN)
    assert [site.standing(one) for one in (ben, successor)] == ["nobody", "colleague"]
    Custody(site.store).share(site.trial, ["*"])
    site.sign_in("star", "*")
    assert site.standing(ben) == "colleague"


def test_trials_wait_for_the_operator_when_the_provider_is_silent(site, caplog, capsys):
    ann = site.sign_in("ann", ANN, None)
    own = ann.upload(hosts.content(301)).json()["address"]
    assert site.standing(ann) == "nobody"
    assert WAITING in hosts.page_text(ann, "/")
    assert "SUBFUNNEL_OIDC_TRUSTED_DOMAINS" in caplog.text
    assert WAITING not in hosts.page_text(site.sign_in("new", "new@example.org", None), "/")

    ben = site.sign_in("ben", BEN, None)
    listed = hosts.accounts(capsys, site.folder)
    assert {"name": BEN, "issuer": None, "subject": None, "trials": 0, "shares": 1} in listed
    name = next(one["name"] for one in listed if one["subject"] == "ben")
    assert hosts.accounts(capsys, site.folder, "--move", BEN, name) == [{"trials": 0, "shares": 1}]
    assert site.standing(ben) == "colleague"
    for old, new in ((BEN, name), (ANN, "*"), (ANN, ANN)):
        with pytest.raises(InputError, match="subfunnel accounts"):
            Accounts(site.store).move(old, new)

    site.start(oidc_trusted_domains="example.com")
    assert site.standing(site.sign_in("ann", ANN, None)) == "nobody"
    site.start(oidc_trusted_domains="example.com, Example.org")
    assert site.standing(site.sign_in("other", ANN, "false")) == "refused"
    ann = site.sign_in("ann", ANN, None)
    assert site.standing(ann) == "owner"
    assert "not exist" not in hosts.page_text(ann, f"{own}/manage")
    assert WAITING not in hosts.page_text(ann, "/")
    assert [one["action"] for one in Custody(site.store).audit_log()].count("assign") == 2


def test_another_claim_names_people(site):
    site.start(oidc_claim="upn")
    people = [site.sign_in("other", ANN), site.sign_in("ann", BEN, False, upn=ANN)]
    people += [site.sign_in("later", BEN, upn=ANN), site.sign_in("ann", BEN, upn="new name")]
    assert [site.standing(one) for one in people] == ["refused", "owner", "nobody", "owner"]


def test_userinfo_completes_the_token_and_groups_decide(site, provider, monkeypatch, caplog):
    def token_has(**claims):
        monkeypatch.setattr(
            mock.OpenIDCode, "generate_user_info", lambda _, user, __: {"sub": user.sub, **claims}
        )

    site.start(oidc_groups="Trial Statistics, review")
    token_has(email=ANN)
    assert site.standing(site.sign_in("other", "o@example.org", groups=["review"])) == "nobody"
    token_has()
    for groups, standing in (
        (["staff", "Trial Statistics"], "owner"),
        ("review", "owner"),
        (["Trial", "reviewers"], "refused"),
        (None, "refused"),
    ):
        assert site.standing(site.sign_in("ann", ANN, groups=groups)) == standing
    assert "names none of SUBFUNNEL_OIDC_GROUPS" in reasons(caplog)
    assert "has the claim 'groups'" in reasons(caplog)

    views, name = provider.app.view_functions, "oidc-provider-mock.userinfo"
    foreign = {"sub": "ben", "email": BEN, "email_verified": True, "groups": ["review"]}
    monkeypatch.setitem(views, name, lambda: jsonify(foreign))
    assert site.standing(site.sign_in("other", BEN)) == "refused"
    assert "another subject" in reasons(caplog)
    monkeypatch.setitem(views, name, lambda: ("", 503))
    token_has(email=ANN, groups=["review"])
    assert site.standing(site.sign_in("ann", ANN)) == "owner"
    assert site.standing(site.sign_in("ann", ANN, state="other")) == "refused"
    assert "mismatching_state" in reasons(caplog)


def test_the_server_ends_a_sign_in(site, monkeypatch):
    ann, elsewhere = site.sign_in("ann", ANN), site.sign_in("ann", ANN)
    copy = site.visitor(ann.session.cookies["subfunnel"])
    assert site.standing(copy) == "owner"
    ann.post("/sign-out")
    site.start()
    assert [site.standing(one) for one in (ann, copy, elsewhere)] == ["refused"] * 2 + ["owner"]

    began = time.time()
    for hours, standing in ((11.9, "owner"), (12.1, "refused")):
        monkeypatch.setattr(time, "time", lambda hours=hours: began + 3600 * hours)
        assert site.standing(elsewhere) == standing
        assert "Set-Cookie" in elsewhere.get("/sign-in", allow_redirects=False).headers


def test_a_cookie_of_format_1_opens_nothing(site):
    old = Flask(__name__)
    key = (site.folder / "session.key").read_bytes()
    old.secret_key = hmac.digest(key, repr(["", site.issuer]).encode(), "sha256")
    for signer in (old, site.flask):
        cookie = signer.session_interface.get_signing_serializer(signer).dumps(
            {"person": [ANN] * 2}
        )
        assert site.standing(site.visitor(cookie)) == "refused"


def test_an_owner_signs_in_and_out_although_nothing_can_be_written(site, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(sessions.Path, "touch", full)
    site.store.rows(
        "CREATE TRIGGER full BEFORE INSERT ON accounts BEGIN SELECT RAISE(FAIL, 'full'); END"
    )
    ann = site.sign_in("ann", ANN)
    copy = site.visitor(ann.session.cookies["subfunnel"])
    people = [copy, site.sign_in("other", ANN, None)]
    assert [site.standing(one) for one in people] == ["owner", "nobody"]
    ann.call("delete", {"trial": site.trial, "delete": 1})
    assert site.store.trials() == []
    ann.post("/sign-out")
    assert site.standing(copy) == "refused"
