"""What a proposal says: the roles that are filled, those that are open, and why."""

from dataclasses import dataclass, field
from typing import Any

from engine.options.parsers import parse_texts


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
class Draft(Proposal):
    """A proposal in the making. Whatever is already in its options stays as it is."""

    def fill(self, role: str, value: Any, reason: str) -> None:
        """Propose a value for a role, unless it has one."""
        if role not in self.options:
            self.options[role], self.reasons[role] = value, reason

    def leave_open(self, role: str, reason: str, candidates: list[Candidate]) -> None:
        """Say why a role has no value and offer candidates, unless it has one."""
        if role not in self.options:
            self.reasons[role] = reason
            if candidates:
                self.candidates[role] = candidates

    def listed(self, role: str) -> list[str]:
        """An option that may hold one value or several, as a list of texts."""
        return list(parse_texts(role, self.options[role])) if role in self.options else []
