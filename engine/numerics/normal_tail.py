"""P(max |Zⱼ| ≥ t) for correlated standard normals, in any dimension and far into the tail.

At a threshold t the tail is estimated by importance sampling for a union of events: choose j, draw
Z given |Zⱼ| ≥ t, and average the Bonferroni sum divided by the number of |Zᵢ| ≥ t. Where the tail
is large, the plain share of draws that reach t is mixed in, or in few dimensions `radial_tail`
takes over. Between thresholds, the curve interpolates the number of independent tests that would
give the same tail, which changes slowly. With one side, Z takes the place of |Z| throughout.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
lazy from scipy.interpolate import PchipInterpolator
lazy from scipy.linalg.lapack import dpstrf

from engine.core.parallel import map_draws, stream
from engine.core.progress import Tick, no_tick
from engine.numerics.radial_tail import radial_tail

SMALLEST_P = 1e-250

# Thresholds lie where the Bonferroni sum has these values.
_BONFERRONI_SUMS = np.array(
    [8, 4, 2, 1, 0.4, 0.1, 0.02, 1e-3, 1e-5, 1e-8, 1e-14, 1e-30, 1e-90, 1e-260]
)
# With few tests more thresholds cost little, and that number changes faster.
_FEW_TESTS = 100
_MORE_SUMS = np.array([6, 3, 1.4, 0.65, 0.2, 0.05])
_PLAIN_TAILS = np.array([0.998, 0.99, 0.95, 0.85, 0.7, 0.55, 0.4, 0.25, 0.1])
_FEW_DIMENSIONS, _LARGE_TAIL = 24, 0.02
_GRID = np.concatenate([np.arange(-1000, 1600) / 200, np.arange(8, 36, 0.02)])


class Normals(Protocol):
    """k standard normals with a correlation matrix that may be singular."""

    @property
    def dimension(self) -> int:
        """k."""

    @property
    def width(self) -> int:
        """How many numbers one draw keeps in memory."""

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draws (count, k)."""

    def correlations(self, rows: np.ndarray) -> np.ndarray:
        """Some rows (len(rows), k) of the correlation matrix."""


class FactoredNormals:
    """`Normals` from a low-rank factor of their correlation matrix, by pivoted Cholesky."""

    def __init__(self, correlation: np.ndarray) -> None:
        triangle, pivots, rank, _ = dpstrf(correlation, tol=1e-9)
        self.factor = np.triu(triangle[:rank])[:, np.argsort(pivots)].astype(np.float32)
        self._correlation = correlation.astype(np.float32)
        self.dimension = self.width = len(correlation)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.standard_normal((count, len(self.factor)), np.float32) @ self.factor

    def correlations(self, rows: np.ndarray) -> np.ndarray:
        return self._correlation[rows]


@dataclass(frozen=True)
class NormalTail:
    """A `Distribution` through estimates `p` ± `se` of the tail at rising thresholds `t`."""

    tests: int
    t: np.ndarray
    p: np.ndarray
    se: np.ndarray
    sides: int = 2

    @classmethod
    def of(cls, tests: int, knots: Mapping[str, Any], sides: int = 2) -> NormalTail:
        return cls(tests, np.array(knots["t"]), np.array(knots["p"]), np.array(knots["se"]), sides)

    def knots(self) -> dict[str, np.ndarray]:
        return {"t": self.t, "p": self.p, "se": self.se}

    @cached_property
    def _grid(self) -> np.ndarray:
        return _GRID if self.sides == 1 else _GRID[_GRID >= 0]

    @cached_property
    def _surprise(self) -> np.ndarray:
        """−log p on the grid, never falling."""
        independent = np.log1p(-self.p) / np.log1p(-self.sides * ndtr(-self.t))
        # The maximum is at least one test. With two sides it is at most k independent ones, by
        # Šidák's inequality; with one, Bonferroni's is the only bound.
        most = self.tests if self.sides == 2 else np.inf
        curve = PchipInterpolator(self.t, np.log(np.clip(independent, 1, most)))
        effective = np.exp(curve(np.clip(self._grid[1:], self.t[0], self.t[-1])))
        single = self.sides * ndtr(-self._grid[1:])
        tail = np.minimum(-np.expm1(effective * np.log1p(-single)), self.tests * single)
        return np.maximum.accumulate(np.append(0.0, -np.log(tail)))

    @property
    def smallest_p(self) -> float:
        return SMALLEST_P

    def p_value(self, t: ArrayLike) -> np.ndarray:
        surprise = np.interp(np.asarray(t, float), self._grid, self._surprise)
        tail = np.exp(-surprise)
        p_value = np.maximum(tail, SMALLEST_P)
        return np.asarray(p_value)

    def critical_value(self, alpha: float) -> float:
        if alpha < SMALLEST_P:
            return np.inf
        return float(np.interp(-np.log(alpha), self._surprise, self._grid))

    def error(self, t: float) -> float:
        return float(self.p_value(t) * np.interp(t, self.t, self.se / self.p))

    def to_dict(self) -> dict[str, Any]:
        knots = {name: values.tolist() for name, values in self.knots().items()}
        return {"kind": "normal", "tests": self.tests, **knots}


