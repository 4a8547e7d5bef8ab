"""A screen together with its patients, from which any subgroup can be measured."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from engine.analyses.explore.agreement import (
    OtherDataError,
    matched_scores,
    rebuilding,
    require_same_data,
)
from engine.analyses.rows import Cell, SubgroupRow
from engine.analyses.screen.analysis import plan_screen
from engine.analyses.screen.patterns import build_patterns
from engine.analyses.screen.references import statistic_of
from engine.analyses.screen.result import ScreenResult
from engine.analyses.screen.shrinkage import KEYS, Shrinkage
from engine.analyses.screen.subgroup_table import subgroup_numbers
from engine.core.errors import InputError
from engine.numerics.bits import pack
from engine.numerics.intervals import wald
from engine.subgroups.family import Definition, build_family
from engine.subgroups.levels import Variable
from engine.subgroups.membership import Membership
from engine.subgroups.observed import why_unobserved
from engine.table.expressions import columns_in


class Explorer:
    """Measures any subgroup as the screen `result` would have.

    `table` must hold the data that were screened, in any order of rows, and is refused otherwise.
    A subgroup's rank is the number of its row in `result.subgroups`, from 0.
    """

    def __init__(self, table: pd.DataFrame, result: ScreenResult) -> None:
        with rebuilding():
            plan = plan_screen(table, **result.keywords)
        self.table, self.result = plan.trial.table, result
        self.trial, self.family = plan.trial, plan.family
        require_same_data(self.trial, result)
        if len(self.family) < len(result.subgroups):  # it kept those with an unobserved arm
            self.family = build_family(self.trial, plan.options, keep_unobserved=True)
        by_expression = {
            same[0].expression: index for index, same in enumerate(self.family.definitions)
        }
        if by_expression.keys() != set(result.subgroups["expression"]):
            raise OtherDataError("gives other subgroups")
        order = [by_expression[expression] for expression in result.subgroups["expression"]]
        self.definitions: list[Definition] = [self.family.definitions[index][0] for index in order]
        self.members = Membership(self.family.membership.bits[order], self.trial.size)
        self.scores = matched_scores(self.trial, self.members, result)
        self._order, self._frame = order, table.copy(deep=False)

    def on(self, table: pd.DataFrame) -> Explorer:
        """The same screen on `table`, which is checked unless it is the explorer's own."""
        return self if self._frame.equals(table) else Explorer(table, self.result)

    @cached_property
    def _shrinkage(self) -> Shrinkage | None:
        """The screen's own, made again. A result without a `heterogeneity` test has none."""
        result, family = self.result, self.family
        if not result.heterogeneity:
            return None
        t = result.subgroups["t"].to_numpy()[np.argsort(self._order)]
        patterns = build_patterns(self.trial, family, result.options["min_per_arm"], self.scores.w)
        return Shrinkage.of(
            self.scores, result.overall["se"], patterns, family, t, self.trial.arms.has_fine_strata
        )

    @cached_property
    def _ranks(self) -> dict[bytes, int]:
        return {bits.tobytes(): rank for rank, bits in enumerate(self.members.bits)}

    @cached_property
    def level_masks(self) -> np.ndarray:
        """The patients (L, N) of each level. A definition's `terms` are row numbers of it."""
        return Membership(self.family.recipe.levels, self.trial.size).masks(slice(None))

    def variable(self, name: str) -> Variable:
        """One of the screen's variables, with its levels."""
        for variable in self.family.variables:
            if variable.name == name:
                return variable
        raise InputError(f"'{name}' is not one of the screen's variables. Choose one of those.")

    def rank(self, mask: np.ndarray) -> int | None:
        """The rank of the screened subgroup that has just these patients, if there is one."""
        return self._ranks.get(pack(mask).tobytes())

    def mask(self, subgroup: int | str) -> np.ndarray:
        """The patients (N,) of a rank, or of any expression or label on baseline variables."""
        if isinstance(subgroup, int):
            return self.members.masks(np.array([subgroup]))[0]
        reserved = self.trial.plan.reserved_columns()
        for name in columns_in(self.table, [self.trial.naming.expression(subgroup)]):
            if name in reserved:
                raise InputError(f"'{name}' is not a baseline variable. Leave it out.")
        mask = self.trial.select(subgroup)
        if not self._has_both_arms(mask) or mask.all():
            raise InputError(
                f"{subgroup} has {mask.sum():,} of the {len(mask):,} patients. A subgroup needs "
                "patients of both arms, and must leave some out: change the expression."
            )
        return mask

    def _has_both_arms(self, mask: np.ndarray) -> bool:
        return bool((mask & self.trial.treated).any() and (mask & ~self.trial.treated).any())

    def measure(self, masks: Sequence[np.ndarray]) -> list[SubgroupRow]:
        """Each group's row as in `result.subgroups`, with its `rank` there.

        A group that was not screened has no rank and no p-value, and is shrunk as one that was not
        picked from a search. One that lacks an arm has only its numbers of patients. If an arm has
        no observed outcome, a `reason` says so.
        """
        options, table = self.result.options, self.result.subgroups
        ranks = [self.rank(mask) for mask in masks]
        new = [
            at
            for at, mask in enumerate(masks)
            if ranks[at] is None and self._has_both_arms(mask) and not mask.all()
        ]
        rows: dict[int, Any] = {
            at: table.iloc[rank].to_dict() for at, rank in enumerate(ranks) if rank is not None
        }
        if new:
            members = Membership(pack(np.array([masks[at] for at in new])), self.trial.size)
            statistic = statistic_of(options["reference"], self.scores, self.trial, members)
            numbers = subgroup_numbers(self.trial, members, statistic, self._shrinkage)
            rows |= dict(zip(new, numbers.to_dict("records"), strict=True))
        if self.result.heterogeneity:  # the whole trial has nothing to be drawn towards
            overall = self.result.overall["estimate"]
            whole = dict(
                zip(KEYS, [overall, *wald(overall, self.result.overall["se"])], strict=True)
            )
            rows |= {at: whole for at, mask in enumerate(masks) if mask.all()}
        found = []
        for at, (mask, rank) in enumerate(zip(masks, ranks, strict=True)):
            treated, control = (self.trial.arms.sides & mask).sum(axis=1).tolist()
            row = {
                **dict.fromkeys(table.columns, np.nan),
                "aliases": [],
                "variables": [],
                "levels": [],
            }
            row |= {"n_treated": treated, "n_control": control, **rows.get(at, {}), "rank": rank}
            if rank is None and (reason := why_unobserved(self.trial, mask)):
                row["reason"] = reason
            found.append(row)
        return cast(list[SubgroupRow], found)

    def describe(self, subgroup: int | str) -> SubgroupRow:
        """The row of one subgroup, given by its rank or by an expression such as "age>65"."""
        row = self.measure([self.mask(subgroup)])[0]
        if row["rank"] is None:
            naming = self.trial.naming
            row["label"] = naming.shown(str(subgroup))
            row["expression"] = naming.expression(str(subgroup))
        return row

    def cells(self, names: Sequence[str]) -> list[Cell]:
        """A row for every combination of these variables' levels."""
        variables = [self.variable(name) for name in names]
        combinations = list(
            itertools.product(*(range(len(variable.levels)) for variable in variables))
        )
        if len(combinations) > 2000:
            raise InputError("These variables have too many combinations. Merge some levels.")
        codes = np.array([variable.codes for variable in variables]).T
        rows = self.measure([(codes == own).all(axis=1) for own in combinations])
        cells: list[Cell] = []
        for row, own in zip(rows, combinations, strict=True):
            levels = [
                variable.levels[code].label for variable, code in zip(variables, own, strict=True)
            ]
            cells.append({**row, "codes": own, "levels": levels, "label": " and ".join(levels)})
        return cells
