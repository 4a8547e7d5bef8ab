from contextlib import closing, contextmanager

import flask
import pytest

from app.hosting import people
from app.hosting.people import Person
from app.jobs import tasks
from app.jobs.worker import Ending
from app.settings import Settings
from app.workspace import Workspace
from benchmarks.serving import wait_for
from engine import InputError
from tests.support import QUICK, small_trial


class InThread:
    """A runner without the second that a process needs to start."""

    def __init__(self, *_):
        self.held = False

    def run(self, work, progress, cancelled):
        wait_for(lambda: not self.held or cancelled.is_set())
        try:
            return (
                Ending("cancelled") if cancelled.is_set() else Ending("done", result=work(progress))
            )
        except InputError as error:
            return Ending("failed", str(error))

    def close(self):
        pass


def review_of(workspace, analysis):
    """What the job of an analysis's report would write."""
    order, store = workspace.downloads.order(analysis, "review.html"), workspace._store
    job = tasks.prepare(store, analysis, order, people.current().account)
    return tasks.maker(job, tasks.packed_table(store, job), None, lambda *_: None).review()


class Team(Workspace):
    review = review_of

    def forest(self, analysis):
        self.forests.start(analysis, "page")
        wait_for(lambda: not self.forests.status(analysis, "page").live)
        return self.forests.result(analysis)

    def download(self, analysis, file):
        order = self.downloads.order(analysis, file)
        self.tickets.place("page", order)
        wait_for(lambda: not self.tickets.status("page").live)
        return self.downloads.take(order, file)

    def upload(self, table, name="trial.csv"):
        return self.library.add([(name, table.to_csv(index=False).encode())])

    def ended(self, analysis, task):
        return wait_for(lambda: not (status := self.runs.status(analysis, task)).live and status)

    def screened(self, trial=None, **options):
        given = {**QUICK, "outcome": "score", "better": "higher", "depth": 1, **options}
        analysis = self.runs.analyse(trial or self.upload(small_trial()), given)
        assert self.ended(analysis, "screen").state == "done"
        return analysis

    def decide(self, analysis, expression, answers, reasons=""):
        facts = self.decisions.facts(analysis, expression)
        self.decisions.add(analysis, expression, answers, reasons, facts)

    @contextmanager
    def acting(self, name):
        with flask.Flask(__name__).test_request_context():
            flask.g.person = Person(name, name)
            yield


@pytest.fixture
def team(tmp_path, monkeypatch):
    """A workspace in which "owner" is signed in."""
    monkeypatch.setattr("app.workspace.LocalRunner", InThread)
    with closing(Team(tmp_path / "data", 1, Settings())) as opened, opened.acting("owner"):
        yield opened
