"""The trials that the current person can see: adding, sharing and deleting them."""

import hashlib
import logging
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from app import tasks
from app.deletion import delete_trial
from app.hosting import people
from app.hosting.custody import Custody
from app.settings import Settings
from app.store import Store, StoredTrial
from app.worker import run_apart
from engine import InputError
from engine.reading.files import File, format_of, is_compressed, parse_files
from engine.reading.source import ReadOptions

_log = logging.getLogger(__name__)


class Library:
    """Every method checks access first. `forget` stops a trial's jobs and empties its caches."""

    def __init__(self, store: Store, settings: Settings, forget: Callable[[str], None]) -> None:
        self._store, self._settings, self._forget = store, settings, forget
        self._custody = Custody(store)
        self._table = lru_cache(maxsize=4)(store.table)

    def trial(self, trial: str) -> StoredTrial:
        self._custody.require_trial(people.current().account, trial)
        return self._store.trial(trial)

    def _own(self, trial: str) -> StoredTrial:
        stored = self.trial(trial)
        if stored.owner != people.current().account:
            raise InputError(f"Only the trial's owner can do that. Ask {stored.owner}.")
        return stored

    def trials(self) -> list[StoredTrial]:
        visible = self._custody.visible(people.current().account)
        return [trial for trial in self._store.trials() if trial.id in visible]

    def table(self, trial: str) -> pd.DataFrame:
        return self._table(self.trial(trial).id)

    def files(self, trial: str) -> list[File]:
        return self._store.files(self.trial(trial).id)

    def hashes(self, trial: str) -> list[tuple[str, str]]:
        return self._store.hashes(self.trial(trial).id)

    def audit(self, action: str, trial: str, detail: str = "") -> None:
        self._custody.audit(people.current(), action, trial, detail)

    def add(self, files: list[File], beside: str | None = None) -> str:
        """Store files that can be read, perhaps once an option says how, with those of `beside`."""
        reading = self._own(beside).reading if beside else {}
        files = list(dict.fromkeys([*(self.files(beside) if beside else []), *files]))
        if all(format_of(content) == "text" and not is_compressed(content) for _, content in files):
            tasks.check_files(files)
        else:  # a damaged file could bring down the compiled code that reads its format
            ending = run_apart(partial(tasks.check_files, files), self._settings.job_memory_mb)
            if ending.state != "done":
                raise InputError(ending.message)
        return self._keep(files, reading)

    def read_again(self, trial: str, given: dict[str, Any]) -> str:
        """The trial that the same files give with other options."""
        files = self.files(self._own(trial).id)
        reading = {
            name: value for name, value in ReadOptions.parse(given).to_dict().items() if value
        }
        parse_files(files, **reading)
        return self._keep(files, reading)

    def _keep(self, files: list[File], reading: dict[str, Any]) -> str:
        account, quota = people.current().account, self._settings.quota_mb
        sizes = {hashlib.sha256(content).hexdigest(): len(content) for _, content in files}
        if quota and sum((self._custody.stored_bytes(account) | sizes).values()) > quota * 2**20:
            raise InputError(
                f"Your files would pass your quota of {quota:,} MB. Delete a trial first."
            )
        trial = self._store.add_trial(files, reading, account)
        self.audit("upload", trial, " ".join(sizes))
        return trial

    def shares(self, trial: str) -> list[str]:
        return self._custody.shares(self._own(trial).id)

    def share(self, trial: str, accounts: Iterable[str]) -> None:
        chosen = sorted({account.strip().lower() for account in accounts} - {""})
        self._custody.share(self._own(trial).id, chosen)
        self.audit("share", trial, ", ".join(chosen))

    def delete(self, trial: str) -> None:
        self._remove(self._own(trial).id, "")

    def _remove(self, trial: str, reason: str) -> None:
        self._forget(trial)
        delete_trial(self._store, trial)
        self._table.cache_clear()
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
