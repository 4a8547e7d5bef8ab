"""Files that invite a wrong proposal. All are simulated but those in `studies/`."""

import numpy as np
import pytest

import engine
from benchmarks.proposal_held_out import stroke_trial
from tests.support import public_file, small_trial


def read(*names):
    return engine.read_table([public_file(name) for name in names])


@pytest.mark.parametrize("name", ["pitfalls/earlier_change.csv", "studies/armd.rda"])
def test_an_earlier_change_is_no_variable(name):
    options = engine.propose_roles(read(name), outcome="Diff52")
    assert options["earlier"] == ["Diff24"]
    assert "Diff24" not in options.get("covariates", [])


def test_a_column_that_is_numbered_like_the_outcome_is_left_out():
    table = read("pitfalls/earlier_change.csv").rename(columns={"Diff24": "q24", "Diff52": "q52"})
    proposal = engine.propose(table, outcome="q52")
    assert "earlier" not in proposal.options
    assert proposal.left_out["q24"] == "may be the outcome at another visit"


def test_the_event_of_a_first_interval_does_not_get_the_whole_time():
    table = read("pitfalls/first_interval.csv")
    proposal = engine.propose(table)
    assert [proposal.options[role] for role in ("outcome", "time", "event")] == [
        "death",
        "Time",
        "1",
    ]
    assert "outcome" not in proposal.candidates
    assert "time" not in engine.propose_roles(table, outcome="event")


@pytest.mark.parametrize("name", ["pitfalls/dropout_as_outcome.csv", "studies/mental.rda"])
def test_dropout_is_not_taken_for_the_outcome(name):
    proposal = engine.propose(read(name))
    assert not {"outcome", "time", "event"} & proposal.options.keys()
    labels = [offer.label for offer in proposal.candidates["outcome"]]
    assert labels.index("Y.t8") < labels.index("cens.ind with surv.time")


def test_an_empty_flag_means_no():
    options = engine.propose_roles(table := read("pitfalls/yes_or_blank.csv"), outcome="DSRAEFL")
    assert (options["event"], options["covariates"]) == ("Y", ["AGE", "SEX", "DIABFL"])
    patients = engine.screen(table, **options, draws=19, learners="none").patients
    assert (patients["events_treated"], patients["events_control"]) == (37, 13)


@pytest.mark.parametrize("outcome", ["relapse", "died", "score", "days status"])
def test_the_place_of_a_column_changes_no_role_but_the_variables(outcome):
    table = small_trial(400).assign(relapse=lambda own: own["died"])
    table = table[["patient", "arm", "age", "sex", *outcome.split()]]
    options = engine.propose_roles(table)
    assert options["outcome"] == outcome.split()[-1]
    assert engine.propose_roles(table.assign(version=1)) == options
    assert engine.propose_roles(table.iloc[:, ::-1]) == options | {"covariates": ["sex", "age"]}


def test_a_factorial_trial_is_judged_against_the_chosen_outcome():
    table, rng = stroke_trial(4000), np.random.default_rng(0)
    for name, steps in {"HOURLOCAL": 24, "MINLOCAL": 60, "DAYLOCAL": 7}.items():
        table.insert(table.columns.get_loc("RXASP"), name, rng.integers(0, steps, len(table)))
    # A predicted risk is made from baseline data, and its name is that of an outcome.
    table["EXPDEAD"] = (table["RCONSC"] == "D") | (table["STYPE"] == "TACS")
    assert [offer.label for offer in engine.propose(table).candidates["arm"][:2]] == [
        "RXASP",
        "RXHEP",
    ]
    proposal = engine.propose(table, arm="RXASP", outcome="FDEAD")
    variables = proposal.options["covariates"]
    assert {"RCONSC", "STYPE", "AGE", "RSBP"} <= set(variables)
    assert set(variables) <= {*table.loc[:, :"STYPE"], "COUNTRY"}
    assert proposal.left_out["RXHEP"] == "may be a randomised treatment"
    for name in ("HOURLOCAL", "MINLOCAL", "DAYLOCAL"):
        assert proposal.left_out[name] == "a time of the day, week or year"
    other = engine.propose(table, arm="RXASP", outcome="EXPDEAD")
    assert other.left_out["RCONSC"] == "all but determines 'EXPDEAD'"


@pytest.mark.parametrize(
    ("name", "column"),
    [("pitfalls/stacked_trials.csv", "STUDYID"), ("studies/malaria.csv", "studyID")],
)
def test_the_column_of_the_trial_is_proposed_as_strata(name, column):
    assert engine.propose_roles(read(name))["strata"] == [column]


def test_the_periods_of_a_crossover_are_asked_about():
    proposal = engine.propose(read("pitfalls/two_periods.csv"))
    assert not {"visit", "at", "where"} & proposal.options.keys()
    assert len(proposal.candidates["where"]) == 2


def test_patients_with_their_adverse_events_lead_to_occurs():
    table = read("trials/cdisc_pilot/adsl.xpt", "studies/cdisc_pilot/adae.xpt")
    options = engine.propose_roles(table)
    assert (options["occurs"], options["arm"]) == ("TRTEMFL=Y", "TRT01P")
    assert "outcome" not in options
