import json

import numpy as np
import pandas as pd
import pytest

import engine
from app.cli import main
from engine.reading.files import parse_files
from engine.table import adam
from engine.table.table import Table
from tests.engine.reading.writers import text
from tests.support import ENDPOINTS, QUICK, public_file

HIGH = {"arm": "TRT01P", "treated": "Xanomeline High Dose", "control": "Placebo"}
FAST = {"covariates": "SEX", "draws": 19, "learners": "none"}


def pilot(*names):
    return [public_file(f"trials/cdisc_pilot/{name}.xpt") for name in names]


def test_the_pilot_on_the_command_line_agrees_with_r(capsys):
    options = {**HIGH, **FAST, "outcome": "CNSR", "time": "AVAL", "horizon": 150}
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert main(["screen", *map(str, pilot("adsl", "adtte")), *flags, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    whole, women = json.loads(public_file("reference/cdisc_pilot.json").read_text())["rows"]
    own = next(row for row in found["subgroups"] if row["label"] == "Sex = F")
    everyone = {
        **found["overall"],
        **{f"n_{k}": v for k, v in found["patients"].items()},
        **found["patients"],
    }
    for row, expected in ((everyone, whole), (own, women)):
        assert [row["n_treated"], row["n_control"]] == [
            expected["n_treated"],
            expected["n_control"],
        ]
        assert row["events_treated"] + row["events_control"] == expected["events"]
        assert row["unadjusted"] == pytest.approx(expected["rmst_difference"], abs=1e-7)


@pytest.mark.parametrize(
    "names", [["adqscibc"], ["adsl", "adqscibc"], ["adqscibc", "adtte", "adsl"]]
)
def test_week_24_has_236_patients(names):
    table = engine.read_table(pilot(*names))
    options = {**HIGH, **FAST, "arm": "TRTP", "outcome": "AVAL"}
    options["treated"] = ["Xanomeline High Dose", "Xanomeline Low Dose"]
    result = engine.screen(table, **options, where="AVISIT=Week 24")
    assert result.size == 236
    assert result.options["where"] == "AVISIT=Week 24 & ANL01FL=Y"
    assert result.titles["AVAL"] == "CIBIC Score, Week 24"
    with pytest.raises(engine.InputError, match=r"Patients are repeated.* such as AVISIT="):
        engine.screen(table, **options)


def test_proposals_for_the_pilot():
    table = engine.read_table(pilot("adsl", "adtte"))
    roles = engine.propose_roles(table)
    assert [roles[name] for name in ("arm", "outcome", "event", "time")] == [
        "TRT01P",
        "CNSR",
        "0",
        "AVAL",
    ]
    baseline = "SITEID SITEGR1 AGE AGEGR1 RACE SEX ETHNIC BMIBL BMIBLGR1 HEIGHTBL WEIGHTBL EDUCLVL"
    assert roles["covariates"] == [*baseline.split(), "DURDIS", "DURDSGR1", "MMSETOT"]
    assert (table["CNSR"] == 0).sum() == 152


def test_pharmaverse_has_too_few_events():
    table = engine.read_table(
        public_file(f"trials/pharmaverse/{n}.csv") for n in ("adsl", "adtte_onco")
    )
    candidates = engine.propose(table).candidates
    assert not any("Screen Failure" in one.label for one in candidates["treated"])
    roles = engine.propose_roles(
        table, treated="Xanomeline High Dose", **candidates["where"][0].options
    )
    result = engine.screen(table, **roles, draws=19, learners="none")
    assert "too few events" in result.warnings[0]
    assert result.patients["excluded_by_reason"] == {
        "unmatched between the files": 52,
        "outside the row filter": 258,
        "in other arms": 84,
    }


def joined(**tables):
    return parse_files([(f"{name}.csv", text(one).encode()) for name, one in tables.items()])


def test_every_positive_cnsr_is_a_censoring(table):
    table["CNSR"] = np.where(table["status"] == 1, 0, table["stage"])
    found = engine.screen(table, **QUICK, outcome="CNSR", time="days", horizon=300)
    assert found.overall == engine.screen(table, **QUICK, **ENDPOINTS["time_to_event"]).overall
    assert found.warnings == []
    assert (
        "time to censoring"
        in engine.screen(table, **QUICK, outcome="CNSR", time="days", event=1).warnings[0]
    )


def test_change_and_baseline_are_proposed(table):
    table = table.rename(columns={"patient": "USUBJID", "arm": "TRTP", "weight": "BASE"})
    rows = [
        table.assign(
            PARAMCD=p, AVISIT=f"Week {w}", AVISITN=w, AVAL=table["score"] + w, CHG=table["score"]
        )
        for p in "AB"
        for w in (4, 12)
    ]
    stacked = pd.concat(rows)
    roles = engine.propose_roles(stacked, **engine.propose(stacked).candidates["where"][0].options)
    assert (roles["outcome"], roles["where"]) == ("CHG", 'PARAMCD=A & AVISIT="Week 12"')
    assert "BASE" in roles["covariates"]
    for rest in ("", "age>40 & sex=F", "(age>40 | sex=F)"):
        chosen = {"parameter": "PARAMCD=B", "visit": 'AVISIT="Week 4"', "population": None}
        where = " & ".join(filter(None, [*chosen.values(), rest]))
        assert adam.decompose(Table(stacked), where) == (chosen, rest)
    with pytest.raises(engine.InputError, match=r'such as PARAMCD=B & AVISIT="Week 12"\.'):
        engine.screen(stacked, **{**roles, "where": None})


def test_joined_files_equal_one_and_unmatched_patients_are_counted(table):
    table["patient"] = table.index
    baseline = table.drop(columns="score").assign(patient=table.index.map("{:04}".format))
    both = joined(baseline=baseline[5:], outcomes=table[["patient", "score", "age"]][:-40][::-1])
    result = engine.screen(both, **QUICK, outcome="score")
    assert result.overall == engine.screen(table[5:-40], **QUICK, outcome="score").overall
    assert result.patients["excluded_by_reason"] == {"unmatched between the files": 45}
    assert "40 of the 295 patients in these arms have no row" in result.warnings[1]
    assert "Joining the files removes 45 of 300 patients" in result.doubts[0]["message"]


def test_files_that_disagree_or_cannot_be_paired(table):
    other = table[["patient", "age"]].assign(age=table["age"] + (table.index < 3))
    both = joined(a=table, b=other)
    assert "'age' differs between the files in 3 row(s)" in both.attrs["warnings"][0]
    assert both["age"].equals(table["age"])
    assert both["age (b)"].equals(other["age"])
    for second, message in [
        (other.rename(columns={"patient": "code"}), "no patient identifier in common"),
        (other.assign(patient="Q" + other["patient"]), "No value of 'patient' is in all"),
        (
            other.assign(patient=other["patient"].mask(other.index == 3)),
            "1 row.* have no 'patient'",
        ),
    ]:
        with pytest.raises(engine.InputError, match=message):
            joined(a=table, b=second)
    with pytest.raises(engine.InputError, match="cannot be paired"):
        joined(a=pd.concat([table, table]), b=pd.concat([other, other]))
