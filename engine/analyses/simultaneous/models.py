"""One marginal model: an endpoint in a subgroup, with each treated arm against the control."""

from dataclasses import replace

import numpy as np

from engine.outcomes import Outcome
from engine.outcomes.fitting import Effect, Model


def fit_effects(
    model: Model,
    endpoint: Outcome,
    arm: np.ndarray,
    arms: int,
    terms: np.ndarray,
    strata: np.ndarray,
    clusters: np.ndarray | None,
) -> list[Effect]:
    """`arm` (n,) is 0 for control and 1 to `arms` for the treated."""
    reasons = [_unusable(model, endpoint.value[arm == code]) for code in range(arms + 1)]
    if reasons[0]:
        return [Effect(reason=f"the control arm {reasons[0]}")] * arms
    effects = [Effect(reason=f"the treated arm {reason}") for reason in reasons[1:]]
    usable = [code for code in range(1, arms + 1) if not reasons[code]]
    if not usable:
        return effects
    rows = np.isin(arm, [0, *usable])
    own = None if clusters is None else clusters[rows]
    marks = arm[rows, None] == usable
    fitted = model.effects(endpoint.take(rows), marks, terms[rows], strata[rows], own)
    for code, effect in zip(usable, fitted, strict=True):
        influence = np.zeros(len(rows))
        influence[rows] = 0 if effect.reason else effect.influence
        effects[code - 1] = replace(effect, influence=influence)
    return effects


def _unusable(model: Model, values: np.ndarray) -> str | None:
    return model.obstacle(values) if len(values) else "has no patients"
