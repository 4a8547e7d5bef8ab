"""A number of events during follow-up, compared by rates. A row holds a patient or an event."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from engine.core.errors import InputError
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.checks import finite_numbers, too_few
from engine.outcomes.events import event_column, event_words, is_event, record_words
from engine.outcomes.follow_up import is_logarithm, logarithm_advice, time_off_risk
from engine.outcomes.means import Difference, RatioOfMeans
from engine.outcomes.models import NegativeBinomial, Poisson, QuasiPoisson, RobustPoisson
from engine.outcomes.pictures import Histogram
from engine.outcomes.protocol import Display, Outcome, title_of
from engine.table.flow import MERGED, NO_FOLLOW_UP, Flow
from engine.table.missing_codes import missing_code_warning
from engine.table.table import Table
from engine.table.values import is_numeric, tidy, without_missing_words

_MOST_BINS = 20
_OFF_RISK = "time off risk"


def _unit(options: FlatOptions) -> str:
    return f"per {title_of(options, 'exposure')}" if options.get("exposure") else "per patient"


class RateRatio(RatioOfMeans):
    name, title, column = "rate_ratio", "Rate ratio", "log_rate_ratio"
    study_model = NegativeBinomial()

    def unadjusted(
        self, y: Count, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rates, variances = y.rates(treated, masks)
        rates = np.where(rates > 0, rates, np.nan)
        return np.log(rates[0] / rates[1]), np.sqrt((variances / rates**2).sum(axis=0))


class RateDifference(Difference):
    name, title = "rate_difference", "Rate difference"
    has_pseudo_outcomes = False

    def display(self, options: FlatOptions) -> Display:
        return Display(f"Rate difference (events {_unit(options)})")

    def compares(self, options: FlatOptions) -> str:
        return f"events {_unit(options)}"

    def unadjusted(
        self, y: Count, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rates, variances = y.rates(treated, masks)
        return rates[0] - rates[1], np.sqrt(variances.sum(axis=0))


@dataclass(frozen=True)
class Count(Outcome):
    """`value` is the number of events, in a follow-up of length `exposure`."""

    exposure: np.ndarray

    kind, title = "count", "Number of events"
    chosen_by, takes = ("exposure",), ("event", "occurs")
    measures = (RateRatio(), RateDifference())
    models = (RobustPoisson(), Poisson(), QuasiPoisson(), NegativeBinomial())
    test_name = "Wald test of two rates, with sandwich errors"
    usually_better = "lower"
    directions = ("More events", "Fewer events")

    @classmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        if endpoint.events:
            outcome = event_column(table, endpoint)
            outcome = pd.Series(is_event(outcome, endpoint), dtype=float).mask(outcome.isna())
        else:
            outcome = without_missing_words(table.numbers(endpoint.outcome, "outcome"))
        if endpoint.exposure is None:
            return {"outcome": outcome}
        exposure = without_missing_words(table.numbers(endpoint.exposure, "exposure"))
        return {"outcome": outcome, "exposure": exposure}

    @classmethod
    def by_patient(
        cls, columns: dict[str, pd.Series], table: Table, flow: Flow, endpoint: Endpoint
    ) -> dict[str, pd.Series]:
        """With `event`, a row is an event or the end of follow-up, at its time since the start."""
        if "exposure" not in columns:
            return columns
        time = tidy(columns["exposure"].where(flow.kept))
        if endpoint.events and is_numeric(time) and flow.count(flow.kept) < flow.kept.sum():
            events = columns["outcome"].where(flow.kept)
            last = time.groupby(flow.patients).transform("max")
            rows = pd.Series(flow.kept).groupby(flow.patients).transform("sum")
            closing = (events == 0) & (rows > 1)
            if (
                closing.any()
                and (time == last)[closing].groupby(flow.patients[closing]).any().mean() < 0.8
            ):
                raise InputError(
                    f"A patient's last '{endpoint.exposure}' is often not in a row without the "
                    "event, so it may hold the gaps between events. Choose an `exposure` that "
                    "counts from randomisation, or give a row for each patient."
                )
            total = events.groupby(flow.patients).transform("sum", min_count=1)
            columns = {"outcome": total, "exposure": last}
            if (gaps := time_off_risk(table, time, events, flow.patients)) is not None:
                gaps = gaps.groupby(flow.patients).transform("sum")
                columns |= {"exposure": last - gaps, _OFF_RISK: gaps}
            flow.keep_first(time.to_numpy(), MERGED)
            time = columns["exposure"]
        if is_numeric(time):
            flow.drop(time == 0, NO_FOLLOW_UP)
        return columns

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, table: Table, endpoint: Endpoint
    ) -> tuple[Self, list[str]]:
        name = endpoint.outcome
        remedy = "Choose a column of counts, or name the value of the `event`"
        counts = finite_numbers(columns["outcome"], f"outcome '{name}'", remedy)
        if ((counts < 0) | (counts % 1 != 0)).any():
            raise InputError(
                f"'{name}' does not hold counts: some values are negative or not whole. Analyse "
                "it as a measurement, or choose another outcome."
            )
        if not counts.any():
            raise InputError(f"'{name}' has no events. Choose another outcome, or another `event`.")
        exposure = np.ones(len(counts))
        if endpoint.exposure:
            what = f"exposure '{endpoint.exposure}'"
            exposure = finite_numbers(columns["exposure"], what, "Give follow-up as numbers")
            if (exposure < 0).any():
                if is_logarithm(endpoint.exposure, exposure, counts):
                    message, remedies = logarithm_advice(endpoint.exposure, exposure)
                    raise InputError(message, *remedies)
                raise InputError(
                    f"The {what} is not a number above 0 for every patient. Correct it, or leave "
                    "those patients out with a row filter."
                )
        warnings = too_few(counts, "have an event")
        if (gaps := columns.get(_OFF_RISK)) is not None:
            warnings.append(
                f"The rows are intervals from '{gaps.name}' to '{endpoint.exposure}', with gaps "
                f"for {np.count_nonzero(gaps):,} patient(s). Only the time within the intervals "
                "counts as follow-up, which leaves out "
                f"{gaps.sum() / (gaps.sum() + exposure.sum()):.0%}."
            )
        for column, values in ((name, counts), (endpoint.exposure or "", exposure)):
            warnings += missing_code_warning(table, column, pd.Series(values))
        return cls(counts, exposure), warnings

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        if options.get("occurs"):
            return f"Rate of records{record_words(options)}"
        return (
            f"Rate of {event_words(options) if options['event'] else title_of(options, 'outcome')}"
        )

    @classmethod
    def good(cls, options: FlatOptions) -> str:
        return f"{'More' if options['better'] == 'higher' else 'Fewer'} events are"

    @classmethod
    def summary_display(cls, options: FlatOptions) -> Display:
        return Display(f"Events {_unit(options)}")

    @property
    def events(self) -> np.ndarray:
        return self.value

    @property
    def arrays(self) -> list[np.ndarray]:
        return [self.value, self.exposure]

    def rates(self, treated: np.ndarray, masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The events per exposure in each arm of each group (2, k), and its sandwich variance."""
        y, t, found = self.value, self.exposure, []
        for arm in (treated, ~treated):
            sums = np.array([y, t, y * y, y * t, t * t])[:, arm] @ masks.compress(arm, 1).T
            total = np.where(sums[1] > 0, sums[1], np.nan)
            rate = sums[0] / total
            squares = sums[2] - 2 * rate * sums[3] + rate**2 * sums[4]
            found.append([rate, np.maximum(squares, 0) / total**2])
        rates, variances = np.swapaxes(found, 0, 1)
        return rates, variances

    def shares(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        usual = (cells @ self.exposure / cells.sum(axis=1)) @ cells
        return self.value / usual, self.exposure / usual

    def response(self, cells: np.ndarray) -> np.ndarray:
        """The cell's rate, plus the patient's excess of events per mean follow-up."""
        events, exposure = self.shares(cells)
        rate = (cells @ events / cells.sum(axis=1)) @ cells
        return np.asarray(rate + events - rate * exposure)

    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        events, total = np.array([self.value, self.exposure])[:, arm] @ masks.compress(arm, 1).T
        return np.asarray(events / np.where(total > 0, total, np.nan))

    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        difference, se = RateDifference().unadjusted(self, treated, masks)
        return ndtr(-sign * difference / np.where(se > 0, se, np.nan))

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Histogram:
        most = self.value[sides.any(axis=0)].max()
        width = np.ceil((most + 1) / _MOST_BINS)
        edges = np.arange(-0.5, most + width, width)
        shares = [np.histogram(self.value[rows], edges)[0] / rows.sum() for rows in sides]
        return Histogram("Events of a patient", edges, np.array(shares))

    def rank_scores(self) -> np.ndarray:
        return pd.Series(self.value / self.exposure).rank(pct=True).to_numpy()
