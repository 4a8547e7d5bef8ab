"""Find every definition that selects enough patients, and which definitions select the same."""

import hashlib
from collections.abc import Iterator

import numpy as np

from engine.core.cache import Arrays
from engine.core.errors import InputError
from engine.core.limits import limit
from engine.numerics.bits import count_bits, pack

_DEFINITIONS_PER_SUBGROUP = 4
_MOST_MEMBERSHIP_BYTES = 2 * 2**30


def enumerate_definitions(
    level_bits: np.ndarray,
    level_variable: np.ndarray,
    treated: np.ndarray,
    *,
    depth: int,
    min_per_arm: int,
    unions: bool,
) -> Arrays:
    """Search the combinations of L packed levels, which are grouped by `level_variable` (L,).

    For D definitions, `terms` (D, 4) holds their levels padded with -1, `union` (D,) marks those
    joined by "or", and `subgroup` (D,) numbers their sets of patients. That numbering follows
    from the patients alone, so that no name or order of a variable can change a random draw.
    """
    treated_bits = pack(treated)
    first_of_next_variable = np.searchsorted(level_variable, level_variable, side="right")
    allowed = limit("SUBFUNNEL_MAX_SUBGROUPS")
    most = min(allowed, _MOST_MEMBERSHIP_BYTES // treated_bits.nbytes)

    def large_enough(candidates: np.ndarray) -> np.ndarray:
        sizes, in_treated = count_bits(candidates), count_bits(candidates & treated_bits)
        in_control = sizes - in_treated
        smaller = np.minimum(in_treated, in_control)
        return np.flatnonzero(smaller >= min_per_arm)

    def intersections(
        terms: tuple[int, ...], bits: np.ndarray, start: int
    ) -> Iterator[tuple[tuple[int, ...], bool, np.ndarray]]:
        candidates = level_bits[start:] & bits
        for offset in large_enough(candidates).tolist():
            longer = (*terms, start + offset)
            yield longer, False, candidates[offset]
            if len(longer) < depth:
                following = int(first_of_next_variable[start + offset])
                yield from intersections(longer, candidates[offset], following)

    def definitions() -> Iterator[tuple[tuple[int, ...], bool, np.ndarray]]:
        yield from intersections((), everyone, 0)
        for level, start in enumerate(first_of_next_variable.tolist() if unions else ()):
            candidates = level_bits[start:] | level_bits[level]
            for offset in large_enough(candidates).tolist():
                yield (level, start + offset), True, candidates[offset]

    everyone = pack(np.ones(len(treated), bool))
    whole_trial = _digest(everyone)
    numbers: dict[bytes, int] = {}
    all_terms, is_union, subgroup = [], [], []
    for terms, union, bits in definitions():
        if (digest := _digest(bits)) == whole_trial:
            continue
        all_terms.append(terms + (-1,) * (4 - len(terms)))
        is_union.append(union)
        subgroup.append(numbers.setdefault(digest, len(numbers)))
        if len(numbers) > most or len(subgroup) > _DEFINITIONS_PER_SUBGROUP * allowed:
            raise InputError(
                f"There are too many subgroups: the limit for this trial is {most:,}. Lower the "
                "depth, raise `min_per_arm` or choose fewer variables."
            )
    rank = np.argsort(np.argsort(np.array(list(numbers), dtype="S16")))
    return {
        "terms": np.array(all_terms, np.int32).reshape(-1, 4),
        "union": np.array(is_union, bool),
        "subgroup": rank[np.array(subgroup, np.int64)],
    }


def _digest(bits: np.ndarray) -> bytes:
    return hashlib.sha256(bits.tobytes()).digest()[:16]
