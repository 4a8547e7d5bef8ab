"""Propose the outcome with all that it needs, and offer the other endpoints in the same way."""

from dataclasses import dataclass, replace
from typing import Any

from engine.outcomes import KINDS, Outcome, kind_of
from engine.outcomes.continuous import Continuous
from engine.outcomes.count import Count
from engine.outcomes.ordinal import Ordinal
from engine.outcomes.time_to_event import TimeToEvent
from engine.proposing.column import Column
from engine.proposing.counts import (
    Recurrence,
    could_be_count,
    find_recurrence,
    follow_ups,
    is_count,
    propose_exposure,
)
from engine.proposing.endpoints import Endpoint, Sign, choose, find_endpoints
from engine.proposing.events import MOST_STATES, spelled_event
from engine.proposing.occurrences import offer_exposure
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.rows import Rows
from engine.proposing.scales import could_be_scale, file_order, spelled_order, why_ordinal
from engine.proposing.series import propose_baseline, propose_earlier
from engine.proposing.status import propose_event, propose_time
from engine.proposing.times import could_be_status
from engine.proposing.visits import propose_visit

_MOST_CANDIDATES = 12
_MOST_CAUSES = 3


@dataclass(frozen=True)
class _File:
    """What an endpoint is completed from: the rows, and the columns that could belong to it.

    `parameter` is ADaM's name for the endpoint. `crossover` says that patients change their arm.
    """

    rows: Rows
    columns: list[Column]
    recurrence: Recurrence | None
    parameter: Column | None
    crossover: bool


def propose_outcome(
    rows: Rows, columns: list[Column], crossover: bool, draft: Draft
) -> list[Endpoint]:
    """Settle the outcome and its options. Return every endpoint seen, the chosen one first."""
    by_name = {column.name: column for column in columns}
    usable = [column for column in columns if column.distinct > 1 and not column.date]
    parameter = by_name.get(rows.table.standard("PARAM") or "")
    file = _File(rows, usable, find_recurrence(rows, columns), parameter, crossover)
    visits = rows.records is not None and rows.records.are_visits
    found = find_endpoints(usable, by_name.get(draft.options.get("time", "")), visits)
    if again := file.recurrence:
        first = Endpoint(again.status, Sign.PRIMARY, "Its rows are events.", (again.time,))
        found = [first, *(one for one in found if not one.outcome.changes)]
    if "occurs" in draft.candidates:  # the outcome is in the records, unless the user says not
        if "occurs" in draft.options and _asked(draft) is Count:
            offer_exposure(usable, draft)
    elif "outcome" not in draft.options:
        choose([one for one in found if _suits(one, _asked(draft), file)], usable, draft)
    name = draft.options.get("outcome")
    others = [one for one in found if one.outcome.name != name]
    found = [one for one in found if one.outcome.name == name]
    if name in by_name:
        unseen = Endpoint(by_name[name], Sign.POSSIBLE, "")
        found = [_complete(found[0] if found else unseen, file, draft)]
    offered = [one for one in others if one.outcome.missing < 0.8][:_MOST_CANDIDATES]
    candidates = [one for endpoint in offered for one in _candidates(endpoint, file)]
    if candidates:
        draft.candidates["outcome"] = candidates[:_MOST_CANDIDATES]
    likely_visits = not name and candidates and "visit" in candidates[0].options
    if rows.records and likely_visits and _asked(draft) in (None, Continuous):
        propose_visit(rows.records, rows.holding(None, observed=True), draft, rows.settled)
    return found + others


def _asked(draft: Draft) -> type[Outcome] | None:
    """The kind of outcome that the options insist on. An `event` alone fits several."""
    options = {n: draft.options.get(n) for n in ("kind", "exposure", "order", "competing", "time")}
    if not any(options.values()):
        return None
    return KINDS[kind_of(options).kind]


def _suits(endpoint: Endpoint, asked: type[Outcome] | None, file: _File) -> bool:
    column = endpoint.outcome
    if asked is Count:
        recurs = file.recurrence is not None and file.recurrence.status is column
        return recurs or (could_be_count(column) and not endpoint.times)
    if asked is Ordinal:
        return 2 < column.distinct <= MOST_STATES and not endpoint.times
    if asked is Continuous:
        return endpoint.event() is None
    return asked is None or could_be_status(column)


