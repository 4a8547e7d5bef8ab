"""Ordered categories, compared by the common odds ratio of a higher one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from engine.core.cache import Arrays
from engine.core.errors import InputError, Remedy, listing
from engine.numerics import proportional_odds, regression
from engine.numerics.bits import count_among
from engine.numerics.strata import Groups, conditional_logistic
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.fitting import Model, ModelMatrix, Regression
from engine.outcomes.modelled import ModelledRatio, numbers_of
from engine.outcomes.pictures import Stacks
from engine.outcomes.protocol import Display, Fit, Outcome, Run, title_of
from engine.randomisation import Randomisation
from engine.table.missing_codes import missing_code_warning
from engine.table.table import Table
from engine.table.values import as_text, equals, is_numeric, value_counts, without_missing_words

_MOST_CATEGORIES = 30


class ProportionalOdds(Model):
    """In small strata, the conditional likelihoods of all splits of the categories are added
    (the "blow-up and cluster" estimator), which needs sandwich errors."""

    name, title, ratio = "proportional_odds", "proportional odds", "Odds ratio"
    in_small_strata = "conditional proportional odds (sandwich errors)"

    def obstacle(self, values: np.ndarray) -> None:
        return None

    def events(self, values: np.ndarray) -> float:
        return float(len(values) - np.bincount(values.astype(int)).max())

    def informative(self, values: np.ndarray, strata: Groups) -> np.ndarray:
        """Leaving out a stratum at an end of the scale can put another there."""
        kept, means = np.ones(len(values), bool), (strata.sums(values) / strata.sizes)[strata.index]
        while kept.any():
            inner = kept & (means > values[kept].min()) & (means < values[kept].max())
            if (inner == kept).all():
                break
            kept = inner
        return kept

    def fit(self, y: Ordinal, design: ModelMatrix) -> Regression:
        x, category = design.x, np.unique(y.value, return_inverse=True)[1]
        if design.small:
            splits = 1.0 * (category > np.arange(category.max())[:, None])
            likelihood = conditional_logistic(x, splits, design.strata)
            return Regression(regression.maximise(likelihood, x.shape[1]), robust=True)
        likelihood = proportional_odds.stratified(x, category, design.strata)
        return Regression(regression.maximise(likelihood, x.shape[1] + category.max() - 1))


class CommonOddsRatio(ModelledRatio):
    name, title, column = "odds_ratio", "Odds ratio of a higher value", "log_or"
    model, model_title = "proportional_odds", "proportional-odds"
    study_model = ProportionalOdds()

    def unadjusted(
        self, y: Ordinal, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return proportional_odds.odds_ratios(y.tables(treated, masks))

    def fit(self, y: Ordinal, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:  # type: ignore[override]
        lower, higher = sorted((y.value[arm] for arm in arms.sides), key=np.mean)
        if lower.max() > higher.min():
            return super().fit(y, arms, x, run)
        # The split goes through an arm, since a screen needs an outcome that varies within one.
        top = y.categories[-1:] if np.ptp(higher) else y.categories[1:]
        unset = dict.fromkeys(("order", "scale", "measure"))
        as_event = {**unset, "kind": "binary", "event": list(top)}
        raise InputError(
            "The odds ratio is 0 or infinite, since the arms' categories do not overlap. Compare "
            f"the risks of a high category: name {listing(top, _MOST_CATEGORIES)} as the `event`, "
            "set `better`, and remove any `order`, `kind`, `scale` and `measure`.",
            *(
                Remedy(f"Compare the risks; {side} is better", {**as_event, "better": side})
                for side in ("higher", "lower")
            ),
        )

    def regress(self, y: Ordinal, arms: Randomisation, x: np.ndarray) -> Arrays:
        category, free = y.value.astype(int), len(y.categories)
        likelihood = proportional_odds.likelihood(np.column_stack([arms.treated, x]), category)
        fit, ridge = regression.ridge_fit(likelihood, free, x.shape[1])
        cuts = proportional_odds.pooled_cuts(category) + fit.coefficients[1:free]
        control = cuts - (x @ fit.coefficients[free:])[:, None]
        return {"numbers": numbers_of(fit, ridge), "control": control}

    def scores(
        self, y: Ordinal, control: np.ndarray, theta: float, prior: np.ndarray, arms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`control` holds the logits of each patient's cumulative chances without treatment."""
        at = np.arange(len(prior)), y.value.astype(int)
        residual, information, chance = np.empty((3, 2, len(prior)))
        for arm in (0, 1):
            edges = np.pad(expit(control - theta * arm), ((0, 0), (1, 1)), constant_values=(0, 1))
            chances = np.maximum(np.diff(edges), 1e-12)
            residual[arm], chance[arm] = (edges[:, 1:] + edges[:, :-1] - 1)[at], chances[at]
            information[arm] = np.maximum(1 - (chances**3).sum(axis=1), 1e-12) / 3
        information_ratio = information[1] / information[0]
        expected = expit(prior + np.log(information_ratio))
        gap = arms - expected
        u, w = (np.where(arms == 1, values[1], values[0]) for values in (residual, information))
        chance_ratio = chance[1] / chance[0]
        return gap * u, gap**2 * w, prior + np.log(chance_ratio)


