"""Files and forest plots are jobs: shared, stopped when nobody waits, and gone with their trial."""

import io

import pandas as pd
import pytest

import engine
from app.jobs import tasks, tickets
from app.storage.store import NotFoundError
from benchmarks.serving import wait_for
from subfunnel.report.export import as_csv
from tests.support import small_trial


def counted(monkeypatch, module, name):
    """A list that grows with each call of a function."""
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.append(1) or function(*a, **k))
    return calls


def test_names_order_and_shrinkage_fit_nothing_and_give_the_engines_forest(team, monkeypatch):
    table = small_trial().assign(site=["A", "B", "C"] * 99 + ["D", "D", "E"])
    options = {"outcome": "died", "event": "yes", "better": "lower", "scale": "ratio"}
    analysis = team.screened(team.upload(table), covariates=["age", "sex", "stage"], **options)
    for change in ({"add": "weight>80"}, {"add": "site"}, {"region": "site"}):
        team.forests.change(analysis, change)
    fits = counted(monkeypatch, engine, "forest")
    team.forest(analysis)
    for change in (
        {"move": "site", "before": "age"},
        {"move": "weight>80", "before": "sex"},
        {"rename": "site=E", "of": "site", "text": "Far, away"},
        {"rename": "site=D", "of": "site", "text": "Near"},
        {"rename": "weight>80", "of": "weight>80", "text": "Heavy"},
        {"rename": "sex", "of": "sex", "text": "Gender"},
        {"shrunken": False},
    ):
        team.forests.change(analysis, change)
        shown = team.forests.result(analysis)  # at once, without a job
    workbook = io.BytesIO(team.download(analysis, "forest.xlsx"))
    sheet = pd.read_excel(workbook, "Results", engine="calamine")
    variables = dict(zip(sheet["Subgroup"], sheet["Variable"].fillna(""), strict=True))
    assert [variables[row] for row in ("Far, away", "sex = F", "Heavy")] == ["site", "Gender", ""]
    assert b"Gender" in team.download(analysis, "review.html")
    assert len(fits) == 1

    direct = engine.forest(
        table,
        **team.analyses.result(analysis).options,
        planned=["site", "age", "weight>80", "sex", "stage"],
        rename={"site=E": "Far, away", "site=D": "Near", "weight>80": "Heavy", "sex": "Gender"},
        region="site",
        shrunken=False,
    )
    assert "Far, away" in direct.interactions[0]["left_out"]
    pd.testing.assert_frame_equal(shown.rows, direct.rows, rtol=1e-12)
    for key in ("options", "interactions", "regions", "shrunken_reason", "titles"):
        assert shown.to_dict()[key] == direct.to_dict()[key], key
    assert sorted(shown.warnings) == sorted(direct.warnings)


def test_equal_orders_share_a_job_that_lasts_while_anyone_waits(team, monkeypatch):
    analysis = team.screened()
    team.library.share(team.analyses.get(analysis).trial, ["colleague"])
    jobs, order = (
        counted(monkeypatch, tasks, "run"),
        team.downloads.order(analysis, "subgroups.csv"),
    )
    team._pool.runner.held = True
    assert team.tickets.place("mine", order).live
    with team.acting("colleague"):
        assert team.tickets.status("mine").state == "absent"
        assert team.tickets.place("mine", team.downloads.order(analysis, "subgroups.csv")).live
        team.tickets.withdraw("mine")
        assert team.tickets.status("mine").state == "cancelled"
    assert team.tickets._live() == [order.key]
    team._pool.runner.held = False
    for _ in range(2):
        assert team.download(analysis, "subgroups.csv") == as_csv(team.analyses.result(analysis))
    assert len(jobs) == 1


def test_a_file_shows_what_has_changed_since_it_was_last_made(team):
    analysis = team.screened()
    assert b"A later note" not in team.download(analysis, "review.html")
    assert b"Gender" not in team.download(analysis, "subgroups.csv")
    team.records.add_note(analysis, None, "A later note")
    assert b"A later note" in team.download(analysis, "review.html")
    team.runs.rename(analysis, {"sex": "Gender"})
    assert b"Gender" in team.download(analysis, "subgroups.csv")


def test_abandoned_jobs_stop_and_finished_files_do_not_pile_up(team, monkeypatch):
    analysis, files = team.screened(), ("subgroups.csv", "subgroups.xlsx", "forest.csv")
    orders = [team.downloads.order(analysis, file) for file in files]
    sizes = [len(team.download(analysis, file)) for file in files]
    monkeypatch.setattr(tickets, "KEPT_BYTES", sum(sizes[1:]))
    team.tickets.withdraw("page")
    assert [team.tickets.content(order) is not None for order in orders] == [False, True, True]
    monkeypatch.setattr(tickets, "KEPT_BYTES", 0)
    wait_for(lambda: not team.tickets._ended, 10)

    team._pool.runner.held = True
    states = [team.tickets.place(str(number), order) for number, order in enumerate(orders)]
    assert all(status.live for status in states)
    monkeypatch.setattr(tickets, "PATIENCE_SECONDS", 0)
    wait_for(lambda: not team.tickets._live(), 10)
    assert team.tickets.status("0").state == "absent"


def test_a_file_is_only_for_those_who_can_open_its_trial_and_goes_with_it(team, tmp_path):
    analysis = team.screened()
    trial, order = team.analyses.get(analysis).trial, team.downloads.order(analysis, "forest.csv")
    team.library.share(trial, ["colleague"])
    with team.acting("colleague"):
        assert team.download(analysis, "forest.csv")
    team.library.share(trial, [])
    with team.acting("colleague"), pytest.raises(NotFoundError):
        team.downloads.take(order, "forest.csv")
    assert list(tmp_path.glob(f"data/cache/{trial}.forest-*"))
    team._pool.runner.held = True
    team.tickets.place("page", team.downloads.order(analysis, "review.docx"))
    team.library.delete(trial)
    assert (team.tickets._live(), team.tickets._ended) == ([], {})
    assert list(tmp_path.glob("data/cache/*")) == []
    assert team.tickets.status("page").state == "cancelled"
