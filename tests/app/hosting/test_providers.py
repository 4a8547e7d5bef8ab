"""Providers that take a secret or name a group differently, and tabs that sign in at once."""

import base64
import json
import re
from html import unescape
from urllib.parse import parse_qs, unquote_plus, urlsplit

import pytest
import requests
from flask import Flask, g, request

from app.hosting import signin
from app.hosting.accounts import Accounts
from app.settings import Settings
from app.storage.store import Store
from engine import InputError
from tests.app.hosting import hosts
from tests.app.hosting.test_oidc import reasons

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock's own

PAGE = {"Accept": "text/html"}
SECRET = "a+b/c= d%41:é"
BASIC, POST = "client_secret_basic", "client_secret_post"
STATISTICS = r"CN=Statistics\, Oncology,OU=Groups,DC=example,DC=org"


@pytest.fixture
def browser_at(tmp_path, provider):
    """Starts a site that has only the sign-in and one page, and gives a browser's session."""

    def start(url="http://localhost", **given):
        if "password" not in given:
            client = {"oidc_client_id": "id", "oidc_client_secret": SECRET}
            given = {"oidc_issuer": issuer, **client, **given}
        site = Flask(__name__)
        signin.register(site, Settings(url=url, **given), tmp_path, Accounts(Store(tmp_path)))
        site.get("/trial/<name>")(lambda name: f"{g.person.name} sees {name}")
        browser = requests.Session()
        browser.mount("http://localhost/", hosts.InProcess(lambda: site))
        return browser

    issuer = f"http://localhost:{provider.server_port}"
    start.add_ann = lambda **claims: requests.put(
        f"{issuer}/users/ann", json={"email": "ann", "email_verified": True, **claims}
    )
    start.add_ann()
    return start


def open_tab(browser, path="/trial/1"):
    """Ask for a page, and stop at the form that signs in."""
    return browser.get(f"http://localhost{path}", headers=PAGE)


def way_back(form):
    assert urlsplit(form.url).path == "/oauth2/authorize", "This is not the provider's form."
    return requests.post(form.url, {"sub": "ann"}, allow_redirects=False).headers["Location"]


def sign_in(browser):
    return browser.get(way_back(open_tab(browser)), headers=PAGE)


@pytest.fixture
def strict(provider, monkeypatch):
    """Makes the provider take one form of the credentials. Gives a list of its verdicts."""

    def configure(method, decode, announced, refusal, client=("id", SECRET), burns=False):
        views, verdicts, used = provider.app.view_functions, [], set()
        issue, describe = (
            views[f"oidc-provider-mock.{name}"] for name in ("issue_token", "openid_config")
        )

        def token():
            sent = request.form.get("client_id"), request.form.get("client_secret")
            header = request.headers.get("Authorization")
            assert not (header and sent[1]), "RFC 6749 allows one method in a request"
            if method == BASIC:
                pair = base64.b64decode((header or "").removeprefix("Basic ")).decode("latin-1")
                sent = tuple(map(decode, pair.split(":", 1)))
            verdicts.append(sent == client)
            if burns and request.form["code"] in used:
                return {"error": "invalid_grant"}, 400
            used.add(request.form["code"])
            if sent != client:
                return refusal
            # The mock takes any secret, but only in a header.
            pair = f"{requests.utils.quote(client[0], safe='')}:any".encode()
            request.environ["HTTP_AUTHORIZATION"] = f"Basic {base64.b64encode(pair).decode()}"
            return issue()

        listed = {"token_endpoint_auth_methods_supported": announced} if announced else {}
        monkeypatch.setitem(views, "oidc-provider-mock.issue_token", token)
        monkeypatch.setitem(
            views, "oidc-provider-mock.openid_config", lambda: describe().json | listed
        )
        return verdicts

    return configure


INVALID_CLIENT = {"error": "invalid_client"}, 401


@pytest.mark.parametrize(
    ("method", "decode", "announced", "refusal", "requests_needed"),
    [
        (BASIC, str, None, INVALID_CLIENT, 1),
        (BASIC, str, [POST, BASIC], INVALID_CLIENT, 1),
        (BASIC, unquote_plus, [BASIC], INVALID_CLIENT, 2),
        (BASIC, unquote_plus, None, ("Unauthorized", 401), 2),
        (BASIC, unquote_plus, None, ("Cannot decode", 500), 2),
        (POST, str, [POST], INVALID_CLIENT, 1),
        (POST, str, [BASIC, POST], ({"error": "unauthorized_client"}, 400), 3),
        (POST, str, None, ({"error": "invalid_request"}, 400), 3),
    ],
)
def test_the_form_of_the_secret_is_found_once(
    browser_at, strict, method, decode, announced, refusal, requests_needed
):
    verdicts, browser = strict(method, decode, announced, refusal), browser_at()
    for _ in range(2):
        assert sign_in(browser).text == "ann sees 1"
        browser.cookies.clear()
    assert verdicts == [False] * (requests_needed - 1) + [True, True]


@pytest.mark.parametrize("client", [("urn:example:id", "plain"), ("id", "秘密")])
def test_credentials_that_a_header_holds_only_when_encoded(browser_at, strict, client):
    strict(BASIC, unquote_plus, None, INVALID_CLIENT, client)
    browser = browser_at(oidc_client_id=client[0], oidc_client_secret=client[1])
    assert sign_in(browser).text == "ann sees 1"


