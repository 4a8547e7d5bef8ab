"""What the pages can do with trials and analyses."""

from dataclasses import replace
from pathlib import Path

from app.jobs import tasks
from app.jobs.cache import empty_cache
from app.jobs.parsing import Parser
from app.jobs.pool import JobPool, Runner
from app.jobs.worker import LocalRunner
from app.settings import Settings
from app.storage import backups, space
from app.storage.store import Note, Store
from app.workspace import agreement
from app.workspace.analyses import Analyses
from app.workspace.decisions import Decisions
from app.workspace.forests import Forests
from app.workspace.library import Library
from app.workspace.records import TeamRecords
from app.workspace.replications import Replications
from app.workspace.runs import Runs
from engine import InputError
from subfunnel.report.document import Review


def _runner(settings: Settings) -> Runner:
    if settings.broker_url:
        from app.jobs.broker import BrokerRunner

        return BrokerRunner(settings)
    return LocalRunner(tasks.warm_up, settings.job_seconds, settings.job_memory_mb)


class Workspace:
    """The parts that pages use, each built from those before it.

    Data stay on the server, and pages hold only identifiers. Each part checks that the current
    person may see a trial or an analysis before it touches the store or a cache.
    """

    def __init__(self, data_dir: Path, workers: int, settings: Settings) -> None:
        self.settings = settings
        self._store = store = Store(data_dir)
        self._in_use = backups.lock_folder(data_dir)
        space.tidy(store)
        runner = _runner(settings)
        self._pool = JobPool(runner, workers, most_waiting=settings.queue_size)
        if settings.broker_url:  # uploads are parsed on the server's machine all the same
            runner = LocalRunner(None, settings.job_seconds, settings.job_memory_mb)
        self._parser = Parser(runner, workers)
        self.library = Library(store, settings, self._parser, self._forget)
        self.analyses = Analyses(store, self.library)
        common = store, self.library, self.analyses
        self.runs = Runs(*common, self._pool)
        self.records = TeamRecords(*common)
        self.forests = Forests(*common)
        self.replications = Replications(*common, self.runs, self.records)
        self.decisions = Decisions(*common, self.runs, self.records, self.replications)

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

    def _forget(self, trial: str) -> None:
        self.runs.stop_jobs(trial)
        for owner in (trial, "command"):  # a command with --data-dir may have read the same file
            empty_cache(self._store.path.parent, owner)
        for part in (self.analyses, self.runs, self.forests):
            part.forget()

    def review(self, analysis: str) -> Review:
        """What the analysis's report shows, with the newest finished test of each kind."""
        trial, record = (
            self.library.trial(self.analyses.get(analysis).trial),
            self.records.get(analysis),
        )
        newest = filter(None, (self.runs.latest(analysis, kind) for kind in tasks.REQUESTS))
        pins, change = self.records.pins(analysis), self.analyses.changed_reading(analysis)
        notice = None if change else self.analyses.upgrade_notice(analysis)
        labels = {pin.expression: row["label"] if row else pin.label for pin, row in pins}
        unmeasured = [
            Note(pin.expression, pin.label, pin.author, pin.created, agreement.UNMEASURED_PIN)
            for pin, row in pins
            if row is None
        ]
        review = Review(
            name=trial.name,
            hashes=self.library.hashes(trial.id),
            reading=trial.reading,
            result=self.analyses.result(analysis),
            methods=list(self.runs.methods(analysis).values()),
            tests=[
                (tasks.REQUESTS[one.kind][0], self.runs.formal_result(analysis, one.task))
                for one in newest
                if self.runs.status(analysis, one.task).state == "done"
            ],
            pins=[row for _, row in pins if row],
            notes=[*unmeasured, *record.notes],
            history=self.records.history(analysis),
            changed_reading=change,
            explorer=None if change else self.analyses.explorer(analysis),
            decisions=[replace(one, label=labels[one.expression]) for one in record.decisions],
            remarks=[*filter(None, [notice]), *self.replications.remarks(analysis)],
        )
        return self._with_second_trial(analysis, self._with_forest(analysis, review))

    def _with_forest(self, analysis: str, review: Review) -> Review:
        try:
            return replace(review, forest=self.forests.result(analysis))
        except InputError as error:
            cause = "" if review.changed_reading else f" {error}"
            return replace(review, remarks=[*review.remarks, f"There is no forest plot.{cause}"])

    def _with_second_trial(self, analysis: str, review: Review) -> Review:
        for newest in self.replications.finished(analysis):
            second = self.replications.second(newest)
            return replace(
                review,
                replication=self.replications.exported(analysis),
                second_name=second.name,
                second_hashes=self.library.hashes(second.id),
            )
        return review
