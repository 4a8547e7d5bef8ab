"""Which account a name stands for, and how trials and shares pass from a name to an account.

A trial's owner and a share are stored as an account or as a name. An identity from OpenID Connect
has an account of its own, made from its issuer and subject. A stored name, such as the address of
a colleague who has not signed in yet, waits for the first person whom the provider confirms under
that name. It is then replaced by their account, so a later holder of the name finds nothing.
"""

import hashlib
import json
import logging
import sqlite3
from typing import NamedTuple

from app.hosting.people import Person
from app.storage.store import Store, now
from engine import InputError

EVERYONE = "*"

_log = logging.getLogger(__name__)


class Holdings(NamedTuple):
    """How many trials and shares are stored under a name. Only a provider's people have issuers."""

    name: str
    issuer: str | None
    subject: str | None
    trials: int
    shares: int


class Accounts:
    def __init__(self, store: Store) -> None:
        self._store = store

    def account_of(self, name: str) -> str:
        """The account that holds a name. A name that nobody holds stands for itself."""
        found = self._store.rows("SELECT account FROM accounts WHERE name = ?", name)
        return found[0][0] if found else name

    def name_of(self, account: str) -> str:
        found = self._store.rows("SELECT name FROM accounts WHERE account = ?", account)
        return found[0][0] if found else account

    def waits(self, name: str) -> bool:
        """Whether trials or shares are stored under this name and not yet under an account."""
        query = "SELECT 1 FROM trials WHERE owner = ? UNION SELECT 1 FROM shares WHERE account = ?"
        return name not in ("", EVERYONE) and bool(self._store.rows(query, name, name))

    def of_provider(self, issuer: str, subject: str, name: str, confirmed: bool) -> Person:
        """The person whom a provider signed in.

        Trials and shares that are stored under their name pass to their account only if the
        provider has `confirmed` that name.
        """
        digest = hashlib.sha256(json.dumps([issuer, subject]).encode()).hexdigest()
        account = f"ID:{digest[:32]}"  # names are in lower case, so none can equal it
        person = (
            Person(account, name)
            if confirmed
            else Person(account, _marked(name, "unverified", account), unverified=name)
        )
        adopts = confirmed and self.waits(name)
        if not adopts and self.name_of(account) == person.name:
            return person
        try:
            with self._store.transaction() as database:
                database.execute("BEGIN IMMEDIATE")
                query = "SELECT account FROM accounts WHERE name = ? AND account != ?"
                for (earlier,) in database.execute(query, (person.name, account)).fetchall():
                    database.execute(
                        "UPDATE accounts SET name = ? WHERE account = ?",
                        (_marked(person.name, "earlier holder", earlier), earlier),
                    )
                database.execute(
                    "INSERT INTO accounts VALUES (?, ?, ?, ?) "
                    "ON CONFLICT (account) DO UPDATE SET name = excluded.name",
                    (account, issuer, subject, person.name),
                )
                if adopts:
                    _move(database, name, account, name)
        except InputError:
            # On a full disk the owner must still reach their trials, to delete one.
            _log.warning("An account could not be stored; the next sign-in tries again.")
            return Person(name, name) if adopts else person
        return person

    def of_proxy(self, header: str) -> Person:
        """The person whom a proxy names. `header` has one character for each byte that was sent."""
        undecoded = header.strip().lower()  # the name that format 1 has for this person
        try:
            name = header.encode("latin-1").decode().strip().lower() or undecoded
        except UnicodeError:
            name = undecoded
        account = self.account_of(name)
        if name != undecoded and self.waits(undecoded):
            try:
                with self._store.transaction() as database:
                    _move(database, undecoded, account, name)
            except InputError:  # as above: a full disk
                return Person(undecoded, name)
        return Person(account, name)

    def move(self, old: str, new: str) -> dict[str, int]:
        """Give all that is stored under one name to another, and count it."""
        old, new = old.strip().lower(), new.strip().lower()
        source, target = self.account_of(old), self.account_of(new)
        if EVERYONE in (old, new) or not new or source == target:
            raise InputError("Name two different people, as 'subfunnel accounts' lists them.")
        with self._store.transaction() as database:
            moved = _move(database, source, target, new)
        if not any(moved.values()):
            raise InputError(f"Nothing is stored under '{old}'. See 'subfunnel accounts'.")
        return moved

    def listing(self) -> list[Holdings]:
        """Every name in the store, with what it holds."""
        query = """
            SELECT coalesce(name, account), issuer, subject,
                (SELECT count(*) FROM trials WHERE owner = known.account),
                (SELECT count(*) FROM shares WHERE shares.account = known.account)
            FROM (SELECT account FROM accounts UNION SELECT owner FROM trials
                UNION SELECT account FROM shares WHERE account != ?) AS known
            LEFT JOIN accounts USING (account) ORDER BY 1"""
        return [Holdings(*row) for row in self._store.rows(query, EVERYONE)]


def _marked(name: str, mark: str, account: str) -> str:
    """A name that nobody can mistake for the confirmed holder's, in a note or a list of shares."""
    return f"{name} ({mark} {account[-8:]})"


def _move(database: sqlite3.Connection, old: str, new: str, name: str) -> dict[str, int]:
    """Hand one account's trials and shares to another.

    Each trial that changes hands gets an entry in the audit log, under the receiver's `name`.
    """
    values = {"old": old, "new": new, "name": name, "time": now()}
    database.execute(
        "INSERT INTO audit SELECT :time, :name, 'assign', id, :old || ' to ' || :new "
        "FROM trials WHERE owner = :old OR id IN (SELECT trial FROM shares WHERE account = :old)",
        values,
    )
    changes = {
        "trials": "UPDATE trials SET owner = :new WHERE owner = :old",
        "shares": "UPDATE OR REPLACE shares SET account = :new WHERE account = :old",
    }
    return {what: database.execute(change, values).rowcount for what, change in changes.items()}
