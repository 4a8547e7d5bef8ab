"""An analysis's tables, slides and reports as files. Jobs make them, from the orders here."""

import threading
from dataclasses import dataclass, field, replace

from app.jobs import orders, tasks
from app.jobs.orders import Order, ReviewEntries
from app.jobs.tickets import Tickets
from app.storage.store import Note, NotFoundError
from app.workspace import agreement
from app.workspace.analyses import Analyses
from app.workspace.forests import Forests
from app.workspace.library import Library
from app.workspace.records import TeamRecords
from app.workspace.replications import Replications
from app.workspace.runs import AnalysisRuns


@dataclass
class Downloads:
    """Access is checked whenever an order is written, and again when its job starts.

    A `file` is a name such as "review.docx". An order is placed with `Tickets`, and then taken.
    """

    _library: Library
    _analyses: Analyses
    _runs: AnalysisRuns
    _records: TeamRecords
    _forests: Forests
    _replications: Replications
    _tickets: Tickets
    # Planning a forest reads the screen. Requests that come at once should not all do that.
    _reading: threading.Lock = field(default_factory=threading.Lock)

    def take(self, order: Order, file: str) -> bytes | None:
        """The file, if it is ready. The audit log of each trial in it notes the export."""
        own, *seconds = [self._library.trial(trial).id for trial in order.trials]
        if (content := self._tickets.content(order)) is not None:
            for second in seconds:
                self._library.audit("export", second, f"{order.analysis}/{order.tasks[-1][1]}")
            self._library.audit("export", own, f"{order.analysis}/{file}")
        return content

    def order(self, analysis: str, file: str) -> Order:
        stored, (name, _, suffix) = self._analyses.get(analysis), file.rpartition(".")
        order = Order(analysis, suffix, [stored.trial], stored.options, [])
        if name == "review" and suffix in orders.REPORTS:
            with self._reading:
                return self._review(order)
        if name == "forest" and suffix in (*orders.SLIDES, *orders.TABLES):
            with self._reading:
                return self._forests.ordered(order)
        if name == "replication" and suffix in orders.TABLES:
            return self._with_second_trial(order)
        kind = name.partition("-")[0]
        if suffix not in orders.TABLES or not (name == "subgroups" or kind in tasks.REQUESTS):
            raise NotFoundError("file")
        task = tasks.SCREEN if name == "subgroups" else name
        if not self._is_done(analysis, task):
            raise NotFoundError("result")
        return replace(order, tasks=[(kind, task)])

    def _is_done(self, analysis: str, task: str) -> bool:
        return self._runs.status(analysis, task).state == "done"

    def _review(self, order: Order) -> Order:
        """The report has the newest run of each further test, if that is finished."""
        analysis = order.analysis
        entries = self._entries(analysis, order.trials[0])
        if not entries.changed_reading:
            order = self._forests.ordered(order)
        newest = filter(None, (self._runs.latest(analysis, kind) for kind in tasks.REQUESTS))
        wanted = [(task, task) for task in (tasks.SCREEN, tasks.COMPARE)]
        wanted += [(tasks.REQUESTS[request.kind][0], request.task) for request in newest]
        order = replace(order, tasks=[pair for pair in wanted if self._is_done(analysis, pair[1])])
        if self._replications.finished(analysis):
            order = self._with_second_trial(order)
            second = self._library.trial(order.trials[1])
            hashes = self._library.hashes(second.id)
            entries = replace(entries, second_name=second.name, second_hashes=hashes)
        return replace(order, review=entries)

    def _entries(self, analysis: str, trial: str) -> ReviewEntries:
        if not self._is_done(analysis, tasks.SCREEN):
            raise NotFoundError("result")
        stored, record = self._library.trial(trial), self._records.get(analysis)
        pins, change = self._records.pins(analysis), self._analyses.changed_reading(analysis)
        notice = "There is no forest plot." if change else self._analyses.upgrade_notice(analysis)
        labels = {pin.expression: row["label"] if row else pin.label for pin, row in pins}
        unmeasured = [
            Note(pin.expression, pin.label, pin.author, pin.created, agreement.UNMEASURED_PIN)
            for pin, row in pins
            if row is None
        ]
        return ReviewEntries(
            name=stored.name,
            hashes=self._library.hashes(trial),
            reading=stored.reading,
            pins=[row for _, row in pins if row],
            notes=[*unmeasured, *record.notes],
            history=self._records.history(analysis),
            decisions=[replace(made, label=labels[made.expression]) for made in record.decisions],
            remarks=[*filter(None, [notice]), *self._replications.remarks(analysis)],
            changed_reading=change,
        )

    def _with_second_trial(self, order: Order) -> Order:
        """With the newest test in a second trial that the current person may see."""
        for test in self._replications.finished(order.analysis):
            return replace(
                order,
                trials=[*order.trials, self._replications.second(test).id],
                tasks=[*order.tasks, (tasks.REPLICATE, test.task)],
                replicated=test.created,
            )
        raise NotFoundError("result")
