"""The kinds of outcome and their measures of effect. No other package tells them apart.

A kind is one file that implements `protocol.Outcome`, and one entry of `KINDS`.
"""

from engine.outcomes.kinds import KINDS, MEASURES, MODELS, kind_of, measure_of, require_own_options
from engine.outcomes.protocol import Display, Fit, Measure, Outcome, Run
from engine.outcomes.scores import Scores
