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
    Method,
    OmnibusOptions,
    ScreenOptions,
    SimultaneousOptions,
)
from engine.options.base import Options
from engine.options.following import ForestOptions, ReplicateOptions
from engine.options.trial import (
    ArmComparison,
    Design,
    Endpoint,
    OutcomeOptions,
    TrialOptions,
    Variables,
)

ANALYSES.update(forest=ForestOptions, replicate=ReplicateOptions)
