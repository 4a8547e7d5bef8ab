"""Proposals for visits, counts, ordered categories, competing events and clusters.

Each test writes its own simulated trial. Whatever is proposed in full is also screened.
"""

import numpy as np
import pandas as pd
import pytest

import engine

N = 240
VARIABLES = ["age", "sex"]


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.fixture
def people(rng):
    columns = {"patient": np.arange(N) + 101, "arm": rng.permutation(["drug", "placebo"] * 120)}
    return pd.DataFrame(
        columns | {"age": rng.integers(30, 80, N), "sex": rng.choice(["F", "M"], N)}
    )


def roles(table, *names, **given):
    options = engine.propose_roles(table, **given)
    return [options.get(name) for name in names]


def offered(table, role, **given):
    return [one.options for one in engine.propose(table, **given).candidates[role]]


def screen(table, **given):
    proposal = engine.propose(table, **given)
    assert proposal.reasons.keys() <= proposal.options.keys()
    assert not {"measure", "scale"} & proposal.options.keys()
    result = engine.screen(table, **proposal.options, draws=19, learners="none")
    assert result.doubts == []
    return result


def visits(people, rng, names, column="visit", staying=None):
    """A row for each visit that a patient reaches. By default, a tenth leave before each."""
    level = rng.normal(20, 4, N)
    staying = staying or [N - 24 * number for number in range(len(names))]
    rows = [
        people.assign(**{column: name}, score=(level + rng.normal(0, 2, N)).round(1))[:size]
        for name, size in zip(names, staying, strict=True)
    ]
    return pd.concat(rows).sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("column", "names", "at"),
    [
        ("Woche", [0, 2, 10], "10"),
        ("QX", ["Baseline", "Week 6", "Month 3"], "Month 3"),
        ("visit", ["V1", "V2", "V10"], "V10"),
        ("QX", ["T0", "T1", "T2"], "T2"),
        ("occasion", ["pre", "post"], "post"),
    ],
)
def test_a_long_file_is_analysed_at_its_last_visit(people, rng, column, names, at):
    table = visits(people, rng, names, column)
    assert roles(table, "outcome", "visit", "at", "where") == ["score", column, at, None]
    result = screen(table)
    assert (result.size, sum(result.patients["missing"].values())) == (N, 24 * (len(names) - 1))


@pytest.mark.parametrize(
    ("names", "staying", "expected"),
    [
        ([0, 4, 8, 52], [N, N, 200, 40], ["8", "4", "52"]),
        ([1, 2, 99], None, ["2", "1", "99"]),
        (["Week 4", "Week 12", "Follow-up week 16"], None, ["Week 12", "Week 4"]),
        (
            ["Week 4", "Week 12", "End of treatment"],
            None,
            ["Week 12", "Week 4", "End of treatment"],
        ),
    ],
)
def test_an_unclear_last_visit_is_offered(people, rng, names, staying, expected):
    table = visits(people, rng, names, staying=staying)
    assert roles(table, "visit", "at") == ["visit", None]
    assert [one["at"] for one in offered(table, "at")][: len(expected)] == expected
    assert screen(table, at=expected[0]).size == N


def test_rows_that_may_not_be_visits_are_asked_about(people, rng):
    table = visits(people, rng, ["left", "right"], "QX")
    assert roles(table, "visit", "where", outcome="score") == [None, None]
    assert offered(table, "visit", outcome="score") == [{"visit": "QX"}]
    assert {"where": "QX=left"} in offered(table, "where", outcome="score")
    assert screen(table, outcome="score", where="QX=left").size == N


def test_patients_are_recognised_by_their_visits_alone(people, rng):
    table = visits(people, rng, [0, 3, 6], "month").rename(columns={"patient": "QX"})
    table = table.drop(columns=VARIABLES)
    assert roles(table, "id", "visit", "at", "cluster") == ["QX", "month", "6", None]


