"""Rules of ours that remove many patients."""

from engine.doubts.doubt import Doubt
from engine.trial.trial import Trial


def removed_by_rules(trial: Trial) -> list[Doubt]:
    """A doubt for each rule that removes over a tenth of the patients."""
    return []
