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
from engine.options import Endpoint
from engine.options.flat import FlatOptions
from engine.outcomes.checks import finite_numbers
from engine.outcomes.continuous import Continuous, MeanDifference
from engine.outcomes.mixed_model import LEAST_PER_ARM, MixedModel
from engine.outcomes.models import RobustLinear
from engine.outcomes.pictures import Course
from engine.outcomes.protocol import title_of
from engine.outcomes.visit_copies import find_copy
from engine.randomisation import Randomisation
from engine.table import adam
from engine.table.expressions import conjunction, quote
from engine.table.flow import MERGED, NO_VISIT, NOT_OBSERVED, UNSCHEDULED, Flow
from engine.table.identifiers import patient_name
from engine.table.missing_codes import missing_code_warning
from engine.table.table import Table
from engine.table.values import as_text, equals, is_numeric, value_counts, without_missing_words

_AT, _VISIT = "at", "visit "
_MOST_VISITS = 30
_DAYS = {"h": 1 / 24, "d": 1, "w": 7, "m": 30.4, "y": 365}
_UNIT = r"(?<![a-z])(hours?|h|days?|d|weeks?|wks?|w|months?|mo|m|years?|yrs?|y)(?![a-z])"
UNSCHEDULED_VISIT = re.compile(r"unsch|unplanned|^uns\b", re.IGNORECASE)
_START = re.compile(r"base|screen|enrol|random")


class DifferenceAtVisit(MeanDifference):
    study_model = MixedModel()

    def compares(self, options: FlatOptions) -> str:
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
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        if endpoint.visit and endpoint.earlier:
            raise InputError("Visits are in rows or in columns. Remove `visit`, or `earlier`.")
        return super().columns(table, endpoint)

    @classmethod
    def by_patient(
        cls, columns: dict[str, pd.Series], table: Table, flow: Flow, endpoint: Endpoint
    ) -> dict[str, pd.Series]:
        """A column for each visit, in a patient's earliest row."""
        if endpoint.visit:
            visits, at = _from_rows(columns["outcome"], table, flow, endpoint)
        else:
            names = [n for n in table.split_names(endpoint.earlier) if n != endpoint.outcome]
            visits = {n: without_missing_words(table.numbers(n, "earlier visit")) for n in names}
            visits[at := endpoint.outcome] = columns["outcome"]
        known = pd.DataFrame(visits).notna().any(axis=1)
        if endpoint.baseline:
            known |= table.column(endpoint.baseline).notna()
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
        endpoint: Endpoint,
    ) -> tuple[Self, list[str]]:
        own = {n.removeprefix(_VISIT): c for n, c in columns.items() if n.startswith(_VISIT)}
        visits, at = np.full((len(treated), len(own)), np.nan), int(columns[_AT].iloc[0])
        for number, (name, column) in enumerate(own.items()):
            what = f"outcome '{endpoint.outcome if endpoint.visit else name}'"
            seen = column.notna().to_numpy()
            visits[seen, number] = finite_numbers(column[seen], what, "Choose a numeric column")
        analysed_visit = list(own)[at]
        visits, names, warnings = _without_copies(visits, list(own), analysed_visit, endpoint)
        at = names.index(analysed_visit)
        seen = ~np.isnan(visits[:, at])
        if (least := min(seen[treated].sum(), seen[~treated].sum())) < LEAST_PER_ARM:
            raise InputError(
                f"In one arm, {least} patient(s) have the outcome at '{analysed_visit}', and "
                f"{LEAST_PER_ARM} are needed. Choose an earlier visit."
            )
        analysed = {"outcome": pd.Series(visits[seen, at])}
        plain = replace(endpoint, kind=cls.kind)
        warnings += Continuous.read(analysed, treated[seen], table, plain)[1]
        for name, values in zip(names, visits.T, strict=True):
            source = endpoint.outcome if endpoint.visit else name
            warnings += missing_code_warning(table, source, pd.Series(values))
        value = np.where(seen, visits[:, at], np.nanmin(visits))
        return cls(value, visits, tuple(names), at), list(dict.fromkeys(warnings))

    def completed(self, arms: Randomisation, x: np.ndarray, baseline: np.ndarray) -> Self:
        value = self.value.copy()
        for arm in arms.sides:
            visits = self.visits[arm, : self.at + 1]
            used = (~np.isnan(visits)).sum(axis=0) >= LEAST_PER_ARM
            value[arm] = repeated.completed(visits[:, used], baseline[arm], x[arm].astype(float))
        return replace(self, value=value)

    @classmethod
    def describe(cls, options: FlatOptions) -> str:
        if not options.get("visit"):
            return title_of(options, "outcome")
        at = str(options["at"])
        visit = at if any(map(str.isalpha, at)) else f"{title_of(options, 'visit')} {at}"
        return f"{title_of(options, 'outcome')} at {visit}"

    @property
    def unobserved(self) -> np.ndarray:
        return np.isnan(self.visits[:, self.at])

    @property
    def arrays(self) -> list[np.ndarray]:
        return [self.value, *np.nan_to_num(self.visits, nan=-np.inf).T]

    def picture(self, sides: np.ndarray, options: FlatOptions) -> Course:  # type: ignore[override]
        seen = sides.astype(int) @ ~np.isnan(self.visits)
        means = sides @ np.nan_to_num(self.visits) / np.where(seen, seen, np.nan)
        return Course(f"Mean {title_of(options, 'outcome')}", self.names, means, seen, self.at)


