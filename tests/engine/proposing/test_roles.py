"""A proposed role is right or left open. Each test writes its own trial."""

import numpy as np
import pandas as pd
import pytest

import engine
from engine.table.table import Table
from engine.trial.nominal import looks_like_codes
from tests.support import QUICK, small_trial

ENDPOINT = ("outcome", "time", "event")
BASELINE = ["age", "weight", "sex", "region", "stage"]


@pytest.fixture
def survival():
    return small_trial(600, share=0.5).drop(columns=["score", "died"])


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def roles(table, *names, **given):
    options = engine.propose_roles(table, **given)
    return [options.get(name) for name in names]


def offered(proposal, role):
    return [candidate.options for candidate in proposal.candidates[role]]


def before_outcome(table, **columns):
    """New columns where their place does not give them away."""
    return pd.concat([table.iloc[:, :3], pd.DataFrame(columns), table.iloc[:, 3:]], axis=1)


def test_inspect(table):
    columns = engine.inspect(table.assign(seen="2020-01-0" + table["stage"].astype(str)))["columns"]
    kinds = {column["name"]: column["kind"] for column in columns}
    assert [kinds[name] for name in ("patient", "age", "sex", "stage", "seen")] == [
        "identifier",
        "numeric",
        "binary",
        "categorical",
        "date",
    ]
    assert [column["missing"] for column in columns[:-1]] == table.isna().sum().tolist()


def test_a_plain_trial_is_filled_explained_and_can_be_screened(survival):
    proposal = engine.propose(survival)
    assert proposal.options == {
        **{"id": "patient", "arm": "arm", "control": ["placebo"], "treated": ["drug"]},
        **{"outcome": "status", "time": "days", "event": "1", "covariates": BASELINE},
    }
    assert proposal.reasons.keys() == proposal.options.keys()
    assert proposal.left_out == proposal.candidates == {}
    assert engine.screen(survival, **proposal.options, draws=19, learners="none").size == 600


def test_given_roles_stay_and_empty_ones_do_not_count(survival):
    given = {"arm": "sex", "control": "M", "event": [0], "id": "none"}
    options = engine.propose_roles(survival, **given, outcome="", treated=[], where=None)
    assert given.items() <= options.items()
    assert (options["treated"], options["outcome"]) == (["F"], "status")
    assert "sex" not in options["covariates"]
    with pytest.raises(engine.InputError, match="arm column 'arms' is not in the table"):
        engine.propose(survival, arm="arms")


@pytest.mark.parametrize(
    ("name", "treated", "control", "expected"),
    [
        ("arm", 2, 1, None),
        ("arm", "A", "B", None),
        ("arm", "Rhythm control", "Rate control", None),
        ("arm", "Drug + usual care", "Usual care", "Usual care"),
        ("trt", 1, 0, "0"),
        ("placebo", 0, 1, "1"),
        ("RXQ", "Y", "N", "N"),
        ("Group", "T", "C", "C"),
        ("Gruppe", "Verum", "Kochsalz", "Kochsalz"),
        ("group (1=active, 2=sham)", 1, 2, "2"),
        ("q17", "Zorbamab", "Placebo", "Placebo"),
    ],
)
def test_the_control_is_filled_only_if_the_file_shows_it(
    survival, name, treated, control, expected
):
    survival["arm"] = np.where(survival["arm"] == "drug", treated, control)
    proposal = engine.propose(survival.rename(columns={"arm": name}))
    assert proposal.options["arm"] == name
    assert proposal.options.get("control") == ([expected] if expected else None)
    if not expected:
        assert {"control": [str(control)], "treated": [str(treated)]} in offered(
            proposal, "control"
        )


def test_three_arms(survival, rng):
    proposal = engine.propose(survival.assign(arm=rng.choice(["low", "high", "placebo"], 600)))
    assert (proposal.options["control"], "treated" in proposal.options) == (["placebo"], False)
    assert offered(proposal, "treated") == [{"treated": ["high"]}, {"treated": ["low"]}]
    unclear = survival.assign(arm=rng.choice(3, 600))
    assert roles(unclear, "arm", "control", "treated") == ["arm", None, None]


