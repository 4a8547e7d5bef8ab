"""A second trial: who sees its result, and what deleting either trial leaves."""

from contextlib import closing

import pytest

import engine
from app.hosting.custody import Custody
from app.storage import backups
from app.storage.store import FILE_NAME, NotFoundError, Store
from subfunnel.report.document import render
from tests import stored
from tests.app.workspace.test_decisions import FIRST
from tests.support import small_trial

MATCHING = {
    "second_columns": {"sex": "Zzyzx"},
    "second_values": {"sex": {"F": ["2"], "M": ["1"]}},
    "second_factors": {"age": 1 / 12},
}


@pytest.fixture
def both(team):
    """An analysis, and another trial with its own names, codes and units."""
    table = small_trial(seed=1)
    table = table.assign(Zzyzx=table.pop("sex").map({"M": 1, "F": 2}), age=table["age"] * 12)
    return team.screened(), team.upload(table, "Xanadu.csv")


def run_test(team, analysis, second):
    task = team.replications.request(analysis, second, MATCHING)
    assert team.ended(analysis, task).state == "done"
    return task


def test_the_result_is_the_engines_and_enters_decisions_and_reports(team, both):
    analysis, second = both
    assert [trial.id for trial in team.replications.candidates(analysis)] == [second]
    for matching, differing in (({}, ["age", "sex"]), (MATCHING, [])):
        columns = team.replications.columns(analysis, second, matching)
        assert [one["column"] for one in columns if one["problem"]] == differing
    team.records.pin(analysis, team.analyses.subgroup(analysis, "age>70"), True)
    assert run_test(team, analysis, second) == run_test(team, analysis, second)

    review = team.review(analysis)
    options = {**review.result.options, **MATCHING, "subgroups": ["age>70"]}
    direct = engine.replicate(
        small_trial(), small_trial(seed=1), **options | dict.fromkeys(MATCHING)
    )
    for kept, own in zip(review.replication.findings, direct.findings, strict=True):
        assert (kept["expression"], kept["status"]) == (own["expression"], own["status"])
        assert kept["second"] == pytest.approx(own["second"])
    assert (review.second_name, review.remarks) == ("Xanadu.csv", [])
    assert review.second_hashes == team.library.hashes(second)
    leader = direct.findings[0]["expression"]
    assert team.replications.fact(analysis, leader).startswith("Confirmed.")

    team.records.pin(analysis, team.analyses.subgroup(analysis, "stage=1"), True)
    assert team.replications.untested(analysis) == ["stage = 1"]
    assert "not among" in team.replications.fact(analysis, "stage=1")
    team.screened(second, covariates=["age"])
    run_test(team, analysis, second)
    fact = team.replications.fact(analysis, "stage=1")
    assert "had been screened before" in fact
    assert "Run earlier: 1 test" in fact
    team.ended(analysis, team.replications.request(analysis, second, {}))
    lacking = "Not tested: the second trial has no column 'sex'. The second trial had"
    assert team.replications.fact(analysis, leader).startswith(lacking)


def test_only_those_who_can_open_both_trials_see_the_result(team, both, tmp_path):
    analysis, second = both
    task = run_test(team, analysis, second)
    team.library.share(team.analyses.get(analysis).trial, ["colleague"])
    with team.acting("colleague"):
        for refused in (
            lambda: team.replications.request(analysis, second, MATCHING),
            lambda: team.replications.columns(analysis, second, {}),
            lambda: team.download(analysis, "replication.csv"),
            lambda: team.runs.formal_result(analysis, task),
            lambda: team.runs.status(analysis, task),
            lambda: team.runs.start(analysis, task),
            lambda: team.runs.cancel(analysis, task),
        ):
            with pytest.raises(NotFoundError):
                refused()
        assert team.replications.candidates(analysis) == []
        assert "Confirmed" not in str(team.decisions.facts(analysis, "sex=F"))
        report = render(team.review(analysis))
        assert "cannot open the second trial: 1 test" in report
        assert "Xanadu" not in report

    team.library.share(second, ["colleague"])
    with team.acting("colleague"):
        assert b"Xanadu.csv" in team.download(analysis, "review.html")
        team._pool.runner.held = True
        waiting = team.replications.request(analysis, second, {})
    team.library.share(second, [])
    team._pool.runner.held = False
    assert "not shared with you" in team.ended(analysis, waiting).message
    log = Custody(Store(tmp_path / "data")).audit_log()
    assert [
        (one["person"], one["action"])
        for one in log
        if one["trial"] == second and analysis in one["detail"]
    ] == [("owner", "replicate"), ("colleague", "export"), ("colleague", "replicate")]


def test_deleting_the_second_trial_leaves_the_decision_and_the_first_leaves_nothing(
    team, both, tmp_path
):
    (analysis, second), data = both, tmp_path / "data"
    run_test(team, analysis, second)
    team.decide(analysis, team.replications.result(analysis)[1].findings[0]["expression"], FIRST)
    team.forests.change(analysis, {"remove": "age"})
    assert list(data.glob(f"cache/{second}.*"))
    team._pool.runner.held = True
    team.replications.request(analysis, second, {})

    team.library.delete(second)
    assert team._pool.live() == list(data.glob(f"cache/{second}.*")) == []
    assert stored.holding(data, b"Zzyzx") == stored.holding(data, b"Xanadu") == []
    assert [row[1] for row in stored.dump(data / FILE_NAME)["tasks"]] == ["screen"]
    review = team.review(analysis)
    assert review.replication is None
    assert review.remarks == ["Deleted with the second trial: 2 tests of the findings."]
    assert dict(review.decisions[0].facts)["Replication"].startswith("Confirmed.")

    team.library.delete(team.analyses.get(analysis).trial)
    assert [name for name, rows in stored.dump(data / FILE_NAME).items() if rows] == ["audit"]


def test_a_meeting_of_format_3_opens_whole_after_a_backup_and_its_restore(team, tmp_path):
    old = stored.data_folder("format-3", tmp_path / "old")
    backups.back_up(old, tmp_path / "copy")
    backups.restore(tmp_path / "copy", tmp_path / "new", replace=False)
    assert stored.dump(tmp_path / "new" / FILE_NAME).items() >= stored.dump(old / FILE_NAME).items()
    opened = type(team)(tmp_path / "new", 1, team.settings)
    with closing(opened), opened.acting("colleague@example.org"):
        review = opened.review(opened.analyses.visible()[0].id)
    assert [one.reasons for one in review.decisions] == ["A first thought.", "A second thought."]
    assert {"Elderly", "Women"} <= set(review.forest.rows["label"])
    assert review.replication.options["second_columns"] == {"sex": "gender"}
    report = render(review)
    for words in ("A stored note.", "second.csv", "Deleted with the second trial: 1 test"):
        assert words in report
