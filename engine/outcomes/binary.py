"""An event that a patient has or has not, compared by risks or by odds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from engine.core.cache import Arrays
from engine.core.errors import InputError
from engine.numerics import regression
from engine.numerics.bits import count_among
from engine.numerics.intervals import wilson
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.checks import too_few
from engine.outcomes.events import event_column, event_rows, event_words, record_words
from engine.outcomes.means import Difference, RatioOfMeans
from engine.outcomes.modelled import ModelledRatio, numbers_of
from engine.outcomes.models import Logistic, RobustPoisson
from engine.outcomes.pictures import Bars
from engine.outcomes.protocol import Display, Outcome
from engine.randomisation import Randomisation
from engine.table.table import Table


class RiskDifference(Difference):
    name, title = "risk_difference", "Risk difference"

    def display(self, options: FlatOptions) -> Display:
        return Display("Risk difference (percentage points)", 100.0)

    def compares(self, options: FlatOptions) -> str:
        return "risks"


class OddsRatio(ModelledRatio):
    name, title, column = "odds_ratio", "Odds ratio", "log_or"
    model = model_title = "logistic"
    study_model = Logistic()

    def unadjusted(
        self, y: Binary, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        cells = y.cells(treated, masks)
        events, others = np.where(cells > 0, cells, np.nan)
        ratio = events[0] / others[0] / (events[1] / others[1])
        return np.log(ratio), np.sqrt((1 / events + 1 / others).sum(axis=0))

    def regress(self, y: Binary, arms: Randomisation, x: np.ndarray) -> Arrays:
        design = np.column_stack([arms.treated, regression.with_intercept(x)])
        fit, ridge = regression.ridge_fit(regression.logistic(design, y.value), 2, x.shape[1])
        control = design @ fit.coefficients - fit.coefficients[0] * arms.treated
        return {"numbers": numbers_of(fit, ridge), "control": control}

    def scores(
        self, y: Binary, control: np.ndarray, theta: float, prior: np.ndarray, arms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        survives = np.logaddexp(0, control) - np.logaddexp(0, control + theta)
        share = expit(prior + theta + 2 * survives)
        risk = expit(control + theta * arms)
        u = (arms - share) * (y.value - risk)
        return u, (arms - share) ** 2 * risk * (1 - risk), prior + theta * y.value + survives


class RiskRatio(RatioOfMeans):
    name, title, column = "risk_ratio", "Risk ratio", "log_rr"
    study_model = RobustPoisson()

    def unadjusted(
        self, y: Binary, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        events, others = y.cells(treated, masks)
        events = np.where(events > 0, events, np.nan)
        patients = events + others
        ratio = events[0] / patients[0] / (events[1] / patients[1])
        return np.log(ratio), np.sqrt((1 / events - 1 / patients).sum(axis=0))


@dataclass(frozen=True)
class Binary(Outcome):
    kind, title = "binary", "Event, yes or no"
    chosen_by = ("event", "occurs")
    measures = (RiskDifference(), OddsRatio(), RiskRatio())
    models = (Logistic(),)
    test_name = "score test of two proportions"
    usually_better = "lower"
    directions = ("More events", "Fewer events")

    @classmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        return {"outcome": event_column(table, endpoint)}

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, table: Table, endpoint: Endpoint
    ) -> tuple[Self, list[str]]:
        events, warnings = event_rows(columns["outcome"], endpoint)
        if events.all():
            raise InputError(
                f"The outcome '{endpoint.outcome}' is constant: every patient has the event. "
                "Choose an outcome that varies."
            )
        warnings += too_few(events, "have the event") + too_few(~events, "are free of the event")
        return cls(events.astype(float)), warnings

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        if options.get("occurs"):
            return f"Any record{record_words(options)}"
        return event_words(options)

    @classmethod
    def good(cls, options: FlatOptions) -> str:
        return f"{'More' if options['better'] == 'higher' else 'Fewer'} events are"

    @classmethod
    def summary_display(cls, options: FlatOptions) -> Display:
        return Display("Risk (%)", 100.0)

    @property
    def events(self) -> np.ndarray:
        return self.value

    def cells(self, treated: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """The patients with and without the event, in the treated and the control arm (2, 2, k)."""
        sides, event = np.array([treated, ~treated]), self.value == 1
        return count_among(masks, np.array([sides & event, sides & ~event]))

    def response(self, cells: np.ndarray) -> np.ndarray:
        return self.value

    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        events, sizes = count_among(masks, np.array([arm & (self.value == 1), arm]))
        return np.asarray(events / np.where(sizes > 0, sizes, np.nan))

    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        events, others = self.cells(treated, masks)
        n = events + others
        risk = events.sum(axis=0) / n.sum(axis=0)
        variance = risk * (1 - risk) * (1 / n).sum(axis=0)
        difference = events[0] / n[0] - events[1] / n[1]
        return ndtr(-sign * difference / np.sqrt(np.where(variance > 0, variance, np.nan)))

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Bars:
        events, patients = sides @ self.value, sides.sum(axis=1)
        return Bars("Risk, with 95% interval", events / patients, *wilson(events, patients))
