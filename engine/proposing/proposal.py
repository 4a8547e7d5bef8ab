"""What a proposal says: the roles that are filled, those that are open, and why."""

from dataclasses import dataclass, field
from typing import Any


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
    endpoints. `left_out` says why each remaining column is not proposed as a variable.
    """

    options: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    candidates: dict[str, list[Candidate]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
