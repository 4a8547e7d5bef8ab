"""Lists of ticked boxes, the negatives of accounting, and R's missing value."""

import numpy as np
import pandas as pd
import pytest

import engine
from tests.support import public_file


def read(tmp_path, cells, beside="70.5", sep=",", **options):
    path = tmp_path / "trial.csv"
    frame = pd.DataFrame({"id": range(3 * len(cells)), "weight": beside, "x": cells * 3})
    frame.to_csv(path, index=False, sep=sep)
    table = engine.read_table(path, **options)
    return table["x"].tolist()[: len(cells)], table


@pytest.mark.parametrize(
    "cells",
    [["1", "2,3", "1,4", "3"], ["2,3", "1,2"], ["3,1", "1", "1,3"], [*"123456", "1,2", "1,2,10"]],
)
def test_ticked_boxes_stay_text(tmp_path, cells):
    values, table = read(tmp_path, cells)
    assert values == cells
    assert any("list codes" in note for note in table.attrs["notes"])


def test_ticked_boxes_are_no_evidence_of_a_decimal_comma(tmp_path):
    values, table = read(tmp_path, ["1", "2", "3", "2,3"], beside="1.234")
    assert (values[-1], table["weight"][0]) == ("2,3", 1.234)


def test_possible_boxes_among_decimal_commas_give_a_warning_whose_remedy_works(tmp_path):
    cells, file = ["1", "2", "3", "2,3"], {"beside": "70,5", "sep": ";"}
    assert "If it lists codes" in read(tmp_path, cells, **file)[1].attrs["warnings"][0]
    values, table = read(tmp_path, cells, **file, decimal="point")
    assert (values, table["weight"][0]) == (cells, 70.5)


def test_decimal_commas_are_still_read(tmp_path):
    assert read(tmp_path, ["72,5", "80,1", "66"])[0] == [72.5, 80.1, 66]
    assert read(tmp_path, ["1", "2,3"], beside="70,5", sep=";")[0] == [1, 2.3]
    assert read(tmp_path, ["1", "2,3"], decimal="comma")[0] == [1, 2.3]


@pytest.mark.parametrize("form", ["({})", "{}-"])
@pytest.mark.parametrize("numbers", [[-0.1, 0.4, 2, -3, 1.5, 7.25], list(range(-12, 5))])
def test_negatives_of_accounting_are_read_with_a_note(tmp_path, form, numbers):
    values, table = read(tmp_path, [form.format(-n) if n < 0 else str(n) for n in numbers])
    assert values == numbers
    assert any("read as negative" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    "cells",
    [
        ["1-", "1", "2-", "2", "3-", "3", "4-", "4"],
        ["(1)", "(2)", "4.5", "3.1", "2.2", "8.4", "7.7", "6.1"],
        ["0.5-", "1.5-", "2.5-", "0"],
        [f"(0.{digit})" for digit in range(1, 9)],
        ["(0.1)", "-0.2", "4.5", "3.1", "2.2", "8.4", "7.7"],
    ],
)
def test_grades_footnotes_and_bands_stay_text(tmp_path, cells):
    assert read(tmp_path, cells)[0] == cells


def test_the_missing_value_of_r_is_quiet_in_arithmetic():
    table = engine.read_table(public_file("pitfalls/r_na_warning.rds"))
    numbers = table.select_dtypes(float).to_numpy()
    with np.errstate(invalid="raise"):
        assert np.isnan(numbers + 1).any()