@pytest.mark.parametrize(("decode", "statuses"), [(str, [200]), (unquote_plus, [401, 200])])
def test_a_provider_that_takes_each_code_only_once(browser_at, strict, decode, statuses):
    strict(BASIC, decode, None, INVALID_CLIENT, burns=True)
    browser = browser_at()
    assert [sign_in(browser).status_code for _ in statuses] == statuses


def test_a_wrong_secret_is_named_in_the_log_but_not_quoted(browser_at, strict, caplog):
    strict(BASIC, str, None, INVALID_CLIENT, ("id", "another"))
    failed = sign_in(browser_at())
    assert failed.status_code == 401
    assert 'href="/sign-in?next=%2Ftrial%2F1"' in failed.text
    assert "SUBFUNNEL_OIDC_CLIENT_SECRET. It said: invalid_client" in reasons(caplog)
    assert SECRET not in reasons(caplog)


@pytest.mark.parametrize(
    ("setting", "groups", "status"),
    [
        (json.dumps([STATISTICS, "review"]), ["staff", STATISTICS], 200),
        (json.dumps([STATISTICS]), STATISTICS, 200),
        (json.dumps([STATISTICS]), ["DC=org", "CN=Sales,OU=Groups,DC=example,DC=org"], 403),
        ("role=a, role=b", ["role=b"], 200),
        ("role=a,role=b", ["role=a,role=b"], 403),
        ("[staff], review", ["[staff]", {"id": 1}], 200),
    ],
)
def test_group_names_with_commas(browser_at, caplog, setting, groups, status):
    browser_at.add_ann(groups=groups)
    assert sign_in(browser_at(oidc_groups=setting)).status_code == status
    assert ("as a JSON list" in reasons(caplog)) == (status == 403)


@pytest.mark.parametrize("setting", ['["a", "b"', '["a", 1]', '[""]', f'["{STATISTICS}"]'])
def test_a_malformed_list_of_groups_is_refused_at_the_start(monkeypatch, setting):
    given = {"issuer": "http://localhost/", "client_id": "id", "client_secret": "secret"}
    for name, value in (given | {"groups": setting}).items():
        monkeypatch.setenv(f"SUBFUNNEL_OIDC_{name.upper()}", value)
    monkeypatch.setenv("SUBFUNNEL_URL", "http://localhost")
    with pytest.raises(InputError, match="not a JSON list"):
        Settings.load()


def test_tabs_that_sign_in_at_once_each_reach_their_own_page(browser_at):
    browser, forms = browser_at(), []
    jar = browser.cookies
    for tab in range(12):  # none of these requests has a cookie that another was given
        browser.cookies = requests.cookies.RequestsCookieJar()
        forms.append(open_tab(browser, f"/trial/{tab}?subgroup=a%2Bb+%26"))
        jar.update(browser.cookies)
    browser.cookies, first_cookie = jar, None
    for tab in [5, 0, 11, 1, 2, 3, 4, 6, 7, 8, 9, 10]:
        page = browser.get(way_back(forms[tab]), headers=PAGE)
        assert page.text == f"ann sees {tab}"
        assert parse_qs(urlsplit(page.url).query) == {"subgroup": ["a+b &"]}
        first_cookie = first_cookie or jar["subfunnel"]
    assert list(jar.keys()) == ["subfunnel"]

    def request_of_the_first_tab():
        headers = {"Cookie": f"subfunnel={first_cookie}"}
        return browser.get("http://localhost/trial/5", headers=headers).status_code

    assert request_of_the_first_tab() == 200
    browser.post("http://localhost/sign-out")
    assert request_of_the_first_tab() == 401


def test_a_sign_in_ends_only_in_the_browser_that_began_it(browser_at, caplog):
    browser, other = browser_at(), browser_at()
    back = way_back(open_tab(browser))
    open_tab(other)
    assert other.get(back).status_code == 401
    assert "mismatching_state" in reasons(caplog)
    assert browser.get(back).text == "ann sees 1"


def test_a_refusal_at_the_provider_is_logged(browser_at, caplog):
    browser = browser_at()
    state = parse_qs(urlsplit(open_tab(browser).url).query)["state"]
    answer = {"state": state, "error": "access_denied"}
    assert browser.get("http://localhost/signed-in", params=answer).status_code == 401
    assert "access_denied" in reasons(caplog)


def submit(browser, form, password=hosts.PASSWORD):
    target = unescape(re.search('name="next" value="(.*?)"', form.text)[1])
    fields = {"name": "Ann", "password": password, "next": target}
    return browser.post("http://localhost/sign-in", fields)


def test_tabs_keep_their_pages_with_a_password_too(browser_at):
    browser = browser_at(password=hosts.PASSWORD)
    paths = ["/trial/1", "/", "/trial/2"]
    forms = [open_tab(browser, path) for path in paths]
    forms[0] = submit(browser, forms[0], "mistyped")
    assert [urlsplit(submit(browser, form).url).path for form in forms] == paths


@pytest.mark.parametrize(
    ("target", "location"),
    [
        ("//localhost:1", "/localhost%3A1"),
        ("/\\localhost", "/%5Clocalhost"),
        ("/\t/localhost", "/%09/localhost"),
        ("http://localhost", "/http%3A//localhost"),
        ("/trial/1?long=" + "x" * 5000, "/trial/1"),
    ],
    ids=range(5),
)
def test_a_sign_in_leads_only_to_our_own_pages(browser_at, target, location):
    answer = browser_at(password=hosts.PASSWORD).post(
        "http://localhost/sign-in",
        {"password": hosts.PASSWORD},
        params={"next": target},
        allow_redirects=False,
    )
    assert answer.headers["Location"] == location
