"""Outcomes from a file of records, with the patients' table as the denominator."""

import json

import numpy as np
import pandas as pd
import pytest

import engine
from app.cli import main
from tests import study_files
from tests.study_files import ARMS, FAST, read

SCREEN = {**ARMS, **FAST, "covariates": ["SEX", "DIABFL"]}
SEVERE = "TRTEMFL=Y & AESEV=SEVERE"


def study(seed=0):
    """The patients, their records, and the patients with their severe records counted by hand."""
    adsl = study_files.patients(seed=seed)
    adae = study_files.adverse_events(adsl, seed)
    counts = dict.fromkeys(adsl["USUBJID"], 0)
    for record in adae.to_dict("records"):
        counts[record["USUBJID"]] += record["TRTEMFL"] == "Y" and record["AESEV"] == "SEVERE"
    number = adsl["USUBJID"].map(counts)
    wide = adsl.assign(DIABFL=adsl["DIABFL"].fillna("N"), number=number, any=1 * (number > 0))
    return adsl, adae, wide


ADSL, ADAE, WIDE = study()
TABLES = {
    "joined": read(adsl=ADSL, adae=ADAE),
    "records first": read(adae=ADAE.sample(frac=1, random_state=1), adsl=ADSL),
    "merged in pandas": ADSL.merge(ADAE, how="left").sample(frac=1, random_state=2),
}
JOINED = TABLES["joined"]
BY_HAND = {"outcome": "any", "event": 1}


def same(found, expected):
    assert found.overall == expected.overall
    pd.testing.assert_frame_equal(found.subgroups, expected.subgroups)
    assert found.patients["flow"] == {"patients": len(ADSL), "excluded": {}}
    assert found.doubts == []


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    ("more", "by_hand"),
    [
        ({}, BY_HAND),
        ({"measure": "risk_ratio"}, BY_HAND),
        ({"exposure": "TRTDUR"}, {"outcome": "number"}),
        ({"kind": "count"}, {"outcome": "number"}),
    ],
)
def test_records_give_what_counting_by_hand_gives(name, more, by_hand):
    found = engine.screen(TABLES[name], **SCREEN, **more, occurs=SEVERE)
    same(found, engine.screen(WIDE, **SCREEN, **more, **by_hand))
    assert (found.options["occurs"], found.options["outcome"]) == (SEVERE, None)
    assert engine.screen(TABLES[name], **found.options).to_dict() == found.to_dict()


@pytest.mark.parametrize("name", TABLES)
def test_a_filter_on_records_removes_no_patient(name):
    found = engine.screen(TABLES[name], **SCREEN, occurs="AESEV=SEVERE", where="TRTEMFL=Y")
    same(found, engine.screen(WIDE, **SCREEN, **BY_HAND))
    assert "TRTEMFL=Y in `where` chooses records" in found.warnings[0]
    old = engine.screen(TABLES[name], **SCREEN, occurs="AESEV=SEVERE", where="TRTEMFL=Y & AGE>60")
    assert old.overall == engine.screen(WIDE, **SCREEN, **BY_HAND, where="AGE>60").overall


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    ("occurs", "records"),
    [
        ("all", ADAE),
        ("!(AESEV=MILD)", ADAE[ADAE["AESEV"] != "MILD"]),
        ("TRTEMFL=N", ADAE[ADAE["TRTEMFL"].isna()]),
        ('TRTEMFL=""', ADAE[ADAE["TRTEMFL"].isna()]),
    ],
)
def test_a_patient_without_a_record_meets_no_filter(name, occurs, records):
    found = engine.screen(TABLES[name], **SCREEN, occurs=occurs).patients
    assert found["events_treated"] + found["events_control"] == records["USUBJID"].nunique()


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("more", [{}, {"exposure": "TRTDUR"}])
def test_an_event_in_the_records_is_read_as_occurs(name, more):
    found = engine.screen(TABLES[name], **SCREEN, **more, outcome="TRTEMFL", event="Y")
    same(found, engine.screen(JOINED, **SCREEN, **more, occurs="TRTEMFL=Y"))
    assert engine.screen(TABLES[name], **found.options).to_dict() == found.to_dict()


def test_records_with_other_names_are_refused_with_a_remedy_that_counts_everyone():
    listed = ADAE[["USUBJID", "AESEV"]].rename(columns={"AESEV": "grade"})
    table, given = read(people=ADSL, events=listed), {**SCREEN, "outcome": "grade", "event": "MILD"}
    with pytest.raises(engine.InputError, match="give `occurs`, such as grade=MILD") as refusal:
        engine.screen(table, **given)
    found = engine.screen(table, **{**given, **refusal.value.remedies[0].options})
    same(found, engine.screen(JOINED, **SCREEN, occurs="AESEV=MILD"))


def test_a_list_with_one_row_for_each_affected_patient():
    listed = WIDE.loc[WIDE["any"] == 1, ["USUBJID"]].assign(cause=lambda rows: rows.index % 3)
    table, expected = read(adsl=ADSL, listed=listed), engine.screen(WIDE, **SCREEN, **BY_HAND)
    same(engine.screen(table, **SCREEN, occurs="all"), expected)
    given = {**SCREEN, "outcome": "cause", "event": [1, 2]}
    (doubt,) = engine.screen(table, **given).doubts
    assert f"removes {len(ADSL) - len(listed)} of {len(ADSL)} patients" in doubt["message"]
    lifted = engine.screen(table, **{**given, **doubt["remedies"][0]["options"]})
    assert (lifted.size, lifted.doubts) == (len(ADSL), [])


