"""Identify the person behind each request: by OpenID Connect, a proxy's header or a password."""

import hmac
import logging
import os
import secrets
import threading
import time
from collections import deque
from datetime import timedelta
from pathlib import Path
from urllib.parse import quote, urlencode

from flask import Flask, g, redirect, render_template_string, request, session
from flask.typing import ResponseReturnValue

from app import addresses
from app.hosting.people import Person
from app.settings import Settings

_log = logging.getLogger(__name__)

_OPEN = ("/healthz", "/readyz", "/sign-in", "/signed-in", "/signed-out", "/assets/style.css")
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>subfunnel</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="{{ at('/assets/style.css') }}"></head>
<body><main><form class="card notice sign-in" method="post" action="{{ at('/sign-in') }}">
<h1>subfunnel</h1>{% if message %}<p class="problem" role="alert">{{ message }}</p>{% endif %}
{% if asks %}
<label>Your name <input name="name" required maxlength="80" autocomplete="username"></label>
<label>The team's password <input name="password" type="password" required></label>
<button class="button">Sign in</button>
{% else %}<a href="{{ at('/sign-in') }}">Sign in</a>{% endif %}
</form></main></body></html>"""


class Attempts:
    """At most 5 wrong passwords from one address, and 100 in all, in 5 minutes."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failures: deque[tuple[float, str]] = deque()

    def admit(self, address: str, right: bool) -> bool:
        with self._lock:
            while self._failures and self._failures[0][0] < time.monotonic() - 300:
                self._failures.popleft()
            if len(self._failures) >= 100 or sum(one == address for _, one in self._failures) >= 5:
                return False
            if not right:
                self._failures.append((time.monotonic(), address))
            return True


def _page(message: str, status: int, asks: bool = False) -> ResponseReturnValue:
    return render_template_string(_PAGE, message=message, asks=asks, at=addresses.at), status


def _secret(data_dir: Path, settings: Settings) -> bytes:
    """Kept across restarts. Changing the way to sign in, or the password, signs everyone out."""
    path = data_dir / "session.key"
    if not path.exists() or path.stat().st_size < 32:
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_bytes(32))
    return hmac.digest(
        path.read_bytes(), repr([settings.password, settings.oidc_issuer]).encode(), "sha256"
    )


def _welcome(person: Person) -> ResponseReturnValue:
    target = session.get("next") or addresses.start()
    session.clear()
    session["person"] = [person.account, person.name]
    return redirect(target)


def register(server: Flask, settings: Settings, data_dir: Path) -> None:
    @server.before_request
    def identify() -> ResponseReturnValue | None:
        if not settings.has_sign_in:
            g.person = Person()
        elif request.path in _OPEN:
            pass
        elif settings.proxy_header:
            name = request.headers.get(settings.proxy_header, "").strip().lower()
            if not name or not settings.is_proxy(request.remote_addr):
                return {"error": "Open subfunnel through your company's sign-in proxy."}, 401
            g.person = Person(name, name)
        elif "person" in session:
            g.person = Person(*session["person"])
        elif request.method == "GET" and "text/html" in request.headers.get("Accept", ""):
            # Quoted, so that no browser can read it as the address of another site.
            target = "/" + quote(request.path.lstrip("/")) + "?" + urlencode(request.args)
            session["next"] = addresses.at(target.removesuffix("?"))
            return redirect(addresses.at("/sign-in"))
        else:
            return {"error": "You are not signed in. Reload the page to sign in."}, 401
        return None

    if not (settings.password or settings.oidc_issuer):
        return
    server.secret_key = _secret(data_dir, settings)
    server.config.update(
        SESSION_COOKIE_NAME="subfunnel",
        SESSION_COOKIE_PATH=settings.prefix or "/",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=settings.url.startswith("https"),
        PERMANENT_SESSION_LIFETIME=timedelta(hours=12),
    )

    @server.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        session.clear()
        return redirect(addresses.at("/signed-out"), 303)

    @server.get("/signed-out")
    def signed_out() -> ResponseReturnValue:
        return _page("", 200)

    (_register_password if settings.password else _register_oidc)(server, settings)


def _register_password(server: Flask, settings: Settings) -> None:
    attempts = Attempts()

    @server.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        if request.method != "POST":
            return _page("", 200, asks=True)
        address = request.remote_addr or ""
        if settings.is_proxy(address):
            address = request.headers.get("X-Forwarded-For", address).split(",")[-1].strip()
        right = hmac.compare_digest(
            request.form.get("password", "").encode(), settings.password.encode()
        )
        if not attempts.admit(address, right):
            return _page(
                "There were too many wrong passwords. Try again in five minutes.", 429, True
            )
        if not right:
            _log.warning("A wrong password was given.", extra={"fields": {"address": address}})
            return _page("The password is wrong. Try again.", 401, asks=True)
        return _welcome(Person("", request.form.get("name", "").strip()[:80]))


def _register_oidc(server: Flask, settings: Settings) -> None:
    from authlib.integrations.flask_client import OAuth

    provider = OAuth(server).register(
        "company",
        client_id=settings.oidc_client_id,
        client_secret=settings.oidc_client_secret,
        server_metadata_url=settings.oidc_issuer.rstrip("/") + "/.well-known/openid-configuration",
        client_kwargs={
            "scope": "openid email profile",
            "code_challenge_method": "S256",
            "default_timeout": 15,
        },
    )

    @server.get("/sign-in")
    def sign_in() -> ResponseReturnValue:
        try:
            return provider.authorize_redirect(settings.url.rstrip("/") + "/signed-in")
        except (OSError, ValueError):
            _log.exception("The sign-in provider cannot be reached.")
            return _page("The sign-in provider cannot be reached. Try again later.", 503)

    @server.get("/signed-in")
    def signed_in() -> ResponseReturnValue:
        try:
            claims = provider.authorize_access_token()["userinfo"]
        except Exception:  # whatever is wrong with the answer, it signs nobody in
            _log.warning("A sign-in failed.", exc_info=True)
            return _page("The sign-in failed. Try again.", 401)
        name = str(claims.get(settings.oidc_claim) or "").strip().lower()
        if not name or (settings.oidc_claim == "email" and claims.get("email_verified") is False):
            return _page(
                f"Your account has no verified '{settings.oidc_claim}'. Ask your administrator.",
                403,
            )
        return _welcome(Person(name, name))
