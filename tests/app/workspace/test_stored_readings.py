"""Files are parsed once and apart, and a stored result is never mixed with new numbers."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

import engine
from app.jobs import tasks
from app.jobs.parsing import Parser, StoppedError
from app.jobs.worker import Ending, LocalRunner
from app.settings import Settings
from app.shell import job
from app.storage import tables
from app.storage.store import Store
from app.workspace import Workspace, agreement
from benchmarks.serving import wait_for
from engine import InputError
from engine.reading.files import parse_files
from engine.reading.source import UnsettledError
from subfunnel.report.document import render
from tests import stored
from tests.app.workspace.conftest import review_of
from tests.support import ENDPOINTS, QUICK, small_trial


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return stored.data_folder("format-1-read-differently", tmp_path_factory.mktemp("old") / "data")


@pytest.fixture(scope="module")
def workspace(data):
    with closing(Workspace(data, 1, Settings())) as opened:
        yield opened


@pytest.fixture(autouse=True)
def no_parsing_here(monkeypatch):
    monkeypatch.setattr(tables, "parse_files", None)


def inherited(workspace, name):
    return [one for one in workspace.analyses.visible() if one.trial_name == name][-1]


def ended(workspace, analysis, task):
    wait_for(lambda: not workspace.runs.status(analysis, task).live)
    return workspace.runs.status(analysis, task)


@pytest.mark.slow
def test_an_upload_is_parsed_apart_and_reports_its_progress(workspace, data):
    files, reports = [("t.csv", small_trial().to_csv(index=False).encode())], []
    trial = workspace.library.add(files, progress=lambda *report: reports.append(report))
    assert any("t.csv" in text for _, text in reports)
    again = workspace.library.read_again(trial, {"missing": "west"})
    pd.testing.assert_frame_equal(Store(data).table(trial), parse_files(files))
    pd.testing.assert_frame_equal(Store(data).table(again), parse_files(files, missing="west"))
    assert workspace.library.add(files) == trial != again


def test_an_open_question_is_stored(workspace, data):
    files = [("t.csv", b'arm;dose\na;"1,250"\nb;"1.500"\n')]
    with pytest.raises(UnsettledError) as direct:
        parse_files(files)
    with pytest.raises(UnsettledError) as kept:
        Store(data).table(workspace.library.add(files))
    assert str(kept.value) == str(direct.value)


def test_a_result_that_its_files_still_give_can_be_taken_further(workspace, data):
    old = inherited(workspace, "same.csv")
    assert not Store(data).has_table(old.trial)
    assert workspace.analyses.changed_reading(old.id) is None
    assert len(Store(data).table(old.trial)) == 60
    assert [row["label"] for _, row in workspace.records.pins(old.id)] == ["sex = F", "age > 41"]
    assert workspace.library.add(workspace.library.files(old.trial)) == old.trial

    own = workspace.analyses.result(old.id)
    explorer = workspace.analyses.explorer(old.id)
    explored = [explorer.describe(rule)["estimate"] for rule in own.subgroups["expression"]]
    assert explored == pytest.approx(own.subgroups["estimate"].tolist())
    test = workspace.runs.request(old.id, "omnibus", {})
    assert ended(workspace, old.id, test).state == "done"


def test_a_result_that_is_fitted_differently_today_leads_to_one_that_can_be_compared(tmp_path):
    data = stored.data_folder("format-1-read-differently", tmp_path / "data")
    with closing(Workspace(data, 1, Settings())) as workspace:
        old = inherited(workspace, "same.csv").id
        own = workspace.analyses.result(old).homogeneity
        workspace.runs.start(old, tasks.COMPARE)
        refusal = ended(workspace, old, tasks.COMPARE)
        assert refusal.state == "failed"
        assert "Compute again" in refusal.message
        assert job.layout(tasks.COMPARE, tasks.COMPARE, refusal)["compare-ended"].hidden
        assert workspace.runs.methods(old) == {own.reference: own}
        assert "<h3>sex = F</h3>" in render(review_of(workspace, old))

        new = workspace.runs.compute_again(old)
        assert ended(workspace, new, tasks.SCREEN).state == "done"
        # What counts is the fit: under an earlier version's name, this result is still compared.
        result = workspace.analyses.result(new)
        earlier = replace(result, versions={**result.versions, "subfunnel": "0.1.0"})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(workspace.analyses, "_result", lambda _: earlier)
            assert workspace.analyses.is_outdated(new)
            workspace.runs.start(new, tasks.COMPARE)
            assert ended(workspace, new, tasks.COMPARE).state == "done"
        assert len(workspace.runs.methods(new)) > 1


@pytest.mark.parametrize(
    ("name", "patients", "cause"),
    [
        ("last_patients_dropped.csv", 58, "other patients"),
        ("repeated_patients.csv", 60, "study_id"),
    ],
)
def test_a_result_that_its_files_do_not_give_opens_as_it_was(workspace, name, patients, cause):
    old = inherited(workspace, name).id
    change = workspace.analyses.changed_reading(old)
    assert cause in change
    assert workspace.analyses.result(old).size == patients
    for mixing in (
        lambda: workspace.analyses.explorer(old),
        lambda: workspace.analyses.subgroup(old, "age>41"),
        lambda: workspace.runs.request(old, "omnibus", {}),
    ):
        with pytest.raises(InputError, match="earlier version"):
            mixing()
    workspace.runs.start(old, tasks.COMPARE)
    assert workspace.runs.status(old, tasks.COMPARE).message == change
    report = render(review_of(workspace, old)).partition("</main>")[0]
    for words in (
        "earlier version",
        "<h3>sex = F</h3>",
        agreement.UNMEASURED_PIN,
        "age&gt;41",
        "A stored note.",
    ):
        assert words in report


def test_running_it_again_gives_todays_numbers_beside_the_stored_ones(workspace):
    old = inherited(workspace, "last_patients_dropped.csv")
    runs = len(workspace.records.history(old.id))
    new = workspace.runs.analyse(old.trial, old.options)
    assert ended(workspace, new, tasks.SCREEN).state == "done"
    assert (workspace.analyses.result(new).size, workspace.analyses.result(old.id).size) == (60, 58)
    assert workspace.analyses.upgrade_notice(new) is None
    assert workspace.records.get(new) == workspace.records.get(old.id)
    assert len(workspace.records.history(new)) == runs


def test_a_file_that_is_refused_today_leaves_its_result_open(workspace, data):
    store, old = Store(data), inherited(workspace, "same.csv")
    trial = store.add_trial([("empty.csv", b" ")], {})
    analysis = store.add_analysis(trial, old.options, "refused")
    store.end_task(analysis, tasks.SCREEN, "done", "", store.result(old.id, tasks.SCREEN))
    assert "'empty.csv' is empty" in workspace.analyses.changed_reading(analysis)
    assert review_of(workspace, analysis).result.size == 60


@pytest.mark.parametrize("endpoint", ENDPOINTS.values(), ids=list(ENDPOINTS))
def test_each_kind_of_difference_is_found(endpoint):
    table = small_trial(120)
    result = engine.screen(table, **{**QUICK, "covariates": ["age", "sex"]}, **endpoint)
    result = replace(result, fingerprint=None, data_order=None)  # as released versions stored it
    assert engine.Explorer(table.assign(weight=0), result).trial.size == 120

    def swapped(column):
        """The values of two patients who differ in it, and otherwise only in sex."""
        alike = table[table["arm"] == "drug"] if column != "arm" else table
        first = alike.index[alike["sex"] == "F"][0]
        other = alike.index[(alike["sex"] == "M") & (alike[column] != alike[column][first])][0]
        changed = table.copy()
        changed.loc[[first, other], column] = table.loc[[other, first], column].to_numpy()
        return changed

    outcome = endpoint.get("time", endpoint["outcome"])
    for changed in (
        table.iloc[:-1],
        table.drop(columns="sex"),
        table.assign(age=table["age"] * 12),
        table.assign(score=table["score"] / 100, days=table["days"] + 1, died=["yes", "no"] * 60),
        *map(swapped, ("arm", "sex", outcome)),
    ):
        with pytest.raises(InputError, match="not computed from this table"):
            engine.Explorer(changed, result)


def test_reading_is_bounded_in_memory_and_in_number():
    with closing(LocalRunner(None, 60, 1)) as runner, pytest.raises(StoppedError) as stop:
        Parser(runner, 1).parse([("t.csv", b"a,b\n1,2")], {})
    assert "limit of 1 MB of memory. Leave out rows" in str(stop.value)

    waiting, running, release = [], [], threading.Event()

    class Held:
        def run(self, *_):
            running.append(release.is_set())
            release.wait(60)
            return Ending("done", result=b"")

    parser = Parser(Held(), 2)
    with ThreadPoolExecutor(5) as pool:
        for _ in range(5):
            pool.submit(parser.parse, [], {}, lambda _, text: waiting.append("Waiting" in text))
        wait_for(lambda: sum(waiting) == 5 and len(running) >= 2)
        release.set()
    assert running == [False, False, True, True, True]