def _complete(endpoint: Endpoint, file: _File, draft: Draft, search: bool = True) -> Endpoint:
    """Settle what the outcome needs, by its kind. With `search`, look for a time that it lacks."""
    column, asked = endpoint.outcome, _asked(draft)
    chosen = Endpoint(column, Sign.PRIMARY, "")
    if file.recurrence and file.recurrence.status is column and asked in (None, Count):
        file.recurrence.propose(draft)
        return replace(chosen, times=(file.recurrence.time,))
    if asked is None and not endpoint.times and "event" not in draft.options:
        _propose_kind(column, file, draft)
        asked = _asked(draft)
    if asked is Count:
        propose_exposure(column, file.columns, draft)
        if not column.numeric:
            propose_event(chosen, file.parameter, file.rows, draft)
        exposure = [one for one in file.columns if one.name == draft.options.get("exposure")]
        return replace(chosen, times=tuple(exposure))
    if asked is Ordinal:
        _propose_order(column, draft)
        return chosen
    if asked in (None, TimeToEvent):
        if search:
            endpoint = propose_time(endpoint, file.columns, draft, asked is TimeToEvent)
        chosen = replace(chosen, times=endpoint.times)
    if asked is Continuous or not (asked or "event" in draft.options or chosen.event()):
        _propose_course(column, file, draft)
    else:
        propose_event(chosen, file.parameter, file.rows, draft)
    return chosen


def _followed(column: Column, file: _File) -> bool:
    """Whether the column has values at several of a patient's visits, or what may be visits."""
    rows = file.rows
    if file.crossover or not (column.changes and rows.records and rows.records.can_be_followed()):
        return False
    return rows.repeat(rows.holding(column.name, observed=True))


def _propose_kind(column: Column, file: _File, draft: Draft) -> None:
    """Fill `kind` for a count or for ordered categories, and ask where it could be either."""
    by_visit = {"visit", "at", "earlier"} & draft.options.keys() or _followed(column, file)
    if (by_visit and column.table.numbers(column.name).dtype == float) or column.distinct < 3:
        return  # only a measurement is followed over visits
    if is_count(column):
        draft.fill("kind", Count.kind, "Its name and its values are those of a number of events.")
    elif not spelled_event(column, timed=False) and (why := why_ordinal(column, file.columns)):
        draft.fill("kind", Ordinal.kind, why)
    elif column.table.numbers(column.name).dtype == float:
        offered = []
        if could_be_count(column):
            plain = follow_ups(column, file.columns)[0]
            options = {"kind": Count.kind} | (
                {"exposure": plain[0].name} if len(plain) == 1 else {}
            )
            offered.append(Candidate(Count.title, options, "Most of its numbers are small."))
        if could_be_scale(column):
            offered.append(Candidate(Ordinal.title, {"kind": Ordinal.kind}, "It has few values."))
        if offered:
            offered.append(Candidate(Continuous.title, {"kind": Continuous.kind}, "By its mean."))
            draft.leave_open("kind", f"'{column.name}' can be read in several ways.", offered)


def _propose_order(column: Column, draft: Draft) -> None:
    if order := spelled_order(column):
        draft.fill("order", order, "The values' own words or numbers give this order.")
    elif order := file_order(column):
        draft.fill("order", order, "The file gives the values this order.")
    elif not column.numeric:
        draft.leave_open("order", "Nothing in the file gives the order of the values.", [])


def _propose_course(column: Column, file: _File, draft: Draft) -> None:
    """Settle a measurement's visits, which are in rows or in columns, and its baseline value."""
    rows = file.rows
    if rows.records and "earlier" not in draft.options and (rows.visit or _followed(column, file)):
        propose_visit(rows.records, rows.holding(column.name, observed=True), draft, rows.settled)
    elif "visit" not in draft.options:
        propose_earlier(column, file.columns, draft)
    propose_baseline(column, file.columns, draft)


def _candidates(endpoint: Endpoint, file: _File) -> list[Candidate]:
    """The endpoint with all that choosing it would fill, once for each time and each cause."""
    found = []
    recurs = file.recurrence is not None and file.recurrence.status is endpoint.outcome
    for time in (None,) if recurs or not endpoint.times else endpoint.times:
        own: dict[str, Any] = {"outcome": endpoint.outcome.name}
        trial = Draft(own | ({"time": time.name} if time else {}))
        _complete(replace(endpoint, times=(time,) if time else ()), file, trial, search=False)
        options = {role: value for role, value in trial.options.items() if role != "better"}
        follow_up = options.get("time") or options.get("exposure")
        label = endpoint.outcome.name + (f" with {follow_up}" if follow_up else "")
        causes = trial.candidates.get("event", [])
        if causes and "competing" in causes[0].options and len(causes) <= _MOST_CAUSES + 1:
            found += [
                Candidate(f"{label}: {one.label}", options | one.options, one.reason)
                for one in causes
            ]
        else:
            found.append(Candidate(label, options, endpoint.reason))
    return found
