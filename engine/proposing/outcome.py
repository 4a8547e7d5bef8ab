"""Propose the outcome with all that it needs, and offer the other endpoints in the same way."""

from engine.outcomes import KINDS, Outcome, kind_of
from engine.outcomes.continuous import Continuous
from engine.outcomes.count import Count
from engine.outcomes.ordinal import Ordinal
from engine.outcomes.time_to_event import TimeToEvent
from engine.proposing import association, counts, events, scales, series, times, visits
from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.endpoints import Endpoints
from engine.proposing.evidence import ENOUGH, explain, points, ranked, winner
from engine.proposing.proposal import MOST_CANDIDATES, Candidate, Sketch
from engine.proposing.rows import Rows


def propose_outcome(rows: Rows, free: list[Column], arm: Column | None, draft: Sketch) -> Endpoints:
    """Settle the outcome and its options."""
    usable = [column for column in free if column.distinct > 1 and not column.date]
    # In a crossover trial, the arm or another column with its values changes.
    alike = [c for c in usable if arm and c.changes and c.levels == arm.levels]
    crossover = any(c.says(say.ARM) or c.holds(say.CONTROL) for c in alike)
    found = Endpoints(rows, usable, crossover or bool(arm and arm.changes))
    suited = [column for column in found.readings if _suits(column, found, draft)]
    suited[1:30] = [other for other in suited[1:30] if not association.is_copy(other, suited[0])]
    if "occurs" not in draft.candidates:  # otherwise the outcome is in the records of events
        readings = {column.name: found.readings[column] for column in suited}
        several = sum(points(evidence) >= ENOUGH for evidence in readings.values()) > 1
        question = "The file holds several endpoints." if several else "No outcome stands out."
        draft.decide("outcome", readings, question)
    elif "occurs" in draft.options and _asked(draft) is Count:
        counts.propose_exposure(None, usable, draft)
    if chosen := rows.columns.get(draft.options.get("outcome", "")):
        _complete(chosen, found, draft)
    others = [c for c in found.readings if c is not chosen and c.missing < 0.8][:MOST_CANDIDATES]
    if offered := [candidate for column in others for candidate in _candidates(column, found)]:
        draft.candidates["outcome"] = offered[:MOST_CANDIDATES]
    by_visit = not chosen and offered and "visit" in offered[0].options
    if rows.records and by_visit and _asked(draft) in (None, Continuous):
        visits.propose_visit(rows.records, rows.holding(None, True), rows.settled, draft)
    return found


def _asked(draft: Sketch) -> type[Outcome] | None:
    """The kind of outcome that the options insist on. An `event` alone fits several."""
    options = {n: draft.options.get(n) for n in ("kind", "exposure", "order", "competing", "time")}
    return KINDS[kind_of(options).kind] if any(options.values()) else None


def _suits(column: Column, found: Endpoints, draft: Sketch) -> bool:
    """Whether the column can be the outcome under the options that are given."""
    asked, time = _asked(draft), winner(found.times.get(column, {}))
    recurs = column.name in found.recurrence.get("outcome", [])
    if asked is Count:
        return recurs or (bool(counts.count_evidence(column)) and not time)
    if asked in (Ordinal, Continuous):
        few = 2 < column.distinct <= events.MOST_STATES
        return not time and (few if asked is Ordinal else _is_measurement(column))
    return not asked or (column.could_be_status and draft.options.get("time", time) == time)


def _is_measurement(column: Column) -> bool:
    """Whether it holds more than two numbers, which may have labels."""
    numbers = column.numeric or column.table.numbers(column.name, "outcome").dtype == float
    return column.distinct > 2 and numbers and not events.spelled_event(column)


