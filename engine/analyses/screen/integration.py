"""The multivariate normal of Bornkamp et al., whose correlations come from subgroup overlap."""

import numpy as np

from engine.analyses.screen.statistic import contrast_scale
from engine.core.parallel import map_in_order, serial_blas
from engine.core.progress import Tick, no_tick
from engine.numerics.normal_tail import FactoredNormals, NormalTail, normal_tail
from engine.subgroups.membership import Membership

_MOST_FACTORED = 3000


class SubgroupNormals:
    """`Normals` as standardised subgroup sums of one normal per patient: no k × k matrix."""

    def __init__(self, membership: Membership) -> None:
        self._membership = membership
        size = membership.sizes
        self._scale = 1 / (size * contrast_scale(size, membership.patients))
        self.dimension = len(membership)
        self.width = max(len(membership), membership.patients)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        noise = rng.standard_normal((count, self._membership.patients), np.float32)
        noise -= noise.mean(axis=1, keepdims=True)
        return self._membership.sums(noise) * self._scale.astype(np.float32)

    def exact_correlations(self, rows: np.ndarray | slice) -> np.ndarray:
        """ρᵢⱼ = (Nᵢⱼ/(NᵢNⱼ) − 1/N) / √((1/Nᵢ − 1/N)(1/Nⱼ − 1/N))."""
        members, size = self._membership, self._membership.sizes
        shared = members.sums(members.masks(rows).astype(np.float32))
        expected = np.outer(size[rows], size) / members.patients
        return np.asarray((shared - expected) * np.outer(self._scale[rows], self._scale))

    def correlations(self, rows: np.ndarray) -> np.ndarray:
        return self.exact_correlations(rows).astype(np.float32)


def integrate(membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick) -> NormalTail:
    """The tail of max |T|. It depends on the subgroups alone, not on any outcome."""
    normals = SubgroupNormals(membership)
    if len(membership) > min(_MOST_FACTORED, membership.patients):
        return normal_tail(normals, draws=draws, seed=seed, tick=tick)
    correlation = np.vstack(map_in_order(normals.exact_correlations, membership.chunks()))
    with serial_blas():
        factored = FactoredNormals(correlation)
    return normal_tail(factored, draws=draws, seed=seed, tick=tick)
