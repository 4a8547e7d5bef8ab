"""Find the endpoints that a table holds, and propose one if it stands out."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum

from engine.proposing import vocabulary as say
from engine.proposing.association import is_copy, is_function_of
from engine.proposing.column import Column
from engine.proposing.counts import could_be_count, follow_ups, is_count
from engine.proposing.events import (
    MOST_STATES,
    Event,
    find_event,
    reads_as_status,
    spelled_event,
)
from engine.proposing.proposal import Draft
from engine.proposing.scales import could_be_scale, spelled_order
from engine.proposing.series import course
from engine.proposing.times import (
    could_be_status,
    is_time,
    needs_time,
    pair_times,
    times_by_values,
)
from engine.trial.baseline import LATER_VISIT

_MOST_COMPARED = 30
# In ADaM, these only describe the event or the censoring that CNSR records.
_ADAM_NOTES = ("EVNTDESC", "CNSDTDSC")
_BASELINE_WORD = re.compile(r"\b(base ?line|base|bl|pre|prior|initial|0)\b")


class Sign(IntEnum):
    """How clearly a column is an endpoint."""

    POSSIBLE = 0
    LIKELY = 1
    NAMED = 2
    PRIMARY = 3


@dataclass(frozen=True)
class Endpoint:
    """A column that may be the outcome, with the follow-up `times` that fit it.

    It is `complete` if nothing about it is in doubt. Otherwise it is offered, but never filled in.
    """

    outcome: Column
    sign: Sign
    reason: str
    times: tuple[Column, ...] = ()
    complete: bool = True

    @property
    def time(self) -> Column | None:
        return self.times[0] if len(self.times) == 1 else None

    def event(self) -> Event | None:
        """What the column shows of its event, or None if it is a measurement."""
        column = self.outcome
        measured = column.numeric and column.distinct > 2 and not self.times
        if measured or not 1 < column.distinct <= 4 * MOST_STATES:
            return None
        event = find_event(column, self.times[0] if self.times else None)
        scale = column.distinct > 2 and not self.times and not event.values
        return None if scale and _has_codes(column) else event


def _has_codes(column: Column) -> bool:
    """Whether the text labels a numbered scale, whose numbers can be analysed."""
    return column.table.numbers(column.name, "outcome").dtype == float


def find_endpoints(
    columns: list[Column], given_time: Column | None, visits: bool
) -> list[Endpoint]:
    """Every column that may be an endpoint, the likeliest first.

    `visits` says that a patient's rows are visits.
    """
    later = [column for column in columns if not column.fixed]
    statuses = [column for column in later if could_be_status(column) and not is_count(column)]
    causes = [column for column in statuses if column.says_only(say.CAUSE)]
    times = [column for column in later if is_time(column) or column is given_time]
    pairs = pair_times([column for column in statuses if column not in causes], times)
    found = _conventional(columns)
    for status, fitting in pairs.items():
        reason = f"It is a status, and '{fitting[0].name}' fits as its follow-up time."
        primary = status.says_only(say.PRIMARY, say.PRIMARY_FILLER, say.STATUS)
        sign = Sign.PRIMARY if primary else Sign.NAMED
        found.append(Endpoint(status, sign, reason, tuple(fitting), reads_as_status(status)))
    for cause, fitting in pair_times(causes, times).items():
        sign = Sign.LIKELY if pairs else Sign.NAMED  # it may only detail another status
        found.append(Endpoint(cause, sign, "It tells the causes of an event apart.", (*fitting,)))
    exposures: set[Column] = set()
    for count in filter(is_count, later):
        plain = follow_ups(count, later)[0]
        exposures |= {*plain}
        # Among baseline data, it may count the events before the trial.
        places = [column.position for column in columns if column.fixed]
        amid = min(places, default=0) < count.position < max(places, default=0)
        complete = count.missing < 0.5 and not amid and (len(plain) == 1 or _is_last(count))
        found.append(Endpoint(count, Sign.NAMED, "It is a number of events.", (), complete))
    used = exposures | {column for one in found for column in (one.outcome, *one.times)}
    stems = {tuple(say.rest(c.texts[0], _BASELINE_WORD)) for c in columns if c.before}
    loose = [time for time in times if time not in used]
    at = {column.position: column for column in later if column not in used}
    for column in at.values():
        beside = [at[n] for n in (column.position - 1, column.position + 1) if n in at]
        if endpoint := _single(column, stems, loose, times_by_values(column, beside), visits):
            found.append(endpoint)
    paired = {time for one in found if one.sign for time in one.times}
    unique = {one.outcome: one for one in reversed(found) if one.outcome not in paired}
    return _ranked(list(unique.values()), columns)


def _ranked(found: list[Endpoint], columns: list[Column]) -> list[Endpoint]:
    """The clearest first. A scale precedes what is cut from it, and a visit its earlier ones."""
    place = {one.outcome: float(one.outcome.position) for one in found}
    by_column = {one.outcome: one for one in found}
    scales = [column for column in by_column if spelled_order(column)]
    for scale in scales[:_MOST_COMPARED]:
        cuts = [
            one
            for one in found
            if one.outcome.distinct == 2 and not one.times and is_function_of(one.outcome, scale)
        ]
        sign = max(one.sign for one in [by_column[scale], *cuts])
        by_column[scale] = replace(by_column[scale], sign=sign)
        place[scale] = min(place[one.outcome] - 0.5 for one in [by_column[scale], *cuts])
        unseen = (c for c in columns if c.numeric and c not in place and not c.fixed)
        for twin in [column for column in unseen if is_copy(column, scale)]:
            by_column[twin], place[twin] = replace(by_column[scale], outcome=twin), place[scale]
    visits: dict[Column, float] = {}
    for column in sorted(by_column, key=place.__getitem__)[:_MOST_COMPARED]:
        if column not in visits and (times := course(column, columns)):
            visits |= times
            place |= dict.fromkeys(times, place[column])
    return sorted(
        by_column.values(),
        key=lambda one: (
            -one.sign,
            not (one.sign == Sign.LIKELY and one.outcome.says(say.SCALE, say.SCORE)),
            place[one.outcome],
            -visits.get(one.outcome, 0),
        ),
    )


def _conventional(columns: list[Column]) -> list[Endpoint]:
    """The endpoints that ADaM's names give: CNSR with AVAL, or else AVALC, CHG and AVAL."""
    named = {column.name.upper(): column for column in columns}
    reason = "It is the analysis value, by the conventions of ADaM."
    value = named.get("AVAL")
    censoring = next((c for c in columns if c.name.upper() == "CNSR"), None)
    if value and censoring:
        reason = f"By the conventions of ADaM, it says whether the time '{value.name}' is censored."
        return [Endpoint(censoring, Sign.PRIMARY, reason, (value,))]
    names: list[str] = [name for name in ("CHG", "AVAL") if name in named and named[name].numeric]
    if (text := named.get("AVALC")) and not text.numeric and could_be_status(text):
        plain = text.distinct == 2 or spelled_event(text, timed=False) or not names
        names.insert(0 if plain else len(names), "AVALC")
    signs = (Sign.PRIMARY, Sign.LIKELY, Sign.LIKELY)
    # Without its censoring flag, which is constant in these rows, AVAL is no measurement.
    complete = not (value and _is_timed(value))
    return [
        Endpoint(named[name], sign, reason, complete=complete)
        for name, sign in zip(names, signs, strict=False)
    ]


