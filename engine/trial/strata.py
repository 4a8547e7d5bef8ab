"""The strata of the randomisation, and the chance of treatment in each."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from engine.core.errors import InputError, listing
from engine.table.flow import LONE_STRATUM, Flow
from engine.table.table import Table


def stratum_numbers(table: Table, names: tuple[str, ...]) -> np.ndarray:
    """A number for each combination of the strata columns; missing is a value of its own."""
    if not names:
        return np.zeros(table.rows, np.int64)
    frame = pd.DataFrame({name: table.column(name, "stratum column") for name in names})
    return frame.groupby(list(frame), dropna=False).ngroup().to_numpy()


def drop_one_armed_strata(
    flow: Flow, stratum: np.ndarray, treated: np.ndarray, names: tuple[str, ...]
) -> list[str]:
    """Exclude the few patients whose stratum lacks an arm, and say so. Many are refused."""
    both = np.intersect1d(stratum[flow.kept & treated], stratum[flow.kept & ~treated])
    alone = flow.kept & ~np.isin(stratum, both)
    if not alone.any():
        return []
    if alone.sum() > flow.kept.sum() / 5:
        raise InputError(
            f"The strata ({listing(names)}) leave {alone.sum():,} patients in strata that have one "
            "arm only. Use the few, coarse variables by which randomisation was stratified."
        )
    flow.drop(alone, LONE_STRATUM)
    return [
        f"{alone.sum():,} patient(s) are excluded because their stratum has one arm only. "
        "Merge small strata to keep them."
    ]


def allocation(
    treated: np.ndarray, strata: np.ndarray, given: float | None
) -> tuple[np.ndarray, list[str]]:
    """Each patient's chance of the treated arm: as given, or else their stratum's share."""
    sizes = np.bincount(strata)
    counts = np.bincount(strata, treated).astype(np.int64)
    if given is None:
        return (counts / sizes)[strata], []
    tail = np.minimum(bdtr(counts, sizes, given), bdtr(sizes - counts, sizes, 1 - given))
    worst = int(tail.argmin())
    warnings = []
    if tail[worst] * len(sizes) < 1e-4:
        warnings.append(
            f"The randomisation probability is given as {given:g}, but {counts[worst]:,} of "
            f"{sizes[worst]:,} patients{' in one stratum' if len(sizes) > 1 else ''} are treated. "
            "Correct it, or leave it unset to use the observed share."
        )
    return np.full(len(treated), given), warnings


def missing_strata_warning(table: Table, kept: np.ndarray, names: tuple[str, ...]) -> list[str]:
    """Say how many analysed patients form a stratum because they lack its value."""
    counts = {name: int(table.column(name)[kept].isna().sum()) for name in names}
    return [
        f"{count:,} patient(s) lack a value of '{name}', and form a stratum of their own. If they "
        "were randomised within a known stratum, fill it in."
        for name, count in counts.items()
        if count
    ]
