import numpy as np
import pandas as pd
import pytest

import engine
from tests.support import public_file

GAP = None
SAMPLE = {
    "mynum": [1.1, 1.2, -1000.3, -1.4, 1000.3],
    "mydate": ["2018-05-06", "1880-05-06", "1960-01-01", "1583-01-01", GAP],
}
SPECIAL = {"var1": [GAP], "var8": [GAP], "var9": [1]}
# The files, their rows and columns, and the first values of some columns.
EXPECTED = {
    "dates_xpt_v8.xpt": (19, 9, {"dt": ["1959-12-30 23:59:59", "1959-12-31"]}),
    "hebrews.sav": (99, 1, {"ותק_ב": [33, 34, 15]}),
    "labelled-num-na.sav": (2, 1, {"VAR00002": ["This is one", GAP]}),
    "missing_test.dta": (1, 9, SPECIAL),
    "missing_test.sas7bdat missing_formats.sas7bcat": (1, 9, SPECIAL),
    "sample.zsav": (5, 7, {**SAMPLE, "myord": ["low", "medium", "high"]}),
    "sample_bincompressed.sas7bdat": (5, 7, {**SAMPLE, "myord": [1, 2, 3]}),
    "sample_missing.sav": (
        7,
        7,
        {
            "mynum": [*SAMPLE["mynum"], GAP, GAP],
            "mylabl": ["Male", "Female", "Male", "Female", "Male", GAP, GAP],
        },
    ),
    "tagged-na-int.dta": (8, 1, {"x": [1, 2, 3, 4, 5, GAP, GAP, GAP]}),
    "tb_trial.xlsx": (107, 11, {"patient_id": [1, 2], "arm": ["Control"]}),
    "tegulu.sav": (1, 2, {"Q16br9oe_Q24br9oe": ["నేను గతంలో వాడిన బ"]}),
    "test_data_win.sas7bdat": (3, 3, {"SEXA": [1, 2, 1]}),
    "test_formats_win.sas7bcat test_data_win.sas7bdat": (
        3,
        3,
        {"SEXB": ["Male", "Female", "Male"]},
    ),
    "ts.xpt": (33, 6, {"DOMAIN": ["TS"]}),
    "umlauts.sav": (4, 1, {"var1": ["the ä umlaut", "the ü umlaut"]}),
    "actg175_space_separated.txt": (2139, 27, {"cd496": [660, GAP, 122]}),
    "../trials/opt.rda": (
        823,
        171,
        {"Age": [25, 21], "Black": ["Yes", "Yes", "No"], "Hisp": [GAP, GAP, "Yes"]},
    ),
    "../trials/pharmaverse/adsl.csv": (306, 51, {"REGION1": ["NA"], "DTHFL": [GAP]}),
    "../trials/pharmaverse/adtte_onco.csv": (512, 20, {"AVAL": [182], "SRCSEQ": [GAP]}),
}


@pytest.mark.parametrize("names", EXPECTED)
def test_values(names):
    rows, columns, values = EXPECTED[names]
    table = engine.read_table(public_file(f"formats/{name}") for name in names.split())
    assert table.shape == (rows, columns)
    for name, first in values.items():
        assert [None if pd.isna(value) else value for value in table[name][: len(first)]] == first


def test_no_sample_is_left_out():
    assert {path.name for path in public_file("formats").iterdir()} <= set(
        " ".join(EXPECTED).split()
    )


@pytest.mark.parametrize(
    "name",
    [
        "actg175.csv",
        "gusto.csv.gz",
        "averroes.csv",
        "benchtm_scenarios.csv",
        "benchtm_population.parquet",
        "indo_rct_pep.dta",
    ],
)
def test_trials_equal_what_pandas_reads(name):
    path = public_file(f"trials/{name}")
    expected = {".dta": pd.read_stata, ".parquet": pd.read_parquet}.get(path.suffix, pd.read_csv)(
        path
    )
    found = engine.read_table(path)
    assert list(found) == list(expected)
    for column in expected:
        if found[column].dtype == float:
            np.testing.assert_allclose(found[column], expected[column].astype(float), rtol=1e-7)
        else:
            assert found[column].astype("str").equals(expected[column].astype("str"))


def test_windows_text_in_a_transport_file():
    table = engine.read_table(public_file("formats/ts.xpt"))
    assert "Patients with Probable Mild to Moderate Alzheimer’s Disease" in table["TSVAL"].tolist()
    assert table.attrs["labels"]["TSVAL"] == "Parameter Value"


def test_a_choice_of_sheet():
    path = public_file("formats/tb_trial.xlsx")
    assert "The sheet 'A participants' was read" in engine.read_table(path).attrs["warnings"][0]
    assert len(engine.read_table(path, sheet="B participants")) == 166
    with pytest.raises(engine.InputError, match=r"no sheet 'D'.*'2by2'"):
        engine.read_table(path, sheet="D")


@pytest.mark.parametrize(
    "given", [{"control": "placebo", "event": "yes"}, {"control": 1, "event": 1}]
)
def test_value_labels_and_their_codes_both_match(given):
    table = engine.read_table(public_file("trials/indo_rct_pep.dta"))
    result = engine.screen(
        table, arm="group", outcome="outcome", **given, covariates="gender", draws=19
    )
    counts = ("events_treated", "treated", "events_control", "control")
    assert [result.patients[name] for name in counts] == [27, 295, 52, 307]
    assert set(result.subgroups["label"]) == {"gender = female", "gender = male"}
