"""Which arm did better, and what is said where shrinking turns an estimate's direction."""

import io
from dataclasses import replace

import docx
import numpy as np
import pandas as pd
import pytest

import subfunnel
from app.cli import terminal
from subfunnel.wording.findings import forest, overall, shrinking, subgroup

ROLES = {"arm": "arm", "treated": "Drug", "outcome": "y", "learners": "none", "draws": 99}


def paired(effect):
    """Each patient stands in both arms. Those at site C are harmed a little."""
    rng = np.random.default_rng(0)
    half = pd.DataFrame({"site": ["A", "B"] * 90 + ["C"] * 20, "y": rng.normal(size=200)})
    treated = half.assign(arm="Drug", y=half["y"] + np.where(half["site"] == "C", -0.02, effect))
    return pd.concat([half.assign(arm="Placebo"), treated], ignore_index=True)


@pytest.mark.parametrize(
    ("effect", "options", "said"),
    [
        (0.4, {"better": "higher"}, "Drug did better."),
        (0.4, {"better": "lower"}, "Placebo did better."),
        (0.4, {"better": "higher", "treated": "Placebo"}, "Drug did better."),
        (0.1, {"better": "higher"}, "Drug did better, possibly by chance."),
        (-0.4, {}, "If higher y is good, Placebo did better."),
    ],
)
def test_the_header_says_which_arm_did_better(effect, options, said):
    result = subfunnel.screen(paired(effect), **ROLES | options, covariates="site")
    assert overall.better_arm(result) == said
    first, second = overall.effects(result)
    assert "conventional model, linear" in first[0]
    assert second[0].startswith("The funnel's centre")


def test_a_lower_hazard_is_better_if_a_later_event_is_good():
    table = paired(0.8).assign(time=lambda rows: np.exp(rows["y"]), y=1)
    options = {"event": 1, "time": "time", "scale": "ratio", "better": "higher"}
    result = subfunnel.screen(table, **ROLES, **options, covariates="site")
    assert result.overall["conventional"]["upper"] < 0
    assert overall.better_arm(result) == "Drug did better."


def test_a_harm_that_is_shrunk_to_a_benefit_is_not_called_safe(tmp_path):
    table, options = paired(0.4), {**ROLES, "covariates": "site", "better": "higher"}
    result, planned = subfunnel.screen(table, **options), subfunnel.forest(table, **options)
    row = subfunnel.Explorer(table, result).describe("site=C")
    assert row["estimate"] < 0 < row["shrunken"]
    assert "does not show safety" in subgroup.caveat(row)
    caution = f"{shrinking.NO_SAFETY} That applies to: site = C."
    assert caution in forest.footnotes(planned)
    assert caution in " ".join(terminal.describe(result).split())
    for name in ("review.html", "review.docx"):
        subfunnel.write_report(tmp_path / name, result, planned, table=table)
    word = docx.Document(io.BytesIO((tmp_path / "review.docx").read_bytes()))
    for text in ((tmp_path / "review.html").read_text(), " ".join(p.text for p in word.paragraphs)):
        assert text.count(caution) >= 2  # under the screen's subgroups, and under the forest's

    agreeing = replace(planned, rows=planned.rows.assign(estimate=planned.rows["estimate"].abs()))
    assert "safety" not in " ".join(forest.footnotes(agreeing))
