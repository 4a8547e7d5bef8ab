import itertools
import math

import numpy as np
import pytest
from scipy import stats

import engine
from engine.analyses.screen.analysis import gather_evidence, plan_screen
from engine.analyses.screen.distribution import Draws, standardise
from engine.analyses.screen.integration import SubgroupNormals
from engine.analyses.screen.rerandomization import permutation_maxima, rerandomize
from engine.analyses.screen.studentized import studentized_maxima
from engine.numerics.bits import pack
from engine.options import REFERENCES
from engine.outcomes import Fit, Scores
from engine.randomisation import Randomisation
from engine.subgroups.membership import Membership
from tests import plain
from tests.support import ENDPOINTS, QUICK, no_patterns, small_trial


def as_sets(masks):
    return [set(np.flatnonzero(mask)) for mask in masks]


@pytest.mark.parametrize("kind", ENDPOINTS)
@pytest.mark.parametrize("reference", ["rerandomization", "studentized", "bonferroni_means"])
def test_results_equal_plain_loops(table, kind, reference):
    options = {**QUICK, **ENDPOINTS[kind], "reference": reference}
    plan = plan_screen(table, **options)
    phi, y, treated = gather_evidence(plan).fit.phi, plan.trial.response(), plan.trial.treated
    result = engine.screen(table, **options)
    found = result.subgroups.set_index("label")
    members = as_sets(plan.family.membership.masks(slice(None)))
    for (definition, *_), rows in zip(plan.family.definitions, members, strict=True):
        row = found.loc[definition.label]
        assert row["n_treated"] == sum(treated[i] for i in rows)
        if kind != "time_to_event":
            for side, among in (("", rows), ("complement_", set(range(300)) - rows)):
                means = [np.mean([y[i] for i in among if treated[i] == a]) for a in (1, 0)]
                assert row[side + "unadjusted"] == pytest.approx(means[0] - means[1])
        if reference == "bonferroni_means":
            t = plain.t_means(y, treated, rows)
            assert row["p_value"] == pytest.approx(
                min(1, len(members) * math.erfc(abs(t) / 2**0.5))
            )
        else:
            t = (plain.t_studentized if reference == "studentized" else plain.t_pooled)(phi, rows)
            assert row["estimate"] == pytest.approx(phi[list(rows)].mean())
            assert row["complement_estimate"] == pytest.approx(np.delete(phi, list(rows)).mean())
            assert result.overall["se"] == pytest.approx(stats.sem(phi))
        assert row["t"] == pytest.approx(t)
    assert result.homogeneity.t_max == abs(found["t"].iloc[0]) == found["t"].abs().max()
    assert found["t"].abs().is_monotonic_decreasing


def assert_same_distribution(simulated, exact):
    """Every draw is a value of the exact distribution, and the two differ by chance alone."""
    exact = np.sort(exact)
    assert np.abs(simulated[:, None] - np.unique(exact.round(9))).min(axis=1).max() < 1e-4
    p = Draws.of(simulated).p_value(exact)
    truth = 1 - np.searchsorted(exact, exact - 1e-9) / len(exact)
    assert np.abs(p - truth).max() < 1.95 / math.sqrt(len(simulated))  # Kolmogorov at 0.001


TINY = np.array([[1, 1, 0, 0, 1, 0, 0, 0, 1, 0], [1, 1, 1, 0, 1, 1, 0, 1, 1, 1], [0, 1] * 5], bool)


@pytest.mark.parametrize(
    ("maxima", "statistic"),
    [(rerandomize, plain.t_pooled), (studentized_maxima, plain.t_studentized)],
)
def test_rerandomization_equals_the_enumeration_of_all_assignments(maxima, statistic):
    """Ten patients in two strata, with 2 of 4 and 2 of 6 treated."""
    phi = np.random.default_rng(0).normal(1, np.arange(1, 11))
    strata, pi = np.repeat([0, 1], [4, 6]), np.repeat([1 / 2, 1 / 3], [4, 6])

    def h(treated):
        return (np.isin(np.arange(10), treated) - pi) / (pi * (1 - pi))

    residual = (phi - phi.mean()) / h([0, 2, 5, 9])
    exact = [
        max(abs(statistic(h(first + second) * residual, rows)) for rows in as_sets(TINY))
        for first in itertools.combinations(range(4), 2)
        for second in itertools.combinations(range(4, 10), 2)
    ]
    own, members, settings = (
        h([0, 2, 5, 9]),
        Membership(pack(TINY), 10),
        {"draws": 20_000, "seed": 1},
    )
    if maxima is studentized_maxima:
        simulated = maxima(phi, arms_of(own, strata), members, **settings)
    else:
        simulated = pooled_maxima(shuffled_arms(phi, own, strata), phi, members, **settings)
    assert_same_distribution(simulated, exact)


