"""The statistics of subfunnel. `import subfunnel` offers the same names, and figures too.

The numerical libraries load when a name is first used, so that `subfunnel --help` is quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from engine.core.errors import InputError
from engine.version import __version__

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

if TYPE_CHECKING:
    from engine import simulate
    from engine.analyses.adjust.analysis import AdjustResult
    from engine.analyses.explore.explorer import Explorer
    from engine.analyses.forest.analysis import ForestResult
    from engine.analyses.omnibus.analysis import OmnibusResult
    from engine.analyses.replicate.analysis import ReplicateResult
    from engine.analyses.screen.result import ScreenResult
    from engine.analyses.simultaneous.analysis import SimultaneousResult
    from engine.api.analyses import adjust, omnibus, screen, simultaneous
    from engine.api.following import forest, replicate
    from engine.api.tables import inspect, propose, propose_roles, read_table
    from engine.proposing import Proposal
else:
    _MODULES = {
        "AdjustResult": "analyses.adjust.analysis",
        "Explorer": "analyses.explore.explorer",
        "ForestResult": "analyses.forest.analysis",
        "OmnibusResult": "analyses.omnibus.analysis",
        "Proposal": "proposing",
        "ReplicateResult": "analyses.replicate.analysis",
        "ScreenResult": "analyses.screen.result",
        "SimultaneousResult": "analyses.simultaneous.analysis",
        "adjust": "api.analyses",
        "omnibus": "api.analyses",
        "screen": "api.analyses",
        "simultaneous": "api.analyses",
        "forest": "api.following",
        "replicate": "api.following",
        "inspect": "api.tables",
        "propose": "api.tables",
        "propose_roles": "api.tables",
        "read_table": "api.tables",
    }

    def __getattr__(name: str) -> object:
        if name == "simulate":
            return _import_module("engine.simulate")
        if name not in _MODULES:
            raise AttributeError(f"module 'engine' has no attribute '{name}'")
        globals()[name] = getattr(_import_module(f"engine.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
