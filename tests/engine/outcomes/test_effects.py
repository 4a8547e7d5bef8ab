import itertools

import numpy as np
import pytest
from sklearn.linear_model import lasso_path

import engine
from engine.analyses.screen.analysis import gather_evidence, plan_screen
from engine.numerics.lasso import lasso_coefficients
from engine.numerics.stack import convex_weights, cross_fit
from engine.numerics.survival import pseudo_observations, restricted_means
from engine.options import LEARNERS
from engine.outcomes import Run
from engine.outcomes.means import predict
from engine.randomisation import Randomisation
from tests import plain
from tests.support import ENDPOINTS, QUICK, small_trial


def turns(treated, seed):
    return Randomisation(treated, np.full(len(treated), 0.5), np.zeros(len(treated))).turns(seed)


@pytest.mark.parametrize("kind", ENDPOINTS)
@pytest.mark.parametrize("design", [{}, {"probability": 0.55}, {"strata": ["sex", "stage"]}])
def test_pseudo_outcomes_follow_the_papers_formula(kind, design):
    table = small_trial(150)
    plan = plan_screen(table, **QUICK, **ENDPOINTS[kind], **design)
    trial, run = plan.trial, Run.of(plan.options, 150)
    mu_control, mu_treated = predict(trial.response(), trial.arms, trial.design(), run)[0].mean(
        axis=0
    )
    rows = table.iloc[plan.trial.rows].assign(a=lambda frame: frame["arm"] == "drug")
    pi = np.full(150, design.get("probability", rows["a"].mean()))
    if "strata" in design:
        pi = rows.groupby(design["strata"])["a"].transform("mean")
    y = np.array(rows["score"] if kind == "continuous" else rows["died"] == "yes", float)
    if kind == "time_to_event":
        for arm in (rows["a"], ~rows["a"]):
            y[arm] = plain.jackknife(rows["days"][arm].values, rows["status"][arm].values, 300)
    expected = map(plain.pseudo_outcome, y, rows["a"], pi, mu_treated, mu_control, strict=True)
    np.testing.assert_allclose(gather_evidence(plan).fit.phi, list(expected), atol=1e-8)


@pytest.mark.parametrize("seed", range(25))
def test_survival_code_equals_plain_loops(seed):
    """With ties, times of zero, and horizons on, between and at the end of the observed times."""
    rng = np.random.default_rng(seed)
    times = rng.integers(0, 12, 25).astype(float) + (seed % 2) * rng.random(25)
    events = (rng.random(25) < rng.uniform(0.3, 1.2)).astype(float)
    masks = rng.random((8, 25)) < 0.4
    for horizon in (times.max(), np.sort(times)[15], 4.5):
        fast = pseudo_observations(times, events, horizon)
        np.testing.assert_allclose(fast, plain.jackknife(times, events, horizon), atol=1e-9)
        for mask, mean in zip(masks, restricted_means(masks, times, events, horizon), strict=True):
            last = times[mask].max()
            if last < horizon and not events[mask & (times == last)].all():
                assert np.isnan(mean)
            else:
                assert mean == pytest.approx(
                    plain.restricted_mean(times[mask], events[mask], horizon)
                )


@pytest.mark.parametrize("folds", [2, 3, 5, 10])
def test_an_outcome_never_reaches_its_own_prediction(folds):
    """Not through a model, nor through the tuning or the stack's weights."""
    rng = np.random.default_rng(folds)
    x = rng.normal(size=(240, 4)).astype(np.float32)
    y, treated = x[:, 0] + x[:, 1] ** 2 + rng.normal(size=240), rng.random(240) < 0.5
    own_fold = turns(treated, 1) % folds == 0
    settings = {"learners": LEARNERS, "folds": folds, "seed": 1}
    before = cross_fit(x, y, treated, turns(treated, 1)[None], **settings)["stacks"][0]
    after = cross_fit(
        x, np.where(own_fold, 50 * x[:, 2], y), treated, turns(treated, 1)[None], **settings
    )["stacks"][0]
    np.testing.assert_array_equal(before[:, own_fold], after[:, own_fold])
    assert np.abs(before - after)[:, ~own_fold].max() > 1


