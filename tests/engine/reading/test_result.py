"""What the reader hands over: plain columns, the order of their levels, and progress."""

import io
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import engine
from benchmarks.reading import plain_inspect
from engine.reading.files import parse_files
from tests.engine.reading.writers import FORMATS, saved


@pytest.mark.parametrize("form", FORMATS)
def test_a_table_survives_parquet_and_json(table, form):
    steps = []
    files = [(f"t.{form}", FORMATS[form](table[:30]))]
    found = parse_files(files, progress=lambda share, text: steps.append(share))
    assert json.loads(json.dumps(found.attrs)) == found.attrs
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(found.to_parquet())), found)
    assert steps == sorted(steps)
    assert (steps[0], steps[-1]) == (0, 1)


def test_the_order_of_a_dictionary_outlasts_a_join():
    grades = pd.Categorical(["high", "low", "mid", "?"], ["low", "?", "mid", "high", "unused"])
    first = pd.DataFrame({"id": [1, 2, 3, 4], "grade": grades}).to_parquet()
    files = [("a.parquet", first), ("b.csv", b"id,grade\n1,high\n2,low\n3,mid\n4,\n5,extreme")]
    assert parse_files(files[:1]).attrs["orders"] == {"grade": ["low", "?", "mid", "high"]}
    joined = parse_files(files, missing="?")
    assert joined.attrs["orders"] == {"grade": ["low", "mid", "high", "extreme"]}
    assert joined["grade"].dropna().tolist() == ["high", "low", "mid", "extreme"]


def test_labels_follow_their_codes_and_numeric_ones_are_noted():
    frame = pd.DataFrame({"mood": [10, 2, 1], "grade": [1, 2, 3], "same": [0, 1, 1]})
    labels = {
        "mood": {10: "Bright", 1: "Low", 2: "Fair"},
        "grade": {1: "0", 2: "1", 3: "2"},
        "same": {0: "0", 1: "1"},
    }
    content = saved(lambda path: pyreadstat.write_dta(frame, path, variable_value_labels=labels))
    table = parse_files([("t.dta", content)])
    assert table.attrs["orders"]["mood"] == ["Low", "Fair", "Bright"]
    assert "stored codes ('grade: 0 is stored as 1')" in table.attrs["notes"][0]


def test_inspect_equals_the_plain_way(table):
    table = table.assign(
        gaps=table["weight"].mask(table.index % 7 == 0),
        running=range(len(table)),
        ties=table.index % 13,
        endless=np.where(table.index == 0, np.inf, table.index % 20),
        words=[f" w{n % 15}" if n % 9 else None for n in table.index],
        digits=pd.Categorical(table.index % 11),
        seen=pd.date_range("2020-01-01", periods=len(table)),
        one=1,
        none=None,
        blank=pd.Categorical([None] * len(table)),
    ).set_axis(table.index[::-1])
    assert engine.inspect(table)["columns"] == plain_inspect(table)
