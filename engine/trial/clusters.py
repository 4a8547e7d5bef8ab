"""The clusters that were randomised, if patients were not randomised one by one."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from engine.core.errors import InputError, Remedy, listing
from engine.options import Design
from engine.table.table import Table
from engine.table.values import as_text

_LEAST_PER_ARM = 3
_FEW_PER_ARM = 25
# How often sites within which patients were randomised may pass for numbers that restart.
_LEVEL = 0.01


def cluster_numbers(
    table: Table,
    kept: np.ndarray,
    strata: np.ndarray,
    treated: np.ndarray,
    ranks: np.ndarray,
    design: Design,
) -> tuple[np.ndarray, list[str]]:
    """Each analysed patient's cluster, from 0, and warnings. `ranks` are those of the outcome."""
    name = design.cluster or ""
    numbers, values = pd.factorize(table.column(name)[kept])
    in_arms, in_strata = _mixed(numbers, treated), _mixed(numbers, strata)
    arms = pd.factorize(table.column(design.arm)[kept])[0]
    fewer = min(len(np.unique(numbers[arm])) for arm in (treated, ~treated))
    by_stratum, by_arm, restart = _within(numbers, strata), _within(numbers, arms), None
    if in_arms.any() and not _mixed(by_stratum, treated).any() and _are_groups(by_stratum):
        numbers, restart = by_stratum, "stratum"
    elif in_arms.sum() >= 0.8 * fewer:
        if _mixed(by_arm, strata).any() or not _unrelated(numbers, by_arm, arms, ranks):
            columns = [design.arm, *design.strata * bool(_mixed(by_arm, strata).any()), name]
            raise _question(name, listing(map(as_text, values[in_arms]), 3), columns)
        numbers, restart = by_arm, "arm"
    elif in_arms.any():
        raise InputError(
            f"In '{name}', {listing(map(as_text, values[in_arms]), 3)} has patients of both arms, "
            "so it was not randomised as a whole. Correct those rows, or choose another `cluster`."
        )
    elif in_strata.any():
        combined = ":".join([*design.strata, name])
        raise InputError(
            f"In '{name}', {listing(map(as_text, values[in_strata]), 3)} has patients of several "
            "strata, so it was not randomised within one. Use only `strata` that describe whole "
            "clusters. If the numbers restart in each stratum, read the file with `derive` set to "
            f"{combined}, and choose that column as `cluster`.",
            Remedy(
                "The numbers restart in each stratum", {"cluster": combined}, {"derive": [combined]}
            ),
        )
    fewer = min(len(np.unique(numbers[arm])) for arm in (treated, ~treated))
    if fewer < _LEAST_PER_ARM:
        raise InputError(
            f"One arm has {fewer} cluster(s) of '{name}', and at least {_LEAST_PER_ARM} are needed "
            "to tell the treatment from the clusters. Pool arms, or widen the row filter."
        )
    warnings = []
    if restart:
        warnings.append(
            f"The numbers in '{name}' seem to restart in each {restart}, so its {len(values):,} "
            f"values count as {numbers.max() + 1:,} clusters. If patients were randomised one by "
            "one, remove `cluster`."
        )
    if fewer < _FEW_PER_ARM:
        warnings.append(
            f"One arm has only {fewer} clusters. The bands are then wider than their level says, "
            "so real differences are missed more often, and intervals are somewhat too narrow."
        )
    return numbers, warnings


def _within(numbers: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.asarray(pd.factorize(numbers * (groups.max() + 1) + groups)[0])


def _mixed(numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each cluster, whether its patients differ in their values."""
    return pd.Series(values).groupby(numbers).nunique().to_numpy() > 1


def _are_groups(numbers: np.ndarray) -> bool:
    """Whether clusters are too large to lie in one arm each by chance."""
    return bool(len(numbers) - (numbers.max() + 1) > 20)


def _unrelated(numbers: np.ndarray, cells: np.ndarray, arms: np.ndarray, y: np.ndarray) -> bool:
    """Whether the outcome shows that the arms' patients with one number are different clusters.

    In a site, both arms share what sets its patients apart. Different clusters share nothing, so in
    a two-way analysis of variance the interaction is clear, and as large as the number's effect.
    """
    y = y - (np.bincount(arms, y) / np.bincount(arms))[arms]
    of_numbers, of_cells = (
        (np.bincount(g, y) ** 2 / np.bincount(g)).sum() for g in (numbers, cells)
    )
    free = np.array(
        [numbers.max(), cells.max() - numbers.max() - arms.max(), len(y) - cells.max() - 1]
    )
    squares = np.array([of_numbers, of_cells - of_numbers, y @ y - of_cells])
    if free.min() < 1 or squares[1:].min() <= 0:
        return False
    variances = squares / free
    shared, apart = fdtrc(free[:2], free[1:], variances[:2] / variances[1:])
    return bool(apart < _LEVEL < shared)


def _question(name: str, examples: str, columns: list[str]) -> InputError:
    combined = ":".join(columns)
    return InputError(
        f"In '{name}', {examples} has patients of both arms. Do the numbers restart in each arm? "
        f"Then read the file with `derive` set to {combined}, and choose that column as `cluster`. "
        "If patients were randomised one by one within these sites, remove `cluster`.",
        Remedy("The numbers restart in each arm", {"cluster": combined}, {"derive": [combined]}),
        Remedy("Patients were randomised one by one", {"cluster": None}),
    )
