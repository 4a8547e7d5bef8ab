"""Propose the baseline variables, and say why each other column is left out.

A variable needs a reason to be taken for baseline data: its name, or its place among such
columns. That nothing speaks against it is not enough.
"""

import numpy as np
import pandas as pd

from engine.proposing import vocabulary as say
from engine.proposing.association import is_copy, is_function_of
from engine.proposing.column import Column
from engine.proposing.endpoints import Endpoint
from engine.proposing.later import CERTAIN, SUSPECT, Trial
from engine.proposing.layout import Part, doubts_by_place
from engine.proposing.proposal import Draft
from engine.proposing.times import is_time, stem
from engine.table.identifiers import is_identifier_name, looks_like_identifier
from engine.table.table import Table
from engine.table.values import stray_text
from engine.trial.baseline import CONDUCT
from engine.trial.nominal import looks_like_codes

MOST_COVARIATES = 30
_MOST_LEVELS = 20
_MOST_COMPARED = 4
_MOST_EXAMINED = 300


def propose_variables(
    table: Table,
    columns: dict[str, Column],
    used: set[str | None],
    arms: list[Column],
    endpoints: list[Endpoint],
    draft: Draft,
) -> None:
    """Settle `covariates` and `categorical`, and complete `left_out`. `used` have other roles."""
    free = [column for name, column in columns.items() if name not in used]
    strata = [columns[name] for name in draft.listed("strata") if name in columns]
    compared = [one for one in endpoints if one.sign][:_MOST_COMPARED]
    trial = Trial(
        arms[:_MOST_COMPARED],
        _cells(strata),
        [one.outcome for one in compared],
        [time for one in compared for time in one.times[:1]],
    )
    reasons, marks = _judge(free, trial, endpoints, strata)
    reasons = doubts_by_place(columns, marks, endpoints, draft) | reasons
    chosen: list[Column] = []
    for column in sorted(free, key=lambda one: marks.get(one) != Part.BASELINE):
        if column in reasons:
            continue
        if len(chosen) == MOST_COVARIATES:
            reasons[column] = (
                f"beyond the first {MOST_COVARIATES} variables, to keep a screen quick"
            )
        elif twin := next((one for one in chosen if is_copy(column, one)), None):
            reasons[column] = f"a copy of '{twin.name}'"
        else:
            chosen.append(column)
    if chosen:
        names = [column.name for column in free if column in chosen]
        draft.fill("covariates", names, "They look like data from before randomisation.")
    draft.leave_open("covariates", "No column is plainly from before randomisation.", [])
    covariates = table.split_names(draft.listed("covariates"))
    for column in free:
        if column.name not in covariates:
            draft.left_out[column.name] = reasons.get(column, "not among the chosen variables")
    if coded := [name for name in covariates if name in columns and looks_like_codes(table, name)]:
        draft.fill("categorical", coded, "Their numbers are codes, and have no order.")


def _cells(strata: list[Column]) -> np.ndarray | None:
    if not strata:
        return None
    frame = pd.DataFrame({column.name: column.codes for column in strata})
    return frame.groupby(list(frame)).ngroup().to_numpy()


