"""Rows that are counts of patients are expanded."""

import pytest

from engine import InputError
from engine.reading.files import parse_files
from engine.reading.source import UnsettledError

COUNTS = "site,n0,e0,n1,e1\nA,3,1,2,2\nB,0,0,4,1\nC,2,0,1,0\n"


def read(text, frequency):
    return parse_files([("counts.csv", text.encode())], frequency=frequency)


def test_a_row_is_repeated_for_its_patients():
    table = read("arm,died,n/cell\nA,1,2\nA,0,0\nB,0,3\n", "n/cell")
    assert table.to_dict("list") == {"arm": list("AABBB"), "died": [1, 1, 0, 0, 0]}
    assert "The 3 rows were expanded to 5 patients." in table.attrs["notes"]


def test_events_among_patients_become_an_event_of_each_patient():
    table = read("arm,e,n\nA,1,3\nB,2,2\nC,0,1\n", "e / n")
    assert table.groupby("arm")["e"].agg(["sum", "size"]).to_numpy().tolist() == [
        [1, 3],
        [2, 2],
        [0, 1],
    ]


def test_each_arm_may_have_its_own_columns():
    table = read(COUNTS, "e0/n0,e1/n1")
    assert list(table) == ["site", "group", "event"]
    found = table.groupby(["group", "site"])["event"].agg(["sum", "size"])
    assert found.to_numpy().tolist() == [[1, 3], [0, 2], [2, 2], [1, 4], [0, 1]]


def test_a_new_column_does_not_replace_one_of_the_file():
    table = read("group,dead,alive\nA,1,2\nB,2,0\n", "dead,alive")
    assert table.value_counts().to_dict() == {("A", "dead"): 1, ("A", "alive"): 2, ("B", "dead"): 2}


@pytest.mark.parametrize(
    ("text", "frequency", "said"),
    [
        (COUNTS, "n2", "not in the table"),
        (COUNTS, "n0/e0", "'n0' exceeds 'e0' in 2 row"),
        (COUNTS, "e0/n0,n1", "one of the forms"),
        (COUNTS, "n0/n0", "each column once"),
        (COUNTS, "site", "holds text"),
        ("arm,n\nA,1.5\nB,2\n", "n", "holds 1.5"),
        ("arm,n\nA,-1\nB,2\n", "n", "holds -1"),
        ("arm,n\nA,\nB,2\n", "n", "an empty cell"),
        ("arm,n\nA,0\nB,0\n", "n", "counts no patients"),
        ("arm,n\nA,1e30\nB,2\n", "n", "SUBFUNNEL_MAX_ROWS"),
    ],
)
def test_what_cannot_be_counts_is_refused(text, frequency, said):
    with pytest.raises(InputError, match=said) as refusal:
        read(text, frequency)
    assert isinstance(refusal.value, UnsettledError)
