"""A measurement at several visits, of which one is analysed. Patients who left earlier stay in.

The table has a row for each visit, or a column for each.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy, listing
from engine.numerics import repeated
from engine.options import TrialOptions
from engine.outcomes.checks import finite_numbers
from engine.outcomes.continuous import Continuous, MeanDifference
from engine.outcomes.mixed_model import LEAST_PER_ARM, MixedModel
from engine.outcomes.models import RobustLinear
from engine.outcomes.pictures import Course
from engine.outcomes.protocol import Named, title_of
from engine.randomisation import Randomisation
from engine.table.flow import MERGED, NO_VISIT, NOT_OBSERVED, Flow
from engine.table.missing_codes import missing_code_warning
from engine.table.table import Table
from engine.table.values import as_text, equals, is_numeric, value_counts, without_missing_words

_AT, _VISIT = "at", "visit "
_MOST_VISITS = 30
_DAYS = {"h": 1 / 24, "d": 1, "w": 7, "m": 30.4, "y": 365}
_UNIT = r"(?<![a-z])(hours?|h|days?|d|weeks?|wks?|w|months?|mo|m|years?|yrs?|y)(?![a-z])"
_START = re.compile(r"base|screen|enrol|random")


class DifferenceAtVisit(MeanDifference):
    study_model = MixedModel()

    def compares(self, options: Named) -> str:
        return (
            "means, with missing visits filled in within each arm from earlier visits and baseline "
            "data and weighted by the chance of staying,"
        )


@dataclass(frozen=True)
class Visits(Continuous):
    """`visits` (N, J) holds what was observed at the visits `names`, of which number `at` is
    analysed. `value` is made from it by `completed`."""

    visits: np.ndarray
    names: tuple[str, ...]
    at: int

    chosen_by, takes = ("visit", "earlier"), ("at",)
    measures = (DifferenceAtVisit(),)
    models = (RobustLinear(),)
    no_omnibus = "it shuffles the arms, and who drops out may depend on the arm"
    if_missing = (
        "They stay in the analysis. That assumes that they would have gone on like the patients of "
        "their arm who stayed and had the same earlier visits and baseline data."
    )

    @classmethod
    def columns(cls, table: Table, options: TrialOptions) -> dict[str, pd.Series]:
        if options.visit and options.earlier:
            raise InputError("Visits are in rows or in columns. Remove `visit`, or `earlier`.")
        return super().columns(table, options)

    @classmethod
    def by_patient(
        cls, columns: dict[str, pd.Series], table: Table, flow: Flow, options: TrialOptions
    ) -> dict[str, pd.Series]:
        """A column for each visit, in a patient's earliest row."""
        if options.visit:
            visits, at = _from_rows(columns["outcome"], table, flow, options)
        else:
            names = [n for n in table.split_names(options.earlier) if n != options.outcome]
            visits = {n: without_missing_words(table.numbers(n, "earlier visit")) for n in names}
            visits[at := options.outcome] = columns["outcome"]
        known = pd.DataFrame(visits).notna().any(axis=1)
        if options.baseline:
            known |= table.column(options.baseline).notna()
        return {
            "outcome": pd.Series(0.0, known.index).where(known),
            _AT: pd.Series(list(visits).index(at), known.index),
            **{_VISIT + name: column for name, column in visits.items()},
        }

    @classmethod
    def read(
        cls,
        columns: Mapping[str, pd.Series],
        treated: np.ndarray,
        table: Table,
        options: TrialOptions,
    ) -> tuple[Self, list[str]]:
        own = {n.removeprefix(_VISIT): c for n, c in columns.items() if n.startswith(_VISIT)}
        visits, at = np.full((len(treated), len(own)), np.nan), int(columns[_AT].iloc[0])
        for number, (name, column) in enumerate(own.items()):
            what = f"outcome '{options.outcome if options.visit else name}'"
            seen = column.notna().to_numpy()
            visits[seen, number] = finite_numbers(column[seen], what, "Choose a numeric column")
        seen = ~np.isnan(visits[:, at])
        if (least := min(seen[treated].sum(), seen[~treated].sum())) < LEAST_PER_ARM:
            raise InputError(
                f"In one arm, {least} patient(s) have the outcome at '{list(own)[at]}', and "
                f"{LEAST_PER_ARM} are needed. Choose an earlier visit."
            )
        analysed = {"outcome": pd.Series(visits[seen, at])}
        _, warnings = Continuous.read(
            analysed, treated[seen], table, replace(options, kind=cls.kind)
        )
        for name, values in zip(own, visits.T, strict=True):
            source = options.outcome if options.visit else name
            warnings += missing_code_warning(table, source, pd.Series(values))
        value = np.where(seen, visits[:, at], np.nanmin(visits))
        return cls(value, visits, tuple(own), at), list(dict.fromkeys(warnings))

    def completed(self, arms: Randomisation, x: np.ndarray, baseline: np.ndarray) -> Self:
        value = self.value.copy()
        for arm in arms.sides:
            visits = self.visits[arm, : self.at + 1]
            used = (~np.isnan(visits)).sum(axis=0) >= LEAST_PER_ARM
            value[arm] = repeated.completed(visits[:, used], baseline[arm], x[arm].astype(float))
        return replace(self, value=value)

    @classmethod
    def describe(cls, options: Named) -> str:
        if not options.get("visit"):
            return title_of(options, "outcome")
        at = options["at"]
        visit = at if any(map(str.isalpha, at)) else f"{title_of(options, 'visit')} {at}"
        return f"{title_of(options, 'outcome')} at {visit}"

    @property
    def unobserved(self) -> np.ndarray:
        return np.isnan(self.visits[:, self.at])

    @property
    def arrays(self) -> list[np.ndarray]:
        return [self.value, *np.nan_to_num(self.visits, nan=-np.inf).T]

    def picture(self, sides: np.ndarray, options: Named) -> Course:  # type: ignore[override]
        seen = sides.astype(int) @ ~np.isnan(self.visits)
        means = sides @ np.nan_to_num(self.visits) / np.where(seen, seen, np.nan)
        return Course(f"Mean {title_of(options, 'outcome')}", self.names, means, seen, self.at)