def test_what_is_only_named_like_an_arm(survival, rng):
    table = survival.assign(q=np.where(survival.pop("arm") == "drug", "K", "L"))
    old = table["age"] > table["age"].median()
    for name, values in {
        "group": old,
        "treatment": rng.random(600) < 0.25 + 0.5 * old,
        "rx": rng.random(600) < 0.1,
        "prior_treatment": rng.random(600) < 0.5,
        "RXHTN": rng.random(600) < 0.5,
    }.items():
        proposal = engine.propose(before_outcome(table, **{name: values}))
        assert "arm" not in proposal.options, name
        assert {"arm": "q"} in offered(proposal, "arm")


def test_a_bare_group_needs_baseline_data_that_are_alike(survival):
    table = survival.assign(group=np.where(survival.pop("arm") == "drug", 1, 2))
    assert roles(table, "arm") == ["group"]
    bare = engine.propose(table[["group", "days", "status"]])
    assert offered(bare, "arm")[0] == {"arm": "group"}


def test_a_factorial_trial_has_two_candidates(survival, rng):
    table = survival.rename(columns={"arm": "first"})
    proposal = engine.propose(table.assign(second=rng.choice(["vitamin", "placebo"], 600)))
    assert offered(proposal, "arm") == [{"arm": "first"}, {"arm": "second"}]


@pytest.mark.parametrize(
    ("name", "event", "censored", "expected", "better"),
    [
        ("status", 2, 1, None, None),
        ("cens", 1, 0, None, None),
        ("censored", 0, 1, "0", "higher"),
        ("alive", "no", "yes", "no", "higher"),
        ("death", 1, 0, "1", "higher"),
        ("recovered", 1, 0, "1", "lower"),
        ("Status", "verstorben", "lebt", "verstorben", "higher"),
        ("status (1=dead, 2=alive)", 1, 2, "1", "higher"),
    ],
)
def test_the_event_of_a_status(survival, name, event, censored, expected, better):
    survival["status"] = np.where(survival["status"] == 1, event, censored)
    table = survival.rename(columns={"status": name})
    assert roles(table, *ENDPOINT, "better") == [name, "days", expected, better]


def test_administrative_censoring_settles_a_code_and_contradicts_a_name(survival, rng):
    days = np.ceil(rng.exponential(400, 600))
    table = survival.assign(days=np.minimum(days, 365))
    assert roles(table.assign(status=np.where(days < 365, 1, 2)), "event") == ["1"]
    assert roles(table.assign(status=np.where(days < 365, 2, 1)), "event") == ["2"]
    assert roles(table.assign(status=np.where(days < 365, 0, 1)), "event") == [None]


def test_each_status_is_paired_with_its_own_time(survival, rng):
    earlier = np.ceil(rng.exponential(300, 600))
    table = survival.rename(columns={"days": "os_days", "status": "death", "age": "age_years"})
    table["pfs_event"] = (earlier < table["os_days"]) | (table["death"] == 1)
    table["pfs_days"] = np.minimum(earlier, table["os_days"])
    proposal = engine.propose(table)
    assert not set(ENDPOINT) & proposal.options.keys()
    assert offered(proposal, "outcome") == [
        {"outcome": "death", "time": "os_days", "event": "1"},
        {"outcome": "pfs_event", "time": "pfs_days", "event": "True"},
    ]
    assert roles(table, "time", outcome="pfs_event") == ["pfs_days"]
    assert roles(table, "outcome", time="os_days") == ["death"]


def test_what_is_only_named_like_a_time_or_a_status(survival, rng):
    table = survival.drop(columns="days").rename(columns={"status": "died"})
    diabetes = rng.random(600) < 0.3
    table = before_outcome(
        table,
        diabetes=diabetes,
        diabetes_years=diabetes * rng.integers(1, 30, 600),
        weeks=rng.integers(24, 42, 600),
        performance_status=rng.integers(0, 2, 600),
    ).assign(hospital_days=rng.integers(1, 20, 600) + table["died"])
    assert roles(table, *ENDPOINT) == ["died", None, None]
    assert offered(engine.propose(table), "time") == [{"time": "weeks"}]
    assert roles(table.drop(columns="weeks"), *ENDPOINT) == ["died", None, "1"]
    ended = survival.assign(status=np.where(survival["status"], "Withdrawn", "Completed"))
    assert roles(ended, "outcome") == [None]


