import json

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import engine
from engine.analyses.explore import curves, variables
from engine.analyses.explore.context import complete_contexts, context
from engine.analyses.explore.findings import group_outside, shortlist
from tests.support import ENDPOINTS, QUICK, small_trial

CASES = [
    {"outcome": "score"},
    {"outcome": "score", "reference": "studentized"},
    {"outcome": "score", "reference": "bonferroni_means"},
    {**ENDPOINTS["binary"], "scale": "ratio"},
    ENDPOINTS["time_to_event"],
]


def explore(table, **options):
    record = json.dumps(engine.screen(table, **{**QUICK, **options}).to_record())
    return engine.Explorer(table, engine.ScreenResult.from_record(json.loads(record)))


def rank_of(explorer, label):
    return explorer.result.subgroups["label"].tolist().index(label)


@pytest.mark.parametrize("options", CASES)
def test_a_subgroup_has_the_same_numbers_whether_or_not_it_was_screened(table, options):
    shallow, deep = explore(table, **options, depth=1), explore(table, **options)
    expected = deep.describe(rank_of(deep, "sex = F and stage = 2"))
    found = shallow.describe("stage=2 & sex!=M")
    assert (found["rank"], found["label"]) == (None, "stage=2 & sex!=M")
    assert np.isnan(found["p_value"])
    allow_for_the_search = ["p_value", "s_value", "shrunken", "shrunken_lower", "shrunken_upper"]
    for name in deep.result.subgroups.select_dtypes("number").columns.drop(allow_for_the_search):
        assert found[name] == pytest.approx(expected[name], nan_ok=True)
    assert deep.describe("stage=2 & sex!=M")["rank"] == expected["rank"]
    for expression in ("all", "age>200", "arm=drug", "patient=P1"):
        with pytest.raises(engine.InputError, match=r"both arms|not a baseline"):
            deep.describe(expression)


def test_another_table_is_refused(table):
    with pytest.raises(engine.InputError, match="gives other patients"):
        engine.Explorer(table[5:], engine.screen(table, **QUICK, outcome="score"))


def test_relatives_and_whether_a_pair_adds_to_its_parents():
    table = small_trial(3000)
    table["score"] += 1.5 * table.eval("arm == 'drug' and stage == 3 and region == 'west'")
    explorer = explore(table, outcome="score", min_per_arm=100)
    labels = explorer.result.subgroups["label"]
    riding = context(explorer, rank_of(explorer, "sex = F and stage = 1"))
    assert [parent["label"] for parent in riding.parents] == ["stage = 1", "sex = F"]
    assert riding.explaining_parent["label"] == "sex = F"
    assert (len(riding.cells), riding.complete) == (6, True)
    women = context(explorer, rank_of(explorer, "sex = F"))
    assert set(labels[women.children]) == {
        one for one in labels if "sex = F" in one and " and " in one
    }
    assert labels[women.complement] == "sex = M"
    assert [context(explorer, rank).complete for rank in labels.index] == list(
        complete_contexts(explorer)
    )
    assert 0 < complete_contexts(explorer).mean() < 1
    smaller = explore(table, outcome="score")
    assert (
        context(smaller, rank_of(smaller, "region = west and stage = 3")).explaining_parent is None
    )


def test_curves_agree_with_scipy_and_statsmodels(table):
    explorer = explore(table, **ENDPOINTS["time_to_event"])
    trial = explorer.trial
    found = trial.outcome.picture(
        trial.arms.sides & explorer.mask("sex=F"), explorer.result.options
    )
    control = found.curves[1]
    own = table.query("sex == 'F' and arm == 'placebo'")
    expected = stats.ecdf(stats.CensoredData.right_censored(own["days"], own["status"] == 0)).sf
    np.testing.assert_allclose(control.share, expected.evaluate(control.time))
    assert list(control.at_risk) == [(own["days"] >= tick).sum() for tick in found.ticks]

    curve = curves.smooth_effect(explorer, "age")
    age = explorer.trial.covariates["age"].to_numpy()
    k = np.quantile(age, [0.05, 0.35, 0.65, 0.95])

    def basis(x):
        d = [
            (np.maximum(x - one, 0) ** 3 - np.maximum(x - k[3], 0) ** 3) / (k[3] - one)
            for one in k[:3]
        ]
        return np.column_stack([np.ones(len(x)), x, d[0] - d[2], d[1] - d[2]])

    fit = sm.OLS(explorer.scores.overall + explorer.scores.u, basis(age)).fit(cov_type="HC0")
    predicted = fit.get_prediction(basis(curve["x"]))
    np.testing.assert_allclose(curve["estimate"], predicted.predicted_mean, rtol=1e-6)
    np.testing.assert_allclose(curve["se"], predicted.se_mean, rtol=1e-6)


@pytest.mark.slow
def test_many_levels_give_a_variable_no_head_start():
    first = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        noise = {
            f"{k} levels {n}": rng.integers(k, size=1200).astype(str).astype(object) + "x"
            for k in (2, 15)
            for n in range(10)
        }
        table = small_trial(1200, seed).assign(**noise)
        ranking = variables.rank_variables(
            explore(
                table, outcome="score", covariates=["sex", *noise], depth=1, learners=[], draws=19
            )
        )
        assert ranking["variable"][0] == "sex"
        first += ranking["variable"][1:6].str.startswith("15").tolist()
    assert stats.binomtest(sum(first), len(first)).pvalue > 0.01


def test_many_points_read_as_the_findings_that_cause_them():
    table = small_trial(4000)
    one = group_outside(explorer := explore(table, outcome="score"))
    assert [group.variable for group in one] == ["sex"]
    assert one[0].members == np.flatnonzero(explorer.result.outside(0.95)).tolist()
    assert len(one[0].members) > 20
    table["score"] += 0.8 * table.eval("arm == 'drug' and stage == 3")
    two = group_outside(explore(table, outcome="score"))
    assert [group.variable for group in two] == ["sex", "stage"]


def test_the_shortlist_applies_every_threshold(table):
    explorer = explore(table, **ENDPOINTS["binary"])
    rows = explorer.result.subgroups
    wanted = rows.query(
        "n_treated >= 15 and n_control >= 15 and events_treated + events_control >= 20"
    )
    wanted = wanted[(wanted["estimate"] - explorer.result.overall["estimate"]).abs() >= 0.05]
    limits = {"s_value": 0, "distance": 0.05, "per_arm": 15, "events": 20}
    assert shortlist(explorer, **limits, complete=False) == wanted.index.tolist()
    whole = [rank for rank in wanted.index if context(explorer, rank).complete]
    assert shortlist(explorer, **limits, complete=True) == whole != wanted.index.tolist()
    assert shortlist(explorer, **{**limits, "s_value": 20}, complete=False) == []
