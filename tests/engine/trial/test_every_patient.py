"""Flags, conventions and identifiers, none of which may lose a patient silently."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import engine
from engine.outcomes.visit_copies import find_copy
from tests import study_files
from tests.study_files import ARMS, FAST, read

ADSL = study_files.patients()
LONG = study_files.visits(ADSL)
CHANGE = {**ARMS, **FAST, "covariates": "SEX", "outcome": "CHG", "baseline": "BASE"}
AT_WEEK_4 = {**CHANGE, "where": "AVISITN=4"}
MMRM = {**CHANGE, "visit": "AVISIT", "at": "Week 12"}


def conventional(table, **options):
    found = engine.screen(table, **options).overall["conventional"]
    return pytest.approx((found["estimate"], found["se"]), rel=1e-7)


def ancova(rows):
    fit = smf.ols("CHG ~ drug + BASE", rows.assign(drug=1 * (rows["TRT01P"] == "Drug"))).fit()
    return fit.params["drug"], fit.bse["drug"]


def remedied(options, doubt):
    return {**options, **doubt["remedies"][0]["options"]}


@pytest.mark.parametrize(("yes", "no"), [("Y", "N"), ("Yes", "No"), ("y", "n")])
@pytest.mark.parametrize("through", [lambda table: table, lambda table: read(adsl=table)])
def test_a_flag_that_is_y_or_empty_means_yes_or_no(yes, no, through):
    stopped = np.random.default_rng(1).random(len(ADSL)) < 0.25
    table = ADSL.assign(STOPFL=np.where(stopped, yes, ""), DIABFL=ADSL["DIABFL"].replace("Y", yes))
    given = {**ARMS, **FAST, "outcome": "STOPFL", "event": yes, "covariates": "DIABFL"}
    found = engine.screen(through(table), **given)
    spelled = table.assign(STOPFL=np.where(stopped, yes, no), DIABFL=table["DIABFL"].fillna(no))
    assert found.to_dict() == engine.screen(spelled, **given).to_dict()
    assert found.patients["events_treated"] + found.patients["events_control"] == stopped.sum()
    for where in ('DIABFL=""', f"DIABFL={no}", f"DIABFL!={yes}"):
        kept = engine.screen(table, **{**given, "covariates": "SEX"}, where=where)
        assert kept.size == ADSL["DIABFL"].isna().sum()


def test_a_flag_is_unknown_for_a_patient_whom_its_file_lacks():
    flags = ADSL[["USUBJID"]].assign(RESPFL=np.where(ADSL.index % 3, "Y", ""), day=7)[5:]
    given = {**ARMS, **FAST, "outcome": "RESPFL", "event": "Y", "covariates": "DIABFL"}
    found = engine.screen(read(adsl=ADSL, flags=flags), **given)
    assert found.patients["flow"]["excluded"] == {"unmatched between the files": 5}


def test_a_flag_in_a_patients_first_row_holds_for_the_others():
    first_only = LONG.copy()
    first_only.loc[first_only.duplicated("USUBJID"), ["TRT01P", "DIABFL"]] = None
    given = {**CHANGE, "covariates": "DIABFL", "where": "AVISITN=8"}
    assert engine.screen(first_only, **given).subgroups.equals(
        engine.screen(LONG, **given).subgroups
    )


def with_worst_flagged():
    worst = LONG["CHG"].abs().groupby(LONG["USUBJID"]).idxmax()
    return LONG.assign(ANL01FL=np.where(LONG.index.isin(worst), "Y", None))


def test_the_analysis_flag_never_removes_a_patients_only_record():
    table, week_4 = with_worst_flagged(), LONG[LONG["AVISITN"] == 4]
    found = engine.screen(table, **AT_WEEK_4)
    assert ancova(week_4) == conventional(table, **AT_WEEK_4)
    assert (found.size, found.options["where"], found.doubts) == (len(ADSL), "AVISITN=4", [])
    assert "do not have ANL01FL=Y" in found.warnings[0]
    assert conventional(table, **MMRM).expected == conventional(LONG, **MMRM)
    # One repeated record is no reason to apply it to everyone.
    extra = table[table["ANL01FL"].notna() & (table["AVISITN"] == 4)][:1].assign(
        ANL01FL=None, CHG=99
    )
    assert ancova(week_4) == conventional(pd.concat([table, extra]), **AT_WEEK_4)


def test_flagged_records_from_different_visits_are_said_to_be():
    found = engine.screen(with_worst_flagged(), **{**CHANGE, "baseline": None})
    assert found.size == len(ADSL)
    assert any("are from different visits" in text for text in found.warnings)


@pytest.mark.parametrize("case", [str, str.lower, str.title])
def test_conventions_hold_in_any_letter_case(case):
    observed = LONG.assign(ANL01FL="Y", DTYPE=None)
    last = observed.drop_duplicates("USUBJID", keep="last").query("AVISITN < 12")
    carried = last.assign(AVISIT="Week 12", AVISITN=12, DTYPE="LOCF")
    passed_over = observed[::7].assign(ANL01FL=None, CHG=50.0)
    table = pd.concat([observed, carried, passed_over]).rename(columns=case)
    names = ("arm", "covariates", "outcome", "baseline", "visit")
    given = MMRM | {name: case(MMRM[name]) for name in names}
    assert conventional(table, **given).expected == conventional(LONG, **MMRM)
    alone = {**given, "visit": None, "at": None, "where": f"{case('AVISITN')}=12"}
    assert ancova(pd.concat([observed, carried]).query("AVISITN == 12")) == conventional(
        table, **alone
    )
    assert engine.screen(table, **alone).patients["imputed"] == len(carried)
    assert engine.propose_roles(table)["where"] == f"{case('PARAMCD')}=SCORE"


def test_a_flag_that_chooses_no_record_of_many_patients_is_a_doubt():
    week_4 = LONG[LONG["AVISITN"] == 4]
    flagged = week_4.assign(ANL01FL=np.where(week_4.index % 4, "Y", None), READER="first")
    table = pd.concat([flagged, week_4.assign(ANL01FL=None, READER="second", CHG=1.0)])
    found = engine.screen(table, **CHANGE)
    (doubt,) = found.doubts
    assert doubt["key"] == "removed:ANL01FL"
    assert "by ANL01FL=Y removes 50 of 200 patients" in doubt["message"]
    assert engine.screen(table, **found.options).doubts == found.doubts
    with pytest.raises(engine.InputError, match="Their rows differ in") as refusal:
        engine.screen(table, **remedied(CHANGE, doubt))
    assert "READER" in str(refusal.value)


@pytest.mark.parametrize(("lost", "doubts"), [(20, 0), (21, 1)])
def test_a_join_or_a_proposed_filter_may_remove_a_tenth(lost, doubts):
    week_4 = LONG[LONG["AVISITN"] == 4]
    joined = read(adsl=ADSL, scores=week_4[["USUBJID", "CHG", "BASE"]][lost:])
    filtered = week_4.assign(saffl=np.where(week_4.index < lost, "N", "Y"))
    for table, where, rule, size in (
        (joined, None, "Joining the files", len(ADSL) - lost),
        (filtered, engine.propose_roles(filtered)["where"], "The filter saffl=Y", len(ADSL)),
    ):
        found = engine.screen(table, **CHANGE, where=where).doubts
        assert len(found) == doubts
        for doubt in found:
            assert doubt["message"].startswith(f"{rule} removes 21 of 200 patients")
            lifted = engine.screen(table, **remedied(CHANGE, doubt))
            assert (lifted.size, lifted.doubts) == (size, [])


def test_the_teams_own_filter_and_patients_who_were_never_randomised_are_no_doubt():
    assert engine.screen(LONG, **CHANGE, where="AVISITN=12 & AGE>70").doubts == []
    failures = study_files.patients(60, seed=5).assign(TRT01P="Screen Failure")
    scores = LONG.loc[LONG["AVISITN"] == 4, ["USUBJID", "CHG", "BASE"]]
    assert (
        engine.screen(read(adsl=pd.concat([ADSL, failures]), scores=scores), **CHANGE).doubts == []
    )


def test_strata_with_one_arm_and_imputed_records_may_remove_a_tenth():
    lone = (LONG["TRT01P"] == "Drug") & (LONG["AGE"] > 78)
    table = LONG.assign(site=np.where(lone, "own", "shared"))
    (doubt,) = engine.screen(table, **AT_WEEK_4, strata="site").doubts
    assert engine.screen(table, **remedied(AT_WEEK_4, doubt)).size == len(ADSL)
    table = LONG.assign(DTYPE=np.where(LONG["AGE"] > 80, "LOCF", None))
    (doubt,) = engine.screen(table, **MMRM).doubts
    assert ancova(LONG[LONG["AVISITN"] == 12]) == conventional(table, **remedied(MMRM, doubt))


@pytest.mark.parametrize(
    ("name", "number", "copied"),
    [
        ("End of Treatment", 99, LONG.drop_duplicates("USUBJID", keep="last")),
        ("Visit 99", 99, LONG.drop_duplicates("USUBJID", keep="last")),
        ("Abschluss", 6, LONG[LONG["AVISITN"] == 12]),
        ("Worst value", 98, with_worst_flagged().query("ANL01FL == 'Y'")),
    ],
)
def test_a_visit_that_copies_others_is_left_out(name, number, copied):
    table = pd.concat([LONG, copied[LONG.columns].assign(AVISIT=name, AVISITN=number)])
    found, expected = (engine.screen(own, **MMRM) for own in (table, LONG))
    assert found.overall == expected.overall
    assert f"'{name}' only copies values from other visits, and is left out." in found.warnings
    assert engine.forest(table, **MMRM).rows.equals(engine.forest(LONG, **MMRM).rows)
    with pytest.raises(engine.InputError, match=f"'{name}' only copies") as refusal:
        engine.screen(table, **{**MMRM, "at": name})
    planned, alone = ({**MMRM, **remedy.options} for remedy in refusal.value.remedies)
    assert engine.screen(table, **planned).overall == expected.overall
    assert ancova(copied) == conventional(table, **alone)


def test_the_visit_that_is_offered_is_the_last_planned_one():
    last = LONG[MMRM["at"] == LONG.AVISIT].assign(AVISIT="End of Treatment", AVISITN=99)
    with pytest.raises(engine.InputError, match="`at` is not set") as refusal:
        engine.screen(pd.concat([LONG, last]), **{**MMRM, "at": None})
    assert [remedy.options for remedy in refusal.value.remedies] == [{"at": MMRM["at"]}]


def test_real_visits_on_a_coarse_or_stable_scale_are_no_copies():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, count, noise = rng.integers(30, 400), rng.integers(2, 12), rng.uniform(0.25, 1)
        latent = (
            rng.normal(2, 1, (n, 1)) - np.linspace(0, 2, count) + rng.normal(0, noise, (n, count))
        )
        scores = np.where(rng.random((n, count)) < 0.15, np.nan, latent.round().clip(0, 4))
        assert find_copy(scores, [True] * count) is None


def test_unscheduled_visits_are_left_out_and_other_repeats_are_named():
    twice = pd.concat([LONG[:9], LONG[:2].assign(CHG=3.0)]).assign(AVISITN=None)
    table = pd.concat([LONG, twice.assign(AVISIT="UNSCHEDULED 1")])
    assert conventional(table, **MMRM).expected == conventional(LONG, **MMRM)
    assert "where" not in engine.propose(table).candidates
    table = pd.concat([LONG, twice.assign(AVISIT="Retest")])
    with pytest.raises(engine.InputError, match=r"at 'Retest' of 'AVISIT'.*'S0-000'") as refusal:
        engine.screen(table, **MMRM)
    without = {**MMRM, **refusal.value.remedies[0].options}
    assert conventional(table, **without).expected == conventional(LONG, **MMRM)


def numbered_by_site():
    number = LONG["USUBJID"].str[-3:].astype(int)
    return LONG.drop(columns="USUBJID").assign(centre=number % 5, subject=number // 5)


@pytest.mark.parametrize("options", [MMRM, AT_WEEK_4])
def test_subject_numbers_that_restart_need_two_columns(options):
    table, expected = numbered_by_site(), conventional(LONG, **options).expected
    with pytest.raises(
        engine.InputError, match="start again for each value of 'centre'"
    ) as refusal:
        engine.screen(table, **options)
    assert refusal.value.remedies[0].options == {"id": ["centre", "subject"]}
    assert engine.propose_roles(table)["id"] == ["centre", "subject"]
    for names in ("centre,subject", ["subject", "centre"]):
        found = engine.screen(table, **options, id=names)
        assert expected == conventional(table, **found.options)
        assert found.size == len(ADSL)
    assert (
        engine.screen(table, **options | {"covariates": "centre"}, id="centre,subject").size == 200
    )


def test_files_are_joined_on_two_columns(tmp_path):
    table, keys = numbered_by_site(), ["centre", "subject"]
    table[[*keys, "TRT01P", "SEX"]].drop_duplicates().to_csv(tmp_path / "a.csv", index=False)
    table[[*keys, "AVISIT", "BASE", "CHG"]].to_csv(tmp_path / "b.csv", index=False)
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    with pytest.raises(engine.InputError, match="set `id` to both columns"):
        engine.read_table(files)
    joined = engine.read_table(files, id="centre,subject")
    assert conventional(joined, **MMRM).expected == conventional(LONG, **MMRM)


def test_a_crossover_is_not_taken_for_numbers_that_restart():
    first = LONG[LONG["AVISITN"] == 4].assign(part="A")
    second = first.assign(part="B", TRT01P=np.where(first["TRT01P"] == "Drug", "Placebo", "Drug"))
    with pytest.raises(engine.InputError, match="Patients are repeated"):
        engine.screen(pd.concat([first, second]), **CHANGE)


def test_files_without_shared_patients_do_not_belong_together():
    other = study_files.patients(seed=1)[["AGE", "SEX"]].assign(code=range(200))
    with pytest.raises(engine.InputError, match="do not seem to belong together") as refusal:
        read(adsl=ADSL, other=other)
    assert "AGE" not in str(refusal.value)


@pytest.mark.parametrize(
    ("change", "order"),
    [
        (lambda table: table, ["Young", "Middle", "Old"]),
        (lambda table: table.rename(columns={"AGEGR1N": "agegr1n"}), ["Young", "Middle", "Old"]),
        (
            lambda table: table.drop(columns="AGEGR1N").replace(
                {"Young": "<65", "Middle": "65-80", "Old": ">80"}
            ),
            ["<65", "65-80", ">80"],
        ),
    ],
)
def test_levels_follow_their_numbers(change, order):
    rows = engine.forest(change(LONG), **{**AT_WEEK_4, "covariates": "AGEGR1"}, shrunken=False).rows
    assert rows["label"].tolist()[1:] == [f"AGEGR1 = {level}" for level in order]
