"""The covariates as a numeric matrix for the outcome models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.table.ordering import is_measurement

_MOST_INDICATORS = 30


def design_matrix(covariates: Mapping[str, pd.Series], strata: np.ndarray) -> np.ndarray:
    """Standardised columns (N, p) that depend neither on units nor on the names of levels.

    A missing measurement is replaced by the median and flagged. Other variables, and the strata,
    get an indicator for each of their most frequent levels.
    """
    columns = _indicators(pd.Series(strata))
    for _, column in sorted(covariates.items()):
        if is_measurement(column):
            columns.append(column.fillna(column.median()).to_numpy())
            if column.hasnans:
                columns.append(column.isna().to_numpy())
        else:
            columns += _indicators(column)
    matrix = np.column_stack([np.empty((len(strata), 0)), *columns])
    # Dividing by a power of 2 changes no digit, and keeps the squares of tiny units above 0.
    largest = np.abs(matrix).max(axis=0)
    _, exponent = np.frexp(largest)
    matrix = np.ldexp(matrix, -exponent)
    return np.round((matrix - matrix.mean(axis=0)) / matrix.std(axis=0), 6).astype(np.float32)


def _indicators(column: pd.Series) -> list[np.ndarray]:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    frequent = np.argsort(-np.bincount(codes), kind="stable")[:_MOST_INDICATORS]
    return [codes == code for code in (frequent if len(distinct) > 2 else frequent[1:])]
