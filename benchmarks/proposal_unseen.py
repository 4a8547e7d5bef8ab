"""Data sets of R's packages whose model-labelled key was written before any proposal was made.

They need Debian's r-cran-{hsaur3,kmsurv,geepack,coin,timereg,vcd,pec,nlme}. Some are no randomised
trials, so that any proposed arm is wrong.
"""

from benchmarks.proposal_key import Key

_ARMS = "arm control treated"
_TIMED = "outcome time event"

# fmt: off
FROM_R = {
    "HSAUR3::BtheB": Key(
        "treatment", "TAU", "bdi.8m", "", r"drug|length|bdi\.pre", _ARMS,
        more={"baseline": "bdi.pre", "earlier": "bdi.2m+bdi.3m+bdi.5m"}),
    "HSAUR3::respiratory": Key(
        "treatment", "placebo", "status//good", "subject", "centre|gender|age",
        f"id {_ARMS} outcome"),
    "HSAUR3::toenail": Key(
        "treatment", "itraconazole", "outcome//moderate or severe", "patientID", "",
        "id arm outcome"),
    "HSAUR3::polyps": Key(
        "treat", "placebo", "number", "", "age", f"{_ARMS} outcome", more={"kind": "count"}),
    "HSAUR3::schizophrenia2": Key("", "", "disorder//present", "subject", "onset", "id outcome"),
    "HSAUR3::Lanza": Key(
        "treatment", "Placebo", "classification", "", "study", f"{_ARMS} outcome strata",
        more={"kind": "ordinal", "strata": "study"}),
    "KMsurv::burn": Key("Z1", "0", "D1/T1/1|D2/T2/1|D3/T3/1", "Obs", r"Z([2-9]|1\d)"),
    "KMsurv::bmt": Key(
        "", "", "d1/t1/1|d2/t2/1|d3/t2/1|da/ta/1|dc/tc/1|dp/tp/1", "", r"group|z\d+"),
    "KMsurv::kidney": Key("type", "1", "delta/time/1", "", "type", _TIMED),
    "KMsurv::alloauto": Key("type", "1", "delta/time/1", "", "type", _TIMED),
    "geepack::koch": Key(
        "trt", "0", "y", "id", "", f"id {_ARMS} outcome visit at",
        more={"visit": "day", "at": "14", "kind": "ordinal"}),
    "geepack::dietox": Key(
        "Evit|Cu", "Evit000|Cu000", "Weight|Feed", "Pig", "Start|Litter", "id visit at",
        more={"visit": "Time", "at": "12", "baseline": "Start"}),
    "coin::glioma": Key(
        "group", "Control", "event/time/TRUE", "", "age|sex|histology", f"{_ARMS} {_TIMED}"),
    "coin::neuropathy": Key("group", "control", "pain", "", "", f"{_ARMS} outcome"),
    "coin::ocarcinoma": Key("", "", "event/time/TRUE", "", "stadium", _TIMED),
    "timereg::csl": Key(
        "treat", "1", "dc/eventT/1|prot", "id", r"sex|age|prot\.base", "id arm",
        more={"baseline": "prot.base"}),
    "timereg::TRACE": Key(
        "", "", "status/time/7+8+9|status/time/9", "id", "wmi|chf|age|sex|diabetes|vf",
        "id outcome time"),
    "vcd::Arthritis": Key(
        "Treatment", "Placebo", "Improved", "ID", "Sex|Age", f"id {_ARMS} outcome kind",
        more={"kind": "ordinal", "order": "None+Some+Marked"}),
    "pec::Pbc3": Key(
        "tment", "0", "status/days/1+2|status/days/2", "ptno", "(?!ptno|tment|days|status).*",
        f"id {_ARMS} outcome time"),
    "pec::cost": Key("", "", "status/time/1", "", "(?!time|status).*", _TIMED),
    "nlme::Milk": Key(
        "Diet", "barley", "protein", "Cow", "", "id arm outcome visit",
        more={"visit": "Time", "at": "19"}),
}
# fmt: on
