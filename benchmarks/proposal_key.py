"""The right roles of the public trials and studies, and of the files with known faults.

The key is model-labelled, from each file and its description. Words are separated by "|".
"""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Key:
    """What may be proposed for one file. Anything else is a wrong role.

    An endpoint is written "outcome/time/event", with "+" between several event values. A column
    is baseline data if it matches the pattern `baseline`. `plain` names the roles that a person
    could tell from the file alone. `more` holds the right values of the roles in `MORE`, with "+"
    between the parts of a list.
    """

    arm: str = ""
    control: str = ""
    endpoints: str = ""
    id: str = ""
    baseline: str = ""
    plain: str = ""
    where: str = ""
    more: dict[str, str] = field(default_factory=dict)


MORE: tuple[str, ...] = (
    "kind",
    "exposure",
    "order",
    "competing",
    "visit",
    "at",
    "earlier",
    "baseline",
)
MORE += ("cluster", "strata")

_ARMS = "arm control treated"
_TIMED = "outcome time event"
_PILOT = (
    "SITE.*|AGE.*|RACE.*|SEX|ETHNIC|.*BL|BMIBLGR1|EDUCLVL|DURDIS|DURDSGR1|MMSETOT|COUNTRY|REGION1"
)
_ECOG = Key(
    "treatment", "0", "failcens/failtime/1|survcens/survtime/1", "", "sex|age|node_bin", _ARMS
)

