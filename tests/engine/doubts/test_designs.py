"""Designs that are not the assumed one, in simulated trials whose columns have other names.

Each remedy is applied, and its result compared with one that is computed without the engine.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats import ttest_ind

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.outcomes.conventional import whole_trial
from engine.reading.files import parse_files
from subfunnel.notebook import as_html
from tests.support import public_file

ROLES = {"arm": "k", "treated": "new", "control": "old", "covariates": ["a", "c"], "outcome": "y"}
COUNT = {"outcome": "events", "kind": "count"}


def patients(n=400, seed=0, share=0.5):
    rng = np.random.default_rng(seed)
    treated = rng.random(n) < share
    table = pd.DataFrame({"k": np.where(treated, "new", "old"), "t": treated.astype(int)})
    table = table.assign(a=rng.integers(30, 80, n), c=rng.choice(["p", "q"], n))
    return table.assign(y=rng.normal(size=n)), rng


def plan(table, reading=None, **options):
    files = [("trial.csv", table.drop(columns="t", errors="ignore").to_csv(index=False).encode())]
    return plan_screen(parse_files(files, **(reading or {})), **{**ROLES, **options})


def keys(table, **options):
    return [doubt["key"] for doubt in plan(table, **options).doubts]


def conventional(planned):
    trial = planned.trial
    found = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
    return found["estimate"], found["se"]


def remedied(table, key, **options):
    """The plan after the first remedy of the only doubt."""
    (doubt,) = plan(table, **options).doubts
    assert doubt["key"] == key
    remedy = doubt["remedies"][0]
    planned = plan(table, remedy["reading"], **{**options, **remedy["options"]})
    assert planned.doubts == []
    return planned


def stacked(name="part", shares=(0.5, 0.8), effects=(0, 0), ages=(0, 0), slope=0.0):
    trials = []
    for number, share in enumerate(shares):
        table, _ = patients(600, number, share)
        table["a"] += ages[number]
        table["y"] += number + table.t * (effects[number] + slope * (table.a - 55))
        trials.append(table.assign(**{name: "ABC"[number]}))
    return pd.concat(trials, ignore_index=True)


def shuffled(table):
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


def with_exact_ratios():
    table = stacked()
    table["t"] = np.r_[np.arange(600) % 2, np.arange(600) % 5 > 0]
    return shuffled(table.assign(k=np.where(table.t, "new", "old")))


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (stacked(), "part"),
        (shuffled(stacked("Protocol_No")), "Protocol_No"),
        (shuffled(stacked().assign(patient=np.arange(1200))), "part"),
        (with_exact_ratios(), "part"),
    ],
    ids=["order of the rows", "name", "order of the patients", "exact ratios"],
)
def test_stacked_trials_are_doubted_and_proposed_as_strata(table, name):
    right = smf.ols(f"y ~ t + {name}", table).fit()
    found = conventional(remedied(table, f"allocation:{name}"))
    assert found == pytest.approx((right.params["t"], right.bse["t"]))
    given = {role: ROLES[role] for role in ("arm", "treated", "control", "outcome")}
    assert engine.propose_roles(table.drop(columns="t"), **given)["strata"] == [name]


def test_trials_that_lack_an_arm_are_left_out_by_the_remedy():
    table = stacked("study", (0.5, 0.7, 1), (0, 0, 0), (0, 0, 0))
    right = smf.ols("y ~ t + study", table[table.study != "C"]).fit()
    assert conventional(remedied(table, "allocation:study"))[0] == pytest.approx(right.params["t"])


def test_a_screened_column_of_trials_is_offered_as_strata_first():
    planned = remedied(stacked(), "imbalance:part", covariates=["a", "part"])
    assert planned.options.strata == ("part",)


def test_what_the_treatment_causes_is_no_allocation():
    table, rng = patients(1000)
    rash = rng.random(1000) < 0.2 + 0.3 * table.t
    table = table.assign(rash=np.where(rash, "Y", "N"), grade=rng.binomial(3, 0.2 + 0.3 * table.t))
    assert keys(table) == keys(table.sort_values("rash")) == keys(table.sort_values("k")) == []


@pytest.mark.parametrize(("name", "strata"), [("part", "part"), ("trial", None)])
def test_age_is_not_blamed_for_a_difference_between_trials(name, strata):
    table = stacked(name, (0.5, 0.5), effects=(0, 1), ages=(0, 25))
    options = {"strata": strata, "draws": 199, "learners": "none"}
    after = remedied(table, f"effects:{name}", **options).options
    result = engine.screen(
        table, **{**ROLES, **options, "covariates": after.covariates, "strata": name}
    )
    assert f"Mostly a difference by {name}" in as_html(result)
    chances = {found["name"]: found["probability"] for found in result.heterogeneity["variables"]}
    assert chances[name] > 0.9
    assert chances["a"] < 0.5
    doubted = as_html(engine.screen(table, **ROLES, **options))
    assert "No verdict" in doubted
    assert "Mostly" not in doubted


def test_a_true_modifier_is_not_hidden():
    assert keys(stacked("trial", (0.5, 0.5), ages=(0, 25), slope=0.04), strata="trial") == []
    table, _ = patients(1200)
    table = table.assign(y=table.y + table.t * (table.a >= 60), old=1 + (table.a >= 60))
    assert keys(table.sort_values("old"), strata="old") == []


def two_periods():
    first, rng = patients(200)
    first = first.assign(patient=np.arange(200), phase="I", drug=first.k, when="week 4")
    second = first.assign(phase="II", drug=np.where(first.t, "OLD", "NEW"), when="week 12")
    table = pd.concat([first, second], ignore_index=True)
    return table.assign(y=(table.drug.str.lower() == "new") + rng.normal(size=400))


def test_a_second_period_contradicts_the_arm():
    table = two_periods()
    right = smf.ols("y ~ t", table[table.phase == "I"]).fit().params["t"]
    planned = remedied(table, "treatment:k+drug", visit="when", at="week 12")
    assert conventional(planned)[0] == pytest.approx(right)
    assert keys(table, where="phase=II") == ["treatment:k+drug"]
    assert keys(table, where="phase=I") == []
    assert keys(table[200:].rename(columns={"drug": "trtp"})) == ["treatment:k+trtp"]


def test_a_few_patients_with_the_wrong_drug_are_only_a_warning_if_they_count_as_treated():
    table, _ = patients()
    table["trt01p"] = table.k
    table["trt01a"] = table["trta"] = table.k.mask(
        table.index < 6, table.k.map({"new": "old", "old": "new"})
    )
    table = table.drop(columns="k")
    as_randomised, as_treated = plan(table, arm="trt01p"), plan(table, arm="trt01a")
    assert as_randomised.doubts == as_randomised.warnings == as_treated.doubts == []
    (warning,) = as_treated.warnings
    assert "as treated: 'trt01a' differs from 'trt01p' for 6 patient" in warning
    assert plan(table, **{"arm": "trt01a", **warning.remedies[0].options}).options.arm == "trt01p"
    table["trt01a"] = table.trt01p.mask(table.index < 4, "half the dose")
    assert "for 4 patient" in plan(table, arm="trt01a").warnings[0]


@pytest.mark.parametrize("form", ["frequency", "events", "events of each arm"])
def test_rows_that_are_counts_are_expanded_by_the_remedy(form):
    table, rng = patients(3000)
    table["a"] = rng.choice(list("uvwxyz"), 3000, p=[0.05, 0.05, 0.1, 0.2, 0.25, 0.35])
    table["y"] = (rng.random(3000) < 0.4 - 0.1 * table.t).astype(int)
    right, options = smf.logit("y ~ t", table).fit(disp=0), {"min_per_arm": 1}
    counts = table.groupby(["a", "c", "k"]).y.agg(y="sum", w="size").reset_index()
    if form == "frequency":
        counts = table.value_counts(["a", "c", "k", "y"]).rename("w").reset_index()
        options["event"] = 1
    elif form == "events of each arm":
        own, other = (counts[counts.k == arm].drop(columns="k") for arm in ("new", "old"))
        counts = own.merge(other, on=["a", "c"], suffixes=("", "0"))
        options |= {"arm": "c", "treated": "p", "control": "q", "covariates": ["a"]}
    after = remedied(counts, "frequency:w" if form == "frequency" else "frequency:y+w", **options)
    odds = plan_screen(
        after.trial.table.frame, **after.options.to_dict() | {"scale": "ratio", "measure": None}
    )
    assert conventional(odds) == pytest.approx((right.params["t"], right.bse["t"]), abs=1e-5)


def test_patients_with_a_count_among_their_columns_are_patients():
    table, rng = patients(60)
    table = table.assign(n=rng.poisson(3, 60), y=rng.integers(0, 2, 60), a=table.a // 20)
    assert keys(table, event=1) == []


@pytest.mark.parametrize("name", ["YU", "y_unit", "Units", "q7"])
def test_mixed_units_are_refused(name):
    table, rng = patients()
    months = np.arange(400) % 3 == 0
    days = rng.exponential(300, 400)
    table = table.assign(y=np.where(months, days / 30.4, days), s=rng.integers(0, 2, 400))
    table[name] = np.where(months, "Months", "days")
    timed = {"outcome": "s", "event": 1, "time": "y"}
    for options in ({}, timed, {"outcome": "s", "exposure": "y"}):
        with pytest.raises(
            engine.InputError, match=f"'{name}' gives different units.*134 in 'Months'"
        ):
            plan(table, **options)
    assert plan(table, where=f"{name}=days").trial.size == 266


def test_other_units_and_other_spellings_are_no_obstacle():
    table, rng = patients()
    infant = table.a < 40
    table = table.assign(
        y=np.abs(table.y) * np.where(infant, 1, 9),
        au=np.where(infant, "months", "years"),
        yu=rng.choice(["Days", "day", "d"], 400),
        original_unit=rng.choice(["mg/dL", "mmol/L"], 400),
    )
    assert plan(table).trial.size == 400


def followed():
    table, rng = patients(500)
    days = rng.integers(10, 366, 500)
    return table.assign(
        days=days, events=rng.poisson(days / 60 * 0.7**table.t * rng.gamma(4, 0.25, 500))
    )


@pytest.mark.parametrize(
    ("name", "factor"), [("q", 1), ("q", 1.2345), ("LnT", 1), ("q", 1 / 365.25)]
)
def test_a_logarithm_as_follow_up_is_undone_by_the_remedy(name, factor):
    table = followed()
    right = sm.NegativeBinomial(table.events, sm.add_constant(table.t), exposure=table.days).fit(
        disp=0
    )
    table[name] = np.log(table.pop("days") * factor).round(5)
    options = {**COUNT, "exposure": name}
    if factor >= 1:
        planned = remedied(table, f"exposure:{name}", **options)
    else:
        with pytest.raises(engine.InputError, match="logarithm") as refusal:
            plan(table, **options)
        (remedy,) = refusal.value.remedies
        planned = plan(table, remedy.reading, **options | remedy.options)
    assert conventional(planned)[0] == pytest.approx(right.params["t"], abs=1e-3)


def test_an_offset_is_neither_offered_nor_ignored():
    table = followed()
    assert keys(table.assign(days=(table.days / 365.25).round(2)), **COUNT, exposure="days") == []
    table["log_followup"] = np.log(table.pop("days"))
    proposal = engine.propose(table, arm="k", **COUNT)
    assert "exposure" not in proposal.options | proposal.candidates
    assert remedied(table, "exposure:log_followup", **COUNT).options.exposure == "exp(log_followup)"


@pytest.mark.parametrize(("pause", "first_day"), [(30, 0), (30, 1), (0, 0), (0, 1)])
def test_only_the_time_within_intervals_is_at_risk(pause, first_day):
    table, rng = patients(150)
    rows = []
    for patient in table.assign(patient=table.index).to_dict("records"):
        start = 0
        while start < 365:
            stop = min(365, start + 1 + int(rng.exponential(120)))
            rows.append(
                {
                    **patient,
                    "u": start + first_day,
                    "v": stop,
                    "y": int(stop < 365),
                    "risk": stop - start,
                }
            )
            start = stop + pause
    rows = shuffled(pd.DataFrame(rows))
    planned = plan(rows.drop(columns="risk"), event=1, exposure="v")
    right = rows.groupby("patient").risk.sum()[rows.patient[planned.trial.rows]]
    np.testing.assert_array_equal(planned.trial.outcome.exposure, right)
    assert any("intervals from 'u' to 'v'" in text for text in planned.warnings) == bool(pause)


def clustered(spread, shared=0.0):
    table, rng = patients(480)
    table["t"], table["g"] = np.arange(480) // 240, np.arange(480) // 20 % 12
    table["y"] += spread * rng.normal(size=24).repeat(20) + shared * rng.normal(size=12)[table.g]
    return table.assign(k=np.where(table.t, "new", "old"))


def test_cluster_numbers_that_restart_in_each_arm_are_noticed():
    table = clustered(1.0)
    apart = table.assign(g=table.g + 100 * table.t)
    planned = plan(table, cluster="g")
    assert conventional(planned) == pytest.approx(conventional(plan(apart, cluster="g")))
    assert "restart in each arm, so its 12 values count as 24" in planned.warnings[0]
    options = {**ROLES, "cluster": "g", "subgroups": ["c=p", "c=q"]}
    found, right = (engine.simultaneous(own, **options).rows for own in (table, apart))
    pd.testing.assert_frame_equal(found, right)


def test_cluster_numbers_that_restart_in_each_stratum_are_noticed():
    table = clustered(0.0)
    table = table.assign(s=table.g // 3, g=(table.g % 3 + 3 * table.t + table.g // 3) % 6)
    assert plan(table, cluster="g", strata="s").trial.arms.units.size == 24


@pytest.mark.parametrize("shared", [0.0, 2.0])
def test_where_the_values_do_not_show_clusters_the_user_is_asked(shared):
    table = clustered(0.0, shared)
    with pytest.raises(engine.InputError, match="Do the numbers restart") as refusal:
        plan(table, cluster="g")
    assert "strata" not in str(refusal.value)
    restart, single = refusal.value.remedies
    assert plan(table, restart.reading, **restart.options).trial.arms.units.size == 24
    assert plan(table, **single.options).trial.arms.clusters is None


def test_a_stratum_of_missing_values_is_named():
    table, _ = patients()
    (warning,) = plan(table.assign(s=table.c.mask(table.index < 15)), strata="s").warnings
    assert "15 patient(s) lack a value of 's', and form a stratum" in warning


@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("stacked_trials", {}, (-0.0362, 0.0248)),
        ("frequency_rows", {"scale": "ratio"}, (-0.5998, 0.0898)),
        ("log_offset", {"outcome": "exacerbations"}, (-0.3697, 0.1130)),
        ("time_off_risk", {"covariates": "age"}, (np.log(0.675),)),
    ],
)
def test_the_simulated_pitfalls_give_the_values_of_r(name, options, right):
    path = public_file(f"pitfalls/{name}.csv")
    table = engine.read_table(path)
    planned = plan_screen(table, **(options := engine.propose_roles(table, **options)))
    for doubt in planned.doubts:
        remedy = doubt["remedies"][0]
        table = engine.read_table(path, **remedy["reading"])
        planned = plan_screen(table, **options | remedy["options"])
    assert conventional(planned)[: len(right)] == pytest.approx(right, abs=3e-4)


def test_restarting_cluster_numbers_give_the_interval_of_the_clusters_means():
    table = engine.read_table(public_file("pitfalls/cluster_numbers_per_arm.csv"))
    means = table.groupby(["arm", "practice"]).score.mean()
    right = ttest_ind(means["Drug"], means["Placebo"]).confidence_interval()
    options = {"arm": "arm", "treated": "Drug", "outcome": "score", "covariates": "sex"}
    found = engine.forest(table, **options, cluster="practice", shrunken=False).rows.iloc[0]
    assert (found["lower"], found["upper"]) == pytest.approx(tuple(right))


def test_the_counts_of_each_arm_in_columns_are_pointed_out():
    path = public_file("studies/tocilizumab_counts.csv")
    assert (
        "`frequency` set to e0/n0,e1/n1" in engine.propose(engine.read_table(path)).reasons["arm"]
    )
    table, counts = engine.read_table(path, frequency="e0/n0,e1/n1"), pd.read_csv(path).sum()
    found = table.groupby("group").event.agg(["size", "sum"]).to_numpy().ravel()
    assert found.tolist() == counts[["n0", "e0", "n1", "e1"]].tolist()


def test_matched_pairs_are_not_imbalanced():
    """Within a pair, a variable's variance is twice that of its centred values."""
    table, rng = patients(400)
    table["t"] = np.arange(400) % 2
    differences = rng.normal(size=200)
    differences += 3.0 / 200**0.5 - differences.mean()  # a paired z of about 3
    table = table.assign(k=np.where(table.t, "new", "old"), a=differences.repeat(2) * table.t)
    table["a"] += rng.normal(size=200).repeat(2)
    assert keys(table.assign(pair=np.arange(400) // 2), strata="pair") == []
