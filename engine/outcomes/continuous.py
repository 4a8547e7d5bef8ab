"""A measurement, compared by the difference in means."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import stdtr

from engine.core.errors import Advice, InputError, Remedy, listing
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.checks import finite_numbers
from engine.outcomes.means import Difference
from engine.outcomes.models import Linear, Model
from engine.outcomes.pictures import Histogram
from engine.outcomes.protocol import Display, Outcome, title_of
from engine.table.missing_codes import missing_code_warning
from engine.table.table import Table
from engine.table.values import as_text, without_missing_words

_UNSET = {"scale": None, "measure": None}
_SKEWED = 0.5
_MOST_MEDIAN_COUNT = 5
# An end of the scale is a floor or a ceiling with this share of the patients, and `_UNEVEN` times
# an even share of the values; or with less, if it is `_PILE` times as frequent as any inner value.
_END_SHARE, _PILED_SHARE = 0.15, 0.05
_UNEVEN, _PILE, _LEAST_AT_END = 1.2, 3, 10


class MeanDifference(Difference):
    name, title = "mean_difference", "Difference in means"
    study_model: ClassVar[Model] = Linear()

    def display(self, options: FlatOptions) -> Display:
        return Display(f"{title_of(options, 'outcome')}: difference in means")

    def compares(self, options: FlatOptions) -> str:
        return "means"


@dataclass(frozen=True)
class Continuous(Outcome):
    kind, title = "continuous", "Measurement"
    measures = (MeanDifference(),)
    models = (Linear(),)
    is_measurement = True
    test_name = "Welch's t-test"
    directions = ("Higher values", "Lower values")

    @classmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        return {"outcome": without_missing_words(table.numbers(endpoint.outcome, "outcome"))}

    @classmethod
    def read(
        cls,
        columns: Mapping[str, pd.Series],
        treated: np.ndarray,
        table: Table,
        endpoint: Endpoint,
    ) -> tuple[Self, list[str]]:
        name = endpoint.outcome
        remedy = "Choose a numeric column, or make the outcome binary by naming its `event` value"
        values = finite_numbers(columns["outcome"], f"outcome '{name}'", remedy)
        distinct = np.unique(values)
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise InputError(
                f"The outcome '{name}' is constant: it is {as_text(distinct[0])} for every "
                "patient. Choose an outcome that varies."
            )
        # A heap of codes for missing values is no floor.
        warnings = missing_code_warning(table, name, pd.Series(values))
        ends = [] if warnings else _floor_and_ceiling(name, values)
        if len(distinct) == 2:
            warnings.append(
                f"'{name}' has only the values {listing(map(as_text, distinct))} and is analysed "
                "as a measurement. If it records an event, name the `event` value."
            )
        elif not endpoint.kind and _looks_counted(values):
            text = (
                f"'{name}' holds small, skewed whole numbers, and is analysed as a measurement. If "
                "it counts events, one rate ratio for all can look like a varying difference: set "
                "`kind` to 'count'. If it holds ordered categories, set it to 'ordinal'."
            )
            remedies = (
                Remedy("Analyse it as a count", {"kind": "count", **_UNSET}),
                Remedy("Analyse it as ordered categories", {"kind": "ordinal", **_UNSET}),
            )
            warnings.append(Advice(text, *remedies))
        return cls(values), warnings + ends

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        return title_of(options, "outcome")

    @classmethod
    def good(cls, options: FlatOptions) -> str:
        return f"{str(options['better']).capitalize()} {title_of(options, 'outcome')} is"

    @classmethod
    def summary_display(cls, options: FlatOptions) -> Display:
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

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Histogram:
        return Histogram.of(title_of(options, "outcome"), self.value, sides)


def _floor_and_ceiling(name: str, values: np.ndarray) -> list[str]:
    """A warning for each end of the scale at which many patients lie."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= 2:
        return []
    warnings = []
    for end, limit, which in ((0, "floor", "lowest"), (-1, "ceiling", "highest")):
        share, is_pile = counts[end] / len(values), counts[end] >= _PILE * counts[1:-1].max()
        least = _PILED_SHARE if is_pile else max(_END_SHARE, _UNEVEN / len(distinct))
        if counts[end] >= _LEAST_AT_END and share >= least:
            warnings.append(
                f"'{name}' may have a {limit}: {share:.0%} of the patients have its {which} value, "
                f"{as_text(distinct[end])}. Patients near a {limit} cannot change as much as "
                "others, so one effect for all can look like a varying difference in means. Check "
                "a finding with the outcome as ordered categories, or as an event."
            )
    return warnings


def _looks_counted(values: np.ndarray) -> bool:
    is_small = values.min() == 0 and np.median(values) <= _MOST_MEDIAN_COUNT
    skewness = (((values - values.mean()) / values.std()) ** 3).mean()
    return bool(is_small and not (values % 1).any() and skewness > _SKEWED)


def _positive(values: np.ndarray) -> np.ndarray:
    return np.where(values > 1e-12, values, np.nan)
