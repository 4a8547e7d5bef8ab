"""Tables for spreadsheets. test_every_outcome.py checks that every column is explained."""

import csv
import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from subfunnel.report.export import as_csv, as_workbook
from tests.support import BASE, ENDPOINTS, small_trial

TABLE = small_trial()
FEW = {**BASE, "covariates": ["age", "sex"], "draws": 19}
HAZARD = {**FEW, **ENDPOINTS["time_to_event"], "scale": "ratio", "learners": "none"}

# The columns that version 0.1.1 wrote.
_SCREEN = (
    "label variables n_treated n_control events_treated events_control effective_size estimate t "
    "p_value s_value complement_estimate unadjusted mean_treated mean_control {} "
    "complement_unadjusted complement_mean_treated complement_mean_control {} expression levels "
    "aliases"
)
_RATIOS = {"continuous": "", "binary": "log_or log_rr", "time_to_event": "log_hr"}
RELEASED = {
    "omnibus": "label expression n_treated n_control statistic p_value p_ordinary p_holm reason",
    "simultaneous": "subgroup endpoint arm model post_hoc n_treated n_control events_treated "
    "events_control estimate se reason df critical_value lower upper p_adjusted p_adjusted_se "
    "lower_unadjusted upper_unadjusted p_unadjusted lower_bonferroni upper_bonferroni p_bonferroni "
    "se_cell_means lower_cell_means upper_cell_means p_cell_means",
    "adjust": "subgroup estimator part estimate se lower upper p_value lower_bonferroni "
    "upper_bonferroni p_bonferroni failed_draws reason",
}


def read_csv(result):
    return pd.read_csv(io.BytesIO(as_csv(result)))


def sheets(result):
    return pd.read_excel(io.BytesIO(as_workbook(result)), sheet_name=None, engine="calamine")


def part(result, name):
    return zipfile.ZipFile(io.BytesIO(as_workbook(result))).read(name).decode()


@pytest.fixture(scope="module")
def hazard():
    return engine.screen(TABLE, **HAZARD)


@pytest.mark.parametrize("kind", ENDPOINTS)
def test_a_screens_released_columns_keep_their_places_and_values(kind):
    result = engine.screen(TABLE, **FEW, **ENDPOINTS[kind], learners="none")
    ratios = [name + end for name in _RATIOS[kind].split() for end in ("", "_se")]
    released = _SCREEN.format(
        *(" ".join(start + n for n in ratios) for start in ("", "complement_"))
    )
    table = read_csv(result)
    assert list(table)[: len(released.split())] == released.split()
    for name, values in result.subgroups.select_dtypes("number").items():
        np.testing.assert_array_equal(table[name], values)
    if kind == "binary":
        shown = table["Risk difference (percentage points)"]
        np.testing.assert_allclose(shown, 100 * table["estimate"])
        np.testing.assert_allclose(table["Odds ratio, unadjusted"], np.exp(table["log_or"]))
        women = TABLE[(TABLE["sex"] == "F") & (TABLE["arm"] == "drug")]
        risk = table.set_index("label")["Risk (%), treated"]["sex = F"]
        assert risk == pytest.approx(100 * (women["died"] == "yes").mean())


@pytest.mark.parametrize("function", RELEASED)
def test_a_tests_released_columns_keep_their_places(function):
    own = {"simultaneous": {"subgroups": "sex=F"}, "adjust": {"subgroup": "sex=F"}}.get(
        function, {}
    )
    result = getattr(engine, function)(TABLE, **FEW, outcome="score", **own)
    released = RELEASED[function].split()
    assert list(read_csv(result))[: len(released)] == released


def test_each_endpoint_is_shown_on_its_own_scale():
    endpoints = [{"outcome": "score"}, {"outcome": "died", "event": "yes"}]
    result = engine.simultaneous(TABLE, **FEW, endpoints=endpoints, subgroups="sex=F", level=0.9)
    shown, own = sheets(result)["Results"], result.rows
    is_ratio = shown["Measure"].str.endswith("odds ratio")
    assert is_ratio.tolist() == (own["endpoint"] == "died").tolist()
    for heading, key in (
        ("Effect", "estimate"),
        ("Bonferroni, upper 90% limit", "upper_bonferroni"),
    ):
        np.testing.assert_allclose(shown[heading], np.where(is_ratio, np.exp(own[key]), own[key]))


def test_the_workbook_opens_on_ratios_and_keeps_its_first_sheet(hazard):
    book = sheets(hazard)
    assert list(book) == ["subfunnel", "Results", "Columns", "About"]
    assert 'activeTab="1"' in part(hazard, "xl/workbook.xml")
    assert "tabSelected" not in part(hazard, "xl/worksheets/sheet1.xml")
    pd.testing.assert_frame_equal(book["subfunnel"], read_csv(hazard), check_dtype=False)
    shown = {"estimate": "Hazard ratio (adjusted, approximate)", "log_hr": "Unadjusted effect"}
    for key, heading in shown.items():
        for name in ("Results", "subfunnel"):
            np.testing.assert_allclose(book[name][heading], np.exp(hazard.subgroups[key]))
    meanings = book["Columns"].set_index(["Sheet", "Column"])["Meaning"]
    every = [(name, one) for name in ("Results", "subfunnel") for one in book[name]]
    assert meanings.dropna().index.tolist() == every
    for key in shown:
        assert "LOGARITHM" in meanings["subfunnel", key]
    assert "LOGARITHM" not in " ".join(meanings["Results"])


def test_a_workbook_says_that_its_result_is_in_doubt(hazard):
    doubt = {"key": "leak", "message": "It is later.", "overruled": False, "columns": []}
    book = sheets(replace(hazard, doubts=[doubt]))
    assert set(book["Results"]["Caution"]) == {"In doubt"}
    assert "It is later." in book["About"]["Text"].tolist()


def test_exported_text_stays_text():
    names = {"sex": "=1+1", "age": "@age", "score": "+score", "stage": "<r>"}
    table = TABLE.assign(stage=np.where(TABLE["stage"] == 1, "<t>x</t></r>", "a\x01b"))
    options = {**FEW, "covariates": ["=1+1", "@age", "<r>"], "learners": "none"}
    result = engine.screen(table.rename(columns=names), **options, outcome="+score")
    rows = list(csv.reader(io.StringIO(as_csv(result).decode("utf-8-sig"))))
    assert "'=1+1 = F" in [row[0] for row in rows]
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]
    book, labels = sheets(result), result.subgroups["label"].tolist()
    assert "<r> = <t>x</t></r>" in labels
    assert book["subfunnel"]["label"].tolist() == book["Results"]["Subgroup"].tolist() == labels
    assert "+score: difference in means" in book["Results"]
    assert not re.search("<f[ >]|<hyperlink", part(result, "xl/worksheets/sheet2.xml"))
