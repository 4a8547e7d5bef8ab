"""Other display names change what an analysis shows, and nothing that it has computed or kept."""

from contextlib import closing

import engine
from app.jobs import tasks
from app.settings import Settings
from app.workspace import Workspace
from benchmarks.serving import wait_for
from tests.support import QUICK, small_trial

FIRST = {"sex": "Sex", "region=north+west": "Coast", "age>70": "Old"}
SECOND = {"sex=F": "sex = M", "age": "Age (years)", "stage=1": "I", "score": "Pain", "region": "R"}


def test_a_renamed_analysis_reads_as_if_it_had_been_run_with_those_names(tmp_path, monkeypatch):
    frame = small_trial().assign(twin=lambda own: own["sex"] == "F")
    options = {**QUICK, "outcome": "score", "merge": "region=north+west", "unions": True}
    options |= {"covariates": [*QUICK["covariates"], "twin"], "missing_level": True}
    requests = {
        "omnibus": {"draws": 19, "adjust_for": "sex,age"},
        "adjust": {"subgroups": ["sex=F", "age>41 & stage=1"], "draws": 19},
        "simultaneous": {"subgroups": ["all", "!(sex=F)", "age>41"], "draws": 19},
    }
    with closing(Workspace(tmp_path, 1, Settings())) as workspace:
        trial = workspace.library.add([("trial.csv", frame.to_csv(index=False).encode())])
        analysis = workspace.runs.analyse(trial, {**options, "display_names": FIRST})
        asked = {
            kind: workspace.runs.request(analysis, kind, own) for kind, own in requests.items()
        }
        for task in (tasks.SCREEN, *asked.values()):
            wait_for(lambda task=task: workspace.runs.status(analysis, task).state == "done")
        for subgroup in (0, "41 < age ≤ 72 and Sex = F"):
            workspace.records.pin(
                analysis, row := workspace.analyses.subgroup(analysis, subgroup), True
            )
        workspace.records.add_note(analysis, row, "Ask about this.")
        pins, looks = workspace.records.pins(analysis), len(workspace.records.history(analysis))
        monkeypatch.setattr(workspace._pool, "submit", None)

        table = workspace.library.table(trial)
        assert workspace.runs.analyse(trial, {**options, "display_names": SECOND}) == analysis
        for names, label in (
            (SECOND, "41 < Age (years) ≤ 72 and sex = sex = M"),
            (None, "41 < age ≤ 72 and sex = F"),
        ):
            workspace.runs.rename(analysis, names)
            shown = workspace.analyses.result(analysis)
            assert shown.options["display_names"] == names
            assert shown.to_dict() == engine.screen(table, **shown.options).to_dict()
            for kind, task in asked.items():
                assert workspace.runs.request(analysis, kind, requests[kind]) == task
                test = workspace.runs.formal_result(analysis, task)
                again = {**workspace.runs.latest(analysis, kind).options, "display_names": names}
                assert test.to_dict() == getattr(engine, kind)(table, **again).to_dict()
            now = workspace.records.pins(analysis)
            assert [row["estimate"] for _, row in now] == [row["estimate"] for _, row in pins]
            (note,) = workspace.records.get(analysis).notes
            assert (now[1][1]["label"], note.label, note.text) == (label, label, "Ask about this.")
        assert len(workspace.records.history(analysis)) == looks
