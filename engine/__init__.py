"""The statistics of subfunnel. `import subfunnel` offers the same names, and figures too.

The numerical libraries load when a name is first used, so that `subfunnel --help` is quick.
"""

from engine.core.errors import InputError
from engine.version import __version__
lazy from engine import simulate
lazy from engine.analyses.adjust.analysis import AdjustResult
lazy from engine.analyses.explore.explorer import Explorer
lazy from engine.analyses.forest.analysis import ForestResult
lazy from engine.analyses.omnibus.analysis import OmnibusResult
lazy from engine.analyses.replicate.analysis import ReplicateResult
lazy from engine.analyses.screen.result import ScreenResult
lazy from engine.analyses.simultaneous.analysis import SimultaneousResult
lazy from engine.api.analyses import adjust, omnibus, screen, simultaneous
lazy from engine.api.following import forest, replicate
lazy from engine.api.tables import inspect, propose, propose_roles, read_table
lazy from engine.proposing import Proposal

__all__ = [
    "AdjustResult",
    "Explorer",
    "ForestResult",
    "InputError",
    "OmnibusResult",
    "Proposal",
    "ReplicateResult",
    "ScreenResult",
    "SimultaneousResult",
    "__version__",
    "adjust",
    "forest",
    "inspect",
    "omnibus",
    "propose",
    "propose_roles",
    "read_table",
    "replicate",
    "screen",
    "simulate",
    "simultaneous",
]
