"""A time to an event that may be censored, compared by restricted means or by hazards."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from engine.core.cache import Arrays
from engine.core.errors import Advice, InputError, Remedy
from engine.numerics import competing, pairwise, regression, survival
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.checks import finite_numbers, too_few
from engine.outcomes.events import event_column, event_rows, event_words
from engine.outcomes.means import Difference
from engine.outcomes.modelled import ModelledRatio, numbers_of
from engine.outcomes.models import Cox, Model, RobustLinear
from engine.outcomes.pictures import Curve, Steps
from engine.outcomes.protocol import Display, Measure, Outcome, title_of
from engine.randomisation import Randomisation
from engine.table.missing_codes import missing_code_warning
from engine.table.table import Table
from engine.table.values import as_text, without_missing_words

_CLEAR_TREND = 2.576  # p = 0.01
_FEW_AT_RISK = 10
_DEFAULT_HORIZON_QUANTILE = 0.8


class _OfCurves(RobustLinear):
    title = "difference of the arms' curves"


class RestrictedMeanDifference(Difference):
    name, title = "rmst_difference", "Difference in mean event-free time"
    study_model = _OfCurves()

    def display(self, options: FlatOptions) -> Display:
        return Display(f"{self.title} ({options['time']} up to {as_text(options['horizon'])})")

    def compares(self, options: FlatOptions) -> str:
        return (
            f"restricted mean survival times up to {as_text(options['horizon'])} "
            "(jackknife pseudo-observations)"
        )


class RiskAtHorizon(Difference):
    name, title, direction = "risk_difference", "Risk difference at the horizon", -1
    study_model = _OfCurves()

    def display(self, options: FlatOptions) -> Display:
        limit = f"{options['time']} {as_text(options['horizon'])}"
        return Display(f"Risk difference by {limit} (percentage points)", 100.0)

    def compares(self, options: FlatOptions) -> str:
        return f"risks up to {as_text(options['horizon'])} (Aalen–Johansen pseudo-observations)"


class HazardRatio(ModelledRatio):
    name, title, column, direction = "hazard_ratio", "Hazard ratio", "log_hr", -1
    model, model_title = "cox", "Cox"
    study_model: ClassVar[Model] = Cox()

    def unadjusted(
        self, y: TimeToEvent, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return survival.hazard_ratios(*self.tables(y, treated, masks))

    def tables(
        self, y: TimeToEvent, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The patients at risk, and the events, in each arm of each group."""
        return survival.risk_tables(masks, treated, y.time, y.value)

    def likelihood(self, y: TimeToEvent, arms: Randomisation, design: np.ndarray) -> Any:
        """A `Likelihood` that also gives each patient's cumulative hazard."""
        return regression.CoxLikelihood(design, y.time, y.value, arms.strata)

    @property
    def is_stratified(self) -> bool:
        return self.model == HazardRatio.model

    def outranking(self, y: TimeToEvent) -> pairwise.Outranking:
        """An event outranks everyone who is at risk then. Two tied events count half each way.

        For Fine and Gray, a patient with a competing event stays at risk, with the chance of not
        having been censored since.
        """
        stays = y.rivals * (self.model != HazardRatio.model)
        times, uncensored = survival.kaplan_meier(y.time, 1 - y.value - y.rivals)
        previous = np.searchsorted(times, y.time) - 1
        place = np.maximum(previous, 0)
        followed = uncensored[place]

        def weights(blocks: np.ndarray) -> np.ndarray:
            own, other = blocks[:, :, None], blocks[:, None]
            gone = stays[other] * followed[own] / followed[other]
            at_risk = np.where(y.time[other] >= y.time[own], 1.0, gone)
            tied = (y.time[other] == y.time[own]) * y.value[other]
            return np.asarray(y.value[own] * (2 * at_risk - tied) / at_risk.sum(2, keepdims=True))

        return weights

    def cautions(self, y: TimeToEvent, treated: np.ndarray) -> list[str]:
        everyone = np.ones((1, len(treated)), bool)
        theta = self.unadjusted(y, treated, everyone)[0][0]
        at_risk, events = (table[:, 0] for table in self.tables(y, treated, everyone))
        if (
            np.isnan(theta)
            or abs(z := survival.hazard_trend(at_risk, events, theta)) < _CLEAR_TREND
        ):
            return []
        text = (
            f"The hazards are clearly not proportional: the ratio {'rises' if z > 0 else 'falls'} "
            "over time. Subgroups with earlier or later events then have other hazard ratios, even "
            "if the treatment works alike in all. Consider a `measure` at a horizon."
        )
        return [
            Advice(text, Remedy("Compare the risks", {"measure": "risk_difference", "scale": None}))
        ]

    def regress(self, y: TimeToEvent, arms: Randomisation, x: np.ndarray) -> Arrays:
        cox = self.likelihood(y, arms, np.column_stack([arms.treated, x]).astype(float))
        fit, ridge = regression.ridge_fit(cox, 1, x.shape[1])
        hazard = cox.cumulative_hazard(fit.coefficients)
        control = hazard * np.exp(-fit.coefficients[0] * arms.treated)
        return {"numbers": numbers_of(fit, ridge), "control": control}

    def scores(
        self,
        y: TimeToEvent,
        control: np.ndarray,
        theta: float,
        prior: np.ndarray,
        arms: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The share π̃ changes over time, as the arms' risk sets thin out at different rates."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        thinning = np.expm1(theta) * control
        share = expit(prior + theta - np.outer((nodes + 1) / 2, thinning))
        gap, hazard = arms[:, None] - share, control * np.exp(theta * arms)
        u = y.value * (arms - expit(prior + theta - thinning)) - hazard * (weights @ gap) / 2
        return u, hazard * (weights @ gap**2) / 2, prior + theta * y.value - thinning


@dataclass(frozen=True)
class TimeToEvent(Outcome):
    time: np.ndarray = field(kw_only=True)
    horizon: float = np.inf
    by_risk: bool = False
    """Whether an arm is summarised by its risk at the horizon, and not by its restricted mean."""

    kind, title = "time_to_event", "Time to an event"
    needs: ClassVar[tuple[str, ...]] = ("event",)
    chosen_by, takes = ("time",), ("horizon",)
    measures: ClassVar[tuple[Measure, ...]] = (
        RestrictedMeanDifference(),
        HazardRatio(),
        RiskAtHorizon(),
    )
    models: ClassVar[tuple[Model, ...]] = (Cox(),)
    test_name = "log-rank test"
    directions = ("A later event", "An earlier event")
    no_summary = "in one arm, nobody is followed to the horizon"

    @classmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        outcome = event_column(table, endpoint)
        if endpoint.time is None:
            raise InputError("`time` is not set. Choose the column with the times.")
        time = without_missing_words(table.numbers(endpoint.time, "time column"))
        return {"outcome": outcome, "time": time}

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, table: Table, endpoint: Endpoint
    ) -> tuple[Self, list[str]]:
        events, warnings = event_rows(columns["outcome"], endpoint)
        what = f"time column '{endpoint.time}'"
        times = finite_numbers(columns["time"], what, "Give times as numbers")
        if (times < 0).any():
            raise InputError(
                f"The {what} has {(times < 0).sum():,} negative value(s), down to "
                f"{as_text(times.min())}. Correct them, or leave those patients out with a filter."
            )
        warnings += missing_code_warning(table, endpoint.time or "", pd.Series(times))
        return cls(events.astype(float), time=times), warnings + too_few(events, "have the event")

    def summarised(self, treated: np.ndarray, endpoint: Endpoint) -> tuple[Self, list[str]]:
        """With the given horizon, or else the last time that a fifth of each arm reaches."""
        arms = {"treated": self.time[treated], "control": self.time[~treated]}
        shorter = min(arms, key=lambda name: arms[name].max())
        longest, events = as_text(arms[shorter].max()), self.value == 1
        if endpoint.horizon is not None and endpoint.horizon > arms[shorter].max():
            raise InputError(
                f"The horizon {as_text(endpoint.horizon)} is beyond follow-up, which ends at "
                f"{longest} in the {shorter} arm. Choose a horizon of at most {longest}, or leave "
                "it unset."
            )
        horizon = endpoint.horizon or min(
            float(np.quantile(arm, _DEFAULT_HORIZON_QUANTILE, method="lower"))
            for arm in arms.values()
        )
        if not (early := events & (self.time < horizon)).any():
            raise InputError(
                f"No event occurs before the horizon {as_text(horizon)}; the first is at "
                f"{as_text(self.time[events].min())} and follow-up of the {shorter} arm ends at "
                f"{longest}. Choose a horizon between the two, or another outcome."
            )
        warnings = (
            [] if too_few(events, "") else too_few(early, "have the event before the horizon")
        )
        for name, arm in arms.items():
            if (at_risk := int((arm >= horizon).sum())) < min(_FEW_AT_RISK, len(arm) // 10):
                warnings.append(
                    f"Only {at_risk} patient(s) of the {name} arm are followed to the horizon "
                    f"{as_text(horizon)}, so they weigh heavily. An earlier horizon is more stable."
                )
        ready = replace(self, horizon=horizon, by_risk=self.compares_risks(vars(endpoint)))
        return ready, warnings

    @property
    def chosen_horizon(self) -> float | None:
        return self.horizon if np.isfinite(self.horizon) else None

    @classmethod
    def compares_risks(cls, options: Mapping[str, object]) -> bool:
        return options.get("measure") == RiskAtHorizon.name

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        # ADaM's flag is titled with the name of its parameter, which says it all.
        column = str(options["outcome"])
        if column.upper() == "CNSR" and title_of(options, "outcome") != column:
            return title_of(options, "outcome")
        return f"Time to {event_words(options)}"

    @classmethod
    def good(cls, options: FlatOptions) -> str:
        return f"{'A later' if options['better'] == 'higher' else 'An earlier'} event is"

    @classmethod
    def summary_display(cls, options: FlatOptions) -> Display:
        if cls.compares_risks(options):
            return Display("Risk at the horizon (%)", 100.0)
        return Display("Event-free time")

    @property
    def rivals(self) -> np.ndarray:
        """1 for a patient whose follow-up ended with a competing event."""
        return np.zeros(len(self.value))

    @property
    def events(self) -> np.ndarray:
        return self.value

    def response(self, cells: np.ndarray) -> np.ndarray:
        """Jackknife pseudo-observations of each cell's restricted mean or risk."""
        y = np.empty(len(self.value))
        for cell in cells:
            time, event = self.time[cell], self.value[cell]
            horizon = min(self.horizon, time.max())
            y[cell] = (
                competing.incidence_pseudo_observations(time, event, self.rivals[cell], horizon)
                if self.by_risk
                else survival.pseudo_observations(time, event, horizon)
            )
        return y

    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        own, inside = self.take(arm), masks.compress(arm, 1)
        if self.by_risk:
            return competing.incidences(inside, own.time, own.value, own.rivals, self.horizon)
        return survival.restricted_means(inside, own.time, own.value, self.horizon)

    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        tables = survival.risk_tables(masks, treated, self.time, self.value)
        return ndtr(-sign * survival.log_rank(*tables))

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Steps:
        longest = self.time.max() or 1.0
        unit = 10 ** np.floor(np.log10(longest / 5))
        step = unit * next(step for step in (1, 2, 5, 10) if longest / (unit * step) <= 6)
        ticks, curves = np.arange(0, longest * 1.000001, step), []
        for own in map(self.take, sides):
            at_risk = (own.time >= ticks[:, None]).sum(axis=1)
            curves.append(Curve(*survival.kaplan_meier(own.time, own.value), at_risk))
        return Steps(title_of(options, "time"), "Free of the event", ticks, tuple(curves))

    def rank_scores(self) -> np.ndarray:
        """The log-rank scores: the event less the Nelson–Aalen hazard up to the patient's time."""
        index = np.unique(self.time, return_inverse=True)[1]
        at_risk = np.cumsum(np.bincount(index)[::-1])[::-1]
        hazard = np.bincount(index, self.value) / at_risk
        expected = np.cumsum(hazard)[index]
        return np.asarray(self.value - expected)
