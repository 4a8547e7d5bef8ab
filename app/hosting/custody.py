"""The store's side of who may see a trial, and what was done with it."""

import logging
from collections.abc import Iterable
from typing import TypedDict

from app.hosting.accounts import EVERYONE, Accounts
from app.hosting.people import Person
from app.storage.store import NotFoundError, Store, now
from engine import InputError

_log = logging.getLogger(__name__)
# Whether the account that is a query's first value may see a trial.
_VISIBLE = f"""(owner = ?1 OR (?1 != '' AND trials.id IN (
    SELECT trial FROM shares WHERE account IN (?1, '{EVERYONE}')
)))"""


class AuditEntry(TypedDict):
    time: str
    person: str
    action: str
    trial: str
    detail: str


class Custody:
    """Checks and changes who may see a trial, and keeps the audit log.

    A trial that a person may not see gives the same error as one that does not exist.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._accounts = store, Accounts(store)

    def visible(self, account: str) -> set[str]:
        rows = self._store.rows(f"SELECT id FROM trials WHERE {_VISIBLE}", account)
        return {trial for (trial,) in rows}

    def require_trial(self, account: str, trial: str) -> None:
        query = f"SELECT 1 FROM trials WHERE id = ?2 AND {_VISIBLE}"
        if not self._store.rows(query, account, trial):
            raise NotFoundError("trial")

    def require_analysis(self, account: str, analysis: str) -> None:
        query = "SELECT 1 FROM analyses JOIN trials ON trials.id = trial WHERE analyses.id = ?2"
        if not self._store.rows(f"{query} AND {_VISIBLE}", account, analysis):
            raise NotFoundError("analysis")

    def shares(self, trial: str) -> list[str]:
        """The names of those whom a trial is shared with, which `share` takes back unchanged."""
        rows = self._store.rows("SELECT account FROM shares WHERE trial = ?", trial)
        return sorted(self.name_of(account) for (account,) in rows)

    def name_of(self, account: str) -> str:
        return self._accounts.name_of(account)

    def share(self, trial: str, names: Iterable[str]) -> None:
        """Share a trial with these people and nobody else.

        A name that nobody has signed in with yet is stored, and takes effect when its holder signs
        in.
        """
        accounts = {name if name == EVERYONE else self._accounts.account_of(name) for name in names}
        with self._store.transaction() as database:
            database.execute("DELETE FROM shares WHERE trial = ?", (trial,))
            database.executemany(
                "INSERT INTO shares VALUES (?, ?)", [(trial, account) for account in accounts]
            )

    def stored_bytes(self, account: str) -> dict[str, int]:
        """The size of each file of an account's trials, by its hash."""
        query = """SELECT sha256, length(content) FROM contents WHERE sha256 IN (
            SELECT sha256 FROM files JOIN trials ON trials.id = trial WHERE owner = ?)"""
        return dict(self._store.rows(query, account))

    def audit(self, person: Person, action: str, trial: str, detail: str = "") -> None:
        """Add an entry to the audit log.

        If the store cannot take it, as on a full disk, it goes to the server's log.
        """
        entry = AuditEntry(
            time=now(), person=person.name, action=action, trial=trial, detail=detail
        )
        try:
            self._store.rows("INSERT INTO audit VALUES (?, ?, ?, ?, ?)", *entry.values())
        except InputError:
            _log.warning("An audit entry could not be stored.", extra={"fields": entry})

    def audit_log(self) -> list[AuditEntry]:
        rows = self._store.rows("SELECT * FROM audit ORDER BY rowid")
        return [
            AuditEntry(time=time, person=person, action=action, trial=trial, detail=detail)
            for time, person, action, trial, detail in rows
        ]
