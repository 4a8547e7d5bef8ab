"""The rule that fills a role or asks."""

import pytest

from engine.proposing.evidence import winner
from engine.proposing.proposal import Candidate, Sketch


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({"name": 4}, {}, "first"),
        ({"name": 3}, {}, None),
        ({"name": 4}, {"values": 2}, "first"),
        ({"name": 4}, {"values": 3}, None),
        ({"name": 4, "doubt": -1}, {}, None),
        ({"name": 4}, {"values": 6, "doubt": -5}, None),
        ({"name": 4}, {"values": 6, "doubt": -6}, "first"),
    ],
)
def test_a_reading_needs_enough_points_and_a_margin(first, second, expected):
    assert winner({"first": first, "second": second}) == expected
    assert winner({"second": second, "first": first}) == expected


def test_a_role_is_filled_or_asked_with_its_evidence_and_a_given_one_stays():
    draft = Sketch({"id": "none"})
    draft.decide("id", {"a": {"it is unique": 9}}, "Which identifier?")
    draft.decide("strata", {("a", "b"): {"they name trials": 4, "unused": 0}}, "Which strata?")
    draft.decide("arm", {"a": {"it is even": 1}, "b": {"it is named": 4, "it is rare": -2}}, "Arm?")
    draft.decide("cluster", {"a": {"it is even": 1}})
    assert draft.options == {"id": "none", "strata": ["a", "b"]}
    assert draft.reasons == {"strata": "They name trials.", "arm": "Arm?"}
    assert draft.candidates == {
        "arm": [
            Candidate("b", {"arm": "b"}, "It is named, but it is rare."),
            Candidate("a", {"arm": "a"}, "It is even."),
        ]
    }