def test_folds_are_balanced_within_each_arm():
    treated = np.arange(103) < 31
    for arm in (treated, ~treated):
        assert np.ptp(np.bincount(turns(treated, 3)[arm] % 5)) <= 1


@pytest.mark.parametrize(
    ("signal", "linear"),
    [(lambda x: x[:, :6].sum(axis=1), True), (lambda x: 4.0 * (np.abs(x[:, 0]) > 0.7), False)],
)
def test_the_stack_finds_the_learner_that_fits(signal, linear):
    rng = np.random.default_rng(0)
    x, treated = rng.normal(size=(1500, 8)).astype(np.float32), rng.random(1500) < 0.5
    y = signal(x) + 3 * treated + rng.normal(size=1500)
    twice = np.array([turns(treated, 1), turns(treated, 2)])
    fitted = cross_fit(x, y, treated, twice, learners=LEARNERS, folds=5, seed=1)
    stack = fitted["stacks"].mean(axis=0)
    for arm in (0, 1):
        assert np.mean((stack[arm] - signal(x) - 3 * arm) ** 2) < 0.1 * signal(x).var()
        assert (fitted["weights"][arm, 0] > 0.5) == linear


@pytest.mark.parametrize(
    ("patients", "columns", "shared"), [(2000, 40, 0), (500, 40, 10), (60, 200, 0), (6, 30, 1)]
)
def test_the_lasso_agrees_with_scikit_learn(patients, columns, shared):
    rng = np.random.default_rng(patients)
    x = rng.normal(size=(patients, columns)) + shared * rng.normal(size=(patients, 1))
    x[:, -3:] = np.eye(3)[np.arange(patients) % 3]  # collinear, once centred
    x[:, 2] = x[:, 0]
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    x[:, 3] = 0
    y = x[:, 0] - x[:, 1] + x[:, -1] + rng.normal(size=patients)
    y = (y - y.mean()) / y.std()
    penalties = np.abs(x.T @ y).max() / patients * np.geomspace(1, 0.01, 16)
    expected = lasso_path(x, y, alphas=penalties, tol=1e-10, max_iter=1_000_000)[1]
    found = lasso_coefficients(x.T @ x / patients, x.T @ y / patients, penalties)
    assert x @ found == pytest.approx(x @ expected, abs=1e-4)
    assert np.abs(found).sum(axis=0) == pytest.approx(np.abs(expected).sum(axis=0), abs=1e-3)


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([[1, 1, 1], [2, 2, 2]], [1, 0, 0]),
        ([[0, 0], [0, 0]], [1, 0]),
        ([[1, 0], [2, 0]], [0, 1]),
        ([[1, -3], [2, -6]], [0.75, 0.25]),
        ([[1, 2], [2, 4]], [1, 0]),
    ],
)
def test_convex_weights_of_learners_whose_errors_are_proportional(errors, expected):
    assert convex_weights(np.array(errors, float)) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_convex_weights_beat_a_grid_search(seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(60, 1)) + rng.normal(size=(60, 3)) * rng.uniform(0.1, 2, 3)
    weights = convex_weights(errors)
    grid = [(a, b, 50 - a - b) for a, b in itertools.product(range(51), repeat=2) if a + b <= 50]
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert ((errors @ weights) ** 2).sum() <= ((errors @ np.array(grid).T / 50) ** 2).sum(
        0
    ).min() + 1e-9


def test_strata_remove_the_confounding_of_unequal_allocation():
    rng = np.random.default_rng(0)
    table = small_trial(4000)
    male = (table["sex"] == "M").to_numpy()
    treated = rng.random(4000) < np.where(male, 0.8, 0.3)
    table["arm"] = np.where(treated, "drug", "placebo")
    table["score"] = 5 * male + treated + rng.normal(size=4000)
    options = {**QUICK, "outcome": "score", "strata": "sex"}
    overall = engine.screen(table, **options).overall
    assert overall["unadjusted"] > 3
    assert overall["estimate"] == pytest.approx(1, abs=4 * overall["se"])
    assert overall["se"] < 0.05
    assert (
        "confounded" in engine.screen(table, **options, reference="bonferroni_means").warnings[-1]
    )
