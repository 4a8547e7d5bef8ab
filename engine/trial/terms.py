"""Baseline variables as the terms of a regression."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.table.expressions import Comparison
from engine.table.values import is_numeric
from engine.trial.trial import Trial

_MOST_TERMS = 400


@dataclass(frozen=True)
class Terms:
    """`values` (N, p) has mean 0 and variance 1 in each column, so units make no difference."""

    values: np.ndarray
    labels: list[str]
    variables: list[str]

    def take(self, columns: Sequence[int] | np.ndarray) -> Terms:
        labels, variables = ([texts[c] for c in columns] for texts in (self.labels, self.variables))
        return Terms(self.values[:, columns], labels, variables)


def build_terms(columns: Mapping[str, pd.Series], trial: Trial) -> Terms:
    """A number is one linear term; text has an indicator for each level but the most frequent.

    Nobody is dropped for a missing value: each of its terms gets that term's mean. There is no
    flag for it, since whether a value is missing may depend on what happened after randomisation.
    """

    def label(name: str, value: str) -> str:
        return trial.naming.words(Comparison(name, "=", value))

    found: list[tuple[str, str, np.ndarray]] = []
    for name, column in sorted(columns.items()):
        title = trial.titles.get(name, name)
        if is_numeric(column):
            found.append((title, name, column.fillna(column.mean()).to_numpy()))
        else:
            codes, levels = pd.factorize(column)
            order = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable").tolist()
            for code in order[1:]:
                indicator = np.where(codes >= 0, codes == code, (codes[codes >= 0] == code).mean())
                found.append((label(name, levels[code]), name, indicator))
    found = [term for term in found if np.ptp(term[2].astype(float)) > 0]
    if len(found) > _MOST_TERMS:
        raise InputError(
            f"The variables to adjust for make {len(found):,} terms and the limit is "
            f"{_MOST_TERMS}. Name fewer in `adjust_for`, or ones with fewer levels."
        )
    values = np.array([term[2] for term in found], float).reshape(len(found), trial.size).T
    standard = np.round((values - values.mean(axis=0)) / values.std(axis=0), 9)
    return Terms(standard, [term[0] for term in found], [term[1] for term in found])
