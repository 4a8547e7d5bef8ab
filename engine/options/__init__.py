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
from engine.options.following import ForestOptions, ReplicateOptions
from engine.options.trial import FamilyOptions, OutcomeOptions, PatientOptions, TrialOptions

ANALYSES.update(forest=ForestOptions, replicate=ReplicateOptions)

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
    "ForestOptions",
    "OmnibusOptions",
    "Options",
    "OutcomeOptions",
    "PatientOptions",
    "ReplicateOptions",
    "ScreenOptions",
    "SimultaneousOptions",
    "TrialOptions",
]
