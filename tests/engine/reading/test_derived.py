"""Columns that are computed as the files are read."""

import numpy as np
import pytest

from engine.reading.files import parse_files
from engine.reading.source import UnsettledError, with_reading

FILE = [("trial.csv", b"arm,ward,x,big\nA,1,0,1\nB,1,-1.5,2\nB,,,900\n")]


def test_a_logarithm_is_undone_and_columns_are_combined():
    table = parse_files(FILE, derive="exp(x), arm:ward")
    np.testing.assert_allclose(table["exp(x)"], [1, 0.22313016, np.nan])
    assert table["arm:ward"].fillna("").tolist() == ["A / 1", "B / 1", ""]


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("x", "already"),
        ("x+1", "cannot be"),
        ("arm:wards", "Did you mean 'ward'"),
        ("exp(arm)", "does not hold logarithms"),
        ("exp(big)", "does not hold logarithms"),
    ],
)
def test_a_formula_that_does_not_fit_is_refused(formula, said):
    with pytest.raises(UnsettledError, match=said):
        parse_files(FILE, derive=formula)


def test_a_remedy_keeps_the_columns_that_were_added_before():
    assert with_reading({"derive": ["a:b"]}, {"derive": "exp(x)"}) == {"derive": ["a:b", "exp(x)"]}
