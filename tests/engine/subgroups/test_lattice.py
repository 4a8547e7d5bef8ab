import numpy as np
import pandas as pd
import pytest

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.analyses.screen.distribution import pooled_extremes, standardise
from engine.subgroups.lattice import Lattice

PATIENTS = 1500


@pytest.fixture(scope="module")
def wide():
    """Numbers, flags and a site with many levels, some with missing values, and an alias."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(PATIENTS, 5))).add_prefix("x")
    for name in "abcdefg":
        table[name] = rng.choice(["no", "yes"], PATIENTS, p=[0.8, 0.2])
    table["site"] = rng.choice(list("pqrstu"), PATIENTS)
    table["again"] = table["a"]
    for name in ("x0", "b", "site"):
        table.loc[rng.random(PATIENTS) < 0.05, name] = np.nan
    options = {"arm": "arm", "treated": 1, "outcome": "y", "covariates": list(table)}
    table = table.assign(arm=rng.integers(2, size=PATIENTS), y=rng.normal(size=PATIENTS))
    return table, options | {"learners": "none"}


@pytest.mark.parametrize(
    "family",
    [{}, {"depth": 3}, {"depth": 4, "min_per_arm": 40}, {"unions": True, "missing_level": True}],
)
def test_cells_multiply_out_to_the_membership_matrix(wide, family):
    table, options = wide
    members = plan_screen(table, **options, **family).family.membership
    lattice, masks = Lattice.of(members, 10_000), members.masks(slice(None))
    np.testing.assert_array_equal(lattice.signs @ lattice.cells.toarray(), masks)
    rows = standardise(np.random.default_rng(1).exponential(size=(150, PATIENTS)))
    factor = (members.sizes * (1 - members.sizes / PATIENTS)) ** -0.5
    t = np.abs(rows @ masks.T) * factor
    largest, ratios = pooled_extremes(members, 10_000)(rows.astype(np.float32))
    np.testing.assert_allclose(ratios, np.exp(4 * t).sum(axis=1), rtol=1e-3)
    excess = largest - t.max(axis=1)
    assert excess.min() > 0
    assert excess.max() < 5e-4


def test_names_and_order_change_no_digit_of_a_band(wide):
    table, options = wide
    renamed = table.replace({"no": "z", "yes": "y"})
    first = engine.screen(table, **options, draws=1000)
    second = engine.screen(
        renamed, **options | {"covariates": options["covariates"][::-1]}, draws=1000
    )
    assert first.homogeneity.distribution.to_dict() == second.homogeneity.distribution.to_dict()
