"""An analysis's forest plot. The team's plan is stored, and the plot is computed from it."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import engine
from app.hosting import people
from app.storage.store import Store, StoredForest
from app.workspace.analyses import Analyses
from app.workspace.forest_plan import ForestPlan
from app.workspace.library import Library


class Forests:
    """Access is checked by `analyses`, which every method asks first."""

    def __init__(self, store: Store, library: Library, analyses: Analyses) -> None:
        self._store, self._library, self._analyses = store, library, analyses
        self._computed = lru_cache(maxsize=16)(self._compute)

    def forget(self) -> None:
        self._computed.cache_clear()

    def stored(self, analysis: str) -> StoredForest | None:
        return self._store.forest(self._analyses.get(analysis).id)

    def plan(self, analysis: str) -> ForestPlan:
        """The team's plan, or a proposal until it has changed something."""
        return self._plan(analysis, self.stored(analysis))

    def earlier(self, analysis: str) -> ForestPlan | None:
        """For an analysis without a plan, that of the trial's newest analysis that has one."""
        trial = self._analyses.get(analysis).trial
        others = [one.id for one in self._analyses.visible() if one.trial == trial]
        stored = next(filter(None, map(self._store.forest, others)), None)
        return ForestPlan(**stored.plan) if stored and not self.stored(analysis) else None

    def result(self, analysis: str) -> engine.ForestResult:
        return self._forest(analysis, self.plan(analysis))

    def change(self, analysis: str, change: Mapping[str, Any]) -> None:
        """Apply one of `ForestPlan.changed`, or "adopt" the `earlier` plan.

        A plan that the engine refuses is not stored.
        """
        if change.get("typed"):
            naming = self._analyses.explorer(analysis).trial.naming
            change = {"add": naming.expression(change["add"])}
        earlier = self.earlier(analysis) if change.get("adopt") else None
        while True:
            before = self._plan(analysis, stored := self.stored(analysis))
            if (plan := earlier or before.changed(change)) == before:
                return
            self._forest(analysis, plan)
            if self._store.replace_forest(analysis, stored, vars(plan), people.current().name):
                return

    def _plan(self, analysis: str, stored: StoredForest | None) -> ForestPlan:
        if stored:
            return ForestPlan(**stored.plan)
        return ForestPlan.proposed(self._analyses.result(analysis))

    def _forest(self, analysis: str, plan: ForestPlan) -> engine.ForestResult:
        return self._computed(analysis, json.dumps(plan.options(self._analyses.result(analysis))))

    def _compute(self, analysis: str, options: str) -> engine.ForestResult:
        explorer = self._analyses.explorer(analysis)
        table = self._library.table(self._analyses.get(analysis).trial)
        return engine.forest(table, screened=explorer, **json.loads(options))
