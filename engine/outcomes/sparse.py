"""Each measure's confidence limits in a group with too few events for the usual ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Any

import numpy as np

from engine.numerics import few_events
from engine.numerics.few_events import student
from engine.outcomes.binary import Binary, OddsRatio, RiskDifference, RiskRatio
from engine.outcomes.count import Count, RateDifference, RateRatio
from engine.outcomes.ordinal import CommonOddsRatio, Ordinal
from engine.outcomes.protocol import Measure
from engine.outcomes.time_to_event import (
    HazardRatio,
    RestrictedMeanDifference,
    RiskAtHorizon,
    TimeToEvent,
)

FEW_EVENTS = 10
"""A group is sparse if an arm has fewer patients than this with the event, or without it."""

# If events are spread evenly up to the horizon, the share of the time that a patient loses varies
# this much less than a proportion with the same small mean.
_EVEN_LOSSES = 2 / 3
_MID_P, _NEWCOMBE = "exact (mid-p)", "Newcombe's score"
_WIDENED = "mid-p (allowing for overdispersion)"

Limits = Callable[[np.ndarray], np.ndarray]
"""From normal quantiles (k,) to the lower and the upper limit (2, k) at each."""


@dataclass(frozen=True)
class Sparse:
    """Limits that ignore strata and baseline, and the name of their method."""

    name: str
    limits: Limits


@singledispatch
def sparse_limits(measure: Measure, y: Any, treated: np.ndarray) -> Sparse | None:
    """The limits for all patients of `y`, who are of both arms. None if the usual ones serve."""
    return None


def _table(marked: np.ndarray, treated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sides = np.array([treated, ~treated])
    return (sides & marked).sum(axis=1), sides.sum(axis=1)


def _is_sparse(events: np.ndarray, patients: np.ndarray) -> bool:
    return bool(min(*events, *(patients - events)) < FEW_EVENTS)


def _of_shares(shares: np.ndarray, sizes: np.ndarray, z: np.ndarray) -> np.ndarray:
    arms = (few_events.share_limits(*arm, z) for arm in zip(shares, sizes, strict=True))
    return few_events.difference_limits(shares, *arms)


@sparse_limits.register
def _risk_difference(measure: RiskDifference, y: Binary, treated: np.ndarray) -> Sparse | None:
    events, patients = _table(y.value == 1, treated)
    limits = partial(_of_shares, events / patients, patients)
    return Sparse(_NEWCOMBE, limits) if _is_sparse(events, patients) else None


@sparse_limits.register
def _risk_ratio(measure: RiskRatio, y: Binary, treated: np.ndarray) -> Sparse | None:
    table = _table(y.value == 1, treated)
    limits = partial(few_events.risk_ratio_limits, *table)
    return Sparse("Miettinen and Nurminen's score", limits) if _is_sparse(*table) else None


@sparse_limits.register
def _odds_ratio(measure: OddsRatio, y: Binary, treated: np.ndarray) -> Sparse | None:
    table = _table(y.value == 1, treated)
    limits = partial(few_events.odds_ratio_limits, *table)
    return Sparse(_MID_P, limits) if _is_sparse(*table) else None


@sparse_limits.register
def _common_odds(measure: CommonOddsRatio, y: Ordinal, treated: np.ndarray) -> Sparse | None:
    """If the arms do not overlap, or two categories occur, all rests on the most even split."""
    first, second = y.value[treated], y.value[~treated]
    cuts = np.unique(y.value)[1:]
    overlap = first.max() > second.min() and second.max() > first.min()
    if len(cuts) == 0 or (overlap and len(cuts) > 1):
        return None
    table = _table(
        y.value >= min(cuts, key=lambda cut: abs((y.value >= cut).mean() - 0.5)), treated
    )
    limits = partial(few_events.odds_ratio_limits, *table)
    return Sparse(_MID_P, limits) if _is_sparse(*table) else None


@sparse_limits.register
def _hazard_ratio(measure: HazardRatio, y: TimeToEvent, treated: np.ndarray) -> Sparse | None:
    if _table(y.value == 1, treated)[0].min() >= FEW_EVENTS or not y.value.any():
        return None
    at_risk, events = measure.tables(y, treated, np.ones((1, len(treated)), bool))
    return Sparse(_MID_P, partial(few_events.hazard_ratio_limits, at_risk[:, 0], events[:, 0]))


def _at_horizon(
    y: TimeToEvent, treated: np.ndarray, losses: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each arm's mean of `losses`, and the number of patients whose proportion is as precise.

    That is at most its patients over `least`. With a mean of 0 or 1, only those count whose fate
    at the horizon is known.
    """
    shares, sizes = [], []
    known = (y.time >= y.horizon) | (y.value + y.rivals > 0)
    for arm in (treated, ~treated):
        share = float(np.clip(losses[arm].mean(), 0, 1))
        if (binomial := share * (1 - share)) > 1e-9:
            sizes.append(arm.sum() / max(losses[arm].var() / binomial, least))
        else:
            sizes.append(known[arm].sum() / least)
        shares.append(share)
    return np.array(shares), np.array(sizes)


