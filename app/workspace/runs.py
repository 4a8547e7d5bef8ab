"""Starting an analysis's tasks, following them, and reading what they gave."""

import math
import time
from functools import lru_cache, partial
from typing import Any

from app.hosting import people
from app.jobs import tasks
from app.jobs.pool import JobPool, Status
from app.jobs.worker import Ending
from app.storage.store import Request, Store
from app.workspace import agreement, naming
from app.workspace.library import Library
from app.workspace.results import Results
from engine import InputError
from engine.analyses.screen.analysis import Plan, plan_screen
from engine.analyses.screen.verdict import Homogeneity
from engine.core.cache import content_key
from engine.numerics.learners import obstacle_to_trees
from engine.options import ANALYSES, OutcomeOptions
from engine.simulate import DEMOS


class Runs(Results):
    def __init__(self, store: Store, library: Library, pool: JobPool) -> None:
        super().__init__(store, library)
        self._pool, self._data_dir = pool, store.path.parent
        self._comparison = lru_cache(maxsize=16)(self._read_comparison)

    def _forget_results(self) -> None:
        super()._forget_results()
        self._comparison.cache_clear()

    def _stop_jobs(self, trial: str) -> None:
        """End every job that reads a trial, also as the second trial of another's analysis."""
        own = {analysis.id for analysis in self._store.analyses() if analysis.trial == trial}
        as_second = {(one.analysis, one.task) for one in self._store.replications_in(trial)}
        while live := [
            key
            for key in self._pool.live()
            if isinstance(key, tuple) and (key[0] in own or key in as_second)
        ]:
            for key in live:
                self._pool.cancel(key)
            time.sleep(0.3)  # for a worker to stop, which could still add to the cache

    def open_demo(self, key: str) -> str:
        """Start a demo's analysis, or find it again."""
        demo = DEMOS[key]
        content = demo.table().to_csv(index=False, lineterminator="\n").encode()
        return self.analyse(self.library.add([(demo.trial, content)]), demo.options)

    def plan(self, trial: str, options: dict[str, Any]) -> Plan:
        return plan_screen(self.library.table(trial), cache=None, **options)

    def analyse(self, trial: str, options: dict[str, Any]) -> str:
        """Check the options and start the screen. The same request gives the same analysis."""
        resolved = self.plan(trial, options).options.to_dict()
        fingerprint = content_key("analysis", [trial, naming.unnamed(resolved)])
        analysis = self._store.add_analysis(trial, resolved, fingerprint)
        if self.changed_reading(analysis):
            fingerprint += " from the stored table"
            analysis = self._store.add_analysis(trial, resolved, fingerprint)
        done = self.status(analysis, tasks.SCREEN).state == "done"
        fell_back = done and self.result(analysis).options["learners"] != resolved["learners"]
        if fell_back and not obstacle_to_trees():  # the missing library has been installed since
            analysis = self._store.add_analysis(trial, resolved, f"{fingerprint} with trees")
        if resolved[naming.OPTION]:  # a set-up without names takes none away
            self.rename(analysis, resolved[naming.OPTION])
        self.start(analysis, tasks.SCREEN)
        return analysis

    def rename(self, analysis: str, names: dict[str, str] | None) -> None:
        """Give an analysis other display names. Nothing is computed, and it is no further look."""
        stored = self.analysis(analysis)
        if (names or None) == stored.options.get(naming.OPTION):
            return
        self._require_unchanged(analysis)
        words = self.plan(stored.trial, {**stored.options, naming.OPTION: names}).trial.naming
        record = self._store.record(analysis)
        marked = [*(pin.expression for pin in record.pins), *(n.expression for n in record.notes)]
        labels = {expression: words.label(expression) for expression in marked if expression}
        self._store.rename(analysis, {**stored.options, naming.OPTION: words.given or None}, labels)
        self._forget_results()

    def request(self, analysis: str, kind: str, chosen: dict[str, Any]) -> str:
        """Start a further test on the analysis's patients, with the `chosen` options on top.

        It inherits every other option that it has, but for the draws and the measure. If it names
        an outcome or endpoints of its own, it inherits nothing of the screen's outcome.
        """
        self._require_unchanged(analysis)
        options, own = ANALYSES[tasks.REQUESTS[kind][0]], self.analysis(analysis).options
        fresh = {"draws", "scale", "measure"}
        if chosen.get("outcome") or chosen.get("endpoints"):
            fresh |= {"outcome", "horizon", *OutcomeOptions.names()}
        inherited = {name: own[name] for name in options.names() if name in own.keys() - fresh}
        checked = options.parse({**inherited, **chosen}).to_dict()
        task = content_key(kind, [naming.unnamed(checked)])[: len(kind) + 17]
        self._store.add_request(analysis, task, kind, checked)
        self.start(analysis, task)
        return task

    def latest(self, analysis: str, kind: str) -> Request | None:
        return next(
            (one for one in self._store.requests(self._allowed(analysis)) if one.kind == kind), None
        )

    def formal_result(self, analysis: str, task: str) -> Any:
        self._require_task(analysis, task)
        return tasks.restore(task, self._read(analysis, task))

    def _require_task(self, analysis: str, task: str) -> None:
        """A task that reads a second trial is only for those who can open that too."""
        self._allowed(analysis)
        if task.startswith(tasks.REPLICATE):
            seconds = {one.task: one.second for one in self._store.replications(analysis)}
            self.library.trial(seconds.get(task) or "")

    def start(self, analysis: str, task: str) -> None:
        """Run a task, unless it is done or under way."""

        def save(ending: Ending) -> None:
            if task == tasks.COMPARE and ending.result and self._refitted(analysis, ending.result):
                ending = Ending("failed", agreement.sentence("Its models fit differently today."))
            self._store.end_task(analysis, task, ending.state, ending.message, ending.result)

        status, account = self.status(analysis, task), people.current().account
        known = {tasks.SCREEN, tasks.COMPARE, *(one.task for one in self._store.requests(analysis))}
        known |= {one.task for one in self._store.replications(analysis)}
        if task in known and status.state != "done" and not status.live:
            try:
                self._require_unchanged(analysis)
                self.library.table(self.analysis(analysis).trial)  # which the job finds stored
            except InputError as error:
                save(Ending("failed", str(error)))
                return
            self._store.forget_ending(analysis, task)
            work = partial(tasks.run, self._data_dir, analysis, task, account)
            self._pool.submit((analysis, task), work, save, account)

    def _refitted(self, analysis: str, comparison: bytes) -> bool:
        """Whether a comparison rests on other pseudo-outcomes than an inherited result does."""
        if not self._store.is_inherited(analysis):
            return False
        own = self._result(analysis).homogeneity
        again = _methods(comparison)[own.reference]
        return not math.isclose(again.t_max, own.t_max, rel_tol=1e-4)

    def cancel(self, analysis: str, task: str) -> None:
        self._require_task(analysis, task)
        self._pool.cancel((analysis, task))

    def status(self, analysis: str, task: str) -> Status:
        """A task that is neither under way nor ended is "absent": never run, or interrupted."""
        self._require_task(analysis, task)
        if live := self._pool.status((analysis, task)):
            return live
        state, message = self._store.ending(analysis, task) or ("absent", "")
        return Status(state, message=message)

    def methods(self, analysis: str) -> dict[str, Homogeneity]:
        """The global test by each reference that has been computed, the analysis's own included."""
        own = self.result(analysis).homogeneity
        done = self.status(analysis, tasks.COMPARE).state == "done"
        return {**(self._comparison(analysis) if done else {}), own.reference: own}

    def _read_comparison(self, analysis: str) -> dict[str, Homogeneity]:
        return _methods(self._store.result(analysis, tasks.COMPARE))


def _methods(comparison: bytes) -> dict[str, Homogeneity]:
    records = tasks.decode(comparison)["comparison"]
    return {record["reference"]: Homogeneity.from_record(record) for record in records}
