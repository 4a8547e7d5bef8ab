"""The analyses that the current person can see, and what can be read from their screens."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from app.hosting import people
from app.hosting.custody import Custody
from app.jobs import tasks
from app.jobs.parsing import StoppedError
from app.storage.store import Analysis, Store
from app.workspace import agreement
from app.workspace.library import Library
from engine import Explorer, InputError, ScreenResult
from engine.analyses import older_formats
from engine.analyses.explore.agreement import OtherDataError
from engine.analyses.rows import SubgroupRow, subgroup_rows
from engine.options import ScreenOptions
from engine.table.table import Table
from engine.trial.trial import build_trial


class Analyses:
    """Each public method checks access before it touches the store or what is remembered."""

    def __init__(self, store: Store, library: Library) -> None:
        self._store, self._custody, self._library = store, Custody(store), library
        self._result = lru_cache(maxsize=16)(self._read_result)
        self._explorer = lru_cache(maxsize=4)(self._explore)
        self._change = lru_cache(maxsize=1024)(self._find_change)
        self._corrections = lru_cache(maxsize=1024)(self._find_corrections)
        self._resolved = lru_cache(maxsize=1024)(self._resolve)

    def forget(self) -> None:
        """Drop all that is remembered, as after a deletion or a change of names."""
        about_upgrades = (self._change, self._corrections, self._resolved)
        for remembered in (self._result, self._explorer, *about_upgrades):
            remembered.cache_clear()

    def allowed(self, analysis: str) -> str:
        """The identifier itself, if the current person may see that analysis."""
        self._custody.require_analysis(people.current().account, analysis)
        return analysis

    def get(self, analysis: str) -> Analysis:
        return self._store.analysis(self.allowed(analysis))

    def visible(self) -> list[Analysis]:
        visible = self._custody.visible(people.current().account)
        return [analysis for analysis in self._store.analyses() if analysis.trial in visible]

    def current(self) -> list[Analysis]:
        """Those of `visible` that have not been computed again."""
        every = self.visible()
        replaced = {analysis.replaces for analysis in every}
        return [analysis for analysis in every if analysis.id not in replaced]

    def result(self, analysis: str) -> ScreenResult:
        return self._result(self.allowed(analysis))

    def explorer(self, analysis: str) -> Explorer:
        self.require_unchanged(analysis)
        return self._explorer(analysis)

    def is_outdated(self, analysis: str) -> bool:
        """Whether it has a screen that another version computed."""
        is_done = self._store.ending(self.allowed(analysis), tasks.SCREEN) == ("done", "")
        return is_done and agreement.is_outdated(self._result(analysis))

    def upgrade_notice(self, analysis: str) -> str | None:
        """What to tell the user about an outdated result, with whatever is known to differ now."""
        if not self.is_outdated(analysis):
            return None
        return self.changed_reading(analysis) or " ".join(
            [agreement.provenance(self._result(analysis)), *self._corrections(analysis)]
        )

    def changed_reading(self, analysis: str) -> str | None:
        """What to tell the user, if the trial's files do not give what this result was made from.

        Such a result is shown as it was stored, and nothing more is computed for it.
        """
        if not self.is_outdated(analysis):
            return None
        try:
            return self._change(analysis)
        except StoppedError as error:
            return agreement.sentence(f"It could not be checked against its files. {error}")

    def require_unchanged(self, analysis: str) -> None:
        """Refuse to compute anything beside a result with a `changed_reading`."""
        if change := self.changed_reading(analysis):
            raise InputError(change)

    def subgroup(self, analysis: str, which: int | str) -> SubgroupRow:
        """The row of a subgroup, given by its rank in the screen or by an expression."""
        table = self.result(analysis).subgroups
        if isinstance(which, str):
            ranks = table.index[table["expression"] == which]
            if ranks.empty:
                explorer = self.explorer(analysis)
                row = explorer.describe(which)
                row["label"] = explorer.trial.naming.label(row["expression"])
                return row
            which = int(ranks[0])
        return subgroup_rows(table.iloc[[which]])[0]

    def options_today(self, analysis: str) -> Mapping[str, object]:
        """The options that this version makes of the request for an outdated analysis."""
        return self._resolved(self.allowed(analysis))

    def task_record(self, analysis: str, task: str) -> dict[str, Any]:
        """A task's stored record, with the display names that the analysis has now."""
        stored = self.get(analysis)
        record = tasks.decode(self._store.result(analysis, task))
        return tasks.as_named(record, stored.options, lambda: self._library.table(stored.trial))

    def _explore(self, analysis: str) -> Explorer:
        return Explorer(self._library.table(self.get(analysis).trial), self.result(analysis))

    def _find_change(self, analysis: str) -> str | None:
        try:
            self._explorer(analysis)
        except StoppedError:
            raise
        except OtherDataError as error:
            return agreement.sentence(f"In this version the same table {error.cause}.")
        except InputError as error:
            return agreement.sentence(f"This version does not read its files as they are: {error}")
        return None

    def _find_corrections(self, analysis: str) -> list[str]:
        found = agreement.corrections(self._explorer(analysis))
        is_lifted = self._resolved(analysis)["where"] != self.get(analysis).options["where"]
        return [older_formats.FLAG_LIFTED] * is_lifted + found

    def _resolve(self, analysis: str) -> Mapping[str, object]:
        stored = self.get(analysis)
        asked = older_formats.without_added_flag(stored.options, self._result(analysis).fingerprint)
        try:
            table = Table(self._library.table(stored.trial))
            resolved = build_trial(table, ScreenOptions.parse(asked))[1].to_dict()
        except InputError:
            return stored.options
        return {name: value for name, value in resolved.items() if name in asked or value}

    def _read_result(self, analysis: str) -> ScreenResult:
        return ScreenResult.from_record(self.task_record(analysis, tasks.SCREEN))