# fmt: off
TRIALS = {
    "actg175.csv": Key(
        "arms|treat", "0", "cens/days/1|cd420|cd496", "pidnum",
        "age|wtkg|hemo|homo|drugs|karnof|.prior|z30|preanti|race|gender|str2|strat|symptom|cd[48]0",
        f"id arm control {_TIMED}", more={"baseline": "cd40", "earlier": "cd420"}),
    "antidepressant.csv": Key(
        "THERAPY", "PLACEBO", "CHANGE|HAMDTL17", "PATIENT", "BASVAL|GENDER|POOLINV",
        f"id {_ARMS} outcome visit at baseline",
        more={"visit": "VISIT", "at": "7", "baseline": "BASVAL"}),
    "averroes.csv": Key(
        "treatment", "Aspirin", "stroke//1|ischaemic//1|haemorrhagic//1", "", "prior_stroke",
        "arm"),
    "benchtm_population.parquet": Key(baseline=r"X\d+"),
    "benchtm_scenarios.csv": Key(),
    "bladder.csv": Key(
        "treatment", "placebo", "recur", "id", "number|size", "id arm control",
        more={"kind": "count", "exposure": "months"}),
    "byar.csv": Key(
        "rx", "placebo", "status/dtime/dead*|cause/dtime/1", "patno",
        "stage|age|wt|pf|hx|sbp|dbp|ekg|hg|sz|sg|ap|bm|sdate", "id arm control outcome time"),
    "cgd.csv": Key(
        "treat", "0", "infections", "id",
        "center|sex|age|height|weight|inherit|steroids|propylac|hos.cat",
        f"id {_ARMS} outcome kind exposure", more={"kind": "count", "exposure": "futime"}),
    "dystonia.csv": Key(
        "treat", "3", "twstrs", "patient", "site|age|sex", "id arm outcome visit at",
        more={"visit": "week", "at": "16"}),
    "e1684.csv": _ECOG,
    "e1690.csv": _ECOG,
    "gusto.csv.gz": Key(
        "tx", "SK", "day30//1", "", "(?!day30|tpa|tx).*", "arm outcome event"),
    "hfaction.csv": Key(
        "trt_ab", "0", "status//2", "patid", "age60", f"id {_ARMS} outcome event kind exposure",
        more={"kind": "count", "exposure": "time"}),
    "indo_rct_pep.dta": Key(
        "group", "placebo", "outcome//yes", "subject", "(?!subject|outcome|group|gibleed|mspep).*",
        f"id {_ARMS} outcome event"),
    "licorice.csv": Key(
        "treat", "0", "pacu30min_throatPain", "", "preOp_.*", _ARMS, more={"kind": "ordinal"}),
    "opt.rda": Key(
        "Group", "C", "Preg.ended...37.wk//Yes|GA.at.outcome|Birthweight", "PID",
        "Clinic|Age|Black|White|Nat.Am|Asian|Hisp|Education|Public.Asstce|Hypertension|Diabetes|"
        r"BMI|Use\..*|Drug.Add|Prev.preg|N.prev.preg|Live.PTB|Any.stillbirth|.*\.ab|"
        r"N.living.kids|N.qualifying.teeth|BL\..*|O[A-Z0-9]*1|ETXU_CAT1", f"id {_ARMS}"),
    "ppact.csv": Key(
        "INTERVENTION", "0", "PEGS", "SID",
        "AGE|FEMALE|comorbid|Dep_OR_Anx|pain_count|BL_.*|PEGS_bl|satisfied_primary|n",
        f"id {_ARMS} outcome baseline cluster", more={"baseline": "PEGS_bl", "cluster": "CLUST"}),
    "sanad.csv": Key(
        "treat", "CBZ", "with.status2/with.time/1|with.status2/with.time/2|"
        "with.status2/with.time/1+2", "id", "age|gender|learn.dis", "id arm outcome time"),
    "strep_tb.csv": Key(
        "arm", "Control", "rad_num|radiologic_6m|improved//TRUE", "patient_id",
        "gender|baseline_.*", f"id {_ARMS}", more={"kind": "ordinal"}),
    "washb.csv": Key(
        "tr", "Control", "laz|lazminus2//1", "", "(?!.*id$|block|tr$|laz).*",
        "arm control cluster", more={"cluster": "clusterid"}),
    "cdisc_pilot/adsl.xpt": Key(
        "TRT01P|ARM", "Placebo", "", "USUBJID", _PILOT, "id arm control", "ITTFL=Y"),
    "cdisc_pilot/adtte.xpt": Key(
        "TRTP", "Placebo", "CNSR/AVAL/0", "USUBJID", _PILOT, f"id arm control {_TIMED}",
        "PARAMCD=TTDE & SAFFL=Y"),
    "cdisc_pilot/adqscibc.xpt": Key(
        "TRTP", "Placebo", "AVAL", "USUBJID", _PILOT, "id arm control outcome visit at",
        "PARAMCD=CIBICVAL & ITTFL=Y", {"visit": "AVISIT", "at": "Week 24"}),
    "pharmaverse/adsl.csv": Key(
        "TRT01P|ARM|ARMCD", "Placebo|Pbo", "", "USUBJID", _PILOT, "id arm control", "SAFFL=Y"),
    "pharmaverse/adtte_onco.csv": Key(
        "ARM|ARMCD", "Placebo|Pbo", "CNSR/AVAL/0", "USUBJID", _PILOT, f"id arm control {_TIMED}"),
}
# fmt: on

_USUAL = "(?i:age|sex|region|bmi)"


def _fault(endpoints: str, plain: str, also: str = "", **changes: Any) -> Key:
    """The simulated trial that most of the files with faults hold."""
    baseline = f"{_USUAL}|{also}"
    key = Key("arm|TRT01P", "Placebo", endpoints, "patient_id|USUBJID", baseline)
    return replace(key, **{"plain": f"id {_ARMS} {plain}", **changes})


