"""List every endpoint that a table's columns could give."""

from engine.data.roles import propose_endpoints

__all__ = ["propose_endpoints"]
