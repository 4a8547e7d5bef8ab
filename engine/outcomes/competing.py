"""A time to an event that other events can prevent, compared by risks or by either hazard."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.numerics import competing, regression, survival
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.fitting import Model, ModelMatrix, Regression
from engine.outcomes.models import Cox
from engine.outcomes.pictures import Curve, Steps
from engine.outcomes.time_to_event import HazardRatio, RiskAtHorizon, TimeToEvent
from engine.randomisation import Randomisation
from engine.table.table import Table
from engine.table.values import equals, value_counts


class FineGray(Model):
    name, title, ratio, robust = "fine_gray", "Fine–Gray", "Subdistribution hazard ratio", True

    def fit(self, y: Competing, design: ModelMatrix) -> Regression:
        likelihood = competing.FineGrayLikelihood(
            design.x, y.time, y.value, y.rival, design.strata.index
        )
        return Regression(regression.maximise(likelihood, design.x.shape[1]))


class CauseSpecificCox(Cox):
    title, ratio = "cause-specific Cox", "Cause-specific hazard ratio"


class CauseSpecificHazardRatio(HazardRatio):
    title, model_title = "Cause-specific hazard ratio", "cause-specific Cox"
    abbreviation = "Cause-spec. HR"
    study_model = CauseSpecificCox()


class SubdistributionHazardRatio(HazardRatio):
    name, title, column = "subdistribution_hazard_ratio", "Subdistribution hazard ratio", "log_shr"
    model, model_title = "fine_gray", "Fine–Gray"
    abbreviation = "Subdistr. HR"
    study_model = FineGray()

    def unadjusted(  # type: ignore[override]
        self, y: Competing, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return survival.hazard_ratios(*self.tables(y, treated, masks), efron=False)

    def tables(  # type: ignore[override]
        self, y: Competing, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return competing.subdistribution_tables(masks, treated, y.time, y.value, y.rival)

    def likelihood(  # type: ignore[override]
        self, y: Competing, arms: Randomisation, design: np.ndarray
    ) -> competing.FineGrayLikelihood:
        return competing.FineGrayLikelihood(design, y.time, y.value, y.rival)


@dataclass(frozen=True)
class Competing(TimeToEvent):
    rival: np.ndarray = field(kw_only=True)
    """1 for a patient whose follow-up ended with a competing event."""

    needs = ("event", "time")
    chosen_by = ("competing",)
    measures = (RiskAtHorizon(), CauseSpecificHazardRatio(), SubdistributionHazardRatio())
    models = (CauseSpecificCox(), FineGray())
    no_omnibus = "it compares times to one event, and a competing event ends those"

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, table: Table, endpoint: Endpoint
    ) -> tuple[Self, list[str]]:
        name, status = endpoint.outcome, columns["outcome"]
        values = table.values(name, endpoint.competing)
        marks = np.array([equals(status, value) for value in values])
        rival = marks.sum(axis=0) > 0
        if not rival.any():
            raise InputError(
                f"No analysed patient has {listing(values)} in '{name}'. Choose `competing` from "
                f"{listing(value_counts(status))}, or remove it."
            )
        # The others are checked without the competing values, which do not count as censored.
        own, warnings = TimeToEvent.read(
            {**columns, "outcome": status.mask(rival)}, treated, table, endpoint
        )
        if any(equals(status[rival], value).any() for value in endpoint.events):
            raise InputError("A value is both the `event` and `competing`. Remove it from one.")
        return cls(own.value, time=own.time, rival=rival.astype(float)), warnings

    @classmethod
    def compares_risks(cls, options: Mapping[str, object]) -> bool:
        return True

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        values = options["competing"]
        rivals = f"{len(values)} other causes" if values[2:] else " or ".join(values)
        return f"{super().describe(options)}, with {rivals} competing"

    @property
    def rivals(self) -> np.ndarray:
        return self.rival

    @property
    def arrays(self) -> list[np.ndarray]:
        return [*super().arrays, self.rival]

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Steps:
        steps = super().picture(sides, options)
        pairs = list(zip(map(self.take, sides), steps.curves, strict=True))
        curves, rivals = (
            tuple(
                Curve(
                    *competing.incidence_curve(own.time, *(own.value, own.rival)[::order]),
                    old.at_risk,
                )
                for own, old in pairs
            )
            for order in (1, -1)
        )
        return replace(steps, y_title="Cumulative incidence", curves=curves, rivals=rivals)
