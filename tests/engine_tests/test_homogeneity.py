import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import engine
from engine.effects.pseudo import pseudo_outcomes
from engine.homogeneity.distribution import Draws
from engine.homogeneity.integration import SubgroupNormals
from engine.homogeneity.permutation import permutation_maxima
from engine.homogeneity.rerandomization import Rerandomizer, rerandomization_maxima
from engine.homogeneity.studentized import studentized_maxima
from engine.normal_tail import FactoredNormals, normal_tail
from engine.options import REFERENCES
from engine.screening import plan_screen
from engine.subgroups.membership import Membership, pack
from tests import plain
from tests.support import ENDPOINTS, QUICK, small_trial


def as_sets(masks):
    return [set(np.flatnonzero(mask)) for mask in masks]


@pytest.mark.parametrize("kind", ENDPOINTS)
@pytest.mark.parametrize("reference", ["rerandomization", "studentized", "bonferroni_means"])
def test_results_equal_plain_loops(table, kind, reference):
    options = {**QUICK, **ENDPOINTS[kind], "reference": reference}
    plan = plan_screen(table, **options)
    pseudo = pseudo_outcomes(plan.trial, plan.options)
    phi, treated = pseudo.phi, plan.trial.treated
    result = engine.screen(table, **options)
    found = result.subgroups.set_index("label")
    members = as_sets(plan.family.membership.masks(slice(None)))
    for (definition, *_), rows in zip(plan.family.definitions, members, strict=True):
        row = found.loc[definition.label]
        assert row["n_treated"] == sum(treated[i] for i in rows)
        if kind != "time_to_event":
            for side, among in (("", rows), ("complement_", set(range(300)) - rows)):
                means = [np.mean([pseudo.y[i] for i in among if treated[i] == a]) for a in (1, 0)]
                assert row[side + "unadjusted"] == pytest.approx(means[0] - means[1])
        if reference == "bonferroni_means":
            t = plain.t_means(pseudo.y, treated, rows)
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
    [(rerandomization_maxima, plain.t_pooled), (studentized_maxima, plain.t_studentized)],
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
    rerandomizer = Rerandomizer(phi, h([0, 2, 5, 9]), strata)
    simulated = maxima(rerandomizer, Membership(pack(TINY), 10), draws=20_000, seed=1)
    assert_same_distribution(simulated, exact)


def test_permutation_equals_the_enumeration_of_all_orders():
    phi, masks = np.random.default_rng(0).exponential(size=6), TINY[:, :6]
    exact = [
        max(abs(plain.t_pooled(order, rows)) for rows in as_sets(masks))
        for order in itertools.permutations(phi)
    ]
    simulated = permutation_maxima(phi, Membership(pack(masks), 6), draws=20_000, seed=1)
    assert_same_distribution(simulated, exact)


def test_correlations_follow_the_papers_formula():
    masks = np.random.default_rng(0).random((12, 90)) < np.linspace(0.1, 0.9, 12)[:, None]
    expected = [[plain.correlation(a, b, 90) for b in as_sets(masks)] for a in as_sets(masks)]
    found = SubgroupNormals(Membership(pack(masks), 90)).exact_correlations(slice(None))
    np.testing.assert_allclose(found, expected, atol=1e-12)


def equicorrelated_tail(t, k, rho):
    def given(w):
        one = sum(stats.norm.sf((t + s * math.sqrt(rho) * w) / math.sqrt(1 - rho)) for s in (1, -1))
        return stats.norm.pdf(w) * -math.expm1(k * math.log1p(-min(one, 1 - 1e-16)))

    return 2 * integrate.quad(given, 0, t + 8, epsabs=0, points=[t * math.sqrt(rho)], limit=200)[0]


@pytest.mark.parametrize(("k", "rho", "copies"), [(600, 0.5, 2), (40, 0.9, 1), (5, 0.01, 3)])
def test_normal_tail_equals_a_one_dimensional_integral(k, rho, copies):
    """In up to 1,200 dimensions, with a singular matrix, and down to p = 1e-17."""
    matrix = np.tile(np.full((k, k), rho) + (1 - rho) * np.eye(k), (copies, copies))
    tail = normal_tail(FactoredNormals(matrix), draws=20_000, seed=1)
    for t in (2.2, 2.8, 3.4, 4.1, 5.0, 6.3, 9.0):
        truth = equicorrelated_tail(t, k, rho)
        assert tail.error(t) < 0.02 * truth
        assert tail.p_value(t) == pytest.approx(truth, abs=4 * tail.error(t) + 0.002 * truth)


@pytest.mark.parametrize("matrix", [[[1.0]], [[1.0, -1.0], [-1.0, 1.0]]])
def test_normal_tail_of_one_test(matrix):
    tail = normal_tail(FactoredNormals(np.array(matrix)), draws=10_000, seed=1)
    for t in (1.0, 1.96, 5.0):
        assert tail.p_value(t) == pytest.approx(2 * stats.norm.sf(t), rel=1e-4)


@pytest.mark.parametrize("kind", ENDPOINTS)
@pytest.mark.parametrize("reference", REFERENCES)
def test_a_point_is_outside_the_band_exactly_when_its_p_value_says_so(table, kind, reference):
    helped = (table["arm"] == "drug") & (table["sex"] == "F")
    table["days"] += 120 * helped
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
