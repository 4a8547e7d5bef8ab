"""One marginal model: an endpoint in a subgroup, with each treated arm against the control."""

from dataclasses import replace

import numpy as np

from engine.analyses.simultaneous.endpoints import EndpointData
from engine.outcomes.fitting import Effect, Model


def fit_effects(data: EndpointData, inside: np.ndarray, arms: int) -> list[Effect]:
    """The effect of each of the treated `arms` among the patients (N,) who are `inside`."""
    model, y, randomisation = data.model, data.trial.outcome, data.trial.arms
    reasons = [_unusable(model, y.value[inside & (data.arm == code)]) for code in range(arms + 1)]
    if reasons[0]:
        return [Effect(reason=f"the control arm {reasons[0]}")] * arms
    effects = [Effect(reason=f"the treated arm {reason}") for reason in reasons[1:]]
    usable = [code for code in range(1, arms + 1) if not reasons[code]]
    if not usable:
        return effects
    rows, clusters = inside & np.isin(data.arm, [0, *usable]), randomisation.in_cohort()[1]
    own = None if clusters is None else clusters[rows]
    marks = data.arm[rows, None] == usable
    fitted = model.effects(y.take(rows), marks, data.terms[rows], randomisation.strata[rows], own)
    for code, effect in zip(usable, fitted, strict=True):
        influence = np.zeros(len(rows))
        influence[rows] = 0 if effect.reason else effect.influence
        effects[code - 1] = replace(effect, influence=influence)
    return effects


def _unusable(model: Model, values: np.ndarray) -> str | None:
    return model.obstacle(values) if len(values) else "has no patients"
