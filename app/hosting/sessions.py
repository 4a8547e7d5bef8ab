"""The sign-ins that are in force. The server ends them, whatever cookie a browser still holds.

Each is an empty file in the data folder, named by the hash of a token in the signed cookie. So it
outlasts a restart, is in no backup of the store, and can be ended on a full disk.
"""

import hashlib
import hmac
import logging
import os
import secrets
import time
from contextlib import suppress
from dataclasses import astuple
from datetime import timedelta
from pathlib import Path

from flask import Flask, redirect, session
from flask.typing import ResponseReturnValue

from app.hosting import addresses
from app.hosting.people import Person
from app.settings import Settings

LIFETIME = timedelta(hours=12)

_log = logging.getLogger(__name__)


class Sessions:
    def __init__(self, server: Flask, settings: Settings, data_dir: Path) -> None:
        self._folder = data_dir / "sign-ins"
        self._unwritten: set[Path] = set()
        server.secret_key = _secret(data_dir, settings)
        server.config.update(
            SESSION_COOKIE_NAME="subfunnel",
            SESSION_COOKIE_PATH=settings.prefix or "/",
            SESSION_COOKIE_SAMESITE="Lax",
            SESSION_COOKIE_SECURE=settings.is_https,
            PERMANENT_SESSION_LIFETIME=LIFETIME,
        )

    def person(self) -> Person | None:
        """Whom this request's cookie signs in, if anyone."""
        if "token" not in session or session["ends"] < time.time():
            return None
        path = self._path()
        return Person(*session["person"]) if path in self._unwritten or path.exists() else None

    def begin(self, person: Person, target: str) -> ResponseReturnValue:
        """Sign a person in, and send them to the page `target`.

        If another tab has just signed them in, the token stays: that tab's requests are using it.
        """
        if self.person() != person:
            self.end()
            session.update(token=secrets.token_urlsafe(32), person=astuple(person))
        session["ends"] = time.time() + LIFETIME.total_seconds()
        self._remove_expired()
        try:
            self._folder.mkdir(0o700, exist_ok=True)
            self._path().touch(0o600)
        except OSError:  # a full disk must not keep out the owner who would delete a trial
            _log.warning("A sign-in could not be stored. It lasts until the server stops.")
            self._unwritten.add(self._path())
        return redirect(addresses.at(target))

    def end(self) -> None:
        if "token" in session:
            self._unwritten.discard(self._path())
            if self._path().exists():
                self._path().unlink(missing_ok=True)
        session.clear()

    def _path(self) -> Path:
        return self._folder / hashlib.sha256(session["token"].encode()).hexdigest()

    def _remove_expired(self) -> None:
        for path in self._folder.glob("*"):
            with suppress(OSError):
                if path.stat().st_mtime < time.time() - LIFETIME.total_seconds():
                    path.unlink()


def _secret(data_dir: Path, settings: Settings) -> bytes:
    """The cookies' key. It changes, and so signs everyone out, with the rules for getting in."""
    path = data_dir / "session.key"
    if not path.exists() or path.stat().st_size < 32:
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_bytes(32))
    rules = [
        settings.password,
        settings.oidc_issuer,
        settings.oidc_client_id,
        settings.oidc_claim,
        settings.oidc_trusted_domains,
        settings.oidc_groups,
        settings.oidc_groups_claim,
    ]
    return hmac.digest(path.read_bytes(), repr(rules).encode(), "sha256")
