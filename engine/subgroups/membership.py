"""The subgroups-by-patients membership matrix, kept as bits and unpacked a tile at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.numerics.bits import count_bits, pack, unpack

_TILE_SUBGROUPS = 768
_TILE_WORDS = 32
_CHUNK_CELLS = 2_000_000


@dataclass(frozen=True)
class Recipe:
    """How k subgroups are made from L packed `levels`, which are grouped by `variable` (L,).

    `terms` (k, depth) holds each subgroup's levels, padded with -1. `union` (k,) marks the pairs
    that are joined by "or".
    """

    levels: np.ndarray
    variable: np.ndarray
    terms: np.ndarray
    union: np.ndarray

    def membership(self, patients: int) -> Membership:
        bits = self.levels[self.terms[:, 0]]
        for start in range(0, len(bits), _TILE_SUBGROUPS):
            part = slice(start, start + _TILE_SUBGROUPS)
            for level in self.terms[part, 1:].T:
                for join, union in ((np.bitwise_and, False), (np.bitwise_or, True)):
                    rows = (level >= 0) & (self.union[part] == union)
                    join(bits[part], self.levels[level], out=bits[part], where=rows[:, None])
        return Membership(bits, patients, self)


@dataclass(frozen=True)
class Membership:
    """k subgroups of N patients; `bits` has shape (k, ⌈N/64⌉)."""

    bits: np.ndarray
    patients: int
    recipe: Recipe | None = None

    def __len__(self) -> int:
        return len(self.bits)

    @cached_property
    def sizes(self) -> np.ndarray:
        return count_bits(self.bits)

    def count(self, among: np.ndarray) -> np.ndarray:
        """Each subgroup's total of marks, or of other whole numbers, `among` (N,) the patients."""
        if among.max(initial=0) > 1:
            return np.rint(self.sums(among[None].astype(float))[0]).astype(np.int64)
        marked = pack(among == 1)
        return np.concatenate([count_bits(self.bits[part] & marked) for part in self._tiles()])

    def masks(self, subgroups: slice | np.ndarray) -> np.ndarray:
        """Some rows of the matrix as booleans."""
        return unpack(self.bits[subgroups], self.patients).view(bool)

    def smaller_sides(self) -> Membership:
        """Each subgroup, or its complement where that has fewer patients."""
        bits = self.bits.copy()
        bits[2 * self.sizes > self.patients] ^= pack(np.ones(self.patients, bool))
        return Membership(bits, self.patients)

    def among(self, patients: np.ndarray) -> Membership:
        """The same subgroups of the patients marked in `patients` (N,) alone."""
        bits = np.vstack([pack(self.masks(part)[:, patients]) for part in self.chunks()])
        return Membership(bits, int(patients.sum()))

    def with_everyone(self) -> Membership:
        """The whole trial as one more subgroup, the last."""
        return Membership(np.vstack([self.bits, pack(np.ones(self.patients, bool))]), self.patients)

    def chunks(self) -> list[slice]:
        """Runs of subgroups that are small enough to unpack whole."""
        step = max(1, _CHUNK_CELLS // self.patients)
        return [slice(start, start + step) for start in range(0, len(self), step)]

    def _tiles(self) -> list[slice]:
        return [slice(at, at + _TILE_SUBGROUPS) for at in range(0, len(self), _TILE_SUBGROUPS)]

    def tiled_sums(self, values: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """For rows of values (B, N): runs of subgroups and their sums (B, length of the run)."""
        for part in self._tiles():
            bits = self.bits[part]
            sums = np.zeros((len(values), len(bits)), values.dtype)
            for word in range(0, bits.shape[1], _TILE_WORDS):
                columns = values[:, 64 * word : 64 * (word + _TILE_WORDS)]
                tile = unpack(bits[:, word : word + _TILE_WORDS], columns.shape[1])
                sums += columns @ tile.astype(values.dtype).T
            yield part, sums

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each subgroup's sum (B, k) of each row of values (B, N), in the values' precision."""
        return np.hstack([sums for _, sums in self.tiled_sums(values)])