def test_the_periods_of_a_crossover_trial_are_no_visits(people, rng):
    table = visits(people, rng, [1, 2], "period")
    table["arm"] = np.where((table["arm"] == "drug") == (table["period"] == 1), "drug", "placebo")
    assert roles(table, "visit", arm="arm") == [None]
    assert {"where": "period=1"} in offered(table, "where", arm="arm")


def test_an_event_at_each_visit_needs_a_row_filter(people, rng):
    table = visits(people, rng, [4, 8], "week")
    table["responder"] = (table.pop("score") > 20) * 1
    assert roles(table, "outcome", "event", "visit") == ["responder", "1", None]
    assert offered(table, "where") == [{"where": "week=8"}, {"where": "week=4"}]
    narrower = offered(table, "where", where="age>40")[0]
    assert screen(table, **narrower).size == ((table["week"] == 8) & (table["age"] > 40)).sum()


def test_the_days_of_the_visits_are_no_follow_up_time(people, rng):
    table = visits(people, rng, [1, 2, 3])
    table["outcome"] = (table.pop("score") > 20) * 1
    table["time"] = table["visit"] * 30 + rng.integers(-5, 6, len(table))
    assert roles(table, "outcome", "time", "event") == ["outcome", None, "1"]


def test_a_variable_that_changes_between_visits_is_left_out(people, rng):
    table = visits(people, rng, [0, 4, 8], "week")
    table.insert(3, "prior_dose", rng.integers(0, 3, len(table)))
    proposal = engine.propose(table, outcome="score")
    assert proposal.options["covariates"] == VARIABLES
    assert proposal.left_out == {"prior_dose": "changes between a patient's rows"}


def test_several_tests_at_each_visit(people, rng):
    table = pd.concat(visits(people, rng, [0, 4]).assign(test=name) for name in ("ALT", "AST"))
    assert sorted(one["where"] for one in offered(table, "where")) == ["test=ALT", "test=AST"]
    assert screen(table, where="test=AST").options["at"] == "4"


def test_adam_visits_are_observed_ones_and_arms_are_counted_whole(people, rng):
    table = visits(people, rng, [0, 8, 24], "AVISITN", [N, 220, 150])
    table["BASE"] = table["patient"].map(table[table["AVISITN"] == 0].set_index("patient")["score"])
    carried = table[(table["AVISITN"] == 8) & (table["patient"] > 250)]
    table = pd.concat([table, carried.assign(AVISITN=24, DTYPE="LOCF")])
    table = table.rename(columns={"patient": "USUBJID", "arm": "TRTP", "score": "AVAL"})
    table = table.assign(CHG=table["AVAL"] - table["BASE"], PARAMCD="ADAS")
    table["AVISIT"] = table["AVISITN"].map({0: "Baseline", 8: "Week 8", 24: "Week 24"})
    table["ITTFL"] = np.where(table["USUBJID"] > 330, "N", "Y")
    expected = ["CHG", "AVISIT", "Week 24", "BASE", "PARAMCD=ADAS & ITTFL=Y"]
    assert roles(table, "outcome", "visit", "at", "baseline", "where") == expected
    assert sum(screen(table).patients["missing"].values()) == 230 - 150
    unnamed = engine.propose(table.replace({"drug": "A", "placebo": "B"}))
    assert [one.reason for one in unnamed.candidates["control"]] == ["120 patients."] * 2


def test_adam_says_what_its_censoring_flag_is(people, rng):
    censored = rng.integers(0, 2, N)
    table = people.rename(columns={"patient": "USUBJID"}).assign(
        AVAL=rng.integers(1, 500, N), CNSR=censored, EVNTDESC=np.where(censored, "Alive", "Death")
    )
    proposal = engine.propose(table)
    assert "'AVAL' is censored" in proposal.reasons["outcome"]
    assert proposal.candidates == {}


