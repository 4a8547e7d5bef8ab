"""The one rule by which every role is filled or left open.

A role has several readings, such as the columns that could be the arm. Each reading has a table of
evidence: statements about it, with positive points if they speak for it, negative points if they
speak against it, and none if they do not hold.
"""

from collections.abc import Mapping

type Evidence = Mapping[str, float]

ENOUGH, MARGIN = 4, 2
RULED_OUT = -100


def points(evidence: Evidence) -> float:
    return float(sum(evidence.values()))


def ranked[T](readings: Mapping[T, Evidence]) -> list[T]:
    """The readings with more for them than against them, the best first."""
    plausible = [reading for reading in readings if points(readings[reading]) > 0]
    return sorted(plausible, key=lambda reading: -points(readings[reading]))


def winner[T](readings: Mapping[T, Evidence]) -> T | None:
    """The reading that has enough points and a clear margin over the others, if there is one."""
    order = ranked(readings)
    # A rival counts with all that speaks for it, so that doubts about one reading elect no other.
    rivals = (sum(max(own, 0) for own in readings[rival].values()) for rival in order[1:])
    needed = max(ENOUGH, max(rivals, default=0) + MARGIN)
    return order[0] if order and points(readings[order[0]]) >= needed else None


def strongest(evidence: Evidence) -> dict[str, float]:
    """Only the best of statements that overlap, so that one sign is not counted twice."""
    return dict([max(evidence.items(), key=lambda entry: entry[1])])


def explain(evidence: Evidence) -> str:
    """A sentence with what speaks for a reading, and what against it."""
    text = ", and ".join(statement for statement, own in evidence.items() if own > 0)
    text += "".join(f", but {statement}" for statement, own in evidence.items() if own < 0)
    return f"{text[:1].upper()}{text[1:]}."
