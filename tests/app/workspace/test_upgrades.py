"""After an upgrade the same request finds its analysis, and today's numbers cost no further run."""

import json
import zlib
from contextlib import ExitStack, closing
from dataclasses import dataclass

import pytest

import engine
from app.settings import Settings
from app.storage import tables
from app.storage.store import FILE_NAME, Store
from app.workspace import agreement
from app.workspace.identity import identity
from engine.analyses import older_formats
from engine.options import ANALYSES, ScreenOptions
from engine.options.base import option
from engine.options.parsers import parse_text
from subfunnel.report.document import render
from tests import stored
from tests.app.workspace.conftest import InThread, Team
from tests.support import small_trial

REQUEST = {
    **{"arm": "arm", "treated": "drug", "control": "placebo", "outcome": "score", "depth": 1},
    **{"covariates": ["age", "sex"], "draws": 19, "folds": 3, "learners": ["lasso"]},
}
RELEASED = {**REQUEST, "min_per_arm": 5}


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Opens a stored sample as the owner of its first trial. Gives the oldest analysis too."""
    monkeypatch.setattr("app.workspace.LocalRunner", InThread)
    monkeypatch.setattr("app.workspace.Parser", ReadsHere)
    with ExitStack() as stack:

        def open_sample(sample):
            folder = stored.data_folder(sample, tmp_path / "data")
            team = stack.enter_context(closing(Team(folder, 1, Settings())))
            stack.enter_context(team.acting(Store(folder).trials()[-1].owner))
            return team, team.analyses.visible()[-1]

        yield open_sample


class ReadsHere:
    def __init__(self, runner, _):
        self.runner = runner

    def parse(self, files, reading, _=None):
        return tables.read(files, reading, lambda *_: None)


def rewrite(folder, analysis, change):
    """Alter an analysis's stored screen, to stand for one that another version computed."""
    store = Store(folder)
    record = json.loads(zlib.decompress(store.result(analysis, "screen")))
    change(record)
    query = "UPDATE tasks SET result = ? WHERE analysis = ? AND name = 'screen'"
    store.rows(query, zlib.compress(json.dumps(record).encode()), analysis)


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        ("format-1", REQUEST),
        ("format-2", {**REQUEST, "better": "higher"}),
        ("format-3", {**RELEASED, "better": "higher", "draws": 99}),
        ("format-3-released", RELEASED),
    ],
)
def test_the_same_request_finds_its_analysis_and_its_tests(opened, sample, options, tmp_path):
    team, old = opened(sample)
    runs, record = len(team.records.history(old.id)), team.records.get(old.id)
    before = stored.dump(tmp_path / "data" / FILE_NAME)
    assert team.runs.analyse(team.library.add(team.library.files(old.trial)), options) == old.id
    asked = {
        "omnibus": {"draws": 19},
        "simultaneous": {"subgroups": ["all", "sex=F"], "draws": 999},
        "adjust": {"subgroup": "sex=F", "adjust_for": ["age"], "draws": 19},
        "endpoints": {"outcome": "died", "event": "yes", "scale": "ratio", "draws": 19},
    }
    for kind, chosen in asked.items():
        if test := team.runs.latest(old.id, kind):
            assert (
                team.runs.request(old.id, kind, {**chosen, "better": test.options.get("better")})
                == test.task
            )
    for test in team.replications.finished(old.id):
        assert team.replications.request(old.id, test.second, test.options["matching"]) == test.task
    after = stored.dump(tmp_path / "data" / FILE_NAME)
    assert all(after[name] == before[name] for name in ("analyses", "tasks", "forests"))
    assert (len(team.records.history(old.id)), team.records.get(old.id)) == (runs, record)
    assert record.pins
    assert "computed before an upgrade" in render(team.review(old.id))
    assert team.screened(old.trial, **options | {"seed": 2}) != old.id
    assert len(team.records.history(old.id)) == runs + 1


def test_identities_ignore_the_code_and_new_options_but_no_choice(monkeypatch):
    before = identity("screen", REQUEST)

    @dataclass(frozen=True, kw_only=True)
    class Later(ScreenOptions):
        added: str = option(parse_text, "as before", "An option of a later version.")

    monkeypatch.setitem(ANALYSES, "screen", Later)
    monkeypatch.setattr("engine.core.cache._code_hash", lambda: b"other code")
    assert identity("screen", Later.parse(REQUEST).to_dict()) == before
    assert identity("screen", {**REQUEST, "display_names": "sex: Sex"}) == before
    changes = [{"added": "new"}, {"learners": []}, {"where": "age>40"}, {"strata": "sex"}]
    assert len({before, *(identity("screen", REQUEST | change) for change in changes)}) == 5


