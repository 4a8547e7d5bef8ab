"""The statistics of subfunnel. `docs/reference.md` describes what is exported here."""

from engine import simulate
from engine.adjustment.analysis import AdjustResult, adjust
from engine.benefit.analysis import OmnibusResult, omnibus
from engine.data.columns import inspect
from engine.errors import InputError
from engine.exploring.explorer import Explorer
from engine.marginal.analysis import SimultaneousResult, simultaneous
from engine.proposing import Proposal, propose, propose_roles
from engine.reading.files import read_table
from engine.screen_result import ScreenResult
from engine.screening import screen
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
