"""From many points to few findings: groups of them, and a shortlist."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from engine.analyses.explore.context import complete_contexts
from engine.analyses.explore.explorer import Explorer
from engine.subgroups.membership import Membership

_MOST_GROUPS = 20
_NEARLY_AS_EXTREME = 0.85
_LEAST_CORRELATION = 0.15


@dataclass(frozen=True)
class FindingGroup:
    """One finding: the subgroups outside the band that share their patients with `leader`, or
    with its complement. Subgroups are given by their ranks."""

    leader: int
    members: list[int]
    variable: str
    """The variable that most of them use."""


def group_outside(explorer: Explorer, gamma: float = 0.95) -> list[FindingGroup]:
    """Group the subgroups outside the band into a few findings, each with a leader.

    Leaders are taken until every such subgroup is accounted for. A subgroup is accounted for if
    it overlaps with a leader, and would be inside the band without the part of its T that follows
    from its overlap with the leaders. Each leader is the simplest subgroup that is nearly as
    extreme as any that is left.
    """
    result, members, w = explorer.result, explorer.members, explorer.scores.w
    outside = np.flatnonzero(result.outside(gamma))
    if len(outside) == 0:
        return []
    # Subgroups are in order of falling |T|, so a position among these is a rank.
    members = Membership(members.bits[outside], members.patients)
    t, limit = result.subgroups["t"].to_numpy()[outside], result.homogeneity.critical_value(gamma)
    share = members.sums(w[None])[0] / members.patients
    spread = np.sqrt(share * (1 - share))
    rho: dict[int, np.ndarray] = {}

    def overlap(leaders: list[int]) -> np.ndarray:
        return np.array([rho[leader] * np.sign(t[leader] * t) for leader in leaders])

    def unexplained(leaders: list[int]) -> np.ndarray:
        own = np.array([rho[leader] for leader in leaders])
        slopes = np.linalg.pinv(own[:, leaders], hermitian=True) @ own
        rest = np.abs(t - t[leaders] @ slopes) / np.sqrt(
            np.maximum(1 - (slopes * own).sum(0), 1e-6)
        )
        return np.flatnonzero((rest > limit) | (overlap(leaders).max(axis=0) <= _LEAST_CORRELATION))

    left = outside
    while len(left) and len(rho) < _MOST_GROUPS:
        strength = np.abs(t[left])
        strongest = abs(t[left[0]])
        near = left[strength >= _NEARLY_AS_EXTREME * strongest]
        leader = int(min(near, key=lambda rank: len(explorer.definitions[rank].terms)))
        shared = members.sums((w * explorer.mask(leader))[None])[0] / members.patients
        rho[leader] = (shared - share * share[leader]) / (spread * spread[leader])
        left = unexplained(list(rho))
    # An early leader may be no more than the meeting of later ones.
    leaders = list(rho)
    for leader in rho:
        others = [other for other in leaders if other != leader]
        if others and len(unexplained(others)) <= len(left):
            leaders = others
    nearest = overlap(leaders).argmax(axis=0)
    nearest[unexplained(leaders)] = -1
    groups = []
    for number, leader in enumerate(leaders):
        own = np.flatnonzero(nearest == number).tolist() or [leader]
        used = Counter(name for rank in own for name in explorer.definitions[rank].variables)
        groups.append(FindingGroup(leader, own, used.most_common(1)[0][0]))
    return groups


def shortlist(
    explorer: Explorer,
    *,
    s_value: float,
    distance: float,
    per_arm: int,
    events: int,
    complete: bool,
) -> list[int]:
    """The ranks of the subgroups that reach every threshold.

    They have at least this `s_value`, this `distance` from the overall effect, these patients
    `per_arm` and, if the outcome has any, these `events`. With `complete`, every combination of
    their variables' levels must have been screened too.
    """
    table = explorer.result.subgroups
    chosen = (table["s_value"] >= s_value) & (
        (table["estimate"] - explorer.result.overall["estimate"]).abs() >= distance
    )
    chosen &= table[["n_treated", "n_control"]].min(axis=1) >= per_arm
    chosen &= ~(table["events_treated"] + table["events_control"] < events)
    if complete and chosen.any():
        chosen &= complete_contexts(explorer)
    return [int(rank) for rank in np.flatnonzero(chosen)]
