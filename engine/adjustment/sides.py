"""A subgroup and its complement, with the outcome that is averaged on each side."""

import numpy as np

from engine.adjustment.estimators import Side
from engine.data.trial import Trial
from engine.effects.survival import pseudo_observations, restricted_means
from engine.errors import InputError


def split(trial: Trial, inside: np.ndarray, expression: str) -> list[tuple[Side, str | None]]:
    """Both sides, each with the reason why it has no estimate, if there is one."""
    for rows, name in ((inside, "subgroup"), (~inside, "complement of the subgroup")):
        for arm, side in ((trial.treated, "treated"), (~trial.treated, "control")):
            if (count := int((rows & arm).sum())) < 2:
                raise InputError(
                    f"The {name} {expression} has {count} {side} patient(s). Choose a subgroup "
                    "that leaves at least two patients of each arm inside it and outside it."
                )
    y, known = _outcomes(trial, inside)
    found: list[tuple[Side, str | None]] = []
    for rows in (inside, ~inside):
        reason = None
        if not known[rows].all():
            reason = "in one arm, nobody is followed to the horizon"
        elif all(
            np.ptp(y[rows & arm]) <= 1e-9 * np.ptp(y) for arm in (trial.treated, ~trial.treated)
        ):
            reason = "the outcome does not vary within the arms"
        found.append((Side(rows, y), reason))
    return found


def _outcomes(trial: Trial, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a time to event: pseudo-observations within each side and arm, whose mean is that
    cell's Kaplan–Meier restricted mean. And whose outcome is known."""
    endpoint = trial.endpoint
    known = np.ones(trial.size, bool)
    if endpoint.time is None or endpoint.horizon is None:
        return endpoint.value, known
    y = np.empty(trial.size)
    for cell in (
        side & arm for side in (inside, ~inside) for arm in (trial.treated, ~trial.treated)
    ):
        time, event = endpoint.time[cell], endpoint.value[cell]
        y[cell] = pseudo_observations(time, event, min(endpoint.horizon, time.max()))
        mean = restricted_means(cell[None], endpoint.time, endpoint.value, endpoint.horizon)[0]
        known[cell] = not np.isnan(mean)
        y[cell] += np.nan_to_num(mean - y[cell].mean())
    return y, known