def test_a_good_event_and_a_measurement(survival, rng):
    table = survival.drop(columns=["days", "status"])
    response = table.assign(response=rng.choice(["CR", "PR", "SD", "PD"], 600))
    assert roles(response, "event", "better") == [["CR", "PR"], "higher"]
    change = table.assign(change=rng.normal(size=600))
    assert roles(change, *ENDPOINT, "better") == ["change", None, None, None]
    healing = survival.rename(columns={"days": "time_to_recovery", "status": "censored"})
    assert roles(healing, *ENDPOINT, "better") == ["censored", "time_to_recovery", "0", None]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda t, u: u < 0.3 + 0.3 * (t["arm"] == "drug"), "differs between the arms"),
        (lambda t, u: np.where(t["days"] < 60, np.nan, u), "whether it is missing"),
        (lambda t, u: np.minimum(t["days"], np.ceil(u * 200)), "tied to the follow-up"),
        (lambda t, u: (t["status"] == 1) ^ (u < 0.05), "all but determines"),
        (lambda t, u: (t["status"] == 1) & (u < 0.2), "all but determines"),
        (lambda t, u: t["days"] / 30.4, "a copy of 'days'"),
    ],
)
def test_values_give_a_later_variable_away(survival, rng, make, reason):
    table = before_outcome(survival, QZ=rng.random(600), QX=make(survival, rng.random(600)))
    proposal = engine.propose(table)
    assert reason in proposal.left_out["QX"]
    assert {"QZ", "age", "sex"} <= set(proposal.options["covariates"])


def test_a_place_after_the_outcome_counts_unless_the_outcome_leads(survival, rng):
    table = survival.assign(QX=rng.random(600))
    assert "after randomisation" in engine.propose(table).left_out["QX"]
    leading = table[["patient", "days", "status", "arm", *BASELINE, "QX"]]
    assert roles(leading, "covariates") == [[*BASELINE, "QX"]]


def test_variables_are_judged_again_when_roles_are_given(survival, rng):
    taken = rng.random(600) < 0.2 + 0.6 * (survival["arm"] == "drug")
    table = survival.assign(arm=survival["arm"] == "drug", sex=survival["sex"] == "M")
    table.insert(7, "taken", taken)
    table = table.set_axis(list("QWERTZUIOP"), axis=1)
    assert engine.propose_roles(table) == {}
    proposal = engine.propose(table, arm="W", outcome="P", time="O")
    assert proposal.options["covariates"] == list("ERTZU")
    assert proposal.left_out["I"] == "differs between the arms"
    assert "event" not in proposal.options


def test_strata_explain_an_imbalance(survival, rng):
    table = survival.assign(
        arm=np.where(rng.random(600) < survival["stage"] / 4, "drug", "placebo")
    )
    table = before_outcome(table, QX=table["stage"] + rng.normal(0, 0.3, 600))
    assert "QX" in engine.propose(table).left_out
    assert {"QX", "stage"} <= set(engine.propose_roles(table, strata="stage")["covariates"])


def test_every_column_is_accounted_for(survival, rng):
    table = before_outcome(survival, **{f"marker{n}": rng.random(600) for n in range(1, 350)})
    proposal = engine.propose(table)
    variables = proposal.options["covariates"]
    assert len(variables) == 30
    assert {"age", "sex", "region"} <= set(variables)
    assert {*variables, *proposal.left_out, "patient", "arm", "days", "status"} == set(table)
    assert sum("beyond the first 30" in reason for reason in proposal.left_out.values()) > 200


def test_codes_are_proposed_as_levels(survival, rng):
    names = ["Site No", "race", "tumour_type", "number of sites", "nodes"]
    table = before_outcome(survival, **{name: rng.integers(1, 9, 600) for name in names})
    assert set(engine.propose_roles(table)["categorical"]) == set(names[:3])
    assert [looks_like_codes(Table(table), name) for name in names] == [True] * 3 + [False] * 2


