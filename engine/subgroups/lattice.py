"""Subgroup sums from far fewer additions than the membership matrix needs.

A variable's commonest level is everyone less its other levels. Multiplied out, each subgroup is a
short signed sum of *cells*: intersections of the rarer levels, which are few and hold few patients.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, csr_array, vstack

from engine.numerics.bits import count_bits, pack
from engine.subgroups.membership import Membership, Recipe

_MOST_SIBLINGS = 3
_MOST_ENTRIES = 40_000_000
# Times in units of one dense multiply-add: a sparse addition, and unpacking one patient of a cell.
_SPARSE_COST, _SETUP_COST = 12, 150
_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True)
class Lattice:
    """The membership matrix as the product of `signs` (k, cells) and `cells` (cells, N)."""

    signs: csr_array
    cells: csr_array | csc_array

    @classmethod
    def of(cls, members: Membership, rows: int) -> Lattice | None:
        """None where the dense product is quicker for this many rows of values."""
        if members.recipe is None or rows < 4 * _SETUP_COST:
            return None
        levels, owner, sign, terms = _expand(members.recipe, members.patients)
        cell = np.zeros(len(terms), np.int64)
        for column in terms.T:
            cell = pd.factorize(cell * len(levels) + column)[0]
        terms = terms[np.unique(cell, return_index=True)[1]]
        step = max(1, 2_000_000 // members.patients)
        parts = np.split(terms, range(step, len(terms), step))

        def bits(part: np.ndarray) -> np.ndarray:
            chosen = levels[part]
            return np.asarray(np.bitwise_and.reduce(chosen, axis=1))

        entries = len(owner) + sum(int(count_bits(bits(part)).sum()) for part in parts)
        if entries > min(_MOST_ENTRIES, len(members) * members.patients / _SPARSE_COST):
            return None
        cells = [_sparse(Membership(bits(part), members.patients)) for part in parts]
        signs = csr_array((sign, (owner, cell)), (len(members), len(terms)))
        # The product then passes once over the longer side, and the shorter stays in the cache.
        return cls(signs, vstack(cells).asformat("csc" if len(terms) < members.patients else "csr"))

    def sums(self, rows: np.ndarray, spread: float) -> Iterator[np.ndarray]:
        """Each subgroup's sum (k, b) of a few of the rows (B, N) at a time.

        The values have mean 0 and about this `spread`. They are rounded to whole multiples of a
        unit in which single precision adds them exactly. So nothing cancels, and no name or order
        of a level can change the last digit.
        """
        scale = np.float32(_scale(rows.shape[1]) / 2.0 ** np.round(np.log2(spread)))
        step = int(np.clip(_BLOCK_CELLS // max(self.signs.shape), 16, 128))
        for start in range(0, len(rows), step):
            values = np.multiply(rows[start : start + step].T, scale, order="C")
            sums = self.signs @ (self.cells @ np.rint(values, out=values))
            sums /= scale
            yield sums

    @property
    def rounding(self) -> np.float32:
        """More than the rounding can take from a subgroup's T, if the values have variance 1."""
        return np.float32(2 / _scale(self.cells.shape[1]))


def _scale(patients: int) -> float:
    return float(2.0 ** np.floor(19.5 - np.log2(patients) / 2))


def _sparse(members: Membership) -> csr_array:
    columns = np.flatnonzero(members.masks(slice(None))) % members.patients
    ends = np.append(0, np.cumsum(members.sizes)).astype(np.int32)
    ones = np.ones(len(columns), np.float32)
    return csr_array((ones, columns.astype(np.int32), ends), (len(members), members.patients))


def _expand(recipe: Recipe, patients: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Packed levels, and for each signed cell its subgroup, its sign and its levels."""
    levels, parts = _substitutes(recipe, patients)
    everyone = len(recipe.levels)
    terms = np.where(recipe.terms < 0, everyone, recipe.terms)
    # a or b is a + b − (a and b).
    unions = np.flatnonzero(recipe.union)
    alone = np.full((2 * len(unions), terms.shape[1]), everyone)
    alone[:, 0] = terms[unions, :2].T.ravel()
    owner = np.concatenate([np.arange(len(terms)), unions, unions])
    sign = np.append(np.where(recipe.union, -1, 1), np.ones(len(alone))).astype(np.float32)
    terms = np.vstack([terms, alone])
    for position in range(terms.shape[1]):
        replaced = parts[terms[:, position]].tocoo()
        owner, terms = owner[replaced.row], terms[replaced.row]
        sign, terms[:, position] = sign[replaced.row] * replaced.data, replaced.col
    return levels, owner, sign, np.sort(terms, axis=1)


def _substitutes(recipe: Recipe, patients: int) -> tuple[np.ndarray, csr_array]:
    """The levels, then everyone, then missing values; and each level as a signed sum of those."""
    everyone = len(recipe.levels)
    levels = [*recipe.levels, pack(np.ones(patients, bool))]
    sums = [{level: 1} for level in range(everyone + 1)]
    sizes = count_bits(recipe.levels)
    for own in np.split(np.arange(everyone), np.flatnonzero(np.diff(recipe.variable)) + 1):
        commonest = own[sizes[own].argmax()]
        siblings = [int(level) for level in own if level != commonest]
        if sizes[own].sum() < patients:
            siblings.append(len(levels))
            levels.append(levels[everyone] ^ np.bitwise_or.reduce(recipe.levels[own]))
        if len(siblings) <= _MOST_SIBLINGS:
            sums[commonest] = {everyone: 1, **dict.fromkeys(siblings, -1)}
    row, column, sign = np.array(
        [(at, *part) for at, block in enumerate(sums) for part in block.items()]
    ).T
    return np.array(levels), csr_array((sign.astype(np.float32), (row, column)))