@pytest.mark.parametrize(
    "names",
    [
        ["hba1c_bl", "hba1c_wk6", "hba1c_3m", "hba1c_12m"],
        ["FEV Baseline", "FEV Week 2", "FEV Week 4", "FEV Week 12"],
        ["bdi0", "bdi2", "bdi6", "bdi12"],
    ],
)
def test_a_column_for_each_visit(people, rng, names):
    level = rng.normal(size=N)
    columns = {name: level + rng.normal(size=N) for name in names}
    table = people.assign(**columns, weight_wk2=rng.normal(size=N))
    table.loc[:29, names[3]] = np.nan
    first = offered(table, "outcome")[0]
    assert first == {"outcome": names[3], "earlier": names[1:3], "baseline": names[0]}
    assert screen(table, **first).size == N
    assert roles(table, "earlier", outcome=names[2]) == [names[1:2]]
    assert roles(table, "earlier", "baseline", outcome="weight_wk2") == [None, None]


@pytest.fixture
def counted(people, rng):
    days = np.minimum(rng.integers(20, 900, N), 365)
    return people.assign(days=days, count=rng.poisson(rng.gamma(1, 2, N) * days / 365))


@pytest.mark.parametrize(
    ("count", "time"),
    [("exacerbations", "fu_days"), ("NRELAPSE", "person_years"), ("Anfälle", "Tage")],
)
def test_a_count_with_its_follow_up(counted, count, time):
    table = counted.rename(columns={"count": count, "days": time})
    assert roles(table, "outcome", "kind", "exposure", "time") == [count, "count", time, None]
    result = screen(table)
    assert result.patients["events_treated"] == table[count][table["arm"] == "drug"].sum()


@pytest.mark.parametrize("name", ["days_to_first_fall", "hospital_days", "time"])
def test_another_time_is_no_follow_up(counted, rng, name):
    first = np.ceil(counted.pop("days") * rng.beta(1, counted["count"] + 0.01))
    table = counted.rename(columns={"count": "falls"}).assign(**{name: first})
    assert roles(table, "kind", "exposure", outcome="falls") == ["count", None]
    assert offered(table, "exposure", outcome="falls") == [{"exposure": name}]


def test_events_before_the_trial_are_not_taken_for_its_outcome(counted, rng):
    table = counted.rename(columns={"count": "relapses", "days": "followup"})
    assert roles(table.assign(edss_wk48=rng.normal(size=N)), "outcome") == [None]
    assert roles(table[["patient", "arm", "age", "relapses", "sex", "followup"]], "outcome") == [
        None
    ]


def test_a_kind_is_asked_for_and_a_given_one_is_followed(counted):
    table = counted.rename(columns={"count": "outcome", "days": "followup"})
    assert roles(table, "outcome", "kind") == ["outcome", None]
    assert offered(table, "kind")[0] == {"kind": "count", "exposure": "followup"}
    assert screen(table, kind="count").options["exposure"] == "followup"
    assert screen(table, kind="continuous").measure == "mean_difference"
    assert screen(table, kind="ordinal").measure == "odds_ratio"
    table["outcome"] = (table["outcome"] > 0) * 1
    assert screen(table.rename(columns={"outcome": "status"}), kind="binary").size == N


def event_rows(counted, rng, codes):
    again, ends = codes[0], codes[1:]
    events = counted.loc[counted.index.repeat(counted["count"])]
    events = events.assign(days=events["days"] * rng.random(len(events)), status=again)
    closing = counted.assign(status=rng.choice(ends, N))
    return pd.concat([events, closing]).drop(columns="count").sample(frac=1, random_state=0)


@pytest.mark.parametrize("codes", [[1, 0], [1, 0, 2], ["admitted", "censored", "died"]])
def test_a_row_for_each_event(counted, rng, codes):
    table = event_rows(counted, rng, codes)
    expected = ["status", str(codes[0]), "days", None, None]
    assert roles(table, "outcome", "event", "exposure", "time", "where") == expected
    patients = screen(table).patients
    assert patients["events_treated"] + patients["events_control"] == counted["count"].sum()


