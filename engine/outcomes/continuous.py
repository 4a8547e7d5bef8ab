"""A measurement, compared by the difference in means."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import stdtr

from engine.core.errors import InputError, listing
from engine.options import TrialOptions
from engine.outcomes.checks import finite_numbers
from engine.outcomes.means import Difference
from engine.outcomes.models import Linear, Poisson, QuasiPoisson
from engine.outcomes.pictures import Histogram
from engine.outcomes.protocol import Display, Named, Outcome, title_of
from engine.table.table import Table
from engine.table.values import as_text, without_missing_words

_MOST_BINS = 20


class MeanDifference(Difference):
    name, title = "mean_difference", "Difference in means"

    def display(self, options: Named) -> Display:
        return Display(f"{title_of(options, 'outcome')}: difference in means")

    def compares(self, options: Named) -> str:
        return "means"


@dataclass(frozen=True)
class Continuous(Outcome):
    kind, title = "continuous", "Measurement"
    measures = (MeanDifference(),)
    models = (Linear(), Poisson(), QuasiPoisson())
    test_name = "Welch's t-test"
    directions = ("Higher values", "Lower values")

    @classmethod
    def columns(cls, table: Table, options: TrialOptions) -> dict[str, pd.Series]:
        return {"outcome": without_missing_words(table.numbers(options.outcome, "outcome"))}

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, options: TrialOptions
    ) -> tuple[Self, list[str]]:
        name = options.outcome
        remedy = "Choose a numeric column, or make the outcome binary by naming its `event` value"
        values = finite_numbers(columns["outcome"], f"outcome '{name}'", remedy)
        distinct = np.unique(values)
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise InputError(
                f"The outcome '{name}' is constant: it is {as_text(distinct[0])} for every "
                "patient. Choose an outcome that varies."
            )
        warnings = []
        if len(distinct) == 2:
            warnings.append(
                f"'{name}' has only the values {listing(map(as_text, distinct))} and is analysed "
                "as a measurement. If it records an event, name the `event` value."
            )
        return cls(values), warnings

    @classmethod
    def describe(cls, options: Named) -> str:
        return title_of(options, "outcome")

    @classmethod
    def good(cls, options: Named) -> str:
        return f"{options['better'].capitalize()} {title_of(options, 'outcome')} is"

    @classmethod
    def summary_display(cls, options: Named) -> Display:
        return Display("Mean")

    def response(self, cells: np.ndarray) -> np.ndarray:
        return self.value

    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        inside = masks.compress(arm, 1)
        sizes = inside.sum(axis=1)
        return np.asarray(inside @ self.value[arm] / np.where(sizes > 0, sizes, np.nan))

    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        y = (self.value - self.value.mean()) / self.value.std()
        sides, inside = np.array([treated, ~treated], float), masks.astype(float).T
        n, sums, squares = ((sides * y**power) @ inside for power in range(3))
        variances = (squares - sums**2 / n) / _positive(n - 1) / n
        total = _positive(variances.sum(0))
        freedom = total**2 / (variances**2 / _positive(n - 1)).sum(0)
        return stdtr(freedom, -sign * (sums[0] / n[0] - sums[1] / n[1]) / np.sqrt(total))

    def picture(self, sides: np.ndarray, options: Named) -> Histogram:
        values = self.value[sides.any(axis=0)]
        bins = int(np.clip(np.sqrt(len(values) / 2), 5, _MOST_BINS))
        edges = np.histogram_bin_edges(values, bins)
        shares = [np.histogram(self.value[rows], edges)[0] / rows.sum() for rows in sides]
        return Histogram(title_of(options, "outcome"), edges, np.array(shares))


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 1e-12, values, np.nan)