def _from_rows(
    outcome: pd.Series, table: Table, flow: Flow, options: TrialOptions
) -> tuple[dict[str, pd.Series], str]:
    """Each visit's values in all rows of their patient, and the name of the analysed visit."""
    name = options.visit or ""
    visit = table.column(name, "visit column")
    if "DTYPE" in table.names:  # ADaM marks carried-forward records, but also averaged ones
        flow.drop(
            table.column("DTYPE").notna() & (table.column("DTYPE") != "AVERAGE"), NOT_OBSERVED
        )
    flow.drop(visit.isna(), NO_VISIT)
    order = visits_in_order(table, name, visit[flow.kept], outcome[flow.kept].notna())
    chosen = equals(visit, table.spelling(name, options.at or "")) & flow.kept
    if not chosen.any():
        cause = f"No row has '{options.at}' in '{name}'" if options.at else "`at` is not set"
        raise InputError(
            f"{cause}. Choose the visit to analyse: {listing(order, 12)}.",
            *(Remedy(f"Analyse {one}", {"at": one}) for one in order[-1:]),
        )
    if len(order) > _MOST_VISITS:
        raise InputError(
            f"'{name}' has {len(order):,} values, and the limit is {_MOST_VISITS} visits. Choose "
            "the column of the planned visits as `visit`, or keep fewer with `where`."
        )
    if flow.count(flow.kept) == flow.kept.sum() and order[1:]:
        raise InputError(
            "No patient has several visits. Set `id` to the column that identifies patients."
        )
    place = visit.map(as_text, na_action="ignore").map({text: n for n, text in enumerate(order)})
    filled = flow.kept & outcome.notna().to_numpy()
    if (twice := pd.DataFrame({"p": flow.patients, "v": place})[filled].duplicated()).any():
        raise InputError(
            f"Patients are repeated within a visit: {twice.sum():,} row(s) have the patient and "
            f"the '{name}' of another. Keep one parameter and one record a visit with `where`."
        )
    visits = {
        text: outcome.where(filled & (place == number)).groupby(flow.patients).transform("first")
        for number, text in enumerate(order)
    }
    flow.keep_first(place.to_numpy(float), MERGED)
    return visits, as_text(visit[chosen].iloc[0])


def visits_in_order(table: Table, name: str, visit: pd.Series, observed: pd.Series) -> list[str]:
    """Visits by their numbers, or the times in their names, or else by falling attendance."""
    names = table.ordered(name, value_counts(visit))
    number = next((n for n in (f"{name}N", f"{name}NUM") if n in table.names), name)
    if is_numeric(numbers := table.numbers(number)):
        first = numbers[visit.index].groupby(visit.map(as_text)).min()
        return sorted(names, key=lambda one: first[one])
    days = {one: days_of(one) for one in names}
    if table.is_ordered(name) or None in days.values():
        attended = value_counts(visit[observed])
        numbered = table.is_ordered(name) or len({re.sub(r"\d+", "", one) for one in names}) == 1
        return names if numbered else sorted(names, key=lambda one: -attended.get(one, 0))
    return sorted(names, key=lambda one: days[one] or 0.0)


def days_of(name: str) -> float | None:
    """The time that a name such as "Week 12", "3 months" or "baseline_arm_1" stands for."""
    text = re.sub(r"[_\s]arm[_\s]\d+$", "", name.casefold())
    unit, number = re.search(_UNIT, text), re.search(r"\d+(\.\d+)?", text)
    if unit and number:
        return float(number[0]) * _DAYS[unit[0][0]]
    return 0.0 if _START.search(text) else None
