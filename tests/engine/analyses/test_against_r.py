"""Results of R packages on ACTG 175."""

import numpy as np
import pytest

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.analyses.screen.integration import SubgroupNormals, integrate
from engine.numerics.normal_tail import normal_tail
from engine.table.expressions import select
from engine.table.table import Table

TIME = {"outcome": "cens", "event": 1, "time": "days", "horizon": 900}


def test_subgroup_counts(actg, actg_options, actg_reference):
    assert len(actg_reference["subgroup_counts"]) == 3
    for row in actg_reference["subgroup_counts"]:
        size = {"depth": row["depth"], "min_per_arm": row["min_per_arm"]}
        family = plan_screen(actg, **actg_options, outcome="cd420", **size).family
        assert len(family) == row["distinct_subgroups"]
        assert sum(map(len, family.definitions)) == row["definitions"]


@pytest.mark.parametrize(
    ("endpoint", "key"), [({"outcome": "cd420"}, "mean_difference"), (TIME, "rmst_difference")]
)
def test_unadjusted_differences(actg, actg_options, actg_reference, endpoint, key):
    options = {**actg_options, **endpoint, "cuts": {"age": [40]}}
    result = engine.screen(actg, **options, learners=[], draws=19)
    rows = result.subgroups.set_index("expression")
    whole, *subgroups = actg_reference["classical"]["rows"]
    assert result.overall["unadjusted"] == pytest.approx(whole[key], abs=1e-7)
    assert result.patients["treated"] == whole["n_treated"]
    assert result.patients["excluded_by_reason"] == {"in other arms": 1085}
    for expected in subgroups:
        row = rows.loc[expected["subgroup"]]
        assert row["unadjusted"] == pytest.approx(expected[key], abs=1e-7)
        assert [row["n_treated"], row["n_control"]] == [
            expected["n_treated"],
            expected["n_control"],
        ]
        if endpoint is TIME:
            assert row["events_treated"] + row["events_control"] == expected["events"]


def test_risks_give_the_odds_ratios_of_glm(actg, actg_options, actg_reference):
    trial = plan_screen(actg, **actg_options, outcome="cens", event=1).trial
    for expected in actg_reference["classical"]["rows"]:
        mask = select(Table(actg), expected["subgroup"])[trial.rows]
        risks = trial.summaries(mask[None])[:, 0]
        odds = risks / (1 - risks)
        assert np.log(odds[0] / odds[1]) == pytest.approx(expected["log_or"], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("factored", [True, False])
def test_normal_tail_agrees_with_mvtnorm(actg, actg_options, actg_reference, factored):
    members = plan_screen(actg, **actg_options, outcome="cd420", depth=1).family.membership
    if factored:
        tail = integrate(members, draws=100_000, seed=1)
    else:
        tail = normal_tail(SubgroupNormals(members), draws=100_000, seed=1)
    for row in actg_reference["max_abs_t_tail"]["rows"]:
        error = tail.error(row["t"])
        assert 0 < error < 0.002 * row["p"]
        assert tail.p_value(row["t"]) == pytest.approx(row["p"], abs=4 * error + row["error"])
