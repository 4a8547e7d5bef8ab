from urllib.parse import parse_qs, urlsplit

import oidc_provider_mock
import pytest

from app.cli import main
from benchmarks.client import Client
from tests.hosting_tests import hosts

PASSWORD = "a password of the team"
PAGE = {"Accept": "text/html"}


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


def test_the_header_is_accepted_from_the_proxy_alone(tmp_path):
    with hosts.serve(tmp_path, **{**hosts.PROXY, "trusted_proxies": "127.0.0.2"}) as server:
        headers = {"X-Person": "someone", "X-Forwarded-For": "127.0.0.2"}
        assert Client(server.url, headers).get("/").status_code == 401


def test_a_password_with_secure_cookies_and_a_limit_on_attempts(tmp_path):
    with hosts.serve(tmp_path, password=PASSWORD, url="https://subfunnel.example") as server:

        def attempt(password):
            return Client(server.url).post(
                "/sign-in", data={"name": "Lead", "password": password}, allow_redirects=False
            )

        assert Client(server.url).get("/", headers=PAGE).url.endswith("/sign-in")
        assert Client(server.url).upload(hosts.content()).status_code == 401
        cookie = attempt(PASSWORD).headers["Set-Cookie"]
        assert all(word in cookie for word in ("Secure", "HttpOnly", "SameSite=Lax"))
        value = cookie.partition(";")[0]
        assert Client(server.url, {"Cookie": value}).upload(hosts.content()).ok
        assert not Client(server.url, {"Cookie": value[:-6]}).upload(hosts.content()).ok
        statuses = [attempt(password).status_code for password in [*"abcdef", PASSWORD]]
        assert statuses == [401] * 5 + [429] * 2


def test_a_sign_in_returns_to_this_site_alone(tmp_path):
    with hosts.serve(tmp_path, password=PASSWORD) as server:
        for path in ("/analysis/1?gamma=90", "/%09/another.example", "/%5Canother.example"):
            client = Client(server.url)
            client.get(path, headers=PAGE)
            answer = client.post("/sign-in", data={"password": PASSWORD}, allow_redirects=False)
            assert answer.headers["Location"] == path


def test_openid_connect(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # for the provider, which has no TLS
    monkeypatch.setenv("NO_PROXY", "localhost,127.0.0.1")
    with oidc_provider_mock.run_server_in_thread() as provider:
        issuer = f"http://localhost:{provider.server_port}"
        client = {"oidc_issuer": issuer, "oidc_client_id": "id", "oidc_client_secret": "secret"}
        with hosts.serve(tmp_path, **client, url="http://localhost:1") as server:

            def sign_in(email, verified=True, state=None):
                person = Client(server.url)
                person.session.put(
                    f"{issuer}/users/{email}", json={"email": email, "email_verified": verified}
                )
                form = person.get("/trial/wanted", headers=PAGE)
                assert "code_challenge=" in form.url
                back = person.session.post(form.url, {"sub": email}, allow_redirects=False)
                answer = parse_qs(urlsplit(back.headers["Location"]).query)
                answer |= {"state": state} if state else {}
                return person, person.get("/signed-in", params=answer, allow_redirects=False)

            (first, welcome), (second, _) = (
                sign_in("first@example.org"),
                sign_in("second@example.org"),
            )
            assert welcome.headers["Location"] == "/trial/wanted"
            address = first.upload(hosts.content()).json()["address"]
            assert "Set up the screen" in hosts.page_text(first, address)
            assert "does not exist here" in hosts.page_text(second, address)
            for (refused, answer), status in (
                (sign_in("x@example.org", state="other"), 401),
                (sign_in("y@example.org", False), 403),
            ):
                assert (answer.status_code, refused.get("/_dash-layout").status_code) == (
                    status,
                    401,
                )
            first.post("/sign-out")
            assert first.get("/_dash-layout").status_code == 401
