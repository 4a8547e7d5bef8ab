"""A subgroup and its complement, with the outcome that is averaged on each side."""

import numpy as np

from engine.analyses.adjust.estimators import Side
from engine.core.errors import InputError
from engine.subgroups.observed import why_unobserved
from engine.trial.trial import Trial


def split(trial: Trial, inside: np.ndarray, expression: str) -> list[Side]:
    """The subgroup, and then its complement."""
    for rows, name in ((inside, "subgroup"), (~inside, "complement of the subgroup")):
        for arm, side in ((trial.treated, "treated"), (~trial.treated, "control")):
            if (count := int((rows & arm).sum())) < 2:
                raise InputError(
                    f"The {name} {expression} has {count} {side} patient(s). Choose a subgroup "
                    "that leaves at least two patients of each arm inside it and outside it."
                )
    y, known = _outcomes(trial, inside)
    found = []
    for rows in (inside, ~inside):
        reason = why_unobserved(trial, rows) if known[rows].all() else trial.outcome.no_summary
        if not reason and all(
            np.ptp(y[rows & arm]) <= 1e-9 * np.ptp(y) for arm in (trial.treated, ~trial.treated)
        ):
            reason = "the outcome does not vary within the arms"
        found.append(Side(rows, y, reason))
    return found


def _outcomes(trial: Trial, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each patient's response, and whether their arm has a summary on their side of the subgroup.

    Responses are shifted so that their mean in each arm and side is exactly its summary.
    """
    cells = np.array([side & arm for side in (inside, ~inside) for arm in trial.arms.sides])
    y, known = trial.outcome.response(cells), np.ones(trial.size, bool)
    if y is trial.outcome.value:
        return y, known
    for cell in cells:
        mean = trial.outcome.summary(cell[None], np.ones(trial.size, bool))[0]
        known[cell] = not np.isnan(mean)
        y[cell] += np.nan_to_num(mean - y[cell].mean())
    return y, known
