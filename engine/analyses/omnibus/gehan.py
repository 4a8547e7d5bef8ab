"""Gehan's comparison of all treated with all control patients, in every subgroup at once."""

import numpy as np
from scipy.sparse import csr_array

from engine.subgroups.membership import Membership

_SUBGROUPS = 128
_SAMPLES = 32


def gehan_wins(
    residuals: np.ndarray,
    event: np.ndarray,
    treated: np.ndarray,
    weights: np.ndarray,
    members: Membership,
) -> np.ndarray:
    """Weighted wins less losses (B, k) of the treated, by one sort a row and cumulative sums.

    An event loses to everyone in the other arm whose time is at least as long, so two tied events
    cancel, and a patient censored at the time of an event wins.
    """
    batches = [slice(start, start + _SAMPLES) for start in range(0, len(weights), _SAMPLES)]
    duels = [_Duels(residuals[rows], event, treated, weights[rows]) for rows in batches]
    wins = np.empty((len(weights), len(members)), weights.dtype)
    for start in range(0, len(members), _SUBGROUPS):
        part = slice(start, start + _SUBGROUPS)
        inside = np.ascontiguousarray(members.masks(part).T, weights.dtype)
        for rows, batch in zip(batches, duels, strict=True):
            wins[rows, part] = batch.wins(inside)
    return wins


class _Duels:
    """For each sample and arm, the events from the last to the first, and who outlives each."""

    def __init__(
        self, residuals: np.ndarray, event: np.ndarray, treated: np.ndarray, weights: np.ndarray
    ) -> None:
        samples, patients = weights.shape
        order = np.argsort(-residuals, axis=1)
        weight, arm = np.take_along_axis(weights, order, axis=1), treated[order]
        fresh = np.diff(np.take_along_axis(residuals, order, axis=1), axis=1, prepend=np.inf) != 0
        first_tied = np.maximum.accumulate(fresh * np.arange(patients), axis=1)
        dies = event[order] & (weight > 0)
        # How many of the control's events, and of the treated's, stand before each place.
        dying = np.array([dies & ~arm, dies & arm])
        before = np.cumsum(dying, axis=2) - dying
        steps = int(dying.sum(axis=2).max())
        self._shape = (steps, 2, samples)

        side, sample, place = np.nonzero(dying)
        self._loser = np.zeros(self._shape, np.intp)
        self._loser_weight = np.zeros(self._shape, weights.dtype)
        slot = before[side, sample, place], side, sample
        self._loser[slot], self._loser_weight[slot] = order[sample, place], weight[sample, place]

        sample, place = np.nonzero(weight)
        side = 1 - arm[sample, place]
        step = before[side, sample, first_tied[sample, place]]
        cells = ((step * 2 + side) * samples + sample, order[sample, place])
        # A row holds those who outlive its event, but none of the later events.
        self._joining = csr_array(
            (weight[sample, place], cells), ((steps + 1) * 2 * samples, patients)
        )[: steps * 2 * samples]

    def wins(self, inside: np.ndarray) -> np.ndarray:
        """(samples, k) for the memberships `inside` (N, k)."""
        outliving = (self._joining @ inside).reshape(*self._shape, inside.shape[1])
        for step in range(1, len(outliving)):  # several times faster than cumsum on this axis
            outliving[step] += outliving[step - 1]
        outliving *= inside[self._loser]
        won, lost = np.einsum("easj,eas->asj", outliving, self._loser_weight)
        return np.asarray(won - lost)
