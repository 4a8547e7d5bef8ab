import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine.data.codes import Coded


@pytest.mark.parametrize("seed", range(5))
def test_imbalance_is_a_chi_squared_test_of_quartiles_and_missing(seed):
    rng = np.random.default_rng(seed)
    treated, verdicts = rng.random(400) < 0.6, set()
    noise = np.where(rng.random(400) < 0.1, np.nan, rng.normal(size=400))
    for shift in np.arange(0, 1.2, 0.02):
        column = pd.Series(noise + shift * treated).round(1)
        counts = pd.crosstab(np.ceil(4 * column.rank(pct=True)).fillna(0), treated)
        expected = stats.chi2_contingency(counts).pvalue < 1e-5
        assert Coded.of(column).is_unbalanced(treated, np.zeros(400, int)) == expected
        verdicts.add(expected)
    assert verdicts == {True, False}


def test_a_copy_is_a_rank_correlation_next_to_one():
    rng = np.random.default_rng(0)
    first, noise = pd.Series(rng.normal(size=300)), rng.normal(size=300)
    verdicts = set()
    for spread in np.geomspace(1e-3, 0.1, 30):
        second = (-np.exp(first + spread * noise)).mask(first > 1.5)
        expected = abs(first.corr(second, "spearman")) > 0.9999
        assert Coded.of(first).is_copy_of(Coded.of(second)) == expected
        verdicts.add(expected)
    assert verdicts == {True, False}