def test_an_outcome_of_the_patients_table_needs_no_choice_of_rows():
    table = read(adsl=WIDE, adae=ADAE)
    same(engine.screen(table, **SCREEN, **BY_HAND), engine.screen(WIDE, **SCREEN, **BY_HAND))
    for given in (BY_HAND, {"occurs": "any=1"}):
        rate = engine.screen(table, **SCREEN, **given, exposure="TRTDUR")
        same(rate, engine.screen(WIDE, **SCREEN, outcome="any", exposure="TRTDUR"))


@pytest.mark.parametrize("name", TABLES)
def test_what_only_the_records_know_describes_no_patient(name):
    table = TABLES[name]
    for wrong in ({"arm": "TRTA"}, {"covariates": "AESEV"}, {"strata": "AEDECOD"}):
        with pytest.raises(engine.InputError, match="describes records, and not patients"):
            engine.screen(table, **{**SCREEN, **wrong}, occurs=SEVERE)
    explorer = engine.Explorer(table, engine.screen(table, **SCREEN, occurs=SEVERE))
    assert explorer.mask("AGE>70").sum() == (ADSL["AGE"] > 70).sum()
    with pytest.raises(engine.InputError, match="'AEDECOD' describes records"):
        explorer.describe("AEDECOD=RASH")


def test_records_without_the_patients_table_are_a_doubt():
    (doubt,) = engine.screen(ADSL.merge(ADAE), **SCREEN, occurs=SEVERE).doubts
    assert "the patients who had none seem to be missing" in doubt["message"]
    measured = study_files.visits(ADSL)
    assert engine.screen(measured, **SCREEN, occurs="CHG>2").doubts == []


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"outcome": "AGE"}, "takes no `outcome`"),
        ({"event": "Y"}, "takes no `event`"),
        ({"time": "TRTDUR"}, "`occurs` needs a binary outcome"),
        ({"occurs": "AESEV=FATAL"}, "No row has the value 'FATAL'"),
    ],
)
def test_options_that_do_not_go_with_occurs(wrong, message):
    with pytest.raises(engine.InputError, match=message):
        engine.screen(JOINED, **SCREEN, **{"occurs": SEVERE, **wrong})


@pytest.mark.parametrize(
    ("more", "by_hand"), [({}, BY_HAND), ({"exposure": "TRTDUR"}, {"outcome": "number"})]
)
def test_every_analysis_takes_occurs(more, by_hand):
    later_adsl, later_adae, later_wide = study(seed=1)
    seconds = [read(adsl=later_adsl, adae=later_adae), later_wide]
    found = []
    for table, second, outcome in zip(
        (JOINED, WIDE), seconds, ({"occurs": SEVERE}, by_hand), strict=True
    ):
        given, screened = {**ARMS, **outcome, **more}, {**SCREEN, **outcome, **more}
        replicated = engine.replicate(table, second, **screened, subgroups="SEX=F").to_dict()
        found.append(
            [
                engine.forest(table, **screened).rows.to_json(),
                engine.omnibus(table, **given, covariates="SEX,AGE", draws=99).p_value,
                engine.simultaneous(table, **given, subgroups="all,SEX=F").rows["se"].tolist(),
                engine.adjust(table, **given, subgroup="SEX=F", covariates="AGE", draws=19)
                .table()
                .to_json(),
                replicated["findings"],
            ]
        )
    assert found[0] == found[1]


def test_endpoints_from_records_and_from_patients_are_matched_by_patient():
    given = {**ARMS, "subgroups": "all,SEX=F"}
    table = read(adsl=WIDE, adae=ADAE.sample(frac=1, random_state=3))
    found = engine.simultaneous(table, **given, endpoints=[{"occurs": SEVERE}, {"outcome": "AGE"}])
    expected = engine.simultaneous(WIDE, **given, endpoints=[BY_HAND, {"outcome": "AGE"}])
    for key in ("estimate", "se"):
        assert np.allclose(found.rows[key], expected.rows[key])
    assert np.allclose(found.rows["upper"], expected.rows["upper"], rtol=0.01)
    assert engine.simultaneous(table, **found.options).rows.equals(found.rows)


def test_the_command_line_and_the_documents_name_the_records(tmp_path, capsys):
    files = [str(tmp_path / f"{name}.csv") for name in ("adsl", "adae")]
    for table, path in zip((ADSL, ADAE), files, strict=True):
        table.to_csv(path, index=False)
    flags = [f"--{name}={value}" for name, value in {**ARMS, **FAST, "covariates": "SEX"}.items()]
    flags += [*files, "--occurs=TRTEMFL=Y"]
    assert main(["screen", *flags]) == 0
    assert "Any record with TRTEMFL = Y" in capsys.readouterr().out
    page = tmp_path / "report.html"
    assert main(["report", *flags, "--exposure=TRTDUR", "--json", f"--out={page}"]) == 0
    stored = json.loads(capsys.readouterr().out)
    assert stored["patients"]["treated"] == len(ADSL) / 2
    assert "Rate of records with TRTEMFL = Y" in page.read_text()


@pytest.mark.parametrize("case", [str, str.lower])
def test_the_proposal_offers_the_usual_filters_and_only_the_patients_columns(case):
    table = read(adsl=ADSL.rename(columns=case), adae=ADAE.rename(columns=case))
    proposal = engine.propose(table)
    assert proposal.options["occurs"] == f"{case('TRTEMFL')}=Y"
    assert proposal.options["arm"] == case("TRT01P")
    assert proposal.left_out[case("AESEV")] == "describes records, and not patients"
    severe = proposal.candidates["occurs"][-1].options
    found = engine.screen(table, **{**proposal.options, **severe}, **FAST).patients
    assert found["events_treated"] + found["events_control"] == WIDE["any"].sum()
