"""Parts of a table that were randomised apart, as stacked trials are, with different allocations.

An adverse event differs between the arms too. So a column counts only if something else shows it
to be part of the design: its name, the order of the patients, or exact allocation ratios.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from engine.core.errors import Remedy, listing
from engine.doubts.doubt import Doubt, doubt
from engine.table.expressions import conjunction, quote
from engine.table.table import Table
from engine.table.values import as_text, is_numeric
from engine.trial.baseline import CONDUCT, after_baseline, name_and_label
from engine.trial.trial import Trial

# How often the allocation tests may fail a sound trial.
LEVEL = 0.0005
_MOST_PARTS = 1000
_LEAST_MEAN_SIZE = 10
_RATIOS = np.array([1 / 5, 1 / 4, 1 / 3, 2 / 5, 1 / 2, 3 / 5, 2 / 3, 3 / 4, 4 / 5])
_SUFFIX = r"( ?(id|identifier|no|nr|num|number|name|code|cd|ref|label|acronym|[cn]))*"
_TRIAL = re.compile(
    r"((source|parent|original) )?((sub ?)?(study|trial)|protocol|studie|etude|essai|estudio|"
    rf"ensayo){_SUFFIX}"
)
_PART = re.compile(
    r"((study|trial|pooled|rand\w*|enrol\w*) )?(site|cent(er|re)|zentrum|country|region|cohort|"
    rf"strat(um|a)?|wave|source)(gr \d)?{_SUFFIX}"
)
_FLAGS = {"0", "1", "y", "n", "yes", "no", "true", "false"}


def _is_called(table: Table, name: str, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, name_and_label(table, name)))


@dataclass(frozen=True)
class Parts:
    """Patients divided by a column. `codes` (N,) count from 0, and missing is a part of its own.

    `rows` (N,) are their places in the table, and `identifier` is the column of their numbers.
    """

    table: Table
    name: str
    rows: np.ndarray
    identifier: str | None
    codes: np.ndarray
    values: pd.Index

    @classmethod
    def of(cls, table: Table, name: str, rows: np.ndarray, identifier: object) -> Parts | None:
        """None for a column that cannot name trials or sites."""
        column, first = table.column(name), rows[:50]
        if is_numeric(column):
            numbers = column.to_numpy()[first]
            if (np.nan_to_num(numbers) % 1).any():
                return None
        codes, values = pd.factorize(column.array[rows], use_na_sentinel=False)
        if not 1 < len(values) <= min(_MOST_PARTS, len(rows) / _LEAST_MEAN_SIZE):
            return None
        known = str(identifier) if identifier in table.names else None
        return cls(table, name, rows, known, codes, pd.Index(values))

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.codes)

    @property
    def named_trials(self) -> bool:
        return _is_called(self.table, self.name, _TRIAL)

    @property
    def named_sites(self) -> bool:
        """Whether the name is that of a part of one trial, such as a site or a cohort."""
        return _is_called(self.table, self.name, _PART)

    @property
    def may_be_later(self) -> bool:
        """Whether it is a flag, is partly empty, or is named like something that came later."""
        if self.values.hasnans or {as_text(v).casefold() for v in self.values[:3]} <= _FLAGS:
            return True
        return after_baseline(self.table, self.name) not in (None, CONDUCT)

    @cached_property
    def stacked(self) -> bool:
        """Whether each part's patients follow one another, in the table or by their numbers."""
        if self.sizes.max() > len(self.codes) - _LEAST_MEAN_SIZE or self.may_be_later:
            return False
        keys = [self.rows]
        if self.identifier:
            keys.append(self.table.column(self.identifier).iloc[self.rows].rank().to_numpy())
        changes = (np.count_nonzero(np.diff(self.codes[np.argsort(key)])) for key in keys)
        return any(count == len(self.sizes) - 1 for count in changes)

    def allocation_p_value(self, treated: np.ndarray, share: np.ndarray) -> float:
        """Of the test that each patient was treated with the chance `share` in every part.

        It takes the smaller of Pearson's statistic and the deviance, which suits small parts.
        """
        seen, expected = np.bincount(self.codes, treated), np.bincount(self.codes, share)
        cells, means = (np.array([count, self.sizes - count]) for count in (seen, expected))
        statistic = min(((cells - means) ** 2 / means).sum(), 2 * xlogy(cells, cells / means).sum())
        return float(chdtrc(len(self.sizes) - 1, max(statistic, 0)))

    def mixed(self, treated: np.ndarray) -> np.ndarray:
        """Which parts hold both arms, and not just a few patients who got the other drug."""
        return np.asarray(np.abs(np.bincount(self.codes, treated) / self.sizes - 0.5) < 0.45)

    def are_designed(self, treated: np.ndarray, among: int) -> bool:
        """Whether the parts were fixed before randomisation. They are one `among` so many
        divisions of the patients that differ between the arms."""
        if self.named_trials:
            return True
        if self.sizes[self.mixed(treated)].sum() < len(treated) / 5:
            return False
        if self.named_sites or self.stacked:
            return True
        # Blocks leave each part within a patient or two of its ratio, which chance rarely does.
        counts = np.bincount(self.codes, treated)
        off = np.abs(counts[:, None] - self.sizes[:, None] * _RATIOS).min(axis=1)
        chance = np.minimum(1, len(_RATIOS) * (2 * off + 0.3) / (0.6 * self.sizes)).prod()
        return bool(off.max() <= 2 and chance * among < 2 * LEVEL and not self.may_be_later)