def _from_rows(
    outcome: pd.Series, table: Table, flow: Flow, endpoint: Endpoint
) -> tuple[dict[str, pd.Series], str]:
    """Each visit's values in all rows of their patient, and the name of the analysed visit."""
    name = endpoint.visit or ""
    visit = table.column(name, "visit column")
    flow.drop(adam.is_imputed(table), NOT_OBSERVED)
    flow.drop(visit.isna(), NO_VISIT)
    chosen = equals(visit, table.spelling(name, endpoint.at or "")) & flow.kept
    extra = [
        text for text in value_counts(visit[flow.kept & ~chosen]) if UNSCHEDULED_VISIT.search(text)
    ]
    if extra:
        flow.drop(visit.isin(extra), UNSCHEDULED)
        flow.notes.append(
            f"The rows of {listing(extra, 3)} in '{name}' are left out, since they belong to no "
            "planned time."
        )
    order = visits_in_order(table, name, visit[flow.kept], outcome[flow.kept].notna())
    if not chosen.any():
        cause = f"No row has '{endpoint.at}' in '{name}'" if endpoint.at else "`at` is not set"
        planned = list(filter(_is_planned, order)) or order
        raise InputError(
            f"{cause}. Choose the visit to analyse: {listing(order, 12)}.",
            *(Remedy(f"Analyse {visit}", {"at": visit}) for visit in planned[-1:]),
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
        raise _repeated_within_visits(table, flow, twice.index[twice], len(order), endpoint)
    visits = {
        text: outcome.where(filled & (place == number)).groupby(flow.patients).transform("first")
        for number, text in enumerate(order)
    }
    flow.keep_first(place.to_numpy(float), MERGED)
    return visits, as_text(visit[chosen].iloc[0])


def _repeated_within_visits(
    table: Table, flow: Flow, rows: pd.Index, visits: int, endpoint: Endpoint
) -> InputError:
    """The refusal of `rows` that have the patient and the visit of another."""
    name = endpoint.visit or ""
    column = table.column(name)[rows]
    affected, remedies = list(value_counts(column)), []
    if len(affected) < visits and not equals(column, table.spelling(name, endpoint.at or "")).any():
        where = conjunction(endpoint.where, *(f"{quote(name)}!={quote(own)}" for own in affected))
        remedies = [Remedy(f"Leave out {listing(affected, 3)}", {"where": where})]
    return InputError(
        f"Patients are repeated within a visit: {len(rows):,} row(s) at {listing(affected, 3)} of "
        f"'{name}' repeat another, such as one of patient "
        f"'{patient_name(table, flow.identifier, rows[0])}'. Keep one parameter and one record "
        "a visit with `where`.",
        *remedies,
    )


def _without_copies(
    visits: np.ndarray, names: list[str], at: str, endpoint: Endpoint
) -> tuple[np.ndarray, list[str], list[str]]:
    """The visits that hold measurements of their own, their names, and a warning of the others."""
    copies = []
    while (copy := find_copy(visits, list(map(_is_planned, names)))) is not None:
        copies.append(names[copy])
        visits, names = np.delete(visits, copy, axis=1), names[:copy] + names[copy + 1 :]
    if at in copies:
        alone: dict[str, object] = {"earlier": []}
        if endpoint.visit:
            where = conjunction(endpoint.where, f"{quote(endpoint.visit)}={quote(at)}")
            alone = {"visit": None, "at": None, "where": where}
        raise InputError(
            f"'{at}' only copies each patient's value from another visit, so no model of all "
            "visits can analyse it. Choose a planned visit, or analyse this one alone.",
            *[Remedy(f"Analyse {names[-1]}", {"at": names[-1]})] * bool(endpoint.visit),
            Remedy(f"Analyse {at} alone", alone),
        )
    text = f"{listing(copies)} only copies values from other visits, and is left out."
    return visits, names, [text] * bool(copies)


def _is_planned(name: str) -> bool:
    """Whether a visit's name has a time or a number, other than a code such as 99."""
    return days_of(name) is not None or bool(re.search(r"\d", re.sub(r"9[89]+|88+", "", name)))


def visits_in_order(table: Table, name: str, visit: pd.Series, observed: pd.Series) -> list[str]:
    """Visits by their numbers, or the times in their names, or else by falling attendance."""
    names = table.ordered(name, value_counts(visit))
    number = table.standard(f"{name}N") or table.standard(f"{name}NUM") or name
    if is_numeric(numbers := table.numbers(number)):
        first = numbers[visit.index].groupby(visit.map(as_text)).min()
        return sorted(names, key=lambda visit: first[visit])
    days = {visit: days_of(visit) for visit in names}
    if table.is_ordered(name) or None in days.values():
        attended = value_counts(visit[observed])
        numbered = (
            table.is_ordered(name) or len({re.sub(r"\d+", "", visit) for visit in names}) == 1
        )
        return names if numbered else sorted(names, key=lambda visit: -attended.get(visit, 0))
    return sorted(names, key=lambda visit: days[visit] or 0.0)


def days_of(name: str) -> float | None:
    """The time that a name such as "Week 12", "3 months" or "baseline_arm_1" stands for."""
    text = re.sub(r"[_\s]arm[_\s]\d+$", "", name.casefold())
    unit, number = re.search(_UNIT, text), re.search(r"\d+(\.\d+)?", text)
    if unit and number:
        return float(number[0]) * _DAYS[unit[0][0]]
    return 0.0 if _START.search(text) else None