_BOTH = "score|status/time/1"
FAULTS = {
    "after_randomisation.csv": Key(
        "RXA", "N", "died//1", "", "age|sex|sbp", f"{_ARMS} outcome event"
    ),
    "age_group_as_arm.csv": _fault("score", "outcome", "age_group", arm="allocation"),
    "age_years_as_time.csv": _fault("death/followup_days/1", _TIMED, "age_years"),
    "agegr_detection_limit.csv": _fault(_BOTH, "", "agegr|pdl1|crp|nodes"),
    "censored_flag.csv": _fault("censored/time/0", _TIMED),
    "censored_without_time.csv": _fault("status/time/1", _TIMED),
    "date_format_unknown.dta": _fault("status//1", ""),
    "labelled_cnsr.sav": _fault("CNSR/AVAL/Event|CNSR/AVAL/0", _TIMED, where="PARAMCD=OS"),
    "labelled_not_done.sav": _fault("score|cgi", ""),
    "labelled_scales.sav": _fault("score|status/time/Dead", "", "pain|vas|lik.*|dup|smoke|ecog"),
    "list_of_frames.rds": _fault(_BOTH, ""),
    "long_study_id.csv": _fault(
        "score", "outcome visit at", id="study_id", more={"visit": "visit", "at": "2"}
    ),
    "merged_cells.xlsx": _fault("score", "outcome"),
    "missing_all_columns.csv": _fault(_BOTH, "", "weight"),
    "mixed_decimal.xlsx": _fault("score", "outcome", "creat"),
    "numeric_codes.csv": _fault(_BOTH, "", "(?i:.*site.*)|centre_code|country|race|redcap.*|inst"),
    "one_bad_date.xpt": _fault(_BOTH, ""),
    "ordered_factor.rds": _fault(_BOTH, "", "stage|k|g|na"),
    "percent_mixed.xlsx": _fault("score", "outcome", "lvef"),
    "redcap_long.csv": Key(
        "rand_group",
        "1",
        "score",
        "record_id",
        "age|sex|comorb___.",
        "id arm outcome visit at",
        more={"visit": "redcap_event_name", "at": "week_12_arm_1"},
    ),
    "response_cr_pr.csv": _fault("AVALC//CR+PR", "outcome event", where="PARAMCD=BOR"),
    "second_endpoint.csv": _fault("os_event/os_months/1|pfs_event/pfs_months/1", ""),
    "sentinel_minus99.csv": _fault("score", "outcome"),
    "status_1_2.csv": _fault("status/time/2", "outcome time"),
    "stray_cell_memory.xlsx": _fault(_BOTH, ""),
    "stray_cell_message.xlsx": _fault(_BOTH, ""),
    "summary_rows.csv": _fault("score", "outcome"),
    "time_format.xpt": _fault(_BOTH, ""),
    "two_row_header.xlsx": _fault(
        "Score Week 12", "outcome baseline", "Score Baseline", more={"baseline": "Score Baseline"}
    ),
    "units_in_cells.csv": _fault(_BOTH, "", "weight|dur"),
}


def _pitfall(endpoints: str, plain: str, also: str = "", **changes: Any) -> Key:
    return _fault(endpoints, plain, also, **{"id": "id|USUBJID", **changes})


def _by_visit(outcome: str, visit: str, baseline: str, plain: str = "at", **changes: Any) -> Key:
    more = {"visit": visit, "at": "Week 12", "baseline": baseline}
    plain = f"outcome visit baseline {plain}"
    return _pitfall(outcome, plain, f"{baseline}|site", more=more, **changes)


