"""Which groups of patients have an observed outcome in both arms. No other group gets an effect,
since a model would make up all of it."""

import numpy as np

from engine.outcomes.time_to_event import TimeToEvent
from engine.subgroups.membership import Membership
from engine.trial.trial import Trial


def observed_patients(trial: Trial) -> tuple[np.ndarray, str]:
    """Whose outcome is known (N,), and the reason for an arm that has none of them."""
    y = trial.outcome
    if not isinstance(y, TimeToEvent):
        return ~y.unobserved, "nobody has the outcome at the analysed visit"
    if trial.measure.is_ratio or np.isinf(y.horizon):
        first = y.time[y.value == 1].min(initial=np.inf)
        return (y.time >= first) | (y.rivals == 1), "everyone is censored before the first event"
    known = (y.time >= y.horizon) | (y.value + y.rivals > 0)
    return known, "everyone is censored before the horizon"


def are_observed(trial: Trial, members: Membership) -> tuple[np.ndarray, np.ndarray]:
    """Whether each group (k,) has an observed outcome in both arms, and whether the rest has.

    An arm without any patient there is not judged here.
    """
    known, inside, outside = observed_patients(trial)[0], *np.ones((2, len(members)), bool)
    for arm in () if known.all() else trial.arms.sides:
        patients, observed = members.count(arm), members.count(arm & known)
        inside &= (observed > 0) | (patients == 0)
        outside &= (observed < (arm & known).sum()) | (patients == arm.sum())
    return inside, outside


def why_unobserved(trial: Trial, mask: np.ndarray) -> str | None:
    """The reason why a group (N,) gets no effect, if one of its arms has no observed outcome."""
    known, reason = observed_patients(trial)
    for name, arm in zip(("treated", "control"), trial.arms.sides & mask, strict=True):
        if arm.any() and not known[arm].any():
            return f"in the {name} arm, {reason}"
    return None