def _is_timed(value: Column) -> bool:
    table, status = value.table, value.table.standard("CNSR")
    return bool(status and not table.blank(status)[~table.blank(value.name)].any())


def _single(
    column: Column,
    stems: set[tuple[str, ...]],
    loose: list[Column],
    censored_in: list[Column],
    visits: bool,
) -> Endpoint | None:
    """The endpoint in a column that no time is paired with by name.

    `stems` are the words of the columns from before randomisation, `loose` the times without a
    status, and `censored_in` the columns in which this one looks like a censoring flag.
    """
    if column.name.upper() in _ADAM_NOTES or not (column.numeric or column.distinct <= MOST_STATES):
        return None
    whole = column.missing < 0.5 and not censored_in and column not in loose
    state = could_be_status(column)

    def endpoint(sign: Sign, reason: str, complete: bool = True) -> Endpoint:
        return Endpoint(column, sign, reason, tuple(censored_in), complete and whole)

    if column.says_only(say.PRIMARY, say.PRIMARY_FILLER) or column.texts[0] == "y":
        return endpoint(Sign.PRIMARY, "Its name says that it is the outcome.")
    if state and needs_time(column):
        timeless = column.says_only(re.compile(r"\bevent\b")) and not loose
        return endpoint(Sign.NAMED, "It is a status, but no time plainly goes with it.", timeless)
    if column.says(say.CHANGE) and column.numeric:
        return endpoint(Sign.NAMED, "It is a change during the trial.")
    if column.says(say.PRIMARY, say.DEAD, say.ALIVE, say.GOOD):
        plain = state or column.says(say.PRIMARY) or column.says_only(say.GOOD)
        return endpoint(Sign.NAMED, "Its name is that of an outcome.", plain)
    if column.says(say.BAD):
        plain = column.says_only(say.BAD) and state and _is_last(column)
        return endpoint(Sign.NAMED, "Its name is that of an event.", plain)
    if state and spelled_event(column, timed=False):
        return endpoint(Sign.LIKELY, "Its values are those of an outcome.", False)
    if censored_in:
        reason = f"With '{censored_in[0].name}', it looks like a censored time to an event."
        return endpoint(Sign.POSSIBLE, reason, False)
    if column.after not in (None, LATER_VISIT, "an outcome"):
        return None
    if tuple(say.rest(column.texts[0])) in stems - {()}:
        return endpoint(Sign.LIKELY, "The file also holds its value at baseline.")
    if column.after == LATER_VISIT and not column.says(say.PROCEDURE):
        return endpoint(Sign.LIKELY, "It was recorded at a later visit.")
    if column.varies and column.numeric and column not in loose and not column.says(say.ARM):
        # A patient's rows may also be several endpoints, each with a time.
        return endpoint(Sign.LIKELY, "It is measured in each of a patient's rows.", visits)
    if column.says_only(say.SCORE) and column.numeric:
        return endpoint(Sign.POSSIBLE, "It is the only score that is not baseline data.")
    if column.says(say.OUTCOME_SCALE) and could_be_scale(column):
        dated = re.search(r"\b([7-9]|[1-9]\d+)$", column.texts[0]) is not None  # as in mRS90
        sign = Sign.LIKELY if dated else Sign.POSSIBLE
        return endpoint(sign, "It is a scale on which outcomes are often rated.", dated)
    beside = [time for time in loose if abs(time.position - column.position) == 1]
    if beside and column.distinct > 3 and could_be_count(column) and follow_ups(column, beside)[0]:
        return endpoint(Sign.POSSIBLE, f"It may count events during '{beside[0].name}'.", False)
    if column.after or column.says(say.COMPLICATION, say.EVENTS):
        return endpoint(Sign.POSSIBLE, "It may be an outcome.", False)
    return None


