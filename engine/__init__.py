"""The statistics of subfunnel. `docs/reference.md` describes what is exported here."""

from engine import simulate
from engine.analyses.adjust.analysis import AdjustResult, adjust
from engine.analyses.explore.explorer import Explorer
from engine.analyses.omnibus.analysis import OmnibusResult, omnibus
from engine.analyses.screen.analysis import screen
from engine.analyses.screen.result import ScreenResult
from engine.analyses.simultaneous.analysis import SimultaneousResult, simultaneous
from engine.core.errors import InputError
from engine.proposing import Proposal, propose, propose_roles
from engine.reading.files import read_table
from engine.table.columns import inspect
from engine.version import __version__

__all__ = [
    "AdjustResult",
    "Explorer",
    "InputError",
    "OmnibusResult",
    "Proposal",
    "ScreenResult",
    "SimultaneousResult",
    "__version__",
    "adjust",
    "inspect",
    "omnibus",
    "propose",
    "propose_roles",
    "read_table",
    "screen",
    "simulate",
    "simultaneous",
]
