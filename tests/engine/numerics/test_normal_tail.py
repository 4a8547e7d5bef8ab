import math

import numpy as np
import pytest
from scipy import integrate, stats

from engine.numerics.normal_tail import FactoredNormals, normal_tail
from engine.numerics.radial_tail import radial_tail


def equicorrelated_tail(t, k, rho, signs=(1, -1)):
    def given(w):
        one = sum(stats.norm.sf((t + s * math.sqrt(rho) * w) / math.sqrt(1 - rho)) for s in signs)
        return stats.norm.pdf(w) * -math.expm1(k * math.log1p(-min(one, 1 - 1e-16)))

    reach, peaks = abs(t) + 8, [sign * t * math.sqrt(rho) for sign in (1, -1)]
    return integrate.quad(given, -reach, reach, epsabs=0, points=peaks, limit=200)[0]


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(("k", "rho", "copies"), [(2, 0.7, 1), (9, 0.4, 2), (24, 0.9, 1)])
def test_rays_and_the_whole_curve_equal_the_integral_where_the_tail_is_large(k, rho, copies, sides):
    matrix = np.tile(np.full((k, k), rho) + (1 - rho) * np.eye(k), (copies, copies))
    normals, t = FactoredNormals(matrix), np.array([-0.8, 0, 0.6, 1.1, 1.7, 2.3][2 * sides - 2 :])
    truth = np.array([equicorrelated_tail(one, k, rho, (1, -1)[:sides]) for one in t])
    rng = np.random.default_rng(0)
    found, error = radial_tail(normals.factor, t, points=80_000, sides=sides, rng=rng)
    assert error.max() < 0.002
    assert (np.abs(found - truth) < 5 * error + 2e-5).all()
    curve = normal_tail(normals, draws=10_000, seed=1, sides=sides)
    np.testing.assert_allclose(curve.p_value(t), truth, atol=0.004)
