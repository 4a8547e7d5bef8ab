"""Identify the person behind each request: by OpenID Connect, a proxy's header or a password."""

import hmac
import logging
import threading
import time
from collections import deque
from pathlib import Path
from urllib.parse import quote, urlencode

from flask import Flask, g, redirect, request
from flask.typing import ResponseReturnValue

from app.hosting import addresses, signin_page
from app.hosting.accounts import Accounts
from app.hosting.people import Person
from app.hosting.sessions import Sessions
from app.settings import Settings
lazy from app.hosting import oidc

_log = logging.getLogger(__name__)

_OPEN_ROUTES = (
    "/healthz",
    "/readyz",
    "/sign-in",
    "/signed-in",
    "/sign-out",
    "/signed-out",
    "/assets/style.css",
)


class PasswordAttempts:
    """Limits wrong passwords to 5 from one address, and 100 in all, in 5 minutes."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failures: deque[tuple[float, str]] = deque()

    def admit(self, address: str, right: bool) -> bool:
        with self._lock:
            while self._failures and self._failures[0][0] < time.monotonic() - 300:
                self._failures.popleft()
            senders = [sender for _, sender in self._failures]
            if len(senders) >= 100 or senders.count(address) >= 5:
                return False
            if not right:
                self._failures.append((time.monotonic(), address))
            return True


def register(server: Flask, settings: Settings, data_dir: Path, accounts: Accounts) -> None:
    """Set `g.person` for every request, or refuse it. Only the open routes have no person."""

    @server.get("/signed-in-again")
    def signed_in_again() -> ResponseReturnValue:
        """Confirm a sign-in that was made in another tab.

        A page whose sign-in has ended sends its user here, so that what was typed on it is kept.
        """
        return signin_page.show(news="You are signed in. Close this tab, and go on where you were.")

    if not settings.has_sign_in:
        server.before_request(lambda: setattr(g, "person", Person()))
    elif settings.proxy_header:
        _register_proxy(server, settings, accounts)
    elif settings.password:
        _register_password(server, settings, _register_sessions(server, settings, data_dir))
    else:
        oidc.register(server, settings, _register_sessions(server, settings, data_dir), accounts)


def _register_proxy(server: Flask, settings: Settings, accounts: Accounts) -> None:
    header = settings.proxy_header
    advice = ""
    if "_" in header:
        advice = (
            f" A header with '_' in its name is dropped, since it could pass for another. Have the "
            f"proxy send {header.replace('_', '-')}."
        )
        _log.warning("SUBFUNNEL_PROXY_HEADER is %s.%s", header, advice)

    @server.before_request
    def identify() -> ResponseReturnValue | None:
        if request.path in _OPEN_ROUTES:
            return None
        if not settings.is_proxy(request.remote_addr):
            reason = f"{request.remote_addr} is not in SUBFUNNEL_TRUSTED_PROXIES."
        elif not (value := request.headers.get(header, "")).strip():
            reason = f"The request has no header {header}.{advice}"
        else:
            g.person = accounts.of_proxy(value)
            return None
        _log.warning("A sign-in failed.", extra={"fields": {"reason": reason}})
        return {"error": f"Open subfunnel through your company's sign-in proxy. {reason}"}, 401


def _register_sessions(server: Flask, settings: Settings, data_dir: Path) -> Sessions:
    sessions = Sessions(server, settings, data_dir)

    @server.before_request
    def identify() -> ResponseReturnValue | None:
        if request.path in _OPEN_ROUTES:
            return None
        if person := sessions.person():
            g.person = person
            return None
        if request.method == "GET" and "text/html" in request.headers.get("Accept", ""):
            target = f"{quote(request.path)}?{urlencode(request.args)}".removesuffix("?")
            response = redirect(addresses.sign_in(target))
            if settings.password:
                path = addresses.at("/sign-in")
                response.set_cookie(
                    addresses.TARGET_COOKIE,
                    target,
                    path=path,
                    httponly=True,
                    secure=settings.is_https,
                )
            return response
        return {"error": "You are not signed in. Reload the page to sign in."}, 401

    @server.post("/sign-out")
    def sign_out() -> ResponseReturnValue:
        sessions.end()
        return redirect(addresses.at("/signed-out"), 303)

    @server.get("/signed-out")
    def signed_out() -> ResponseReturnValue:
        return signin_page.show()

    return sessions


def _register_password(server: Flask, settings: Settings, sessions: Sessions) -> None:
    attempts = PasswordAttempts()

    @server.route("/sign-in", methods=["GET", "POST"])
    def sign_in() -> ResponseReturnValue:
        if request.method != "POST":
            return signin_page.show(asks_password=True)
        address = request.remote_addr or ""
        if settings.is_proxy(address):
            address = request.headers.get("X-Forwarded-For", address).split(",")[-1].strip()
        right = hmac.compare_digest(
            request.form.get("password", "").encode(), settings.password.encode()
        )
        if not attempts.admit(address, right):
            return signin_page.show(
                "There were too many wrong passwords. Try again in five minutes.",
                429,
                asks_password=True,
            )
        if not right:
            _log.warning("A wrong password was given.", extra={"fields": {"address": address}})
            return signin_page.show("The password is wrong. Try again.", 401, asks_password=True)
        person = Person("", request.form.get("name", "").strip()[:80])
        return sessions.begin(person, addresses.sign_in_target())
