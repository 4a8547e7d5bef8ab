"""What a proposal says: the roles that are filled, those that are open, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.options.parsers import parse_texts
from engine.proposing.evidence import Evidence, explain, ranked, winner

# The evidence for each value that a role could have. A tuple stands for a list of values.
type Readings = Mapping[Any, Evidence]
MOST_CANDIDATES = 12


@dataclass(frozen=True)
class Candidate:
    """One plausible reading of an open role. `options` holds all that choosing it sets."""

    label: str
    options: dict[str, Any]
    reason: str


@dataclass(frozen=True)
class Proposal:
    """The roles that a table supports, for a person to confirm.

    `options` can be passed to `screen`: it holds what was given and what the data support, and
    lacks every role that is open. `reasons` says for each role why it is proposed or left open.
    `candidates` lists the plausible readings of an open role, and for "outcome" also the other
    endpoints, each with all the options that it needs. If a given `where` leaves patients
    repeated, its candidates are narrower filters. `left_out` says why each remaining column is not
    proposed as a variable.
    """

    options: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    candidates: dict[str, list[Candidate]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Sketch(Proposal):
    """A proposal in the making. Whatever is already in its options stays as it is."""

    def decide(
        self, role: str, readings: Readings, question: str = "", offered: Sequence[Candidate] = ()
    ) -> None:
        """Fill an open role with the reading that wins, or else ask the question if there is one.

        The candidates are the plausible readings, unless others are `offered`.
        """
        values = {own: own if isinstance(own, str) else list(own) for own in ranked(readings)}
        if role not in self.options and (best := winner(readings)) is not None:
            self.options[role], self.reasons[role] = values[best], explain(readings[best])
        elif role not in self.options and question:
            self.reasons[role], plausible = question, []
            for own, value in list(values.items())[:MOST_CANDIDATES]:
                label = own if isinstance(own, str) else ", ".join(own)
                plausible.append(Candidate(label, {role: value}, explain(readings[own])))
            self.candidates.update({role: [*offered] or plausible} if offered or plausible else {})

    def listed(self, role: str) -> list[str]:
        """An option that may hold one value or several, as a list of texts."""
        return list(parse_texts(role, self.options[role])) if role in self.options else []
