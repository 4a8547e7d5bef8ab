"""An arm that the records' own treatment contradicts, as in a later period of a crossover trial."""

import re

import numpy as np
import pandas as pd

from engine.core.errors import Remedy
from engine.doubts.doubt import Doubt, doubt
from engine.table.expressions import conjunction, quote
from engine.table.flow import MERGED
from engine.table.values import as_text, equals, is_numeric, levels_of
from engine.trial.arms import rows_in
from engine.trial.trial import Trial

# ADaM's planned and actual treatment of a record.
_OF_THE_RECORD = re.compile(r"trt[pa]n?", re.IGNORECASE)
_YES_OR_NO = {"y", "n", "yes", "no", "true", "false"}
# Fewer records than these shares of one arm, or of both, may be patients who changed their drug.
_MOST_OF_AN_ARM, _MOST_OF_BOTH = 0.6, 1 / 3
_AGREEING = 0.95
_MOST_PERIODS = 30


def contradicted_arm(trial: Trial) -> list[Doubt]:
    """A doubt if a column with the arms' values puts many analysed records in the other arm."""
    table, plan, flow = trial.table, trial.plan, trial.flow
    if plan.endpoint.occurs:
        return []
    names = [name for name in table.columns() if flow.is_long or _OF_THE_RECORD.fullmatch(name)]
    arm = table.column(plan.design.arm)
    values = (plan.comparison.treated, plan.comparison.control)
    sides = np.array([rows_in(arm, side) for side in values])
    records = flow.kept | flow.left.get(MERGED, False)
    analysed = records
    if plan.endpoint.visit and plan.endpoint.at:
        at = table.spelling(plan.endpoint.visit, plan.endpoint.at)
        analysed = records & equals(table.column(plan.endpoint.visit), at)
    # Any flag has the values of arms that are coded 0 and 1.
    coded = is_numeric(arm) or {level.casefold() for level in levels_of(arm)} <= _YES_OR_NO
    for name in names:
        column = table.column(name)
        has_role = name in (plan.design.arm, plan.endpoint.outcome)
        if has_role or is_numeric(column) != is_numeric(arm):
            continue
        own = np.array([rows_in(column, side) for side in values])
        contrary = sides & own[::-1]
        shares = (contrary & analysed).sum(axis=1) / np.maximum((sides & analysed).sum(axis=1), 1)
        named = bool(_OF_THE_RECORD.fullmatch(name))
        of_one_arm = shares.max() > _MOST_OF_AN_ARM and (named or not coded)
        if not (of_one_arm or shares.min() > _MOST_OF_BOTH):
            continue
        agreeing, against = (sides & own).any(axis=0), contrary.any(axis=0)
        period = _first_period(trial, name, agreeing, against) if flow.is_long else None
        if named or period:
            message = (
                f"'{name}' contradicts the arm '{plan.design.arm}' in "
                f"{(against & analysed).sum():,} "
                f"of the {analysed.sum():,} analysed records, as in a later period of a crossover "
                "trial or an extension. The analysis assumes parallel groups, so its effect may "
                "even have the wrong sign. Analyse only the period in which patients got the "
                "treatment of their arm."
            )
            remedies = _only(trial, *period, records) if period else []
            return [doubt("treatment", [plan.design.arm, name], message, *remedies)]
    return []


def _first_period(
    trial: Trial, treatment: str, agreeing: np.ndarray, against: np.ndarray
) -> tuple[str, str] | None:
    """The column and value of the largest set of records in which treatment and arm agree.

    Most patients must have such a record, and the patients of the other records too.
    """
    table, flow, found = trial.table, trial.flow, []
    compared = agreeing | against
    if flow.count(agreeing) < 0.8 * flow.count(compared):
        return None
    for name, column in table.columns().items():
        codes, values = pd.factorize(column[compared])
        if name == treatment or not 1 < len(values) <= _MOST_PERIODS:
            continue
        sizes, agree = np.bincount(codes + 1)[1:], np.bincount(codes + 1, agreeing[compared])[1:]
        best = int(np.where(agree >= _AGREEING * sizes, agree, 0).argmax())
        patients = len(np.unique(flow.patients[compared][codes == best]))
        if agree[best] >= _AGREEING * sizes[best] and patients > 0.8 * flow.count(compared):
            found.append((-agree[best], len(values), name, as_text(values[best])))
    return min(found)[2:] if found else None


def _only(trial: Trial, name: str, value: str, records: np.ndarray) -> list[Remedy]:
    """The change that keeps one period, unless the row filter has excluded it."""
    table, plan = trial.table, trial.plan
    if not (kept := records & equals(table.column(name), value)).any():
        return []
    term = f"{quote(name)}={quote(value)}"
    changes: dict[str, object] = {"where": conjunction(plan.endpoint.where, term)}
    if visit := plan.endpoint.visit:
        visits = table.ordered(visit, map(as_text, table.column(visit)[kept].dropna().unique()))
        changes |= {"at": visits[-1]} if len(visits) > 1 else {"visit": None, "at": None}
    return [Remedy(f"Analyse only {term}", changes)]
