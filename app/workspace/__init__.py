"""What the pages can do with trials and analyses."""

from pathlib import Path

from app.jobs import tasks
from app.jobs.cache import empty_cache
from app.jobs.parsing import Parser
from app.jobs.pool import JobPool, Runner
from app.jobs.tickets import Tickets
from app.jobs.worker import LocalRunner
from app.settings import Settings
from app.storage import backups, space
from app.storage.store import Store
from app.workspace.analyses import Analyses
from app.workspace.decisions import Decisions
from app.workspace.downloads import Downloads
from app.workspace.forests import Forests
from app.workspace.library import Library
from app.workspace.records import TeamRecords
from app.workspace.replications import Replications
from app.workspace.runs import AnalysisRuns
lazy from app.jobs.broker import BrokerRunner


def _runner(settings: Settings) -> Runner:
    if settings.broker_url:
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
        self.tickets = Tickets(self._pool, data_dir)
        if settings.broker_url:  # uploads are parsed on the server's machine all the same
            runner = LocalRunner(None, settings.job_seconds, settings.job_memory_mb)
        self._parser = Parser(runner, workers)
        self.library = Library(store, settings, self._parser, self._forget)
        self.analyses = Analyses(store, self.library)
        common = store, self.library, self.analyses
        self.runs = AnalysisRuns(*common, self._pool)
        self.records = TeamRecords(*common)
        self.forests = Forests(*common, self.tickets)
        self.replications = Replications(*common, self.runs, self.records)
        self.decisions = Decisions(*common, self.runs, self.records, self.replications)
        sources = self.runs, self.records, self.forests, self.replications
        self.downloads = Downloads(self.library, self.analyses, *sources, self.tickets)

    def close(self) -> None:
        self.tickets.close()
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
        self.tickets.forget(trial)
        for owner in (trial, "command"):  # a command with --data-dir may have read the same file
            empty_cache(self._store.path.parent, owner)
        for part in (self.analyses, self.runs, self.forests):
            part.forget()