@dataclass(frozen=True)
class Ordinal(Outcome):
    """`value` is each patient's place, from 0, among the `categories` that occur."""

    categories: tuple[str, ...]

    kind, title = "ordinal", "Ordered categories"
    chosen_by = ("order",)
    measures = (CommonOddsRatio(),)
    models = (ProportionalOdds(),)
    test_name = "Wilcoxon's rank-sum test"
    directions = ("Higher categories", "Lower categories")
    no_adjust = "it compares means or risks, and ordered categories have only an odds ratio"

    @classmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        return {"outcome": without_missing_words(table.column(endpoint.outcome, "outcome"))}

    @classmethod
    def read(
        cls, columns: Mapping[str, pd.Series], treated: np.ndarray, table: Table, endpoint: Endpoint
    ) -> tuple[Self, list[str]]:
        name, column = endpoint.outcome, columns["outcome"]
        seen = list(value_counts(column))
        if (
            not endpoint.order
            and not is_numeric(table.numbers(name))
            and not table.is_ordered(name)
        ):
            raise InputError(
                f"The order of the values of '{name}' is not known. Give them in `order`, lowest "
                f"first: {listing(seen, 12)}."
            )
        order = table.values(name, endpoint.order) or table.ordered(name, seen)
        if not 1 < len(seen) <= _MOST_CATEGORIES:
            raise InputError(
                f"'{name}' has {len(seen):,} different value(s), and an ordinal outcome needs 2 to "
                f"{_MOST_CATEGORIES}. Choose another outcome, or analyse it as a measurement."
            )
        marks = np.array([equals(column, value) for value in order])
        if (lacking := marks.sum(axis=0) == 0).any():
            unplaced = listing(map(as_text, column[lacking].unique()))
            raise InputError(
                f"'{name}' holds {unplaced}, which `order` lacks. Add it there, or to `missing` "
                "if it means that the outcome is unknown."
            )
        warnings = missing_code_warning(table, name, table.numbers(name)[column.index])
        used, place = np.unique(marks.argmax(axis=0), return_inverse=True)
        return cls(place.astype(float), tuple(order[at] for at in used)), warnings

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        return title_of(options, "outcome")

    @classmethod
    def good(cls, options: FlatOptions) -> str:
        better = str(options["better"]).capitalize()
        return f"{better} categories of {title_of(options, 'outcome')} are"

    @classmethod
    def summary_display(cls, options: FlatOptions) -> Display:
        return Display("Mean category (lowest = 1)")

    def tables(self, treated: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """The patients of each group, arm and category (k, 2, categories), treated first."""
        marks = self.value == np.arange(len(self.categories))[:, None]
        cells = count_among(masks, np.array([marks & treated, marks & ~treated]))
        return np.moveaxis(cells, 2, 0)

    def response(self, cells: np.ndarray) -> np.ndarray:
        return self.value + 1

    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        counts = self.tables(arm, masks)[:, 0]
        sizes = counts.sum(axis=1)
        return np.asarray(1 + counts @ np.arange(counts.shape[1]) / np.where(sizes, sizes, np.nan))

    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        tables = self.tables(treated, masks).astype(float)
        ties, (first, second) = tables.sum(axis=1), tables.sum(axis=2).T
        n = first + second
        ranks = np.cumsum(ties, axis=1) - (ties + n[:, None]) / 2
        variance = first * second * (ties * ranks**2).sum(axis=1) / (n * (n - 1))
        z = (tables[:, 0] * ranks).sum(axis=1) / np.sqrt(np.where(variance > 0, variance, np.nan))
        return ndtr(-sign * z)

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Stacks:
        counts = self.tables(sides[0], sides[:1] | sides[1:])[0]
        shares = counts / counts.sum(axis=1, keepdims=True)
        return Stacks(title_of(options, "outcome"), self.categories, shares)