def _complete(column: Column, found: Endpoints, draft: Sketch) -> None:
    """Settle what the outcome needs, by its kind."""
    rows, given = found.rows, draft.options
    if column.name in found.recurrence.get("outcome", []) and _asked(draft) in (None, Count):
        evidence = {"a patient has a row for each event, until another value ends follow-up": 4}
        for role, values in {"kind": [Count.kind], **found.recurrence}.items():
            draft.decide(role, dict.fromkeys(values, evidence), "Several kinds of event recur.")
        return None
    observed, measured = rows.holding(column.name, observed=True), _is_measurement(column)
    repeated = column.changes and rows.repeat(observed) and not found.crossover
    followed = repeated or "visit" in given
    timed = bool(winner(found.times.get(column, {}))) or times.needs_time(column)
    status = "event" in given or (column.could_be_status and timed and column not in found.counts)
    if not (_asked(draft) or status or (measured and (followed or {"at", "earlier"} & {*given}))):
        _propose_kind(column, found, draft)
    asked = _asked(draft)
    if asked is Count:
        counts.propose_exposure(column, found.columns, draft)
        return None if column.numeric else events.propose_event(column, None, True, draft)
    if asked is Ordinal:
        return scales.propose_order(column, draft)
    if asked is not Continuous and (asked or status or not measured):
        return _complete_status(column, found, draft)
    if rows.records and followed and "earlier" not in given:
        visits.propose_visit(rows.records, observed, rows.settled, draft)
    elif "visit" not in given:
        series.propose_earlier(column, found.columns, draft)
    return series.propose_baseline(column, found.columns, draft)


def _propose_kind(column: Column, found: Endpoints, draft: Sketch) -> None:
    """Fill `kind` for a count or for ordered categories, and ask where it could be either."""
    readings = {Count.kind: counts.count_evidence(column)}
    readings[Ordinal.kind] = {} if events.spelled_event(column) else scales.ordinal_evidence(column)
    time = winner(counts.exposure_evidence(column, found.columns))
    offered = []
    for kind in ranked(readings):
        own = {"kind": kind, **({"exposure": time} if time and KINDS[kind] is Count else {})}
        offered.append(Candidate(KINDS[kind].title, own, explain(readings[kind])))
    question = f"'{column.name}' can be read in several ways." if offered else ""
    offered.append(Candidate(Continuous.title, {"kind": Continuous.kind}, "By its mean."))
    draft.decide("kind", readings, question if _is_measurement(column) else "", offered)


def _complete_status(column: Column, found: Endpoints, draft: Sketch) -> None:
    """Settle `time`, `event`, `competing` and `better`."""
    asked, rows, readings = _asked(draft), found.rows, found.times.get(column, {})
    if asked in (None, TimeToEvent):
        needed = asked or times.needs_time(column)
        if needed and not ranked(readings):
            possible = [c for c in found.columns if c.could_be_time and not c.fixed]
            readings = {other.name: {"it could be a follow-up time": 1} for other in possible}
        question = f"No column is plainly the follow-up time of '{column.name}'."
        draft.decide("time", readings, question if needed or ranked(readings) else "")
    time = rows.columns.get(draft.options.get("time", ""))
    # An event without its time would be analysed as a yes or no, so it waits for a likely one.
    waits = not time and "time" in draft.reasons
    likely = waits and any(points(evidence) >= ENOUGH - 1 for evidence in readings.values())
    events.propose_event(column, time, not likely, draft)
    # `better` speaks of a risk or of a time, and of one of ADaM's parameters.
    name = rows.table.standard("PARAM")
    if not waits and (rows.settled or not name):
        described = rows.table.column(name)[rows.chosen].dropna().unique() if name else []
        events.propose_better(column, time, [*described, *(time.texts if time else [])], draft)


def _candidates(column: Column, found: Endpoints) -> list[Candidate]:
    """The endpoint with all that choosing it would fill, once for each of a few causes."""
    own = Sketch({"outcome": column.name})
    _complete(column, found, own)
    options = {role: value for role, value in own.options.items() if role != "better"}
    follow_up = options.get("time") or options.get("exposure")
    label = column.name + (f" with {follow_up}" if follow_up else "")
    causes = own.candidates.get("event", [])
    if 0 < len(causes) <= 4 and "competing" in causes[0].options:
        return [Candidate(f"{label}: {c.label}", options | c.options, c.reason) for c in causes]
    return [Candidate(label, options, explain(found.readings[column]))]
