"""An analysis's forest plot. The team's plan is stored, and a job fits the plot's models."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache

from app.hosting import people
from app.jobs import orders, tasks
from app.jobs.orders import Order
from app.jobs.pool import Status
from app.jobs.tickets import Tickets
from app.storage.store import Store, StoredForest
from app.workspace.analyses import Analyses
from app.workspace.forest_plan import ForestPlan, PlanChange
from app.workspace.library import Library
from engine import ForestResult
from engine.analyses.forest.plan import plan_forest
from engine.options import ForestOptions
from engine.table.table import Table


@dataclass(frozen=True)
class ForestOutline:
    """What is known of a plan's rows before any model is fitted."""

    titles: dict[str, str]
    labels: dict[str, dict[str, str]]
    """For each planned item, its rows' labels by their expressions."""


class Forests:
    """Access is checked by `analyses`, which every method asks first.

    A `ticket` is any name under which a page waits for the fit.
    """

    def __init__(
        self, store: Store, library: Library, analyses: Analyses, tickets: Tickets
    ) -> None:
        self._store, self._library, self._analyses = store, library, analyses
        self._tickets = tickets
        self._outlines = lru_cache(maxsize=16)(self._find_outline)

    def forget(self) -> None:
        self._outlines.cache_clear()

    def stored(self, analysis: str) -> StoredForest | None:
        return self._store.forest(self._analyses.allowed(analysis))

    def plan(self, analysis: str) -> ForestPlan:
        """The team's plan, or a proposal until it has changed something."""
        return self._plan(analysis, self.stored(analysis))

    def earlier(self, analysis: str) -> ForestPlan | None:
        """For an analysis without a plan, that of the trial's newest analysis that has one."""
        trial = self._analyses.get(analysis).trial
        others = [other.id for other in self._analyses.visible() if other.trial == trial]
        stored = next(filter(None, map(self._store.forest, others)), None)
        return ForestPlan(**stored.plan) if stored and not self.stored(analysis) else None

    def change(self, analysis: str, change: PlanChange) -> None:
        """Apply one of `ForestPlan.changed`, or "adopt" the `earlier` plan.

        A plan that the engine refuses is not stored.
        """
        self._analyses.require_unchanged(analysis)
        if change.get("typed"):
            naming = self._analyses.explorer(analysis).trial.naming
            change = {"add": naming.expression(change["add"])}
        earlier = self.earlier(analysis) if change.get("adopt") else None
        while True:
            before = self._plan(analysis, stored := self.stored(analysis))
            if (plan := earlier or before.changed(change)) == before:
                return
            self.outline(analysis, plan)
            if self._store.replace_forest(analysis, stored, vars(plan), people.current().name):
                return

    def outline(self, analysis: str, plan: ForestPlan) -> ForestOutline:
        """It raises if the engine refuses the plan."""
        options = plan.fit_options(self._analyses.result(analysis))
        return self._outlines(self._analyses.get(analysis).trial, json.dumps(options))

    def ordered(self, order: Order) -> Order:
        """An order with its analysis's forest plot, as that is planned now."""
        self._analyses.require_unchanged(order.analysis)
        plan = self.plan(order.analysis)
        return replace(
            order,
            tasks=[(tasks.SCREEN, tasks.SCREEN)],
            forest=plan.fit_options(self._analyses.result(order.analysis)),
            arrangement=plan.arrangement(),
        )

    def start(self, analysis: str, ticket: str) -> None:
        """Fit the models of the present plan, unless that is done or under way."""
        fit = replace(self._order(analysis), arrangement=None)
        self._tickets.place(self._ticket(analysis, ticket), fit)

    def status(self, analysis: str, ticket: str) -> Status:
        """A ticket that has lapsed, as in a tab that slept, starts the fit again."""
        if self._tickets.status(own := self._ticket(analysis, ticket)).state == "absent":
            self.start(analysis, ticket)
        return self._tickets.status(own)

    def cancel(self, analysis: str, ticket: str) -> None:
        self._tickets.withdraw(self._ticket(analysis, ticket))

    def result(self, analysis: str) -> ForestResult | None:
        """The plot of the present plan, if its models have been fitted."""
        order = self._order(analysis)
        fit = self._tickets.content(replace(order, arrangement=None))
        return order.arrangement.apply(orders.read_fit(fit)) if fit and order.arrangement else None

    def _order(self, analysis: str) -> Order:
        stored = self._analyses.get(analysis)
        return self.ordered(Order(analysis, orders.FIT, [stored.trial], stored.options, []))

    def _ticket(self, analysis: str, name: str) -> str:
        return f"{self._analyses.allowed(analysis)} {name}"

    def _plan(self, analysis: str, stored: StoredForest | None) -> ForestPlan:
        if stored:
            return ForestPlan(**stored.plan)
        return ForestPlan.proposed(self._analyses.result(analysis))

    def _find_outline(self, trial: str, options: str) -> ForestOutline:
        table = Table(self._library.table(trial))
        built, _, items = plan_forest(table, ForestOptions.parse(json.loads(options)))
        labels = {item.name: {row.expression: row.label for row in item.groups} for item in items}
        return ForestOutline(built.titles, labels)
