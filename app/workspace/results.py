"""The analyses that the current person can see, and what can be read from their screens."""

from functools import lru_cache
from typing import Any

from app.hosting import people
from app.hosting.custody import Custody
from app.jobs import tasks
from app.jobs.parsing import StoppedError
from app.storage.store import Analysis, Store
from app.workspace import agreement, naming
from app.workspace.library import Library
from engine import Explorer, InputError, ScreenResult
from engine.analyses.rows import SubgroupRow, subgroup_rows


class Results:
    """Each public method checks access before it touches the store or what is remembered."""

    def __init__(self, store: Store, library: Library) -> None:
        self._store, self._custody, self.library = store, Custody(store), library
        self._result = lru_cache(maxsize=16)(self._read_result)
        self._explorer = lru_cache(maxsize=4)(self._explore)
        self._change = lru_cache(maxsize=1024)(self._find_change)

    def _forget_results(self) -> None:
        for remembered in (self._result, self._explorer, self._change):
            remembered.cache_clear()

    def _allowed(self, analysis: str) -> str:
        self._custody.require_analysis(people.current().account, analysis)
        return analysis

    def analysis(self, analysis: str) -> Analysis:
        return self._store.analysis(self._allowed(analysis))

    def analyses(self) -> list[Analysis]:
        visible = self._custody.visible(people.current().account)
        return [analysis for analysis in self._store.analyses() if analysis.trial in visible]

    def result(self, analysis: str) -> ScreenResult:
        return self._result(self._allowed(analysis))

    def explorer(self, analysis: str) -> Explorer:
        self._require_unchanged(analysis)
        return self._explorer(analysis)

    def changed_reading(self, analysis: str) -> str | None:
        """What to tell the user, if the trial's files do not give what this result was made from.

        Such a result is shown as it was stored, and nothing more is computed for it.
        """
        if not self._store.is_inherited(self._allowed(analysis)):
            return None
        try:
            return self._change(analysis)
        except StoppedError as error:
            return agreement.sentence(f"It could not be checked against its files. {error}")

    def _require_unchanged(self, analysis: str) -> None:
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

    def _explore(self, analysis: str) -> Explorer:
        return Explorer(self.library.table(self.analysis(analysis).trial), self.result(analysis))

    def _find_change(self, analysis: str) -> str | None:
        try:
            table = self.library.table(self.analysis(analysis).trial)
        except StoppedError:
            raise
        except InputError as error:
            return agreement.sentence(f"This version does not read its files as they are: {error}")
        found = agreement.difference(table, self.result(analysis))
        return found and agreement.sentence(found)

    def _read_result(self, analysis: str) -> ScreenResult:
        return ScreenResult.from_record(self._read(analysis, tasks.SCREEN))

    def _read(self, analysis: str, task: str) -> dict[str, Any]:
        """A task's stored record, with the display names that the analysis has now."""
        record = tasks.decode(self._store.result(analysis, task))
        return naming.as_named(record, self._store.analysis(analysis), self.library)
