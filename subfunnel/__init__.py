"""Exhaustive subgroup screening of randomised trials, with calibrated bands.

`read_table` reads a trial's files, `screen` estimates the effect in every subgroup, and `plot`
draws the funnel. `forest` gives the planned subgroups, and `replicate` tries the findings in a
second trial. `omnibus`, `simultaneous` and `adjust` are the formal tests. The libraries behind a
name load when it is first used.
"""

# ruff: noqa: E402, F401

from subfunnel.launcher import require_own as _require_own

_require_own("engine")

import engine as _engine
from engine.core.notebook import ShownInNotebook as _ShownInNotebook
lazy from engine import (
    AdjustResult,
    Explorer,
    ForestResult,
    InputError,
    OmnibusResult,
    Proposal,
    ReplicateResult,
    ScreenResult,
    SimultaneousResult,
    __version__,
    adjust,
    forest,
    inspect,
    omnibus,
    propose,
    propose_roles,
    read_table,
    replicate,
    screen,
    simulate,
    simultaneous,
)
lazy from subfunnel.figure import plot
lazy from subfunnel.notebook import as_html as _as_html
lazy from subfunnel.report.writing import write_report

__all__ = ["plot", "write_report"]
__all__ += _engine.__all__

# Naming the function itself here would load it, and the numerical libraries with it.
_ShownInNotebook.as_html = lambda result: _as_html(result)
