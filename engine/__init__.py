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

if TYPE_CHECKING:
    from engine.api import (
        AdjustResult,
        Explorer,
        OmnibusResult,
        Proposal,
        ScreenResult,
        SimultaneousResult,
        adjust,
        inspect,
        omnibus,
        propose,
        propose_roles,
        read_table,
        screen,
        simulate,
        simultaneous,
    )
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            globals()[name] = getattr(_import_module("engine.api"), name)
            return globals()[name]
        raise AttributeError(f"module 'engine' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
