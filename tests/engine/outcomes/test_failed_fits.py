"""A fit that fails gives a reason and no number, and a refusal has a remedy that works."""

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks.strata_trials import MEASURES, trial_in_sites
from engine.numerics import mixed_model, regression
from engine.numerics.strata import Groups
from engine.options import ForestOptions
from engine.outcomes.conventional import group_effect, whole_trial
from engine.table.table import Table
from engine.trial.trial import build_trial

pytestmark = pytest.mark.filterwarnings("error")

DESIGN = {"arm": "arm", "treated": 1, "id": "none"}
TABLE = trial_in_sites([40] * 4, 0)


def trial_of(table, name, **options):
    return build_trial(Table(table), ForestOptions.parse(DESIGN | MEASURES[name] | options))[0]


def conventional(trial):
    return whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)


def assert_no_number(found, cause):
    assert np.isnan([found[key] for key in ("estimate", "se", "lower", "upper")]).all()
    assert cause in found["reason"]


@pytest.mark.parametrize("size", [40, 160])
@pytest.mark.parametrize(("of_first", "named"), [(0, "'y2', 'y3' is"), (1, "'y1', 'y2', 'y3' is")])
def test_a_visit_that_follows_from_others_is_named(size, of_first, named):
    trial = trial_of(TABLE[:size], "visits")
    visits = trial.outcome.visits
    visits[:, 1] = visits[:, 2] - of_first * visits[:, 0]
    visits[:, 1] = np.where(np.isnan(visits[:, 1]), visits[:, 0], visits[:, 1])
    assert_no_number(conventional(trial), f"{named} singular")


def test_a_covariance_that_has_not_settled_gives_no_number(monkeypatch):
    monkeypatch.setattr(mixed_model, "_MOST_ROUNDS", 1)
    assert_no_number(conventional(trial_of(TABLE, "visits")), "does not converge")


def test_a_visit_in_other_units_changes_nothing():
    visits, x = TABLE[["y1", "y2", "y3"]].to_numpy(), TABLE[["arm"]].to_numpy(float)
    sites = Groups(TABLE["site"].to_numpy())
    fits = [mixed_model.fit(visits * [unit, 1, 1], x, sites, 2)[0] for unit in (1, 1e-8)]
    assert fits[1].converged
    assert fits[1].coefficients == pytest.approx(fits[0].coefficients)


@pytest.mark.parametrize(
    "name", ["odds-ratio", "risk-ratio", "hazard-ratio", "subdistribution", "rate-ratio", "ordinal"]
)
def test_a_search_that_stops_early_gives_no_number(name, monkeypatch):
    monkeypatch.setattr(regression, "_MOST_STEPS", 1)
    assert_no_number(conventional(trial_of(TABLE, name)), "does not converge")


@pytest.mark.parametrize("sizes", [[40] * 4, [4] * 40])
@pytest.mark.parametrize("name", ["odds-ratio", "ordinal"])
def test_separation_within_strata_gives_no_number(sizes, name):
    table = trial_in_sites(sizes, 0)
    ordered = np.choose(table["site"] % 4, [0, 1, table["arm"], table["arm"]])
    trial = trial_of(table.assign(event=ordered, grade=ordered), name, strata="site")
    assert_no_number(conventional(trial), "separation")


def test_a_baseline_that_is_the_outcome_gives_no_number():
    trial = trial_of(TABLE, "mean")
    for baseline, cause in (
        (trial.outcome.value, "not vary"),
        (trial.treated, "determine the arm"),
    ):
        found = whole_trial(trial.measure, trial.outcome, trial.arms, 1.0 * baseline[:, None])
        assert_no_number(found, cause)


@pytest.mark.parametrize("name", MEASURES)
def test_any_few_patients_get_a_sound_interval_or_a_reason(name):
    rng = np.random.default_rng(0)
    trial = trial_of(trial_in_sites([4] * 10 + [40], 5), name, strata="site", baseline="start")
    for size in rng.integers(4, 45, 12):
        mask = rng.permutation(trial.size) < size
        found = group_effect(trial.measure, trial.outcome, trial.arms, trial.baseline, mask)
        lower, upper = found.bounds
        assert np.isnan(found.estimate) if found.reason else lower < found.estimate < upper
        assert not upper - lower < 1e-3


@pytest.mark.parametrize("spans", [((0, 2), (2, 4)), ((1, 3), (0, 2)), ((0, 3), (3, 4))])
def test_ordinal_arms_that_do_not_overlap_have_a_remedy_that_works(spans):
    rng, grades = np.random.default_rng(0), np.array(["poor", "fair", "good", "best"])
    place = np.where(TABLE["arm"], *(rng.integers(*span, len(TABLE)) for span in spans))
    table = pd.DataFrame({**TABLE[["arm", "sex", "age"]], "grade": grades[place]})
    options = DESIGN | {"outcome": "grade", "order": grades.tolist(), "scale": "ratio"}
    options |= {"covariates": "sex,age", "draws": 19, "learners": "none"}
    with pytest.raises(engine.InputError, match="do not overlap") as refusal:
        engine.screen(table, **options)
    assert len(refusal.value.remedies) == 2
    for remedy in refusal.value.remedies:
        found = engine.screen(table, **options | remedy.options).overall["conventional"]
        risks = table["grade"].isin(remedy.options["event"]).groupby(table["arm"]).mean()
        assert found["estimate"] == pytest.approx(risks[1] - risks[0])