def _judge(
    columns: list[Column], trial: Trial, endpoints: list[Endpoint], strata: list[Column]
) -> tuple[dict[Column, str], dict[Column, Part]]:
    """Judge each column by its name and values, but not by its place in the file.

    Return why columns are left out, and which are plainly from before or after randomisation.
    """
    later = {time: "a follow-up time" for one in endpoints for time in one.times}
    later |= {one.outcome: "may be an outcome" for one in endpoints}
    stems = {word for one in endpoints if one.time for word in stem(one.time) if len(word) > 1}
    gaps = {
        column.known.tobytes(): column.name
        for column in (*columns, *trial.outcomes)
        if 0.02 < column.missing < 0.98 and not column.fixed
    }
    reasons: dict[Column, str] = {}
    marks: dict[Column, Part] = {}
    examined = {*sorted(columns, key=lambda column: not column.fixed)[:_MOST_EXAMINED]}
    for column in columns:
        if column not in examined:
            reasons[column] = later.get(column, f"only {_MOST_EXAMINED} columns are examined")
            marks |= {column: Part.LATER} if column.after else {}
            continue
        unfit = _unfit(column)
        if column in strata or (unfit and column.fixed):
            marks[column] = Part.BASELINE
        elif column.after == CONDUCT or unfit in ("an identifier", "dates"):
            unfit = unfit or f"describes {CONDUCT}"
        elif column.distinct < 2 and not column.after:
            pass
        elif alias := next((arm for arm in trial.arms if _tells_arm(column, arm)), None):
            unfit = "may be the arm" if alias.name == column.name else "tells the arm"
        elif any(_is_cluster(column, arm) for arm in trial.arms):
            unfit = "each of its values lies in one arm"
        else:
            named = later.get(column) or _later_by_name(column, stems)
            p_value = 1.0 if named else trial.imbalance(column)
            shown = "differs between the arms" if p_value < CERTAIN else None
            if reason := named or shown or trial.tie(column) or _flags_gap(column, gaps):
                unfit = reason
                marks |= {} if column.fixed else {column: Part.LATER}
            elif column.fixed:
                marks[column] = Part.BASELINE
            elif p_value < SUSPECT:
                unfit = "differs between the arms"
            elif is_time(column):
                unfit = "may be a follow-up time"
            else:
                unfit = unfit or trial.gap(column)
        if unfit:
            reasons[column] = unfit
    return reasons, marks


def _unfit(column: Column) -> str | None:
    """Why a column cannot form subgroups, whenever it was recorded."""
    if column.distinct < 2:
        return "the same for everyone" if column.distinct else "empty"
    if column.date:
        return "dates"
    if column.distinct > 5 and is_identifier_name(column.name):
        return "an identifier"
    if column.distinct > _MOST_LEVELS:
        serial = column.whole and column.serial and column.distinct > 100
        coded = column.whole or not column.numeric
        if (serial and not column.fixed) or (
            coded and looks_like_identifier(column.name, column.values)
        ):
            return "an identifier"
        if column.whole and column.says_only(say.ARM):
            return "a number or a date of the randomisation"
        if column.whole and column.counts.min() == column.counts.max() > 1:
            return "numbers groups of patients"
    if not column.numeric and stray_text(column.values):
        return "mixes numbers with text"
    if column.distinct > _MOST_LEVELS and (
        not column.numeric
        or column.says(say.CLUSTER)
        or looks_like_codes(column.table, column.name)
    ):
        return f"has {column.distinct:,} levels"
    if column.missing >= 0.3:
        return f"missing for {column.missing:.0%} of the patients"
    return None


def _tells_arm(column: Column, arm: Column) -> bool:
    if column.fixed or column.distinct > arm.distinct + 1:
        return False
    return column.says(say.NOT_AS_RANDOMISED) or is_function_of(column, arm)


def _is_cluster(column: Column, arm: Column) -> bool:
    many = _MOST_LEVELS < column.distinct <= len(column.codes) / 2
    return many and not column.after and is_function_of(arm, column)


def _later_by_name(column: Column, stems: set[str]) -> str | None:
    if column.after:
        return f"seems to record {column.after}"
    if column.changes or (column.varies and not column.before):
        return "changes between a patient's rows"
    if stems and not column.fixed and (shared := stems & stem(column)):
        return f"belongs to the endpoint '{min(shared)}'"
    return None


def _flags_gap(column: Column, gaps: dict[bytes, str]) -> str | None:
    if column.distinct != 2 or column.fixed or column.missing:
        return None
    masks = ((column.codes == code).tobytes() for code in (0, 1))
    return next((f"says whether '{gaps[m]}' was measured" for m in masks if m in gaps), None)
