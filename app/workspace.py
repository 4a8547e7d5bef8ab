"""What the pages can do with a data folder: add trials, run analyses and read results."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from app import tasks
from app.jobs import JobPool, Status
from app.report.document import Review
from app.store import Look, Request, Store
from app.worker import Ending, run_apart
from engine import Explorer, InputError, ScreenResult
from engine.cache import content_key
from engine.homogeneity.verdict import Homogeneity
from engine.options import ANALYSES
from engine.reading.files import File, format_of, is_compressed, parse_files
from engine.reading.source import ReadOptions
from engine.screening import Plan, plan_screen
from engine.simulate import DEMOS


class Workspace:
    """Data stay on the server; pages hold only identifiers. Tables and results never change."""

    def __init__(self, data_dir: Path, workers: int) -> None:
        self.store = Store(data_dir)
        self._data_dir = data_dir
        self._pool = JobPool(workers, warm_up=tasks.warm_up)
        self.table = lru_cache(maxsize=2)(self.store.table)
        self.result = lru_cache(maxsize=4)(self._read_result)
        self.explorer = lru_cache(maxsize=2)(self._explore)
        self.trial, self.analysis = self.store.trial, self.store.analysis
        self.hashes, self.record = self.store.hashes, self.store.record
        self.keep_thresholds = self.store.keep_thresholds
        self._comparison = lru_cache(maxsize=4)(self._read_comparison)

    def close(self) -> None:
        self._pool.close()

    def add_trial(self, files: list[File], beside: str | None = None) -> str:
        """Store files that can be read, perhaps once an option says how, with those of `beside`."""
        reading = self.store.trial(beside).reading if beside else {}
        files = list(dict.fromkeys([*(self.store.files(beside) if beside else []), *files]))
        if all(format_of(content) == "text" and not is_compressed(content) for _, content in files):
            tasks.check_files(files)
        else:  # a damaged file could bring down the compiled code that reads its format
            ending = run_apart(partial(tasks.check_files, files))
            if ending.state != "done":
                raise InputError(ending.message)
        return self.store.add_trial(files, reading)

    def read_again(self, trial: str, given: dict[str, Any]) -> str:
        """The trial that the same files give with other options."""
        files = self.store.files(trial)
        reading = {
            name: value for name, value in ReadOptions.parse(given).to_dict().items() if value
        }
        parse_files(files, **reading)
        return self.store.add_trial(files, reading)

    def open_demo(self, key: str) -> str:
        """Start a demo's analysis, or find it again."""
        demo = DEMOS[key]
        content = demo.table().to_csv(index=False, lineterminator="\n").encode()
        return self.analyse(self.store.add_trial([(demo.trial, content)], {}), demo.options)

    def plan(self, trial: str, options: dict[str, Any]) -> Plan:
        return plan_screen(self.table(trial), **options)

    def analyse(self, trial: str, options: dict[str, Any]) -> str:
        """Check the options and start the screen. The same request gives the same analysis."""
        resolved = self.plan(trial, options).options.to_dict()
        fingerprint = content_key("analysis", [trial, resolved])
        analysis = self.store.add_analysis(trial, resolved, fingerprint)
        self.start(analysis, tasks.SCREEN)
        return analysis

    def request(self, analysis: str, kind: str, chosen: dict[str, Any]) -> str:
        """Start a formal test on the analysis's patients, with the `chosen` options on top."""
        options, own = ANALYSES[tasks.REQUESTS[kind][0]], self.store.analysis(analysis).options
        inherited = {name: own[name] for name in options.names() if name in own}
        checked = options.parse({**inherited, "draws": None, "scale": None, **chosen}).to_dict()
        task = content_key(kind, [checked])[: len(kind) + 17]
        self.store.add_request(analysis, task, kind, checked)
        self.start(analysis, task)
        return task

    def latest(self, analysis: str, kind: str) -> Request | None:
        return next((one for one in self.store.requests(analysis) if one.kind == kind), None)

    def formal_result(self, analysis: str, task: str) -> Any:
        record = tasks.decode(self.store.result(analysis, task))
        return tasks.REQUESTS[task.partition("-")[0]][1](record)

    def start(self, analysis: str, task: str) -> None:
        """Run a task, unless it is done or under way."""

        def save(ending: Ending) -> None:
            self.store.end_task(analysis, task, ending.state, ending.message, ending.result)

        self.store.analysis(analysis)
        status = self.status(analysis, task)
        if status.state != "done" and not status.live:
            self.store.forget_ending(analysis, task)
            self._pool.submit(
                (analysis, task), partial(tasks.run, self._data_dir, analysis, task), save
            )

    def cancel(self, analysis: str, task: str) -> None:
        self._pool.cancel((analysis, task))

    def status(self, analysis: str, task: str) -> Status:
        """A task that is neither under way nor ended is "absent": never run, or interrupted."""
        if live := self._pool.status((analysis, task)):
            return live
        state, message = self.store.ending(analysis, task) or ("absent", "")
        return Status(state, message=message)

    def methods(self, analysis: str) -> dict[str, Homogeneity]:
        """The global test by each reference that has been computed, the analysis's own included."""
        own = self.result(analysis).homogeneity
        done = self.status(analysis, tasks.COMPARE).state == "done"
        return {**(self._comparison(analysis) if done else {}), own.reference: own}

    def subgroup(self, analysis: str, which: int | str) -> dict[str, Any]:
        """The row of a rank or of an expression, with its `rank`."""
        if isinstance(which, str):
            return self.explorer(analysis).describe(which)
        row: Any = self.result(analysis).subgroups.iloc[which].to_dict()
        return {**row, "rank": which}

    def pin(self, analysis: str, row: dict[str, Any], pinned: bool) -> None:
        if pinned:
            self.store.pin(analysis, row["expression"], row["label"], "")
        else:
            self.store.unpin(analysis, row["expression"])

    def add_note(self, analysis: str, row: dict[str, Any] | None, text: str) -> None:
        expression, label = (row["expression"], row["label"]) if row else (None, None)
        if text.strip():
            self.store.add_note(analysis, expression, label, "", text.strip())

    def history(self, analysis: str) -> list[Look]:
        """Every run on a trial that shares a file with this one, oldest first."""
        own = {digest for _, digest in self.hashes(self.analysis(analysis).trial)}
        looks = []
        for other in self.store.analyses()[::-1]:
            if own & {digest for _, digest in self.store.hashes(other.trial)}:
                looks.append(Look(other.id, "screen", other.options, other.created))
                looks += [
                    Look(other.id, one.kind, one.options, one.created)
                    for one in self.store.requests(other.id)[::-1]
                ]
        return sorted(looks, key=lambda look: look.created)

    def review(self, analysis: str) -> Review:
        """With the newest finished test of each kind."""
        trial, record = self.trial(self.analysis(analysis).trial), self.record(analysis)
        newest = filter(None, (self.latest(analysis, kind) for kind in tasks.REQUESTS))
        return Review(
            name=trial.name,
            hashes=self.hashes(trial.id),
            reading=trial.reading,
            result=self.result(analysis),
            methods=list(self.methods(analysis).values()),
            tests=[
                (tasks.REQUESTS[one.kind][0], self.formal_result(analysis, one.task))
                for one in newest
                if self.status(analysis, one.task).state == "done"
            ],
            pins=[self.subgroup(analysis, pin.expression) for pin in record.pins],
            notes=record.notes,
            history=self.history(analysis),
        )

    def _explore(self, analysis: str) -> Explorer:
        return Explorer(self.table(self.analysis(analysis).trial), self.result(analysis))

    def _read_result(self, analysis: str) -> ScreenResult:
        return ScreenResult.from_record(tasks.decode(self.store.result(analysis, tasks.SCREEN)))

    def _read_comparison(self, analysis: str) -> dict[str, Homogeneity]:
        records = tasks.decode(self.store.result(analysis, tasks.COMPARE))["comparison"]
        return {record["reference"]: Homogeneity.from_record(record) for record in records}
