"""The trials that the current person can see: adding, sharing and deleting them."""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

import pandas as pd

from app.hosting import people
from app.hosting.custody import Custody
from app.jobs.parsing import Parser
from app.settings import Settings
from app.storage import backups, deletion, space, tables
from app.storage.store import Store, StoredTrial
from engine import InputError
from engine.core.progress import Progress
from engine.reading.files import File
from engine.reading.source import ReadOptions, UnsettledError

_log = logging.getLogger(__name__)


class Library:
    """Every method checks access first. `forget` stops a trial's jobs and empties its caches."""

    def __init__(
        self, store: Store, settings: Settings, parser: Parser, forget: Callable[[str], None]
    ) -> None:
        self._store, self._settings, self._parser, self._forget = store, settings, parser, forget
        self._custody = Custody(store)
        self._table = lru_cache(maxsize=4)(lambda trial: tables.unpack(self._packed(trial)))
        self._first_use = threading.Lock()
        self._unstored: dict[str, bytes] = {}

    def trial(self, trial: str) -> StoredTrial:
        self._custody.require_trial(people.current().account, trial)
        return self._store.trial(trial)

    def _own(self, trial: str) -> StoredTrial:
        stored = self.trial(trial)
        if stored.owner != people.current().account:
            owner = self._custody.name_of(stored.owner)
            raise InputError(f"Only the trial's owner can do that. Ask {owner}.")
        return stored

    def trials(self) -> list[StoredTrial]:
        visible = self._custody.visible(people.current().account)
        return [trial for trial in self._store.trials() if trial.id in visible]

    def table(self, trial: str) -> pd.DataFrame:
        return self._table(self.trial(trial).id)

    def _packed(self, trial: str) -> bytes:
        """A trial without a stored table is parsed, once, and keeps what that gives.

        A refusal, which a setting may lift, is only remembered, as is a table that finds no room.
        """
        if not self._store.has_table(trial):
            with self._first_use:
                if not self._store.has_table(trial):
                    packed = self._unstored.pop(trial, None) or self._parser.parse(
                        self._store.files(trial), self._store.trial(trial).reading
                    )
                    try:
                        _refuse_unreadable(packed)
                        self._store.keep_table(trial, packed)
                    except InputError:
                        self._unstored[trial] = packed
                    return packed
        return self._store.packed_table(trial)

    def files(self, trial: str) -> list[File]:
        return self._store.files(self.trial(trial).id)

    def hashes(self, trial: str) -> list[tuple[str, str]]:
        return self._store.hashes(self.trial(trial).id)

    def audit(self, action: str, trial: str, detail: str = "") -> None:
        self._custody.audit(people.current(), action, trial, detail)

    def add(
        self, files: list[File], beside: str | None = None, progress: Progress | None = None
    ) -> str:
        """Store files that can be read, perhaps once an option says how, with those of `beside`."""
        reading = self._own(beside).reading if beside else {}
        files = list(dict.fromkeys([*(self.files(beside) if beside else []), *files]))
        packed = self._parser.parse(files, reading, progress)
        _refuse_unreadable(packed)
        if progress:
            progress(1.0, "Storing")
        return self._keep(files, reading, packed)

    def read_again(self, trial: str, given: Mapping[str, object]) -> str:
        """The trial that the same files give with other options."""
        files = self.files(self._own(trial).id)
        reading = {
            name: value for name, value in ReadOptions.parse(given).to_dict().items() if value
        }
        packed = self._parser.parse(files, reading)
        if error := tables.refusal(packed):
            raise error
        return self._keep(files, reading, packed)

    def _keep(self, files: list[File], reading: dict[str, Any], packed: bytes) -> str:
        account, quota = people.current().account, self._settings.quota_mb
        sizes = {hashlib.sha256(content).hexdigest(): len(content) for _, content in files}
        if quota and sum((self._custody.stored_bytes(account) | sizes).values()) > quota * 2**20:
            raise InputError(
                f"Your files would pass your quota of {quota:,} MB. Delete a trial first."
            )
        trial = self._store.add_trial(files, reading, account, packed)
        space.keep_reserve(self._store)
        self.audit("upload", trial, " ".join(sizes))
        return trial

    def shares(self, trial: str) -> list[str]:
        return self._custody.shares(self._own(trial).id)

    def share(self, trial: str, accounts: Iterable[str]) -> None:
        chosen = sorted({account.strip().lower() for account in accounts} - {""})
        self._custody.share(self._own(trial).id, chosen)
        self.audit("share", trial, ", ".join(chosen))

    def relatives(self, trial: str) -> list[StoredTrial]:
        """The owner's other trials with the same files, as "Add a file" and "Read again" make."""
        return [self._own(other) for other in deletion.relatives(self._store, self._own(trial).id)]

    def copies(self) -> list[str]:
        """The backups in the data folder, which no deletion changes."""
        return backups.copies_in(self._store.path.parent)

    def leaves_scraps(self) -> bool:
        """Whether the last traces of a deleted trial may have to wait for the next start."""
        return not space.rewrites_at_once(self._store)

    def delete(self, trial: str) -> None:
        self._remove(self._own(trial).id, "")

    def _remove(self, trial: str, reason: str) -> None:
        self._forget(trial)
        deletion.delete_trial(self._store, trial)
        self._forget(trial)  # whatever a request began meanwhile
        self._table.cache_clear()
        self._unstored.pop(trial, None)
        self.audit("delete", trial, reason)

    def expire(self) -> None:
        """Delete every trial, whoever owns it, that is older than the retention."""
        if not (days := self._settings.retention_days):
            return
        try:
            for trial in self._store.trials():
                if datetime.fromisoformat(trial.created) < datetime.now(UTC) - timedelta(days):
                    self._remove(trial.id, "retention")
        except InputError:
            _log.exception("Expired trials could not be deleted; that is tried again in an hour.")


def _refuse_unreadable(packed: bytes) -> None:
    """Files for which only an option is missing are kept, so that the page can ask for it."""
    if (error := tables.refusal(packed)) and not isinstance(error, UnsettledError):
        raise error
