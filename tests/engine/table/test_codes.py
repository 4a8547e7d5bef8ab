import numpy as np
import pandas as pd

from engine.table.codes import Coded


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
