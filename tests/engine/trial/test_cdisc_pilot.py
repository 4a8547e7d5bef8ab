"""Each data set of the CDISC pilot gives R's values."""

import functools
import json

import pytest
import statsmodels.formula.api as smf

import engine
from tests.support import public_file

LOW, HIGH = "Xanomeline Low Dose", "Xanomeline High Dose"
ARMS = {"arm": "TRT01P", "treated": HIGH, "control": "Placebo", "shrunken": False}
CHANGE = {**ARMS, "outcome": "CHG", "baseline": "BASE", "covariates": "AGEGR1"}
EMERGENT = {
    "any": "",
    "serious": " & AESER=Y",
    "severe": " & AESEV=SEVERE",
    "AEDECOD=PRURITUS": " & AEDECOD=PRURITUS",
    "AEBODSYS=NERVOUS SYSTEM DISORDERS": " & AEBODSYS=NERVOUS SYSTEM DISORDERS",
}


@functools.cache
def pilot(name):
    files = ("trials/cdisc_pilot/adsl.xpt", f"studies/cdisc_pilot/{name}")
    return engine.read_table(map(public_file, files))


@pytest.fixture(scope="module")
def reference():
    return json.loads(public_file("reference/studies.json").read_text())


def assert_first_row(forest, expected, tolerance=1e-6):
    row = forest.rows.iloc[0]
    assert forest.doubts == []
    for key in {"estimate", "se", "lower", "upper"} & expected.keys():
        assert row[key] == pytest.approx(expected[key], abs=tolerance), key
    assert row["n_treated"] + row["n_control"] == expected.get("n", 170)


@pytest.mark.parametrize("dose", [LOW, HIGH])
@pytest.mark.parametrize("name", EMERGENT)
def test_patients_with_an_adverse_event(reference, name, dose):
    given = {**ARMS, "arm": "TRT01A", "treated": dose, "covariates": "SEX"}
    rows = engine.forest(pilot("adae.xpt"), **given, occurs=f"TRTEMFL=Y{EMERGENT[name]}").rows
    counts = reference["cdisc_adverse_events"][name]
    assert len(rows) == len(counts)
    for row in rows.to_dict("records"):
        assert [row["events_treated"], row["n_treated"]] == counts[row["expression"]][dose]
        assert [row["events_control"], row["n_control"]] == counts[row["expression"]]["Placebo"]


@pytest.mark.parametrize("given", [{"occurs": "TRTEMFL=Y"}, {"outcome": "TRTEMFL", "event": "Y"}])
def test_the_rate_of_adverse_events(reference, given):
    found = engine.forest(pilot("adae.xpt"), **ARMS, **given, exposure="TRTDUR", covariates="SEX")
    assert_first_row(found, reference["cdisc_adverse_events"]["rate_ratio_high_dose"])


@pytest.mark.parametrize("week", [24, 26])
def test_weight_without_the_end_of_treatment(reference, week):
    given = {**CHANGE, "where": "PARAMCD=WEIGHT", "visit": "AVISIT", "at": f"Week {week}"}
    # R's gls stops about this far from the maximum, with nine visits.
    expected = reference["cdisc_weight"][f"week_{week}"]
    assert_first_row(engine.forest(pilot("advs.rda"), **given), expected, 3e-4)


def test_laboratory_values_of_all_patients(reference):
    table = pilot("adlbc.rda")
    glucose = engine.forest(table, **CHANGE, where="PARAMCD=GLUC & AVISITN=2")
    assert_first_row(glucose, reference["cdisc_glucose"])
    pooled = {**CHANGE, "treated": [LOW, HIGH], "where": "PARAMCD=ALT & AVISITN=8"}
    records = table.query("PARAMCD == 'ALT' and AVISITN == 8")
    fit = smf.ols("CHG ~ I(TRT01P != 'Placebo') + BASE", records).fit()
    expected = {"n": fit.nobs, "estimate": fit.params.iloc[1], "se": fit.bse.iloc[1]}
    assert_first_row(engine.forest(table, **pooled), expected)


@pytest.mark.parametrize(("dose", "name"), [(LOW, "Low"), (HIGH, "High")])
def test_adas_cog(reference, dose, name):
    given = {**CHANGE, "treated": dose, "where": "PARAMCD=ACTOT & AVISITN=24 & EFFFL=Y"}
    found = engine.forest(pilot("adqsadas.rda"), **given, strata="SITEGR1")
    assert_first_row(found, reference["cdisc_adas"][name])
    assert [label.rpartition(" ")[2] for label in found.rows["label"][1:]] == [
        "<65",
        "65-80",
        ">80",
    ]