def test_computing_again_keeps_the_work_and_the_stored_result(opened):
    team, old = opened("format-3-released")
    runs, shown = len(team.records.history(old.id)), team.analyses.result(old.id).to_dict()
    (second,) = team.replications.finished(old.id)
    new = team.runs.compute_again(old.id)
    assert team.ended(new, "screen").state == "done"
    assert team.runs.compute_again(old.id) == team.runs.compute_again(new) == new != old.id
    assert team.runs.analyse(old.trial, RELEASED) == new
    assert old.id not in [analysis.id for analysis in team.analyses.current()]

    today = engine.screen(team.library.table(old.trial), **RELEASED)
    assert team.analyses.result(new).overall == today.overall
    assert team.analyses.upgrade_notice(new) is None
    assert team.analyses.result(old.id).to_dict() == shown
    assert team.records.get(new) == team.records.get(old.id)
    assert team.records.get(new).decisions[0].reasons == "A stored reason."
    assert "Oldest" in set(team.forest(new).rows["label"])
    task = team.runs.latest(new, "omnibus").task
    assert team.ended(new, task).state == "done"
    assert not agreement.is_outdated(team.runs.formal_result(new, task))

    assert "from before an upgrade" in team.replications.remarks(new)[0]
    assert team.replications.request(new, second.second, {}) == second.task
    assert team.ended(new, second.task).state == "done"
    assert team.replications.remarks(new) == []
    assert agreement.is_outdated(team.replications.result(old.id)[1])
    for analysis in (old.id, new):
        assert [look.analysis for look in team.records.history(analysis)] == [analysis] * runs


def test_a_filter_that_an_earlier_version_added_is_no_other_request(opened):
    team, _ = opened("format-3-released")
    (old,) = (
        analysis for analysis in team.analyses.visible() if analysis.trial_name == "flagged.csv"
    )
    assert (old.options["where"], team.analyses.result(old.id).size) == ("ANL01FL=Y", 40)
    assert older_formats.FLAG_LIFTED in team.analyses.upgrade_notice(old.id)
    assert team.runs.analyse(old.trial, {**RELEASED, "where": "ANL01FL=Y"}) == old.id
    new = team.runs.analyse(old.trial, RELEASED)
    omnibus = team.runs.latest(new, "omnibus").task
    assert team.ended(new, "screen").state == team.ended(new, omnibus).state == "done"
    assert team.analyses.result(new).size == 60
    assert team.runs.formal_result(new, omnibus).patients["excluded"] == 0
    assert team.records.get(new) == team.records.get(old.id)
    assert [look.kind for look in team.records.history(new)] == ["screen", "omnibus"]


def test_a_corrected_estimate_and_a_new_doubt_are_named(team, tmp_path):
    table = small_trial()
    table["later"] = table["age"] + 40 * (table["arm"] == "drug")
    analysis = team.screened(team.upload(table), covariates=["sex", "later"])
    doubt = team.analyses.result(analysis).doubts[0]

    def as_computed_before(record):
        record["versions"]["subfunnel"], record["doubts"] = "0.0.1", []
        record["overall"]["conventional"]["estimate"] *= 2

    rewrite(tmp_path / "data", analysis, as_computed_before)
    team.analyses.forget()
    for words in ("subfunnel 0.0.1", "corrects the conventional estimate", doubt["message"]):
        assert words in team.analyses.upgrade_notice(analysis)


@pytest.mark.parametrize("column", ["weight", "score"])
def test_files_that_are_read_differently_today_keep_their_analysis(team, monkeypatch, column):
    old = team.screened(covariates=["age", "sex"])
    team.records.add_note(old, None, "A note.")
    table = small_trial()
    packed = tables.pack(table.assign(**{column: table[column] * 2}))
    monkeypatch.setattr(team._parser, "parse", lambda *_: packed)
    trial = team.upload(table)
    assert trial != team.analyses.get(old).trial
    found = team.screened(trial, covariates=["age", "sex"])
    assert (found == old) == (column == "weight")
    assert [note.text for note in team.records.get(found).notes] == ["A note."]
    assert len(team.records.history(found)) == 1
