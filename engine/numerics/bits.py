"""Groups of patients as bits, which are quick to intersect and to count."""

import numpy as np


def pack(masks: np.ndarray) -> np.ndarray:
    """Boolean rows (..., N) as 64-bit words (..., ⌈N/64⌉)."""
    packed = np.packbits(masks, axis=-1)
    words = np.zeros((*masks.shape[:-1], -(-masks.shape[-1] // 64)), np.uint64)
    words.view(np.uint8)[..., : packed.shape[-1]] = packed
    return words


def count_bits(words: np.ndarray) -> np.ndarray:
    """The number of patients in each packed row."""
    return np.bitwise_count(words).sum(axis=-1, dtype=np.int64)


def count_among(masks: np.ndarray, among: np.ndarray) -> np.ndarray:
    """How many of the patients in each row of `among` (..., N) each group (k, N) has: (..., k)."""
    return count_bits(pack(masks) & pack(among)[..., None, :])


def unpack(words: np.ndarray, patients: int) -> np.ndarray:
    """The inverse of `pack`, as 0 and 1."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, count=patients)
