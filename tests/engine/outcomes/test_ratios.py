import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.analyses.screen.subgroup_table import classical_columns
from tests.support import ENDPOINTS, QUICK, public_file, small_trial

RATIO = {**QUICK, "scale": "ratio"}
KINDS = ["binary", "time_to_event"]
TIME = {"outcome": "cens", "event": 1, "time": "days"}


def assert_agrees_with_r(table, rows, name, **options):
    result = engine.screen(table, **options, scale="ratio", draws=19)
    found = {"all": result.overall, **{r["expression"]: r for r in result.to_dict()["subgroups"]}}
    for expected in rows:
        row = found[expected["subgroup"]]
        assert row["unadjusted"] == row[name] == pytest.approx(expected[name], abs=1e-6)
        assert row[f"{name}_se"] == pytest.approx(expected[f"{name}_se"], rel=1e-4)


@pytest.mark.parametrize(("name", "time"), [("log_hr", "days"), ("log_or", None)])
def test_exact_ratios_agree_with_r_on_actg(actg, actg_options, actg_reference, name, time):
    options = {**actg_options, **TIME, "time": time, "cuts": "age=40"}
    assert_agrees_with_r(actg, actg_reference["classical"]["rows"], name, **options)


@pytest.mark.parametrize(("name", "time"), [("log_hr", "AVAL"), ("log_or", None)])
def test_exact_ratios_agree_with_r_on_the_cdisc_pilot(name, time):
    table = engine.read_table(public_file(f"trials/cdisc_pilot/{n}.xpt") for n in ("adsl", "adtte"))
    rows = json.loads(public_file("reference/cdisc_pilot.json").read_text())["rows"]
    arms = {"arm": "TRT01P", "treated": "Xanomeline High Dose", "control": "Placebo"}
    assert_agrees_with_r(
        table, rows, name, **arms, outcome="CNSR", event=0, time=time, covariates="SEX"
    )


def test_small_groups_agree_with_statsmodels_or_are_not_estimable(table):
    masks = np.random.default_rng(0).random((40, 300)) < 0.03
    trial = plan_screen(table, **QUICK, **ENDPOINTS["time_to_event"]).trial
    found, endpoint = classical_columns(trial, masks), trial.outcome
    assert 3 < np.isnan(found["log_hr"]).sum() < 30
    for mask, estimate, se in zip(masks, found["log_hr"], found["log_hr_se"], strict=True):
        model = sm.PHReg(
            endpoint.time[mask], 1.0 * trial.treated[mask, None], endpoint.value[mask], ties="efron"
        )
        if np.isnan(estimate):
            assert min(np.abs(model.score(np.array([far]))).max() for far in (-25.0, 25.0)) < 1e-6
        else:
            assert model.score(np.array([estimate]))[0] == pytest.approx(0, abs=1e-8)
            assert -model.hessian(np.array([estimate]))[0, 0] == pytest.approx(se**-2)
    trial = plan_screen(table, **QUICK, **ENDPOINTS["binary"]).trial
    found = classical_columns(trial, masks)
    for mask, estimate, se in zip(masks, found["log_rr"], found["log_rr_se"], strict=True):
        cells = [
            [(mask & arm & (trial.outcome.value == y)).sum() for y in (1, 0)]
            for arm in (trial.treated, ~trial.treated)
        ]
        assert np.isnan(estimate) == (0 in (cells[0][0], cells[1][0]))
        if np.all(cells):
            expected = sm.stats.Table2x2(cells)
            assert [estimate, se] == pytest.approx(
                [expected.log_riskratio, expected.log_riskratio_se]
            )


@pytest.mark.parametrize("kind", KINDS)
def test_one_step_is_close_to_a_full_fit_of_the_interaction(kind):
    table = small_trial(6000)
    options = {**RATIO, **ENDPOINTS[kind], "covariates": "age,sex,stage", "depth": 1}
    result = engine.screen(table, **options)
    arm, rows = 1.0 * (table["arm"] == "drug"), result.subgroups.set_index("label")
    main = np.column_stack(
        [table["age"], table["sex"] == "M", pd.get_dummies(table["stage"], drop_first=True)]
    )

    def fit(*columns):
        x = np.column_stack([*columns, main]).astype(float)
        if kind == "binary":
            return sm.Logit(table["died"].eq("yes").to_numpy(), sm.add_constant(x, False)).fit(
                disp=0
            )
        return sm.PHReg(table["days"], x, table["status"], ties="efron").fit()

    assert result.overall["estimate"] == pytest.approx(
        fit(arm).params[0], abs=0.1 * fit(arm).bse[0]
    )
    assert result.overall["se"] == pytest.approx(fit(arm).bse[0], rel=0.01)
    for label, inside in (("sex = F", table["sex"] == "F"), ("stage = 2", table["stage"] == 2)):
        full = fit(arm * inside, arm * ~inside)
        assert rows["estimate"][label] == pytest.approx(full.params[0], abs=0.15 * full.bse[0])
        assert result.sigma / rows["effective_size"][label] ** 0.5 == pytest.approx(
            full.bse[0], rel=0.05
        )


@pytest.mark.parametrize("kind", KINDS)
def test_band_and_p_values_agree_and_nothing_irrelevant_matters(table, kind):
    options = {**RATIO, **ENDPOINTS[kind], "horizon": None, "strata": "stage"}
    result = engine.screen(table, **options)
    rows = result.subgroups
    for alpha in np.unique(rows["p_value"][rows["p_value"] < 1]):
        lower, upper = result.band(1 - alpha)
        assert (~rows["estimate"].between(lower, upper)).equals(rows["p_value"] <= alpha)
    changed = table.sample(frac=1, random_state=1).replace({"F": "woman"})
    changed = changed.assign(age=changed["age"] * 12, days=changed["days"] / 7)
    for other, sign, arms in (
        (changed, 1, {}),
        (table, -1, {"treated": "placebo", "control": "drug"}),
    ):
        found = engine.screen(other, **options | arms).subgroups
        np.testing.assert_allclose(
            np.sort(sign * found["estimate"]), np.sort(rows["estimate"]), atol=1e-6
        )
        np.testing.assert_allclose(found["p_value"], rows["p_value"])


def test_what_a_ratio_cannot_do(table):
    options = {**RATIO, **ENDPOINTS["binary"]}
    assert (
        "fewer than about four events" in engine.screen(table, **options, min_per_arm=3).warnings[0]
    )
    with pytest.raises(engine.InputError, match="'rerandomization' alone"):
        engine.screen(table, **options, reference="permutation")
    table.loc[table["arm"] == "drug", "died"] = "no"
    with pytest.raises(engine.InputError, match="one arm has no events"):
        engine.screen(table, **options)
