"""A follow-up that is a logarithm, as the offset of a Poisson model is."""

from engine.doubts.doubt import Doubt, doubt
from engine.outcomes.count import Count
from engine.outcomes.follow_up import OFFSET_NAME, is_logarithm, logarithm_advice
from engine.table.values import is_numeric
from engine.trial.baseline import words
from engine.trial.trial import Trial


def logarithmic_exposure(trial: Trial) -> list[Doubt]:
    """A doubt if `exposure` is a logarithm, or if it is unset beside a column of offsets."""
    outcome, name = trial.outcome, trial.endpoint.exposure
    if not isinstance(outcome, Count):
        return []
    follow_ups = {name: outcome.exposure} if name else {}
    for other, column in () if name else trial.table.columns().items():
        if OFFSET_NAME.search(words(other)) and is_numeric(column):
            follow_ups[other] = column.to_numpy()[trial.rows]
    for other, values in follow_ups.items():
        if is_logarithm(other, values, outcome.value):
            message, remedies = logarithm_advice(other, values)
            unset = "" if name else "Every patient counts as followed for the same time. "
            return [doubt("exposure", [other], unset + message, *remedies)]
    return []
