"""The right roles of the public trials and of the files with known faults.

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


MORE = ("kind", "exposure", "order", "competing", "visit", "at", "earlier", "baseline", "cluster")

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