def arms_of(h, strata):
    return Randomisation(h > 0, np.where(h > 0, 1 / h, 1 + 1 / h), strata)


def shuffled_arms(phi, h, strata):
    return arms_of(h, strata).shuffled_arms((phi - phi.mean()) / phi.std() / h)


def shuffled_signs(phi, h, strata):
    return arms_of(h, strata).shuffled_signs((phi - phi.mean()) / phi.std())


def pooled_maxima(draw, phi, members, **settings):
    fit = Fit(Scores.of_pseudo_outcomes(phi), 1.0, {}, draw, [])
    return rerandomize(fit, members, no_patterns(len(phi)), **settings)["maxima"]


def test_the_default_equals_the_enumeration_of_all_even_deals_of_signs():
    """Ten patients in two strata, with 2 of 3 and 2 of 7 treated."""
    phi = np.random.default_rng(0).normal(1, np.arange(1, 11))
    strata, pi = np.repeat([0, 1], [3, 7]), np.repeat([2 / 3, 2 / 7], [3, 7])
    h = (np.isin(np.arange(10), [0, 2, 5, 9]) - pi) / (pi * (1 - pi))
    exact = [
        max(abs(plain.t_pooled(signs * np.sign(h) * (phi - phi.mean()), s)) for s in as_sets(TINY))
        for signs in itertools.product((-1, 1), repeat=10)
        if abs(sum(signs[:3])) == abs(sum(signs[3:])) == 1
    ]
    draw, members = shuffled_signs(phi, h, strata), Membership(pack(TINY), 10)
    assert_same_distribution(pooled_maxima(draw, phi, members, draws=20_000, seed=1), exact)


def test_with_equal_arms_the_default_shuffles_the_arms():
    rng = np.random.default_rng(0)
    phi, strata = rng.exponential(size=60), np.repeat([0, 1], [20, 40])
    h = np.concatenate([rng.permutation([-2.0, 2.0] * n) for n in (10, 20)])
    signs, arms = (
        method(phi, h, strata)(np.random.default_rng(1), 50)
        for method in (shuffled_signs, shuffled_arms)
    )
    np.testing.assert_allclose(signs, arms, atol=1e-6)


def test_draws_keep_a_subgroups_variance_when_only_its_smaller_arm_is_noisy():
    rng = np.random.default_rng(0)
    treated, inside = np.arange(3000) % 3 == 0, np.arange(3000) < 600
    h = (treated - 1 / 3) * 4.5
    phi = h * rng.normal(0, 1 + 2 * (treated & inside))
    true_share = 600 * (9 * 3 + 1.5) / (600 * (9 * 3 + 1.5) + 2400 * 4.5)
    signs, arms = (
        (standardise(method(phi, h, np.zeros(3000, int))(rng, 200))[:, inside] ** 2)
        .sum(axis=1)
        .mean()
        / 3000
        for method in (shuffled_signs, shuffled_arms)
    )
    assert signs == pytest.approx(true_share, abs=0.06)
    assert arms < true_share - 0.1


def test_permutation_equals_the_enumeration_of_all_orders():
    phi, masks = np.random.default_rng(0).exponential(size=6), TINY[:, :6]
    exact = [
        max(abs(plain.t_pooled(order, rows)) for rows in as_sets(masks))
        for order in itertools.permutations(phi)
    ]
    arms = arms_of(np.resize([2.0, -2.0], 6), np.zeros(6, int))
    simulated = permutation_maxima(phi, arms, Membership(pack(masks), 6), draws=20_000, seed=1)
    assert_same_distribution(simulated, exact)


