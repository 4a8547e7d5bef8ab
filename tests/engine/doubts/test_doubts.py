"""Each kind of doubt, on simulated trials whose columns have meaningless names."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.doubts import other_warnings, standing
from engine.doubts.imbalance import _root_deviance
from tests.support import public_file

BASE = {"arm": "k", "treated": 1, "covariates": ["a", "b", "c", "d"]}
MEASURED, EVENT = {"outcome": "y"}, {"outcome": "e", "event": 1}
TIMED = {"outcome": "s", "event": 1, "time": "t"}


def sound_trial(n=600, seed=0):
    rng = np.random.default_rng(seed)
    k, a, b = rng.integers(0, 2, n), rng.normal(size=n).round(2), rng.integers(30, 80, n)
    to_event, followed = rng.exponential(300 / np.exp(a / 2)), rng.uniform(100, 600, n)
    return pd.DataFrame(
        {
            "k": k,
            "a": a,
            "b": b,
            "c": rng.choice(["p", "q"], n),
            "d": rng.choice(["u", "v", "w"], n),
            "y": a + k / 2 + rng.normal(size=n),
            "e": (rng.random(n) < expit(a - 1)).astype(int),
            "t": np.minimum(to_event, followed).round() + 1,
            "s": (to_event < followed).astype(int),
        }
    )


def noise(table, seed=1):
    return np.random.default_rng(seed).normal(size=len(table))


def doubts(table, **options):
    return plan_screen(table, **{**BASE, **MEASURED, **options}).doubts


def keys(table, **options):
    return [one["key"] for one in doubts(table, **options)]


def with_x(endpoint):
    return {**endpoint, "covariates": [*BASE["covariates"], "x"]}


@pytest.mark.parametrize("endpoint", [MEASURED, EVENT, TIMED])
def test_a_sound_trial_has_none(endpoint):
    table = sound_trial()
    table = table.assign(
        dose=table.k * table.b // 10,
        label=table.k.astype(str) + table.c,
        older=table.b > 60,
        block=np.arange(600) // 4,
        level=(table.k * 20 + noise(table)).round(1),
    )
    assert keys(table, **endpoint) == []


LATER = {
    "a measurement": lambda t: noise(t) + 0.6 * t.k,
    "a level": lambda t: np.where(noise(t) + t.k > 1, "yes", "no"),
    "a rare level": lambda t: np.where((noise(t) > 1.2) & (t.k == 1), "r", t.d),
    "being missing": lambda t: np.where(noise(t, 2) + t.k > 1, np.nan, noise(t)),
    "a small change from baseline": lambda t: t.a + 0.1 * t.k + 0.1 * noise(t),
}


@pytest.mark.parametrize("endpoint", [MEASURED, EVENT, TIMED])
@pytest.mark.parametrize("kind", LATER)
def test_a_variable_that_follows_the_arm_is_named(kind, endpoint):
    table = sound_trial(1500).assign(x=LATER[kind])
    (doubt,) = doubts(table, **with_x(endpoint))
    assert doubt["columns"] == ["x"]
    assert keys(table, **endpoint, **doubt["remedies"][0]["options"]) == []


def test_small_imbalances_that_together_shift_the_effect():
    table, rng = sound_trial(2000), np.random.default_rng(3)
    later = pd.DataFrame(rng.normal(size=(2000, 8))).add_prefix("x")
    later = later - later.groupby(table.k).transform("mean") + 0.12 * table[["k"]].to_numpy()
    table = table.join(later).assign(y=table.y + later.sum(axis=1))
    assert all(keys(table, covariates=["a", name]) == [] for name in later)
    (doubt,) = doubts(table, covariates=[*BASE["covariates"], *later])
    assert len(doubt["columns"]) >= 4
    assert set(doubt["columns"]) <= set(later)


def test_strata_with_their_own_allocation_are_sound_once_declared():
    table = sound_trial()
    table["k"] = (noise(table) < np.where(table.c == "p", 0.7, -0.7)).astype(int)
    assert keys(table) == ["imbalance:c"]
    assert keys(table, strata="c") == []


def test_the_tail_is_a_logistic_likelihood_ratio():
    table = sound_trial()
    score, treated = noise(table) + 0.4 * table.k.to_numpy(), table.k.to_numpy() == 1
    share = np.full(600, treated.mean())
    score -= score.mean()
    offset = np.log(share / (1 - share))
    fit = sm.GLM(treated, score, sm.families.Binomial(), offset=offset).fit()
    null = np.log(np.where(treated, share, 1 - share)).sum()
    assert _root_deviance(score, treated, share) == pytest.approx((2 * (fit.llf - null)) ** 0.5)


LEAKS = {
    "a noisy copy": (MEASURED, lambda t: t.y + 0.15 * noise(t)),
    "a responder": (MEASURED, lambda t: np.where(t.y > 0.3, "yes", "no")),
    "a miscoded event": (EVENT, lambda t: np.where(noise(t) > 1.9, 1 - t.e, t.e)),
    "a part of the event": (EVENT, lambda t: t.e * (noise(t) > 0.3)),
    "a level without the event": (EVENT, lambda t: (1 - t.e) * (noise(t) > 0)),
    "missing after the event": (EVENT, lambda t: np.where(t.e == 1, np.nan, noise(t))),
    "a score of the event": (EVENT, lambda t: 4 * t.e + noise(t)),
    "a share of the time": (TIMED, lambda t: t.t * np.exp(0.1 * noise(t))),
    "the time to another event": (TIMED, lambda t: np.minimum(t.t, 300 * np.abs(noise(t)))),
}


@pytest.mark.parametrize("kind", LEAKS)
def test_a_variable_that_all_but_determines_the_outcome(kind):
    endpoint, make = LEAKS[kind]
    assert "outcome:x" in keys(sound_trial().assign(x=make), **with_x(endpoint))


def test_a_close_baseline_value_is_sound_but_not_the_value_at_the_end():
    table = sound_trial()
    table["y"] = table.a + 0.4 * noise(table)
    assert table.y.corr(table.a) > 0.9
    assert keys(table) == []
    change = table.assign(x=table.y, y=table.y - table.a)
    assert keys(change, **with_x(MEASURED)) == ["outcome:a+x"]


def repeated(table, share=1.0):
    table = table.assign(who=np.arange(len(table)) * 7 + 3, when=1)
    again = table.head(int(share * len(table))).assign(when=2, y=lambda t: t.y + noise(t))
    return pd.concat([table, again], ignore_index=True)


@pytest.mark.parametrize("share", [1.0, 0.1])
def test_patients_repeated_under_any_name(share):
    table = repeated(sound_trial(), share)
    (doubt,) = doubts(table)
    assert doubt["key"] == "repeats:who"
    with pytest.raises(engine.InputError, match="Patients are repeated"):
        doubts(table, **doubt["remedies"][0]["options"])
    assert keys(table, where="when=1") == []
    assert doubt["key"] not in keys(table, id="none")


def test_repeats_without_an_identifier_and_in_a_crossover():
    table = repeated(sound_trial())
    assert keys(table.drop(columns="who")) == ["repeats:a+b+c+d"]
    assert keys(table.assign(k=np.where(table.when == 2, 1 - table.k, table.k))) == ["repeats:who"]


def test_an_arm_on_the_first_row_only():
    table = repeated(sound_trial())
    table.loc[table.when == 2, ["k", *BASE["covariates"]]] = np.nan
    (doubt,) = doubts(table)
    assert doubt["key"] == "arm:k+who"
    assert keys(table, **doubt["remedies"][0]["options"], where="when=2") == []
    unrandomised = table.assign(who=np.arange(len(table)))
    assert keys(unrandomised) == []


def test_a_variable_that_changes_between_visits():
    table = repeated(sound_trial()).assign(x=lambda t: noise(t, 5))
    assert keys(table, **with_x(MEASURED), id="who", where="when=2") == ["later:x"]
    by_parameter = table.rename(columns={"when": "PARAMCD"})
    assert keys(by_parameter, **with_x(MEASURED), id="who", where="PARAMCD=2") == []


@pytest.mark.parametrize("clusters", [4, 12, 150])
@pytest.mark.parametrize("spelling", [int, "ward {}".format])
def test_clusters(clusters, spelling):
    table = sound_trial()
    number = np.arange(600) % clusters
    assert keys(table.assign(q=list(map(spelling, number)), k=number % 2)) == ["clusters:q"]


@pytest.mark.parametrize(
    ("change", "options", "key", "words"),
    [
        (lambda t: t.assign(t=t.t.mask((t.s == 0) & (noise(t) < 1.5))), TIMED, "t", "censored"),
        (lambda t: t.assign(t=t.t.mask((t.s == 1) & (noise(t) < 1.2))), TIMED, "t", "events"),
        (lambda t: t.assign(s=t.s.mask(t.s == 0)), TIMED, "s", "censored"),
        (lambda t: t.assign(k=t.k.mask((t.e == 1) & (noise(t) < 1))), EVENT, "k", "events"),
        (lambda t: t.assign(z=t.s + noise(t) / 4), {**TIMED, "where": "z>0.5"}, "z", "censored"),
    ],
)
def test_exclusions_by_the_outcome(change, options, key, words):
    (doubt,) = doubts(change(sound_trial()), **options)
    assert doubt["key"] == f"exclusions:{key}"
    assert f"Nearly all {words}" in doubt["message"]


def test_exclusions_at_random_or_by_risk_are_sound():
    table = sound_trial(2000)
    assert keys(table.assign(t=table.t.mask(noise(table) < 0.8)), **TIMED) == []
    assert keys(table, **EVENT, where="a<-0.5") == []


@pytest.mark.parametrize(
    ("status", "who"), [(0, "censored patient"), (1, "patient with the event")]
)
def test_a_time_for_one_status_only_is_refused(status, who):
    table = sound_trial()
    with pytest.raises(engine.InputError, match=f"Every {who} .* lacks a time in 't'") as refusal:
        doubts(table.assign(t=table.t.mask(table.s == status)), **TIMED)
    assert keys(table, **{**TIMED, **refusal.value.remedies[0].options}) == []


def test_doubts_ignore_row_order_units_names_and_the_arms_order():
    table = sound_trial().assign(x=lambda t: noise(t) + 0.6 * t.k)
    changed = table.sample(frac=1, random_state=0).assign(
        x=lambda t: 50 - 3 * t.x, y=lambda t: 10 * t.y, d=lambda t: t.d.map({"u": "z"}).fillna(t.d)
    )
    expected = doubts(table, **with_x(MEASURED))
    assert doubts(changed, **with_x(MEASURED), treated=0) == expected != []


ANALYSES = {
    "screen": {"covariates": "a,b,x", "learners": "none"},
    "omnibus": {"covariates": "a,b,x"},
    "simultaneous": {"subgroups": "all,b>50", "adjust_for": "a,x"},
    "adjust": {"subgroup": "b>50", "adjust_for": "a,x"},
}


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_gives_its_numbers_with_the_doubt_and_can_overrule_it(name):
    table = sound_trial().assign(x=lambda t: noise(t) + 0.6 * t.k)
    options = {"arm": "k", "treated": 1, "outcome": "y", "draws": 99, **ANALYSES[name]}
    result = getattr(engine, name)(table, **options)
    (doubt,) = result.to_dict()["doubts"]
    assert standing(result.doubts) == [doubt]
    assert result.warnings == [doubt["message"], *other_warnings(result.warnings, result.doubts)]

    overruled = getattr(engine, name)(table, **options, overrule=doubt["key"])
    assert overruled.doubts == [{**doubt, "overruled": True}]
    assert overruled.options["overrule"] == [doubt["key"]]
    same = result.to_dict().keys() - {"doubts", "warnings", "options"}
    assert all(overruled.to_dict()[key] == result.to_dict()[key] for key in same)
    assert (
        getattr(engine, name)(table, **{**options, **doubt["remedies"][0]["options"]}).doubts == []
    )


def test_overruling_covers_only_the_named_columns():
    table = sound_trial().assign(x=lambda t: noise(t) + t.k, z=lambda t: noise(t, 2) + t.k)

    def overruled(overrule):
        return doubts(table, covariates="a,x,z", overrule=overrule)[0]["overruled"]

    assert not overruled("imbalance:x")
    assert not overruled("outcome:x+z")
    assert overruled("imbalance:x,imbalance:z")
    assert overruled("imbalance")
    with pytest.raises(engine.InputError, match="'x' in `overrule` is no doubt"):
        overruled("x")


@pytest.mark.parametrize(
    ("name", "options", "key"),
    [
        ("ppact.csv", {"arm": "INTERVENTION", "outcome": "PEGS", "covariates": "AGE"}, "CLUST"),
        (
            "washb.csv",
            {"arm": "tr", "treated": "WSH", "control": "Control", "outcome": "laz"},
            "clusterid",
        ),
    ],
)
def test_the_public_cluster_trials(name, options, key):
    table = engine.read_table(public_file(f"trials/{name}"))
    assert keys(table, **{"covariates": "sex,momage", **options}) == [f"clusters:{key}"]
