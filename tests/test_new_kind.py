"""A kind of outcome with a new column needs only that column's declaration and its own class.

The test adds such a kind to a copy of the source, as a developer would, and runs that copy.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

COLUMN = """
    total: str | None = column("The most that could be scored.", label="Total", called="the total")
"""
KIND = """
from engine.outcomes.continuous import Continuous


class Share(Continuous):
    kind, title = "share", "Share of a total"
    chosen_by = ("total",)

    @classmethod
    def columns(cls, table, endpoint):
        return {"outcome": table.numbers(endpoint.outcome), "total": table.numbers(endpoint.total)}

    @classmethod
    def read(cls, columns, treated, table, endpoint):
        return cls((columns["outcome"] / columns["total"]).to_numpy()), []
"""
CHECKS = """
import pandas as pd
import pytest

import engine
from app.cli import build_parser
from app.features.setup import form
from app.features.setup.draft import fill_open_roles, new_draft

table = pd.read_csv("trial.csv")
options = {"arm": "arm", "treated": "drug", "outcome": "score", "total": "most", "learners": "none"}
result = engine.screen(table, **options, covariates="sex")
means = (table["score"] / table["most"]).groupby(table["arm"]).mean()
assert result.overall["unadjusted"] == pytest.approx(means["drug"] - means["placebo"])
assert result.patients["excluded_by_reason"] == {"without the total": 7}

with pytest.raises(engine.InputError, match="'most' is the total"):
    engine.screen(table, **options, covariates="sex,most")

assert build_parser().parse_args(["screen", "trial.csv", "--total", "most"]).total == "most"

draft = new_draft(table, result.options)[0]
cards = filter(None, form.cards(table, draft, fill_open_roles(table, draft)))
parts = {getattr(part, "id", None): part for card in cards for part in card._traverse()}
assert "share" in [choice["value"] for choice in parts["kind"].data]
assert "most" in [choice["value"] for choice in parts["total"].data]
assert (parts["total"].value, parts["total-field"].hidden) == ("most", False)
assert draft.options()["total"] == "most"
"""


def insert_after(path, anchor, text):
    before, found, after = path.read_text("utf-8").partition(anchor)
    assert found
    path.write_text(before + anchor + text + after, "utf-8")


@pytest.mark.slow
def test_the_form_offers_a_new_column_and_the_covariates_refuse_it(tmp_path, table):
    for package in ("app", "engine", "subfunnel"):
        shutil.copytree(ROOT / package, tmp_path / package)
    declarations, outcomes = tmp_path / "engine/options/trial.py", tmp_path / "engine/outcomes"
    insert_after(declarations, 'the other columns that belong to it."""\n', COLUMN)
    (outcomes / "share.py").write_text(KIND)
    insert_after(
        outcomes / "kinds.py", "import Visits\n", "from engine.outcomes.share import Share\n"
    )
    insert_after(outcomes / "kinds.py", "    OwnEffect,\n", "    Share,\n")

    table["most"] = (20 + table.index % 11).where(table.index >= 7)
    table.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "checks.py").write_text(CHECKS)
    run = subprocess.run(
        [sys.executable, "checks.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
