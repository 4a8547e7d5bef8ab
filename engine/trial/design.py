"""The covariates as a numeric matrix for the outcome models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.core.parallel import stream
from engine.table.ordering import is_measurement

_MOST_INDICATORS = 30


def design_matrix(covariates: Mapping[str, pd.Series], strata: np.ndarray) -> np.ndarray:
    """Standardised columns (N, p) that depend neither on units nor on the names of levels.

    Missing values are `filled`. Variables that are no measurements, and the strata, get an
    indicator for each of their most frequent levels.
    """
    columns = _indicators(pd.Series(strata))
    for _, column in sorted(covariates.items()):
        complete = filled(column)
        columns += [complete.to_numpy()] if is_measurement(column) else _indicators(complete)
    matrix = np.column_stack([np.empty((len(strata), 0)), *columns])
    # Dividing by a power of 2 changes no digit, and keeps the squares of tiny units above 0.
    largest = np.abs(matrix).max(axis=0)
    _, exponent = np.frexp(largest)
    matrix = np.ldexp(matrix, -exponent)
    return np.round((matrix - matrix.mean(axis=0)) / matrix.std(axis=0), 6).astype(np.float32)


def filled(column: pd.Series) -> pd.Series:
    """A baseline variable in which each missing value is replaced by that of a random patient.

    Whether a value is missing may have been decided after randomisation, as when the samples of
    those who did badly were not analysed. Adjusting for that would take away part of the effect. So
    there is no flag, and no constant from which a tree could make one.
    """
    missing = column.isna().to_numpy()
    if missing.all() or not missing.any():
        return column
    source = np.arange(len(column))
    donors = stream(0, "missing values").permutation(source[~missing])
    source[missing] = np.resize(donors, missing.sum())
    return column.iloc[source].set_axis(column.index)


def _indicators(column: pd.Series) -> list[np.ndarray]:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    frequent = np.argsort(-np.bincount(codes), kind="stable")[:_MOST_INDICATORS]
    return [codes == code for code in (frequent if len(distinct) > 2 else frequent[1:])]
