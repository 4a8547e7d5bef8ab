"""Propose the baseline variables, and say why each other column is left out."""

from itertools import dropwhile, groupby

import pandas as pd

from engine.proposing import association, design, series, times
from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.endpoints import Endpoints
from engine.proposing.evidence import ENOUGH, RULED_OUT, points
from engine.proposing.later import later_by_values
from engine.proposing.proposal import Sketch
from engine.table.identifiers import is_identifier_name, looks_like_identifier
from engine.table.values import stray_text
from engine.trial.baseline import CONDUCT
from engine.trial.nominal import looks_like_codes

MOST_COVARIATES, _MOST_LEVELS, _MOST_EXAMINED = 30, 20, 300
_ENDPOINT = ("outcome", "time", "exposure")
# The numbers of weekdays, months, hours, days of a month and minutes.
_CLOCK_STEPS = (7, 12, 24, 31, 60)


def propose_variables(
    free: list[Column], arm: Column | None, factors: set[str], endpoints: Endpoints, draft: Sketch
) -> None:
    """Settle `covariates` and `categorical`. `factors` look like randomised treatments."""
    table, strata = endpoints.rows.table, draft.listed("strata")
    examined = sorted(free, key=lambda column: not column.fixed)[:_MOST_EXAMINED]
    draft.left_out.update({c.name: f"only {_MOST_EXAMINED} columns are examined" for c in free})
    later = _later([c for c in examined if c.name not in strata], arm, factors, endpoints, draft)
    marked = {column.name for column in later if any(later[column].values()) and not column.fixed}
    varied = [column for column in endpoints.rows.columns.values() if column.distinct > 1]
    early = _stand_early(varied, marked, draft)
    waiting = "arm" if {"outcome", "occurs"} & {*draft.options} else "outcome"
    judged = bool(arm) and waiting == "arm"
    # ADaM keeps later measurements in rows, and not in columns.
    by_adam = all(map(table.standard, ("STUDYID", "USUBJID")))
    chosen: list[Column] = []
    for column in examined:
        against = _unfit(column) | later.get(column, {})
        against["may be a randomised treatment"] = column.name in factors - {*strata}
        against["lies in the arms, as clusters do"] = bool(arm and design.lies_in_arms(column, arm))
        against[f"describes {CONDUCT}"] = column.after == CONDUCT and column.name not in strata
        against[f"beyond the first {MOST_COVARIATES} variables"] = len(chosen) == MOST_COVARIATES
        compared = [] if any(against.values()) else chosen
        against |= {f"a copy of '{c.name}'": association.is_copy(column, c) for c in compared}
        # While no column looks like an outcome, a familiar measurement may be the outcome.
        familiar = column.says(say.MEASUREMENT) and (judged or by_adam or bool(endpoints.readings))
        placed = column in early or (familiar and by_adam)
        evidence = {statement: RULED_OUT * holds for statement, holds in against.items()} | {
            "its name is that of baseline data": 6 * (column.fixed or column.name in strata),
            "it is usually measured at baseline": 2 * familiar,
            "it stands among baseline data": 2 * placed,
            "it follows neither the arm nor the outcome": 2 * judged,
            "may have been recorded after randomisation": -1 * (not placed),
            f"cannot be judged until the {waiting} is chosen": -1 * (not (judged or familiar)),
        }
        draft.left_out[column.name] = min(evidence, key=evidence.__getitem__)
        if points(evidence) >= ENOUGH:
            draft.left_out[column.name] = "not among the chosen variables"
            chosen.append(column)
    names = tuple(column.name for column in free if column in chosen)
    readings = {names: {"they look like data from before randomisation": 4 * bool(names)}}
    draft.decide("covariates", readings, "No column is plainly from before randomisation.")
    listed = table.split_names(draft.listed("covariates"))
    coded = tuple(name for name in listed if name in table.names and looks_like_codes(table, name))
    draft.decide("categorical", {coded: {"their numbers are codes": 4 * bool(coded)}})


def _later(
    free: list[Column], arm: Column | None, factors: set[str], endpoints: Endpoints, draft: Sketch
) -> dict[Column, dict[str, bool]]:
    """For each column, the signs in its name and its values that it follows randomisation."""
    columns, found = endpoints.rows.columns, {}
    strata = {name: columns[name].codes for name in draft.listed("strata") if name in columns}
    cells = pd.DataFrame(strata).groupby([*strata]).ngroup().to_numpy() if strata else None
    ends = [columns.get(draft.options.get(role, "")) for role in _ENDPOINT]
    numbered = series.siblings(ends[0], free) if ends[0] else {}
    visits = {c for c in numbered if ends[0] and association.correlation(c, ends[0]) > 0.3}
    for column in free:
        found[column] = {
            "a follow-up time": column.name in endpoints.follow_ups,
            "may be an outcome": column in endpoints.readings,
            f"seems to record {column.after}": column.after not in (None, CONDUCT),
            "changes between a patient's rows": column.changes if column.before else column.varies,
            "may be the outcome at another visit": column in visits and not column.fixed,
        }
        if not (any(_unfit(column).values()) or column.name in factors):
            found[column] |= later_by_values(column, arm, cells, ends)
    return found


def _stand_early(columns: list[Column], later: set[str], draft: Sketch) -> set[Column]:
    """The first run of columns without later data, and the run that starts with age or sex."""
    names = [column.name.casefold() for column in columns]
    if len(names) > 6 and names == sorted(names) and len({name[:1] for name in names}) > 3:
        return set()  # an alphabetical order shows nothing
    arm = draft.options.get("arm")
    # An arm that follows the baseline form closes it.
    columns = [column for place, column in enumerate(columns) if column.name != arm or place >= 6]
    breaks, early = later | {arm, *map(draft.options.get, _ENDPOINT)}, set()
    for start in (columns, dropwhile(lambda column: not column.demographic, columns)):
        runs = groupby(start, key=lambda column: column.name in breaks)
        early |= next(({*run} for is_later, run in runs if not is_later), set())
    return early


def _unfit(column: Column) -> dict[str, bool]:
    """Why a column cannot form subgroups, whenever it was recorded."""
    count, many = column.distinct, column.coded and column.distinct > _MOST_LEVELS
    serial = many and not column.fixed and count > max(100, 0.98 * len(column.codes))
    serial |= many and looks_like_identifier(column.name, column.values)
    named = is_identifier_name(column.name) or column.says_only(say.IDENTIFIER)
    labels = not column.numeric or column.says(say.CLUSTER)
    unit = column.numeric and not column.fixed and column.says_only(say.UNIT)
    # One more value may stand for an unknown time.
    clock = column.whole and any(count - steps in (0, 1) for steps in _CLOCK_STEPS)
    return {
        "the same for everyone" if count else "empty": count < 2,
        "dates": column.date,
        "an identifier": serial or (count > 12 and named),
        "a time of the day, week or year": clock and column.says(say.CLOCK),
        "a number or a date of the randomisation": many and column.says_only(say.ARM),
        "numbers groups of patients": unit or (many and column.counts.min() == column.counts.max()),
        "mixes numbers with text": not column.numeric and bool(stray_text(column.values)),
        f"has {count:,} levels": many and (labels or looks_like_codes(column.table, column.name)),
        f"missing for {column.missing:.0%} of the patients": column.missing >= 0.3,
        "may be a follow-up time": times.is_time(column),
    }
