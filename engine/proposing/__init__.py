"""Propose each column's role from its name, label and values. A person confirms the proposal."""

from engine.proposing.endpoint_list import propose_endpoints
from engine.proposing.proposal import Candidate, Proposal
from engine.proposing.roles import propose, propose_roles

__all__ = ["Candidate", "Proposal", "propose", "propose_endpoints", "propose_roles"]
