"""Unadjusted hazard, odds and risk ratios of many groups at once, as logarithms.

A ratio that is 0 or infinite (separation) is NaN.
"""

import numpy as np
from scipy.special import expit

from engine.data.trial import Trial
from engine.effects.ordinary import risk_tables
from engine.subgroups.membership import count_among

NAMES = {"continuous": (), "binary": ("log_or", "log_rr"), "time_to_event": ("log_hr",)}


def exact_ratios(trial: Trial, masks: np.ndarray) -> dict[str, np.ndarray]:
    """For groups (k, N): each of the outcome's `NAMES`, and the same with `_se`, all (k,)."""
    if trial.endpoint.kind == "continuous":
        return {}
    if trial.endpoint.time is not None:
        return dict(zip(("log_hr", "log_hr_se"), _hazard_ratios(trial, masks), strict=True))
    event, arms = trial.endpoint.value == 1, np.array([trial.treated, ~trial.treated])
    cells = count_among(masks, np.array([arms & event, arms & ~event]))
    events, others = np.where(cells > 0, cells, np.nan)
    patients = events + cells[1]
    return {
        "log_or": np.log(events[0] / others[0] / (events[1] / others[1])),
        "log_or_se": np.sqrt((1 / events + 1 / others).sum(axis=0)),
        "log_rr": np.log(events[0] / patients[0] / (events[1] / patients[1])),
        "log_rr_se": np.sqrt((1 / events - 1 / patients).sum(axis=0)),
    }


def _hazard_ratios(trial: Trial, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cox's model with Efron's ties. Each event is a draw between the arms' risk sets, so the
    likelihood is that of a logistic regression with the log ratio of their sizes as offset."""
    at_risk, events = risk_tables(trial, masks)
    group, time = np.nonzero(events.sum(axis=0))
    tied = events[:, group, time].sum(axis=0).astype(np.int64)
    gone = (np.arange(tied.sum()) - np.repeat(np.cumsum(tied) - tied, tied)) / np.repeat(tied, tied)
    group, time = np.repeat(group, tied), np.repeat(time, tied)
    treated, control = at_risk[:, group, time] - gone * events[:, group, time]
    observed = events[0].sum(axis=1) - np.bincount(group[control == 0], minlength=len(masks))
    contested = (treated > 0) & (control > 0)
    group, offset = group[contested], np.log(treated[contested] / control[contested])
    finite = (observed > 0) & (observed < np.bincount(group, minlength=len(masks)))
    theta, information = np.zeros(len(masks)), np.ones(len(masks))
    for iteration in range(200):
        chance = expit(theta[group] + offset)
        information = np.where(finite, np.bincount(group, chance * (1 - chance), len(masks)), 1)
        step = finite * (observed - np.bincount(group, chance, len(masks))) / information
        theta += np.sign(step) * np.log1p(np.abs(step))  # never overshoots into a worse fit
        if iteration and np.abs(step).max(initial=0) < 1e-10:
            break
    return np.where(finite, theta, np.nan), np.where(finite, information**-0.5, np.nan)