_STACKED: dict[str, Any] = {"also": "STUDYID", "more": {"strata": "STUDYID"}}
_EVENT = "outcome event"
_COUNTED = "outcome event kind exposure"
# fmt: off
PITFALLS = {
    "cluster_numbers_per_arm.csv": _pitfall("score", "outcome", more={"cluster": "practice"}),
    "dropout_as_outcome.csv": _pitfall(
        "Y.t8", "", r"Y\.t0", more={"baseline": "Y.t0", "earlier": "Y.t2+Y.t4"}),
    "earlier_change.csv": _pitfall("Diff52", "", more={"earlier": "Diff24"}),
    "effect_differs_by_trial.csv": _pitfall("CHG", "outcome strata", **_STACKED),
    "end_of_treatment.csv": _by_visit("CHG", "AVISIT", "BASE", where="PARAMCD=SCORE"),
    "first_interval.csv": _pitfall("death/Time/1", _TIMED),
    "flag_marks_worst_value.csv": _by_visit("CHG", "AVISIT", "BASE", where="PARAMCD=GLUC"),
    "frequency_rows.csv": Key("arm", "Placebo", "died//1", "", "sex|region|agegroup",
                              f"{_ARMS} {_EVENT}"),
    "log_offset.csv": _pitfall("exacerbations", "outcome kind", more={"kind": "count"}),
    "matched_pairs.csv": _pitfall("response//1", _EVENT, more={"strata": "site"}),
    "missing_stratum.csv": _pitfall("response//1", _EVENT, "stage"),
    "mixed_avalu.csv": _pitfall("CNSR/AVAL/0", _TIMED, where="PARAMCD=OS"),
    "r_na_warning.rds": _pitfall("died/months/1", _TIMED),
    "stacked_trials.csv": _pitfall("DEATH//1", f"{_EVENT} strata", **_STACKED),
    "subject_numbers_per_site.csv": _by_visit("change", "visit", "baseline", id="site|subject"),
    "time_off_risk.csv": _pitfall("event//1", _COUNTED, more={"kind": "count", "exposure": "stop"}),
    # A crossover trial: only its first period compares the arms of TRT01P.
    "two_periods.csv": _pitfall(
        "AVAL", "outcome", where="PARAMCD=FEV1", more={"visit": "AVISIT", "at": "Period 1 Week 4"}),
    "unscheduled_twice.csv": _by_visit("change", "visit", "baseline"),
    "yes_or_blank.csv": _pitfall("DSRAEFL//Y", "", "DIABFL"),
}
_RECORDS = Key(
    "TRTP", "Placebo", "CHG|AVAL", "USUBJID", f"{_PILOT}|BASE|BNRIND|BR2A1..",
    "id arm control outcome visit baseline", more={"visit": "AVISIT", "baseline": "BASE"})
STUDIES = {
    "armd.rda": Key("Treat", "-1", "Diff52", "Id", "Center", "id arm", more={"earlier": "Diff24"}),
    "big198.rda": Key("trt", "2", "event/time/1", "", "ki67", f"arm {_TIMED}"),
    "cdisc_pilot/adae.xpt": Key("TRTA", "Placebo", "", "USUBJID", _PILOT, "id arm control"),
    "cdisc_pilot/adlbc.rda": _RECORDS,
    "cdisc_pilot/adqsadas.rda": _RECORDS,
    "cdisc_pilot/advs.rda": _RECORDS,
    "copcov/adverse_events.csv": Key(id="subjectno", plain="id"),
    "copcov/subjects.csv": Key(
        "treatment", "Placebo", "symptomatic_covid//1|PCRcovid//1", "subjectno",
        "site|sex|age|weight|bmi|smoking|medcur_yn|mh_yn|anychronic", f"id {_ARMS}"),
    "ecog.csv": Key(
        "treatment", "0", "event/failtime/1", "", "trial|age|sex", f"{_ARMS} {_TIMED} strata",
        more={"strata": "trial"}),
    "gastadv.RData": Key(
        "trt", "-0.5", "statusT/timeT/1|statusS/timeS/1", "id", "trialref", "arm strata",
        more={"strata": "trialref"}),
    "ibs.csv": Key("dose", "0", "resp", "", "gender", "arm control outcome"),
    "malaria.csv": Key(
        "drug_class", "non-artemisinin", "outcome//1", "Unique_ID", "(?!Unique|drug|outcome).*",
        f"id arm {_EVENT} strata", more={"strata": "studyID"}),
    "mental.rda": Key(
        "treat", "1", "Y.t8", "id", r"Y\.t0", "id arm",
        more={"baseline": "Y.t0", "earlier": "Y.t1+Y.t2+Y.t4+Y.t6"}),
    "psoriasis_simulated.csv": Key(
        "trtc_long|trtc", "Placebo|PBO", "pasi75//1|pasi90//1|pasi100//1", "",
        r"(?!trt|pasi\d).*", "arm control strata", more={"strata": "studyc"}),
    "tocilizumab_counts.csv": Key(baseline="trial|steroids", more={"strata": "trial"}),
}
# fmt: on
KEYS = {"trials": TRIALS, "faults": FAULTS, "pitfalls": PITFALLS, "studies": STUDIES}
