"""A user's function from a DataFrame of patients to one number, such as a log win ratio."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.core.parallel import stream
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.pictures import Histogram
from engine.outcomes.protocol import Display, Fit, Measure, Outcome, Run
from engine.outcomes.scores import Scores
from engine.randomisation import Randomisation
from engine.table.table import Table

# A larger trial is jackknifed within random groups of this size.
_GROUP = 1000
_HALVES = 20
_MOST_UNEXPLAINED = 0.1
_NO_OTHER_ANALYSIS = "it needs an outcome for each patient, and a function has none"


class UsersMeasure(Measure):
    name, title, scale, is_ratio = "effect", "Your effect", "difference", False
    uses_trees = False

    def display(self, options: FlatOptions) -> Display:
        return Display(str(options["effect"]))

    def method(self, options: FlatOptions) -> str:
        return f"Effects were linear approximations of '{options['effect']}', from its jackknife."

    def crude(self, y: OwnEffect, masks: np.ndarray, summaries: np.ndarray) -> np.ndarray:
        return np.array([_value(y.function, y.frame.iloc[y.row[mask]]) for mask in masks])

    def unadjusted(
        self, y: OwnEffect, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        errors = [y.value[m].std(ddof=1) / m.sum() ** 0.5 if m.sum() > 1 else np.nan for m in masks]
        return self.crude(y, masks, np.empty(0)), np.array(errors)

    def fit(self, y: OwnEffect, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        scores = Scores.of_pseudo_outcomes(y.value)
        return Fit(
            scores=scores,
            se=arms.error(scores.u),
            models={"model": "jackknife", "ridge": None},
            redraw=arms.shuffled_signs(scores.u / scores.sigma),
            inputs=[scores.u, *arms.inputs],
        )


@dataclass(frozen=True)
class OwnEffect(Outcome):
    """`value` is the function's value in the whole trial plus the patient's influence on it.

    `row` is each patient's place in `frame`, the user's table.
    """

    row: np.ndarray
    frame: pd.DataFrame
    function: Callable[[pd.DataFrame], float]

    kind, title = "effect", "Your own function"
    chosen_by, takes = ("effect",), ("event", "time")
    measures, models = (UsersMeasure(),), ()
    test_name, directions = "", ("A higher effect", "A lower effect")
    no_omnibus = no_adjust = _NO_OTHER_ANALYSIS
    no_summary = "a function has no value for one arm alone"

    @classmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        """Patients who lack the `outcome` are left out, if one is named."""
        return {"outcome": table.column(endpoint.outcome, "outcome")}

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, table: Table, endpoint: Endpoint
    ) -> tuple[Self, list[str]]:
        assert endpoint.effect is not None
        function, frame, row = endpoint.effect, table.frame, columns["outcome"].index.to_numpy()
        own = frame.iloc[row]
        try:
            whole = float(function(own.copy()))
        except Exception as error:
            raise InputError(
                f"`effect` failed on the whole trial ({type(error).__name__}: {error}). It must "
                "take a DataFrame of patients and return one number."
            ) from error
        # The content decides who is grouped with whom, so the order of rows does not.
        shuffled = np.lexsort((pd.util.hash_pandas_object(own.astype(str), index=False), treated))
        influence, count = np.empty(len(row)), -(-len(row) // _GROUP)
        for group in (shuffled[start::count] for start in range(count)):
            part = own.iloc[group]
            others = ~np.eye(len(group), dtype=bool)
            left_out = np.array([_value(function, part[rest]) for rest in others])
            influence[group] = (len(group) - 1) * (left_out.mean() - left_out)
        if not np.isfinite(whole + influence).all() or not influence.std() > 1e-12 * abs(whole):
            raise InputError(
                "`effect` is not finite, or does not change, when a patient is left out. Give a "
                "smooth function of the patients, such as a mean or the logarithm of a win ratio."
            )
        rng, actual, linear = stream(0, "halves"), [], []
        for _ in range(_HALVES):
            half = rng.permutation(shuffled)[: len(row) // 2]
            actual.append(_value(function, own.iloc[half]) - whole)
            linear.append(influence[half].mean())
        gaps, warnings = np.subtract(actual, linear), []
        if not np.nansum(gaps**2) <= _MOST_UNEXPLAINED * np.nansum(np.square(actual)):
            warnings.append(
                "In random halves of the trial, `effect` disagrees with its linear approximation, "
                "as a median does. The funnel's estimates and bands then describe the "
                "approximation. Use a smoother function, or rely on `unadjusted`."
            )
        return cls(whole + influence, row, frame, function), warnings

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        return str(options["effect"])

    @classmethod
    def good(cls, options: FlatOptions) -> str:
        return f"A {options['better']} effect is"

    @classmethod
    def summary_display(cls, options: FlatOptions) -> Display:
        return Display("Arm")

    @property
    def arrays(self) -> list[np.ndarray]:
        return [np.round(np.abs(self.value - self.value.mean()) / self.value.std(), 6)]

    @property
    def inputs(self) -> list[object]:
        """Nothing identifies a function, so what it computes is never found in a cache."""
        return [uuid.uuid4()]

    def response(self, cells: np.ndarray) -> np.ndarray:
        return self.value

    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        return np.full(len(masks), np.nan)

    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        return np.full(len(masks), np.nan)

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Histogram:
        return Histogram.of("A patient's share in the effect", self.value, sides)


def _value(function: Callable[[pd.DataFrame], float], patients: pd.DataFrame) -> float:
    """NaN where the function has no value, as in a subgroup without a loss."""
    try:
        with np.errstate(all="ignore"):
            value = float(function(patients))
    except ArithmeticError, ValueError, LookupError:
        return np.nan
    return value if np.isfinite(value) else np.nan
