"""Exhaustive subgroup screening of randomised trials, with calibrated bands.

`read_table` reads a trial's files, `screen` estimates the effect in every subgroup, and `plot`
draws the funnel. `omnibus`, `simultaneous` and `adjust` are the formal tests. The libraries behind
a name load when it is first used.
"""

from typing import TYPE_CHECKING

import engine as _engine
from engine.core.notebook import ShownInNotebook as _ShownInNotebook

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
    "plot",
    "propose",
    "propose_roles",
    "read_table",
    "screen",
    "simulate",
    "simultaneous",
]

if TYPE_CHECKING:
    from engine import (
        AdjustResult,
        Explorer,
        InputError,
        OmnibusResult,
        Proposal,
        ScreenResult,
        SimultaneousResult,
        __version__,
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
    from subfunnel.figure import plot
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            from subfunnel.figure import plot

            return plot
        if name in _engine.__all__:
            return getattr(_engine, name)
        raise AttributeError(f"module 'subfunnel' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


def _as_html(result: object) -> str:
    from subfunnel.notebook import as_html

    return as_html(result)


_ShownInNotebook.as_html = _as_html
