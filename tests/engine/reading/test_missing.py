"""Codes for missing values: for all columns or for one, by value or by label."""

import json

import pandas as pd
import pyreadstat
import pytest

from engine.core.errors import InputError
from engine.reading.files import parse_files
from engine.reading.missing import missing_text
from engine.reading.source import ReadOptions, with_reading
from tests.engine.reading.writers import saved

FILES = [("t.csv", b"id,years,days,pain,grade\nA,99,99,-99,ND\nB,50,7,-98,9=Lost\nC,99,8,2,x\n")]


def gaps(table):
    return {name: count for name, count in table.isna().sum().items() if count}


@pytest.mark.parametrize(
    "given",
    [
        {"years": [99], "pain": ["-99", -98], "*": "nd"},
        {"YEARS": 99.0, "pain": "-99,-98", "grade": ["ND"]},
        "years=99; pain = -99, -98; ND",
    ],
)
def test_codes_of_one_column_leave_the_others_alone(given):
    table = parse_files(FILES, missing=given)
    assert gaps(table) == {"years": 2, "pain": 2, "grade": 1}
    assert "in 'years', 2 of '99'" in table.attrs["notes"][0]
    assert not table.attrs["warnings"]
    stored = json.loads(json.dumps(ReadOptions.parse({"missing": given}).to_dict()))
    assert gaps(parse_files(FILES, **stored)) == gaps(table)
    assert gaps(parse_files(FILES, missing=missing_text(stored["missing"]))) == gaps(table)


def test_a_list_holds_in_every_column_and_says_so():
    table = parse_files(FILES, missing="99,ND")
    assert gaps(table) == {"years": 2, "days": 1, "grade": 1}
    assert "in 'days', 1 of '99'" in table.attrs["notes"][0]
    assert "write years=99" in table.attrs["notes"][0]
    assert ReadOptions.parse({"missing": "99,<=LOD"}).to_dict()["missing"] == ["99", "<=LOD"]
    for given in ("9=Lost", ["9=Lost"]):
        assert gaps(parse_files(FILES, missing=given)) == {"grade": 1}


def test_what_touches_nothing_is_said():
    with pytest.raises(InputError, match=r"column 'year'.*Did you mean 'years'"):
        parse_files(FILES, missing="year=99")
    one, two = parse_files(FILES, missing="days=99,98; Lots").attrs["warnings"]
    assert "'98', which 'days' does not hold" in one
    assert "'Lots', which no column holds" in two


def test_a_column_of_one_of_several_files():
    table = parse_files([*FILES, ("u.csv", b"id,z\nA,99\nB,1\nC,2")], missing="z=99")
    assert gaps(table) == {"z": 1}
    assert not table.attrs["warnings"]


@pytest.mark.parametrize("given", ["not done,Refused", [8, "X"], "rating=Not done; smokes=X"])
def test_by_label_or_by_code(given):
    frame = pd.DataFrame({"rating": [2, 8, 1, 8], "smokes": list("YNXN"), "other": [1, 2, 3, 4]})
    labels = {
        "rating": {1: "Poor", 2: "Good", 8: "Not done"},
        "smokes": {"Y": "Yes", "N": "No", "X": "Refused"},
    }
    content = saved(lambda path: pyreadstat.write_sav(frame, path, variable_value_labels=labels))
    table = parse_files([("t.sav", content)], missing=given)
    assert gaps(table) == {"rating": 2, "smokes": 1}
    assert table.attrs["codes"]["rating"] == {"1": "Poor", "2": "Good"}
    assert table.attrs["orders"]["rating"] == ["Poor", "Good"]


def test_a_change_adds_codes_and_replaces_the_rest():
    before = {"missing": ["ND"], "sheet": "A", "keep_case": True}
    assert with_reading(before, {"missing": "-9", "sheet": "B"}) == {
        "sheet": "B",
        "missing": ["ND", "-9"],
        "keep_case": True,
    }
    once = with_reading(before, {"missing": {"score": ["-99"]}})
    twice = with_reading(once, {"missing": {"score": [-98, -99]}})
    assert twice["missing"] == {"*": ["ND"], "score": ["-99", "-98"]}
    assert with_reading({}, {}) == {}