def _is_last(column: Column) -> bool:
    return column.name == column.table.names[-1]


def choose(found: list[Endpoint], columns: list[Column], draft: Draft) -> None:
    """Fill the outcome if one endpoint stands out from the others."""
    if time := draft.options.get("time"):
        found = [one for one in found if time in [column.name for column in one.times]]
    if not found:
        draft.leave_open("outcome", "No column is plainly an outcome.", [])
        return
    best = found[0]
    # A time to an event or a change outranks mere later measurements; nothing else does.
    outranks = best.sign == Sign.PRIMARY or best.times or best.outcome.says(say.CHANGE)
    least = best.sign if outranks else min(best.sign, Sign.LIKELY)
    rivals = [one for one in found[1:] if one.sign >= least]
    if best.sign == Sign.POSSIBLE:
        unexplained = [c for c in columns if not (c.fixed or c.says(say.MEASUREMENT) or c.before)]
        complete = best.complete and unexplained == [best.outcome]
    else:
        complete = best.complete
    # A flag that a handful of patients have, such as DTHFL in ADSL, is hardly what was studied.
    is_rare = best.outcome.distinct == 2 and best.outcome.counts.min() < 5
    complete = complete and (best.sign == Sign.PRIMARY or not is_rare)
    if any(one.times != best.times or not is_copy(one.outcome, best.outcome) for one in rivals):
        draft.leave_open("outcome", "The file holds several endpoints.", [])
    elif complete:
        draft.fill("outcome", best.outcome.name, best.reason)
    else:
        draft.leave_open("outcome", "No column is plainly the outcome.", [])