def normal_tail(
    normals: Normals, *, draws: int, seed: int, sides: int = 2, tick: Tick = no_tick
) -> NormalTail:
    """Estimate the whole tail curve from one set of draws."""
    k = normals.dimension
    sums = np.union1d(_BONFERRONI_SUMS, _MORE_SUMS if k <= _FEW_TESTS else [])[::-1]
    sums = sums[sums / k < 0.9]
    thresholds = -ndtri(sums / (sides * k))
    folded = np.abs if sides == 2 else np.positive
    # Evenly spread choices of j: each is uniform, and a block needs few correlation rows.
    rng = stream(seed, "anchors")
    anchors = rng.permutation(k)[((np.arange(draws) + rng.random()) * k / draws).astype(int) % k]

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        anchor, each = anchors[numbers], np.arange(len(numbers))
        z = normals.sample(rng, len(numbers))
        distinct, index = np.unique(anchor, return_inverse=True)
        slope = normals.correlations(distinct)[index]
        columns = [folded(z).max(axis=1)]
        z -= slope * z[each, anchor][:, None]
        given = -ndtri(np.outer(sums / (sides * k), 1 - rng.random(len(numbers))))
        given = given.astype(np.float32)
        # An anchor overshoots a higher threshold by less, so whatever reaches one of them can
        # reach the lowest. That leaves few of the normals to look at.
        reach = np.abs(slope) * np.abs(given[0])[:, None]
        reach += folded(z)
        near = reach >= np.float32(thresholds[0] - 1e-4 if thresholds[0] > 0 else -np.inf)
        near[each, anchor] = False
        draw, other = np.divmod(np.flatnonzero(near), k)
        z, slope = z[draw, other], slope[draw, other]
        for threshold, value in zip(thresholds, given, strict=True):
            beyond = folded(slope * value[draw] + z) >= np.float32(threshold)
            columns.append(1 / (1 + np.bincount(draw[beyond], minlength=len(numbers))))
        return np.column_stack(columns)

    table = map_draws(block, draws, normals.width, seed=seed, purpose="normal", tick=tick)
    maxima, *shares = table.T.copy()
    knots = [
        (threshold, *_estimate(share, total, maxima >= threshold))
        for threshold, total, share in zip(thresholds, sums, shares, strict=True)
    ]
    for t in np.unique(np.quantile(maxima, 1 - _PLAIN_TAILS)):
        if t < thresholds[0] - 0.1:
            p = (maxima >= t).mean()
            knots.append((t, p, np.sqrt(p * (1 - p) / draws)))
    t, p, se = np.array(sorted(knots)).T
    if isinstance(normals, FactoredNormals) and len(normals.factor) <= _FEW_DIMENSIONS:
        large = np.flatnonzero(p > _LARGE_TAIL)
        rays = stream(seed, "rays")
        tail, error = radial_tail(normals.factor, t[large], points=8 * draws, sides=sides, rng=rays)
        better = error < se[large]
        p[large[better]], se[large[better]] = tail[better], error[better]
    return NormalTail(k, t, np.minimum(p, 1 - 0.5 / draws), se, sides)


def _estimate(share: np.ndarray, total: float, reached: np.ndarray) -> tuple[float, float]:
    """The tail and its standard error, from the mix of both estimators that varies least."""
    if reached.sum() >= 30:
        gap = reached / total - share
        centred = gap - gap.mean()
        if (squares := (centred * centred).sum()) > 0:
            share = share + np.clip(-(share * centred).sum() / squares, 0, 1) * gap
    return total * float(share.mean()), total * float(share.std(ddof=1) / np.sqrt(len(share)))
