"""Starting an analysis's tasks, following them, and reading what they gave."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import chain
from typing import Any

from app.hosting import people
from app.jobs import tasks
from app.jobs.pool import JobPool, Status
from app.jobs.worker import Ending
from app.storage.store import Analysis, Request, Store
from app.workspace import agreement
from app.workspace.analyses import Analyses
from app.workspace.identity import identity, is_same_screen, task_name
from app.workspace.library import Library
from engine import Explorer, InputError
from engine.analyses import older_formats
from engine.analyses.explore.agreement import OtherDataError
from engine.analyses.screen.analysis import PreparedScreen, plan_screen
from engine.analyses.screen.verdict import Homogeneity
from engine.numerics.learners import obstacle_to_trees
from engine.options import ANALYSES, OutcomeOptions
from engine.options.flat import FlatOptions
from engine.simulate import DEMOS


class AnalysisRuns:
    """Access is checked by `analyses` and `library`, which every public method asks first."""

    def __init__(self, store: Store, library: Library, analyses: Analyses, pool: JobPool) -> None:
        self._store, self._library, self._analyses = store, library, analyses
        self._pool, self._data_dir = pool, store.path.parent
        self._comparison = lru_cache(maxsize=16)(self._read_comparison)

    def forget(self) -> None:
        self._comparison.cache_clear()

    def stop_jobs(self, trial: str) -> None:
        """End every job that reads a trial, also as the second trial of another's analysis."""
        own = {analysis.id for analysis in self._store.analyses() if analysis.trial == trial}
        as_second = {(test.analysis, test.task) for test in self._store.replications_in(trial)}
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
        return self.analyse(self._library.add([(demo.trial, content)]), demo.options)

    def plan(self, trial: str, options: Mapping[str, Any]) -> PreparedScreen:
        return plan_screen(self._library.table(trial), cache=None, **options)

    def analyse(self, trial: str, options: Mapping[str, Any]) -> str:
        """Check the options and start the screen. The same request gives the same analysis.

        If this version builds another trial from it, that analysis is computed again.
        """
        resolved = self.plan(trial, options).options.to_dict()
        if (stored := self._asked_before(trial, resolved)) is None:
            analysis = self._store.add_analysis(
                trial, resolved, identity("screen", resolved, trial)
            )
        elif self._serves(stored, trial, resolved):
            analysis = stored.id
        else:
            analysis = self._replace(stored, trial, resolved)
        if names := resolved["display_names"]:  # a set-up without names takes none away
            self.rename(analysis, names)
        self.start(analysis, tasks.SCREEN)
        return analysis

    def _asked_before(self, trial: str, resolved: FlatOptions) -> Analysis | None:
        """The analysis of the same request, on this trial or on an earlier upload of its files."""

        @cache
        def source(upload: str) -> object:
            stored = self._library.trial(upload)
            return stored.owner, stored.reading, self._store.hashes(upload)

        own = [other for other in self._analyses.current() if source(other.trial) == source(trial)]
        own.sort(key=lambda other: other.trial != trial)
        outdated = (other for other in own if self._analyses.is_outdated(other.id))
        forms = chain(
            ((other, other.options) for other in own),
            ((other, self._analyses.options_today(other.id)) for other in outdated),
        )
        return next((other for other, asked in forms if is_same_screen(asked, resolved)), None)

    def _serves(self, stored: Analysis, trial: str, resolved: FlatOptions) -> bool:
        """Whether a stored analysis of the same request still answers it."""
        if self.status(stored.id, tasks.SCREEN).state != "done":
            return stored.trial == trial
        result = self._analyses.result(stored.id)
        if result.options["learners"] != resolved["learners"] and not obstacle_to_trees():
            return False  # the library that was missing has been installed since
        if not is_same_screen({**resolved, "where": stored.options["where"]}, resolved):
            return False
        if stored.trial != trial:
            try:
                Explorer(self._library.table(trial), result)
            except OtherDataError:
                return False
        return not self._analyses.changed_reading(stored.id)

    def compute_again(self, analysis: str) -> str:
        """The analysis that replaces an outdated one, with this version's numbers.

        It keeps the team's work and is no further run. The stored result stays at its address.
        """
        if not self._analyses.is_outdated(analysis):
            return analysis
        stored = self._analyses.get(analysis)
        asked = older_formats.without_added_flag(
            stored.options, self._analyses.result(analysis).fingerprint
        )
        return self._replace(stored, stored.trial, self.plan(stored.trial, asked).options.to_dict())

    def _replace(self, stored: Analysis, trial: str, resolved: FlatOptions) -> str:
        names: FlatOptions = {"display_names": stored.options.get("display_names")}
        analysis = self._store.add_successor(stored, trial, resolved | names)
        self.start(analysis, tasks.SCREEN)
        for request in filter(None, (self.latest(analysis, kind) for kind in tasks.REQUESTS)):
            with suppress(InputError):  # if the queue is full, its panel offers to run it
                self.start(analysis, request.task)
        return analysis

    def rename(self, analysis: str, names: dict[str, str] | None) -> None:
        """Give an analysis other display names. Nothing is computed, and it is no further look."""
        stored = self._analyses.get(analysis)
        if (names or None) == stored.options.get("display_names"):
            return
        self._analyses.require_unchanged(analysis)
        words = self.plan(stored.trial, {**stored.options, "display_names": names}).trial.naming
        record = self._store.record(analysis)
        marked = [*(pin.expression for pin in record.pins), *(n.expression for n in record.notes)]
        labels = {expression: words.label(expression) for expression in marked if expression}
        options: FlatOptions = {**stored.options, "display_names": words.given or None}
        self._store.rename(analysis, options, labels)
        self._analyses.forget()

    def request(self, analysis: str, kind: str, chosen: Mapping[str, object]) -> str:
        """Start a further test on the analysis's patients, with the `chosen` options on top.

        It inherits every other option that it has, but for the draws and the measure. If it names
        an outcome or endpoints of its own, it inherits nothing of the screen's outcome.
        """
        self._analyses.require_unchanged(analysis)
        function = tasks.REQUESTS[kind][0]
        options, own = ANALYSES[function], self._analyses.get(analysis).options
        fresh = {"draws", "scale", "measure"}
        if any(map(chosen.get, ("outcome", "occurs", "endpoints"))):
            fresh |= {"outcome", "horizon", *OutcomeOptions.names()}
        inherited = {
            name: value for name, value in own.items() if name in {*options.names()} - fresh
        }
        checked = options.parse({**inherited, **chosen}).to_dict()
        stored = [request for request in self._store.requests(analysis) if request.kind == kind]
        known = {identity(function, request.options): request.task for request in stored}
        asked = identity(function, checked)
        task = known.get(asked) or task_name(kind, asked)
        self._store.add_request(analysis, task, kind, checked)
        self.start(analysis, task)
        return task

    def latest(self, analysis: str, kind: str) -> Request | None:
        requests = self._store.requests(self._analyses.allowed(analysis))
        return next((request for request in requests if request.kind == kind), None)

    def formal_result(self, analysis: str, task: str) -> Any:
        self._require_task(analysis, task)
        return tasks.restore(task, self._analyses.task_record(analysis, task))

    def _require_task(self, analysis: str, task: str) -> None:
        """A task that reads a second trial is only for those who can open that too."""
        self._analyses.allowed(analysis)
        if task.startswith(tasks.REPLICATE):
            seconds = {test.task: test.second for test in self._store.replications(analysis)}
            self._library.trial(seconds.get(task) or "")

    def start(self, analysis: str, task: str) -> None:
        """Run a task, unless it is done or under way."""
        is_checked = task == tasks.COMPARE and self._analyses.is_outdated(analysis)
        earlier = self._analyses.result(analysis).homogeneity if is_checked else None

        def save(ending: Ending) -> None:
            if earlier and ending.result and _is_refitted(earlier, ending.result):
                ending = Ending("failed", agreement.REFITTED)
            self._store.end_task(analysis, task, ending.state, ending.message, ending.result)

        status, account = self.status(analysis, task), people.current().account
        known = {tasks.SCREEN, tasks.COMPARE}
        known |= {request.task for request in self._store.requests(analysis)}
        known |= {test.task for test in self._store.replications(analysis)}
        if task in known and status.state != "done" and not status.live:
            try:
                self._analyses.require_unchanged(analysis)
                # This stores the table, if it was not yet, for the job to find.
                self._library.table(self._analyses.get(analysis).trial)
            except InputError as error:
                save(Ending("failed", str(error)))
                return
            self._store.forget_ending(analysis, task)
            work = partial(tasks.run, self._data_dir, analysis, task, account)
            self._pool.submit((analysis, task), work, save, account)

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
        own = self._analyses.result(analysis).homogeneity
        done = self.status(analysis, tasks.COMPARE).state == "done"
        return {**(self._comparison(analysis) if done else {}), own.reference: own}

    def _read_comparison(self, analysis: str) -> dict[str, Homogeneity]:
        return dict(self.formal_result(analysis, tasks.COMPARE))


def _is_refitted(stored: Homogeneity, comparison: bytes) -> bool:
    """Whether a comparison rests on other pseudo-outcomes than the stored result does."""
    again = tasks.restore(tasks.COMPARE, tasks.decode(comparison))[stored.reference]
    return not math.isclose(again.t_max, stored.t_max, rel_tol=1e-4)
