import numpy as np
import pandas as pd
import pytest

from app.storage import tables
from engine import InputError
from engine.core.errors import Advice, Remedy
from engine.reading.source import UnsettledError


def test_a_packed_table_comes_back_exactly():
    frame = pd.DataFrame(
        {
            "dose é": [0.1 + 0.2, np.nan, -np.inf],
            "text": pd.Series(["NA", None, ""], dtype="str"),
            "no text": pd.Series([None] * 3, dtype="str"),
            "grade": pd.Categorical(["low", None, "high"], ["low", "unused", "high"], ordered=True),
            "site": pd.Categorical([10.0, 2.5, np.nan], [10.0, 2.5]),
        }
    )
    remedy = Remedy("Treat as missing", reading={"missing": {"age": ["999"]}})
    frame.attrs = {"warnings": ["Plain.", Advice("Far out.", remedy)], "other": {1: ("a", None)}}
    again = tables.unpack(tables.pack(frame))
    pd.testing.assert_frame_equal(again, frame, check_exact=True)
    assert again.attrs == frame.attrs
    assert again.attrs["warnings"][1].remedies == (remedy,)
    assert tables.pack(again) == tables.pack(frame)


@pytest.mark.parametrize("kind", [InputError, UnsettledError])
def test_a_refusal_comes_back_with_its_kind_and_remedies(kind, monkeypatch):
    remedy = Remedy("Read 'B'", reading={"sheet": "B"})

    def refuse(*_, **__):
        raise kind("Which sheet?", remedy)

    monkeypatch.setattr(tables, "parse_files", refuse)
    with pytest.raises(InputError, match="Which sheet") as caught:
        tables.unpack(tables.read([], {}))
    assert (caught.type, caught.value.remedies) == (kind, (remedy,))


def test_a_damaged_or_newer_table_is_refused(table, monkeypatch):
    packed = tables.pack(table)
    with pytest.raises(InputError, match="damaged"):
        tables.unpack(packed[:-20])
    monkeypatch.setattr(tables, "FORMAT", 0)
    with pytest.raises(InputError, match="Upgrade"):
        tables.unpack(packed)