@pytest.mark.parametrize("identifier", ["record_id", "K1"])
def test_a_long_file_with_baseline_fields_on_one_row(table, rng, identifier):
    first = table[["patient", "arm", "age", "sex", "score"]].assign(visit="baseline")
    later = table[["patient"]].assign(score=table["score"] + rng.normal(size=300), visit="week 12")
    long = pd.concat([first, later.assign(QX=rng.random(300))])
    long = long[["patient", "visit", "arm", "age", "QX", "sex", "score"]]
    long = long.rename(columns={"patient": identifier})
    proposal = engine.propose(long)
    options = engine.propose_roles(long, outcome="score")
    assert roles(long, "id", "arm", "where") == [identifier, "arm", None]
    assert (options["visit"], options["at"]) == ("visit", "week 12")
    assert options["covariates"] == ["age", "sex"]
    assert engine.screen(long, **options, draws=19, learners="none").size == 300
    assert engine.propose(long.sample(frac=1, random_state=0)) == proposal


def test_adam_parameters_are_offered_and_not_chosen(survival):
    names = {"patient": "USUBJID", "arm": "TRT01P", "days": "AVAL", "status": "CNSR"}
    one = survival.rename(columns=names).assign(PARAMCD="OS", ITTFL="Y")
    assert roles(one, *ENDPOINT, "where") == ["CNSR", "AVAL", "0", "PARAMCD=OS & ITTFL=Y"]
    proposal = engine.propose(pd.concat([one, one.assign(PARAMCD="PFS")]))
    assert "where" not in proposal.options
    assert offered(proposal, "where") == [
        {"where": f"PARAMCD={p} & ITTFL=Y"} for p in ("OS", "PFS")
    ]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"id": range(30)}),
        pd.DataFrame({"arm": ["placebo"], "status": [1], "time": [np.inf]}),
        pd.DataFrame({"arm": ["NA", "placebo"] * 9, "%": [1, 2, 3] * 6, 7: None, "": range(18)}),
        pd.DataFrame([["a", "b", 1]] * 3, columns=["arm", "arm", "y"]),
    ],
)
def test_odd_tables_get_no_arms(table):
    proposal = engine.propose(table)
    assert not {"treated", "control"} & proposal.options.keys()


@pytest.mark.parametrize(
    ("name", "label", "warning"),
    [
        ("DISCONFL", None, "discontinuation"),
        ("x", "Completers of Week 8", "discontinuation"),
        ("TRTDURD", None, "exposure"),
        ("Treatment duration", None, "exposure"),
        ("best_response", None, "an outcome"),
        ("DTHFL", None, "an outcome"),
        ("pain week 12", None, "a later visit"),
        ("prior response", None, None),
        ("x", "Duration of Disease (Months)", None),
    ],
)
def test_what_looks_post_baseline_is_not_proposed_and_gives_a_warning(table, name, label, warning):
    table = table.rename(columns={"stage": name})
    table.attrs["labels"] = {name: label} if label else {}
    assert (name in engine.propose_roles(table)["covariates"]) == (warning is None)
    warnings = engine.screen(
        table, **{**QUICK, "covariates": ["sex", name]}, outcome="score"
    ).warnings
    assert [warning in text for text in warnings] == [True] * (warning is not None)


def test_dates_identifiers_and_near_copies_of_the_arm(table):
    table["seen"] = "2020-01-0" + table["stage"].astype(str)
    table["taken"] = table["arm"].mask(table.index < 9, "drug")
    assert not {"seen", "taken", "patient"} & set(engine.propose_roles(table)["covariates"])
    result = engine.screen(table, **{**QUICK, "covariates": "sex,seen,taken"}, outcome="score")
    assert any("'seen' holds dates" in text for text in result.warnings)
    assert any("'taken' differs between the arms" in text for text in result.warnings)


def test_a_visit_that_few_patients_reach_does_not_hide_the_roles(survival):
    visits = [survival.assign(visit=1), survival.assign(visit=2), survival[:3].assign(visit=3)]
    proposal = engine.propose(pd.concat(visits))
    assert offered(proposal, "where") == [{"where": f"visit={n}"} for n in (2, 1, 3)]
    assert (proposal.options["arm"], proposal.options["covariates"]) == ("arm", BASELINE)