def test_correlations_follow_the_papers_formula():
    masks = np.random.default_rng(0).random((12, 90)) < np.linspace(0.1, 0.9, 12)[:, None]
    expected = [[plain.correlation(a, b, 90) for b in as_sets(masks)] for a in as_sets(masks)]
    found = SubgroupNormals(Membership(pack(masks), 90)).exact_correlations(slice(None))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("kind", ENDPOINTS)
@pytest.mark.parametrize("reference", REFERENCES)
def test_a_point_is_outside_the_band_exactly_when_its_p_value_says_so(table, kind, reference):
    helped = (table["arm"] == "drug") & (table["sex"] == "F")
    table["days"] += 120 * helped
    table.loc[helped, "died"] = "no"
    result = engine.screen(table, **{**QUICK, "draws": 999}, **ENDPOINTS[kind], reference=reference)
    estimate, p = result.subgroups["estimate"].to_numpy(), result.subgroups["p_value"].to_numpy()
    alphas = [0.5, 0.25, 0.1, 0.05, 2**-5, 0.001, 2**-10]
    for value in np.unique(p[(p > 1e-6) & (p < 0.999)]):
        alphas += [value * (1 - 1e-6), value * (1 + 1e-6)]
        if isinstance(result.homogeneity.distribution, Draws):
            alphas.append(value)
    assert len(alphas) > 7
    for alpha in alphas:
        lower, upper = result.band(1 - alpha)
        np.testing.assert_array_equal((estimate < lower) | (estimate > upper), p <= alpha)
        np.testing.assert_array_equal(result.outside(1 - alpha), p <= alpha)
    for s, q in result.to_dict()["homogeneity"]["critical_values"].items():
        beyond = result.subgroups["t"].abs() > (np.inf if q is None else q)
        np.testing.assert_array_equal(beyond, result.subgroups["s_value"] >= int(s))
    assert result.homogeneity.p_value == p.min()


def test_a_monte_carlo_p_value_has_a_floor(table):
    table["score"] += 10 * (table["arm"] == "drug") * (table["sex"] == "F")
    found = engine.screen(table, **QUICK, outcome="score").to_dict()["homogeneity"]
    assert (found["p_value"], found["at_floor"]) == (1 / 200, True)
    assert found["s_value"] == pytest.approx(math.log2(200))
    assert found["critical_values"]["10"] is None


def test_comparison_equals_separate_runs(table):
    options = {**QUICK, "outcome": "score"}
    compared = engine.screen(table, **options, compare=True).to_dict()["comparison"]
    separate = [engine.screen(table, **options, reference=name) for name in REFERENCES]
    assert compared == [result.homogeneity.to_dict() for result in separate]


@pytest.mark.parametrize("reference", REFERENCES)
def test_unequal_variance_warns_the_methods_that_assume_one(reference):
    table = small_trial(600)
    options = {**QUICK, "outcome": "score", "reference": reference}
    assert engine.screen(table, **options).warnings == []
    table["score"] += np.random.default_rng(0).normal(0, 3, 600) * (table["sex"] == "M")
    warnings = engine.screen(table, **options).warnings
    if reference in ("rerandomization", "studentized"):
        assert warnings == []
    else:
        assert "in 'sex = M' it is" in warnings[0]


@pytest.mark.parametrize(
    ("uneven", "noise", "warned"), [(True, 3, True), (True, 0, False), (False, 3, False)]
)
def test_studentized_warns_of_a_noisier_arm_under_unequal_allocation(uneven, noise, warned):
    table = small_trial(1200)
    drug = np.arange(1200) % (3 if uneven else 2) > 0
    table["arm"] = np.where(drug, "drug", "placebo")
    table["score"] = np.random.default_rng(0).normal(0, 1 + noise * drug)
    options = {**QUICK, "outcome": "score"}
    warnings = engine.screen(table, **options, reference="studentized").warnings
    assert ["arms are of unequal size" in text for text in warnings] == [True] * warned
    assert engine.screen(table, **options).warnings == []
