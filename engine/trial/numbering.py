"""Subject numbers that start again in each site, trial or arm."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy, listing
from engine.plan import Plan
from engine.table.identifiers import identifier_columns
from engine.table.table import Table
from engine.table.values import is_numeric
from engine.trial.baseline import words
from engine.trial.nominal import names_an_origin

_DEMOGRAPHIC = re.compile("age|sex|gender|race", re.IGNORECASE)
_OCCASION = re.compile(r"period|visit|param|cycle|week|month|\bday|time|seq")
_LEAST_SHARE = 0.05


def demographics(table: Table) -> list[str]:
    """The columns that hold age, sex and race."""
    named = filter(_DEMOGRAPHIC.fullmatch, table.names)
    return [name for name in named if table.names.count(name) == 1]


def numbered_within(table: Table, patients: np.ndarray, traits: Sequence[str]) -> str | None:
    """The column within whose values the patients' numbers start again, if there is one.

    Rows with one number are then as unlike in their `traits`, such as arm, age and sex, as any two
    patients are, and that column makes them alike.
    """
    shared = np.bincount(patients) > 1
    codes = [pd.factorize(table.column(name))[0] for name in traits if shared.any()]
    codes = [own for own in codes if own.max() > 0]
    if len(codes) < 2 or shared.mean() < _LEAST_SHARE:
        return None
    for own in codes:
        by_chance = 1 - ((np.bincount(own[own >= 0]) / (own >= 0).sum()) ** 2).sum()
        if _differs(own, patients)[shared].mean() < by_chance / 2:
            return None
    found = []
    for name, column in table.columns().items():
        levels, distinct = pd.factorize(column)
        is_code = not is_numeric(column) or (column.dropna() % 1 == 0).all()
        if is_code and 1 < len(distinct) <= table.rows / 2 and not _OCCASION.search(words(name)):
            finer = pd.factorize(patients * (len(distinct) + 1) + levels + 1)[0]
            if not any(_differs(own, finer).any() for own in codes):
                found.append((not names_an_origin(table, name), finer.max(), len(distinct), name))
    return min(found)[-1] if found else None


def _differs(codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each group, whether it has several values. A missing one, −1, is none."""
    return (pd.Series(codes).mask(codes < 0).groupby(groups).nunique() > 1).to_numpy()


def require_own_numbers(table: Table, patients: np.ndarray, plan: Plan) -> None:
    """Refuse an identifier that several patients share, and offer the columns that would do."""
    if patients.max() + 1 == table.rows:
        return
    variables = [name for name in plan.variables.covariates if name in table.names]
    traits = [plan.design.arm, *(demographics(table) or variables)]
    if within := numbered_within(table, patients, traits):
        names = identifier_columns(table, plan.design.id)
        raise InputError(
            f"The numbers in {listing(names)} seem to start again for each value of '{within}': "
            f"rows with one number differ in {listing(traits, 4)}. Set `id` to "
            f"{listing([within, *names])} together.",
            Remedy(f"Identify patients by {listing([within, *names])}", {"id": [within, *names]}),
        )
