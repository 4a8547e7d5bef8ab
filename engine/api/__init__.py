"""The public functions and classes, which `engine` and `subfunnel` load on first use."""

import engine.simulate as simulate
from engine.analyses.adjust.analysis import AdjustResult
from engine.analyses.explore.explorer import Explorer
from engine.analyses.omnibus.analysis import OmnibusResult
from engine.analyses.screen.result import ScreenResult
from engine.analyses.simultaneous.analysis import SimultaneousResult
from engine.api.analyses import adjust, omnibus, screen, simultaneous
from engine.api.tables import inspect, propose, propose_roles, read_table
from engine.proposing import Proposal

__all__ = [
    "AdjustResult",
    "Explorer",
    "OmnibusResult",
    "Proposal",
    "ScreenResult",
    "SimultaneousResult",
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
