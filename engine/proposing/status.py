"""Complete an outcome that is a status: its follow-up time, its event, and what is better."""

from engine.proposing import vocabulary as say
from engine.proposing.causes import cause_candidates, causes_of, propose_competing
from engine.proposing.column import Column
from engine.proposing.endpoints import Endpoint, Sign
from engine.proposing.events import MOST_STATES, find_event, states
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.rows import Rows
from engine.proposing.times import could_be_status, is_time, needs_time, stem, times_by_values

_MOST_CANDIDATES = 12


def propose_time(seen: Endpoint, columns: list[Column], draft: Draft, asked: bool) -> Endpoint:
    """Fill `time`, offer candidates, or do neither if none is needed and none was `asked` for."""
    outcome = seen.outcome
    others = [column for column in columns if column is not outcome]
    times = list(seen.times) if seen.sign and seen.complete else []
    if "time" in draft.options:
        times = [column for column in others if column.name == draft.options["time"]]
    elif len(times) == 1:
        reason = f"Its name, place and values fit the follow-up time of '{outcome.name}'."
        draft.fill("time", times[0].name, reason)
    elif asked or could_be_status(outcome):
        needed = asked or needs_time(outcome) or bool(seen.times)
        named = [time for time in others if is_time(time) and (needed or not stem(time))]
        offered = times or [*named, *times_by_values(outcome, others)]
        if needed and not offered:
            offered = [time for time in others if time.could_be_time and not time.fixed]
        candidates = [
            Candidate(time.name, {"time": time.name}, "It could be a follow-up time.")
            for time in dict.fromkeys(offered)
        ]
        if candidates or needed:
            reason = f"No column is plainly the follow-up time of '{outcome.name}'."
            draft.leave_open("time", reason, candidates[:_MOST_CANDIDATES])
    return Endpoint(outcome, Sign.PRIMARY, "", tuple(times))


def propose_event(endpoint: Endpoint, parameter: Column | None, rows: Rows, draft: Draft) -> None:
    """Settle `event`, `competing` and `better`. `parameter` is ADaM's name for the endpoint."""
    column = endpoint.outcome
    if column.distinct > 4 * MOST_STATES:
        draft.leave_open("event", f"'{column.name}' has too many values to mark an event.", [])
        return
    event = find_event(column, endpoint.times[0] if endpoint.times else None)
    if endpoint.times and causes_of(column):
        reason = f"'{column.name}' has several causes. Choose the one to analyse, or all of them."
        draft.leave_open("event", reason, cause_candidates(column))
        propose_competing(column, draft)
    elif event.values:
        draft.fill("event", event.option, event.reason)
    sizes = dict(zip(column.levels, column.counts.tolist(), strict=True))
    candidates = [
        Candidate(level, {"event": level}, f"{sizes[level]:,} patients.")
        for level in states(column)
    ]
    if "event" not in draft.reasons:
        draft.leave_open("event", event.reason, candidates)
    # With the time open, it is not known whether `better` would speak of a risk or of a time.
    settled = "time" in draft.options or not (endpoint.times or "time" in draft.reasons)
    # A censored time may be the time to a recovery.
    about = [text for time in endpoint.times for text in time.texts]
    about += parameter.meanings.values() if parameter else []
    if "exposure" in draft.options or (parameter and not rows.settled):
        settled = False
    elif not event.good:
        settled &= not any(say.GOOD.search(text) or "discharge" in text for text in about)
    if event.good is not None and settled and set(draft.listed("event")) == set(event.values):
        better = "higher" if event.good != ("time" in draft.options) else "lower"
        draft.fill("better", better, f"The event is a {'good' if event.good else 'bad'} one.")
