"""What the pages can do with analyses: run them, read their results and keep their record."""

import math
import time
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from app.hosting import people
from app.hosting.custody import Custody
from app.jobs import tasks
from app.jobs.cache import empty_cache
from app.jobs.parsing import Parser, StoppedError
from app.jobs.pool import JobPool, Runner, Status
from app.jobs.worker import Ending, LocalRunner
from app.settings import Settings
from app.storage import backups, space
from app.storage.store import Analysis, Look, Note, Pin, Record, Request, Store
from app.workspace import agreement
from app.workspace.library import Library
from engine import Explorer, InputError, ScreenResult
from engine.analyses.rows import SubgroupRow, subgroup_rows
from engine.analyses.screen.analysis import Plan, plan_screen
from engine.analyses.screen.verdict import Homogeneity
from engine.core.cache import content_key
from engine.numerics.learners import obstacle_to_trees
from engine.options import ANALYSES, OutcomeOptions
from engine.simulate import DEMOS
from subfunnel.report.document import Review


def _runner(settings: Settings) -> Runner:
    if settings.broker_url:
        from app.jobs.broker import BrokerRunner

        return BrokerRunner(settings)
    return LocalRunner(tasks.warm_up, settings.job_seconds, settings.job_memory_mb)


class Workspace:
    """Data stay on the server, and pages hold only identifiers. Each method checks that the
    current person may see the analysis before it touches the store or a cache."""

    def __init__(self, data_dir: Path, workers: int, settings: Settings) -> None:
        self.settings, self._data_dir = settings, data_dir
        self._store = Store(data_dir)
        self._custody = Custody(self._store)
        self._in_use = backups.lock_folder(data_dir)
        space.tidy(self._store)
        runner = _runner(settings)
        self._pool = JobPool(runner, workers, most_waiting=settings.queue_size)
        if settings.broker_url:  # uploads are parsed on the server's machine all the same
            runner = LocalRunner(None, settings.job_seconds, settings.job_memory_mb)
        self._parser = Parser(runner, workers)
        self.library = Library(self._store, settings, self._parser, self._forget)
        self._result = lru_cache(maxsize=16)(self._read_result)
        self._explorer = lru_cache(maxsize=4)(self._explore)
        self._comparison = lru_cache(maxsize=16)(self._read_comparison)
        self._change = lru_cache(maxsize=1024)(self._find_change)

    def close(self) -> None:
        self._pool.close()
        self._parser.runner.close()
        if self._in_use:
            self._in_use.close()

    def ready(self) -> bool:
        return bool(self._store.rows("SELECT count(*) FROM trials")) and self._pool.runner.ready()

    def has_room(self) -> bool:
        space.keep_reserve(self._store)
        return space.has_room(self._store)

    def _allowed(self, analysis: str) -> str:
        self._custody.require_analysis(people.current().account, analysis)
        return analysis

    def _forget(self, trial: str) -> None:
        own = {analysis.id for analysis in self._store.analyses() if analysis.trial == trial}
        while live := [
            key for key in self._pool.live() if isinstance(key, tuple) and key[0] in own
        ]:
            for key in live:
                self._pool.cancel(key)
            time.sleep(0.3)  # for a worker to stop, which could still add to the cache
        for owner in (trial, "command"):  # a command with --data-dir may have read the same file
            empty_cache(self._data_dir, owner)
        for remembered in (self._result, self._explorer, self._comparison, self._change):
            remembered.cache_clear()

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

    def record(self, analysis: str) -> Record:
        return self._store.record(self._allowed(analysis))

    def keep_thresholds(self, analysis: str, chosen: dict[str, Any]) -> None:
        if chosen != self.record(analysis).thresholds:
            self._store.keep_thresholds(analysis, chosen)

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
        fingerprint = content_key("analysis", [trial, resolved])
        analysis = self._store.add_analysis(trial, resolved, fingerprint)
        if self.changed_reading(analysis):
            fingerprint += " from the stored table"
            analysis = self._store.add_analysis(trial, resolved, fingerprint)
        done = self.status(analysis, tasks.SCREEN).state == "done"
        fell_back = done and self.result(analysis).options["learners"] != resolved["learners"]
        if fell_back and not obstacle_to_trees():  # the missing library has been installed since
            analysis = self._store.add_analysis(trial, resolved, f"{fingerprint} with trees")
        self.start(analysis, tasks.SCREEN)
        return analysis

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
        task = content_key(kind, [checked])[: len(kind) + 17]
        self._store.add_request(analysis, task, kind, checked)
        self.start(analysis, task)
        return task

    def latest(self, analysis: str, kind: str) -> Request | None:
        return next(
            (one for one in self._store.requests(self._allowed(analysis)) if one.kind == kind), None
        )

    def formal_result(self, analysis: str, task: str) -> Any:
        record = tasks.decode(self._store.result(self._allowed(analysis), task))
        return tasks.REQUESTS[task.partition("-")[0]][1](record)

    def start(self, analysis: str, task: str) -> None:
        """Run a task, unless it is done or under way."""

        def save(ending: Ending) -> None:
            if task == tasks.COMPARE and ending.result and self._refitted(analysis, ending.result):
                ending = Ending("failed", agreement.sentence("Its models fit differently today."))
            self._store.end_task(analysis, task, ending.state, ending.message, ending.result)

        status, account = self.status(analysis, task), people.current().account
        known = {tasks.SCREEN, tasks.COMPARE, *(one.task for one in self._store.requests(analysis))}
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
        self._pool.cancel((self._allowed(analysis), task))

    def status(self, analysis: str, task: str) -> Status:
        """A task that is neither under way nor ended is "absent": never run, or interrupted."""
        if live := self._pool.status((self._allowed(analysis), task)):
            return live
        state, message = self._store.ending(analysis, task) or ("absent", "")
        return Status(state, message=message)

    def methods(self, analysis: str) -> dict[str, Homogeneity]:
        """The global test by each reference that has been computed, the analysis's own included."""
        own = self.result(analysis).homogeneity
        done = self.status(analysis, tasks.COMPARE).state == "done"
        return {**(self._comparison(analysis) if done else {}), own.reference: own}

    def subgroup(self, analysis: str, which: int | str) -> SubgroupRow:
        """The row of a subgroup, given by its rank in the screen or by an expression."""
        table = self.result(analysis).subgroups
        if isinstance(which, str):
            ranks = table.index[table["expression"] == which]
            if ranks.empty:
                return self.explorer(analysis).describe(which)
            which = int(ranks[0])
        return subgroup_rows(table.iloc[[which]])[0]

    def pins(self, analysis: str) -> list[tuple[Pin, SubgroupRow | None]]:
        """Each pin with its row. A built subgroup has none if the table does not give it."""
        found = []
        for pin in self.record(analysis).pins:
            row = None
            with suppress(InputError):
                row = self.subgroup(analysis, pin.expression)
            found.append((pin, row))
        return found

    def pin(self, analysis: str, row: SubgroupRow, pinned: bool) -> None:
        if pinned:
            self._store.pin(
                self._allowed(analysis), row["expression"], row["label"], people.current().name
            )
        else:
            self._store.unpin(self._allowed(analysis), row["expression"])

    def add_note(self, analysis: str, row: SubgroupRow | None, text: str) -> None:
        expression, label = (row["expression"], row["label"]) if row else (None, None)
        if text.strip():
            self._store.add_note(
                self._allowed(analysis), expression, label, people.current().name, text.strip()
            )

    def history(self, analysis: str) -> list[Look]:
        """Every run on a trial that shares a file with this one, oldest first."""
        own = {digest for _, digest in self.library.hashes(self.analysis(analysis).trial)}
        looks = []
        for other in self.analyses()[::-1]:
            if own & {digest for _, digest in self._store.hashes(other.trial)}:
                looks.append(Look(other.id, "screen", other.options, other.created))
                looks += [
                    Look(other.id, one.kind, one.options, one.created)
                    for one in self._store.requests(other.id)[::-1]
                ]
        return sorted(looks, key=lambda look: look.created)

    def review(self, analysis: str) -> Review:
        """What the analysis's report shows, with the newest finished test of each kind."""
        trial, record = self.library.trial(self.analysis(analysis).trial), self.record(analysis)
        newest = filter(None, (self.latest(analysis, kind) for kind in tasks.REQUESTS))
        pins = self.pins(analysis)
        unmeasured = [
            Note(pin.expression, pin.label, pin.author, pin.created, agreement.UNMEASURED_PIN)
            for pin, row in pins
            if row is None
        ]
        return Review(
            name=trial.name,
            hashes=self.library.hashes(trial.id),
            reading=trial.reading,
            result=self.result(analysis),
            methods=list(self.methods(analysis).values()),
            tests=[
                (tasks.REQUESTS[one.kind][0], self.formal_result(analysis, one.task))
                for one in newest
                if self.status(analysis, one.task).state == "done"
            ],
            pins=[row for _, row in pins if row],
            notes=[*unmeasured, *record.notes],
            history=self.history(analysis),
            changed_reading=self.changed_reading(analysis),
        )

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
        return ScreenResult.from_record(tasks.decode(self._store.result(analysis, tasks.SCREEN)))

    def _read_comparison(self, analysis: str) -> dict[str, Homogeneity]:
        return _methods(self._store.result(analysis, tasks.COMPARE))


def _methods(comparison: bytes) -> dict[str, Homogeneity]:
    records = tasks.decode(comparison)["comparison"]
    return {record["reference"]: Homogeneity.from_record(record) for record in records}