def unused_parts(trial: Trial, named_trials: bool = False) -> Iterator[Parts]:
    """The divisions of the patients by each column that has no role, or only by `named_trials`."""
    plan = trial.plan
    used = {*plan.reserved_columns(), *plan.design.strata, *plan.variables.covariates}
    for name in trial.table.columns():
        if name in used or (named_trials and not _is_called(trial.table, name, _TRIAL)):
            continue
        if parts := Parts.of(trial.table, name, trial.rows, plan.design.id):
            yield parts


def with_stratum(trial: Trial, name: str) -> Remedy:
    return Remedy(f"Stratify by '{name}'", {"strata": [*trial.plan.design.strata, name]})


def uneven_allocation(trial: Trial) -> list[Doubt]:
    """A doubt about the unused column that most clearly holds parts with their own allocations."""
    arms, treated, rows = trial.arms, trial.treated, trial.rows
    units = slice(None) if arms.clusters is None else np.unique(arms.clusters, return_index=True)[1]
    strata = arms.strata[units]
    share = (np.bincount(strata, treated[units]) / np.bincount(strata))[strata]
    found = []
    for parts in unused_parts(trial):
        if arms.clusters is None:
            tested: Parts | None = parts
        elif (parts.codes[units][arms.clusters] == parts.codes).all():
            tested = Parts.of(trial.table, parts.name, rows[units], None)
        else:
            continue
        p_value = tested.allocation_p_value(treated[units], share) if tested else 1.0
        if p_value < LEVEL and _is_of_patients(trial, parts.name):
            found.append(parts)
    designed = coarsest_design(found, treated)
    return [_doubt(trial, designed)] if designed else []


def _is_of_patients(trial: Trial, name: str) -> bool:
    """Whether it describes patients, and not their records."""
    return bool(trial.table.column(name).groupby(trial.flow.patients).nunique().le(1).mean() > 0.9)


def coarsest_design(differing: list[Parts], treated: np.ndarray) -> Parts | None:
    """Among divisions that differ between the arms, the one by which to stratify, if any.

    The sites of stacked trials differ too, but fewer strata keep more patients.
    """
    return min(
        (parts for parts in differing if parts.are_designed(treated, len(differing))),
        key=lambda parts: (not parts.named_trials, len(parts.sizes), parts.name),
        default=None,
    )


def _doubt(trial: Trial, parts: Parts) -> Doubt:
    name, counts = parts.name, np.bincount(parts.codes, trial.treated)
    surplus = counts - parts.sizes * trial.treated.mean()
    extremes = np.argsort(surplus / np.sqrt(parts.sizes), kind="stable")[[0, -1]]
    low, high = (
        f"{counts[part]:,.0f} of {parts.sizes[part]:,} in {listing([as_text(parts.values[part])])}"
        for part in extremes
    )
    message = (
        f"The share of treated patients differs between the values of '{name}': {low}, and {high}. "
        "If these are trials or sites with their own allocations, comparing the arms across them "
        "is biased. "
    )
    both = (counts > 0) & (counts < parts.sizes)
    if not both.any():
        message += "None of them has both arms. Choose arms that were randomised together."
        return doubt("allocation", [name], message)
    remedy = with_stratum(trial, name)
    message += f"Add '{name}' to `strata`."
    if parts.sizes[~both].sum() > trial.size / 5:
        message += " Leave out those that have one arm only, with `where`."
        terms = (
            f"{quote(name)}={quote('' if pd.isna(value) else as_text(value))}"
            for value in parts.values[both]
        )
        where = conjunction(trial.endpoint.where, " | ".join(sorted(terms)))
        remedy = Remedy(
            f"{remedy.label}, where it has both arms", remedy.options | {"where": where}
        )
    return doubt("allocation", [name], message, remedy)