def test_rows_that_only_look_like_events(counted, rng):
    updates = event_rows(counted, rng, [0, 1])
    gaps = event_rows(counted, rng, [1, 0])
    gaps["days"] = rng.exponential(100, len(gaps))
    for table in (updates, gaps):
        proposal = engine.propose(table)
        assert not {"exposure", "kind"} & proposal.options.keys()
        assert "several rows" in proposal.reasons["where"]


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("outcome", ["None", "Mild", "Moderate", "Severe"]),
        ("outcome", ["much worse", "worse", "no change", "improved"]),
        ("endpoint", ["1 - bedridden", "2 - walks with help", "10 - walks alone"]),
        ("mrs90", [0, 1, 2, 3, 4, 5, 6]),
    ],
)
def test_ordered_categories(people, rng, name, steps):
    table = people.assign(**{name: rng.choice(steps, N)})
    order = steps if isinstance(steps[0], str) else None
    assert roles(table, "outcome", "kind", "order") == [name, "ordinal", order]
    assert screen(table).measure == "odds_ratio"


def test_categories_without_an_order_get_none(people, rng):
    table = people.assign(outcome=rng.choice(["home", "hospital", "care home"], N))
    assert roles(table, "kind", "order") == [None, None]
    assert "order" not in engine.propose_roles(table, kind="ordinal")
    assert "order" in engine.propose(table, kind="ordinal").reasons


def test_a_scale_and_what_is_cut_from_it_are_asked_about(people, rng):
    step = rng.integers(0, 4, N)
    words = np.array(["poor", "fair", "good", "excellent"])
    table = people.assign(responder=step > 1, state_6m=words[step], QX=step)
    assert roles(table, "outcome") == [None]
    assert offered(table, "outcome") == [
        {"outcome": "responder", "event": "True"},
        {"outcome": "state_6m", "kind": "ordinal", "order": list(words)},
    ]
    assert {"kind": "ordinal"} in offered(table, "kind", outcome="QX")


@pytest.mark.parametrize(
    ("name", "values", "competes"),
    [("cause", ["0", "1", "2"], None), ("status", ["alive", "non-fatal MI", "died"], ["died"])],
)
def test_the_team_chooses_among_causes(people, rng, name, values, competes):
    status = rng.choice(values, N, p=[0.3, 0.5, 0.2])
    table = people.assign(time=rng.integers(1, 900, N), **{name: status})
    assert roles(table, "outcome", "time", "event", "competing") == [name, "time", None, None]
    _, first, second = values
    candidates = offered(table, "event")
    assert candidates[:2] == [
        {"event": first, "competing": [second]},
        {"event": second, "competing": [first]},
    ]
    assert sorted(candidates[2]["event"]) == sorted([first, second])
    assert roles(table, "competing", event=first) == [competes]
    assert screen(table, **candidates[0]).measure == "risk_difference"
    assert screen(table, **candidates[2]).measure == "rmst_difference"


@pytest.fixture
def clustered(people, rng):
    unit = rng.integers(0, 24, N)
    table = people.assign(arm=np.where(unit % 2, "drug", "placebo"), score=rng.normal(size=N))
    table.insert(1, "unit", unit * 7)
    return table


@pytest.mark.parametrize("name", ["village", "QX"])
def test_randomised_clusters(clustered, name):
    table = clustered.rename(columns={"unit": name})
    table.insert(2, "family", table[name] * 10 + table.index % 3)
    table.insert(1, "village_size", table[name].replace(0, 14) + 500)
    cluster, variables = roles(table, "cluster", "covariates", outcome="score")
    assert (cluster, variables) == (name, VARIABLES)
    assert screen(table, outcome="score").patients["clusters"] == 24


def test_what_only_looks_like_clusters(clustered, people, rng):
    assert roles(clustered.rename(columns={"unit": "batch"}), "cluster") == [None]
    assert offered(clustered.rename(columns={"unit": "batch"}), "cluster") == [{"cluster": "batch"}]
    sites = people.assign(site=rng.integers(0, 24, N), score=rng.normal(size=N))
    assert "cluster" not in engine.propose(sites).reasons
    repeated = visits(people, rng, [1, 2]).rename(columns={"patient": "QX"})
    assert roles(repeated, "cluster", id="none") == [None]
