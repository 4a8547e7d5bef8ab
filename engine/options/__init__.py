"""Every option, declared once with its parser, its default and its help.

The command line builds its flags from here, so importing this loads no numerical library.
"""

from engine.options.analyses import (
    ALTERNATIVES,
    ANALYSES,
    CALIBRATIONS,
    DF_RULES,
    LEARNERS,
    REFERENCES,
    AdjustOptions,
    EndpointOptions,
    OmnibusOptions,
    ScreenOptions,
    SimultaneousOptions,
)
from engine.options.base import Options
from engine.options.trial import FamilyOptions, OutcomeOptions, PatientOptions, TrialOptions

__all__ = [
    "ALTERNATIVES",
    "ANALYSES",
    "CALIBRATIONS",
    "DF_RULES",
    "LEARNERS",
    "REFERENCES",
    "AdjustOptions",
    "EndpointOptions",
    "FamilyOptions",
    "OmnibusOptions",
    "Options",
    "OutcomeOptions",
    "PatientOptions",
    "ScreenOptions",
    "SimultaneousOptions",
    "TrialOptions",
]
