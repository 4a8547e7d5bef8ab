"""Exhaustive subgroup screening of randomised trials, with calibrated bands.

`read_table` reads a trial's files, `screen` estimates the effect in every subgroup, and `plot`
draws the funnel. `forest` gives the planned subgroups, and `replicate` tries the findings in a
second trial. `omnibus`, `simultaneous` and `adjust` are the formal tests. The libraries behind a
name load when it is first used.
"""

from typing import TYPE_CHECKING

from subfunnel.launcher import require_own as _require_own

_require_own("engine")

import engine as _engine  # noqa: E402
from engine.core.notebook import ShownInNotebook as _ShownInNotebook  # noqa: E402

# ruff: noqa: F405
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
    "plot",
    "propose",
    "propose_roles",
    "read_table",
    "replicate",
    "screen",
    "simulate",
    "simultaneous",
    "write_report",
]

if TYPE_CHECKING:
    from engine import *  # noqa: F403
    from subfunnel.figure import plot
    from subfunnel.report.writing import write_report
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            from subfunnel.figure import plot

            return plot
        if name == "write_report":
            from subfunnel.report.writing import write_report

            return write_report
        if name in _engine.__all__:
            return getattr(_engine, name)
        raise AttributeError(f"module 'subfunnel' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


def _as_html(result: object) -> str:
    from subfunnel.notebook import as_html

    return as_html(result)


_ShownInNotebook.as_html = _as_html