@sparse_limits.register
def _risk_at_horizon(measure: RiskAtHorizon, y: TimeToEvent, treated: np.ndarray) -> Sparse | None:
    events = _table((y.value == 1) & (y.time <= y.horizon), treated)[0]
    others = _table((y.time > y.horizon) | (y.rivals == 1), treated)[0]
    if not _is_sparse(events, events + others):
        return None
    risks = y.response(np.array([treated, ~treated]))
    return Sparse(_NEWCOMBE, partial(_of_shares, *_at_horizon(y, treated, risks, 1.0)))


@sparse_limits.register
def _restricted_mean(
    measure: RestrictedMeanDifference, y: TimeToEvent, treated: np.ndarray
) -> Sparse | None:
    if _table((y.value == 1) & (y.time < y.horizon), treated)[0].min() >= FEW_EVENTS:
        return None
    lost = 1 - y.response(np.array([treated, ~treated])) / y.horizon
    arms = _at_horizon(y, treated, lost, _EVEN_LOSSES)
    return Sparse(_NEWCOMBE, lambda z: -y.horizon * _of_shares(*arms, z)[::-1])


def _counts(y: Count, treated: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each arm's events and exposure, divided by how much more the counts vary than Poisson's."""
    if _table(y.value > 0, treated)[0].min() >= FEW_EVENTS:
        return None
    sides = np.array([treated, ~treated])
    events, exposure = sides @ y.value, sides @ y.exposure
    residuals = y.value - (events / exposure) @ sides * y.exposure
    sizes = sides.sum(axis=1)
    squares = sides @ residuals**2 @ (sizes / np.maximum(sizes - 1, 1))
    dispersion = max(squares / max(events.sum(), 1), 1)
    return events / dispersion, exposure / dispersion


@sparse_limits.register
def _rate_ratio(measure: RateRatio, y: Count, treated: np.ndarray) -> Sparse | None:
    if (found := _counts(y, treated)) is None:
        return None
    df = len(treated) - 2
    return Sparse(_WIDENED, lambda z: few_events.rate_ratio_limits(*found, student(z, df)))


@sparse_limits.register
def _rate_difference(measure: RateDifference, y: Count, treated: np.ndarray) -> Sparse | None:
    if (found := _counts(y, treated)) is None:
        return None
    events, exposure = found

    def limits(z: np.ndarray) -> np.ndarray:
        t = student(z, len(treated) - 2)
        arms = (few_events.count_limits(events[arm], t) / exposure[arm] for arm in (0, 1))
        return few_events.difference_limits(events / exposure, *arms)

    return Sparse(_NEWCOMBE, limits)
