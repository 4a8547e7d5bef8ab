"""Find the endpoints that a table holds, and propose one if it stands out."""

import re
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from engine.proposing import vocabulary as say
from engine.proposing.association import is_copy
from engine.proposing.column import Column
from engine.proposing.events import (
    MOST_STATES,
    Event,
    find_event,
    reads_as_status,
    spelled_event,
    states,
)
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.times import (
    could_be_status,
    is_time,
    needs_time,
    pair_times,
    stem,
    times_by_values,
)
from engine.trial.baseline import LATER_VISIT, words

_MOST_CANDIDATES = 12
_BASELINE_WORD = re.compile(r"\b(base ?line|base|bl|pre|prior|initial|0)\b")


class Sign(IntEnum):
    """How clearly a column is an endpoint."""

    POSSIBLE = 0
    LIKELY = 1
    NAMED = 2
    PRIMARY = 3


@dataclass(frozen=True)
class Endpoint:
    """`times` are the follow-up times that fit. Only a `complete` endpoint can be proposed."""

    outcome: Column
    sign: Sign
    reason: str
    times: tuple[Column, ...] = ()
    complete: bool = True

    @property
    def time(self) -> Column | None:
        return self.times[0] if len(self.times) == 1 else None

    def event(self) -> Event | None:
        """None stands for a measurement."""
        column = self.outcome
        measured = column.numeric and column.distinct > 2 and not self.times
        if measured or not 1 < column.distinct <= 4 * MOST_STATES:
            return None
        event = find_event(column, self.times[0] if self.times else None)
        scale = column.distinct > 2 and not self.times and not event.values
        return None if scale and _has_codes(column) else event

    def candidates(self) -> list[Candidate]:
        found = []
        for time in self.times or (None,):
            options: dict[str, Any] = {"outcome": self.outcome.name}
            event = Endpoint(self.outcome, self.sign, "", (time,) if time else ()).event()
            options |= {"time": time.name} if time else {}
            options |= {"event": event.option} if event and event.values else {}
            label = self.outcome.name + (f" with {time.name}" if time else "")
            found.append(Candidate(label, options, self.reason))
        return found


def _has_codes(column: Column) -> bool:
    """Whether the text labels a numbered scale, whose numbers can be analysed."""
    return column.table.numbers(column.name, "outcome").dtype == float


def propose_endpoint(columns: list[Column], draft: Draft) -> list[Endpoint]:
    """Settle `outcome`, `time`, `event` and `better`, and return every endpoint that was seen."""
    by_name = {column.name: column for column in columns}
    usable = [column for column in columns if column.distinct > 1 and not column.date]
    found = _find(usable, by_name.get(draft.options.get("time", "")))
    if "outcome" not in draft.options:
        _choose(found, usable, draft)
    name = draft.options.get("outcome")
    if name in by_name:
        chosen = next((one for one in found if one.outcome.name == name), None)
        found = [one for one in found if one is not chosen]
        chosen = _with_time(by_name[name], chosen, usable, draft)
        _propose_event(chosen, by_name.get("PARAM"), draft)
        found.insert(0, chosen)
    others = [
        candidate
        for one in found
        if one.outcome.name != name and one.outcome.missing < 0.8
        for candidate in one.candidates()
    ]
    if others:
        draft.candidates["outcome"] = others[:_MOST_CANDIDATES]
    return found


def _find(columns: list[Column], given_time: Column | None) -> list[Endpoint]:
    """The likeliest endpoints come first."""
    later = [column for column in columns if not column.fixed]
    statuses = [column for column in later if could_be_status(column)]
    times = [column for column in later if is_time(column) or column is given_time]
    pairs = pair_times(statuses, times)
    found = _conventional(columns)
    for status, fitting in pairs.items():
        reason = f"It is a status, and '{fitting[0].name}' fits as its follow-up time."
        primary = status.says_only(say.PRIMARY, say.PRIMARY_FILLER, say.STATUS)
        sign = Sign.PRIMARY if primary else Sign.NAMED
        found.append(Endpoint(status, sign, reason, tuple(fitting), reads_as_status(status)))
    used = {column for one in found for column in (one.outcome, *one.times)}
    stems = {tuple(say.rest(c.texts[0], _BASELINE_WORD)) for c in columns if c.before}
    loose = [time for time in times if time not in used]
    at = {column.position: column for column in later if column not in used}
    for column in at.values():
        beside = [at[n] for n in (column.position - 1, column.position + 1) if n in at]
        if endpoint := _single(column, stems, loose, times_by_values(column, beside)):
            found.append(endpoint)
    paired = {time for one in found if one.sign for time in one.times}
    unique = {one.outcome: one for one in reversed(found) if one.outcome not in paired}
    return sorted(unique.values(), key=lambda one: (-one.sign, one.outcome.position))


def _conventional(columns: list[Column]) -> list[Endpoint]:
    """ADaM's analysis value: censored, as a response, as a change, or as it is."""
    named = {column.name.upper(): column for column in columns}
    reason = "It is the analysis value, by the conventions of ADaM."
    value = named.get("AVAL")
    censoring = next((c for c in columns if c.name.upper() == "CNSR"), None)
    if value and censoring:
        return [Endpoint(censoring, Sign.PRIMARY, reason, (value,))]
    names: list[str] = [name for name in ("CHG", "AVAL") if name in named and named[name].numeric]
    if (text := named.get("AVALC")) and not text.numeric and could_be_status(text):
        plain = text.distinct == 2 or spelled_event(text, timed=False) or not names
        names.insert(0 if plain else len(names), "AVALC")
    signs = (Sign.PRIMARY, Sign.LIKELY, Sign.LIKELY)
    # Without its censoring flag, which is constant in these rows, AVAL is no measurement.
    complete = not (value and "CNSR" in value.table.names and _is_timed(value))
    return [
        Endpoint(named[name], sign, reason, complete=complete)
        for name, sign in zip(names, signs, strict=False)
    ]


def _is_timed(value: Column) -> bool:
    return bool(value.table.column("CNSR")[value.table.column(value.name).notna()].notna().all())


def _single(
    column: Column, stems: set[tuple[str, ...]], loose: list[Column], censored_in: list[Column]
) -> Endpoint | None:
    """The endpoint in a column that no time is paired with by name."""
    if not (column.numeric or column.distinct <= MOST_STATES):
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
    if column.after == LATER_VISIT:
        return endpoint(Sign.LIKELY, "It was recorded at a later visit.")
    if column.varies and column.numeric and column not in loose and not column.says(say.ARM):
        # A patient's rows may also be several endpoints, each with a time.
        visits = say.VISIT.search(words(" ".join(column.table.names[:100]))) is not None
        return endpoint(Sign.LIKELY, "It is measured in each of a patient's rows.", visits)
    if column.says_only(say.SCORE) and column.numeric:
        return endpoint(Sign.POSSIBLE, "It is the only score that is not baseline data.")
    if column.after or column.says(say.COMPLICATION):
        return endpoint(Sign.POSSIBLE, "It may be an outcome.", False)
    return None


def _is_last(column: Column) -> bool:
    return column.name == column.table.names[-1]


def _choose(found: list[Endpoint], columns: list[Column], draft: Draft) -> None:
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
    if any(one.times != best.times or not is_copy(one.outcome, best.outcome) for one in rivals):
        draft.leave_open("outcome", "The file holds several endpoints.", [])
    elif complete:
        draft.fill("outcome", best.outcome.name, best.reason)
    else:
        draft.leave_open("outcome", "No column is plainly the outcome.", [])


def _with_time(
    outcome: Column, seen: Endpoint | None, columns: list[Column], draft: Draft
) -> Endpoint:
    """The chosen outcome's endpoint. Its time is filled, offered or not needed."""
    others = [column for column in columns if column is not outcome]
    times = list(seen.times) if seen and seen.sign and seen.complete else []
    if "time" in draft.options:
        times = [column for column in others if column.name == draft.options["time"]]
    elif len(times) == 1:
        reason = f"Its name, place and values fit the follow-up time of '{outcome.name}'."
        draft.fill("time", times[0].name, reason)
    elif could_be_status(outcome):
        needed = needs_time(outcome) or bool(seen and seen.times)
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


def _propose_event(endpoint: Endpoint, parameter: Column | None, draft: Draft) -> None:
    if (event := endpoint.event()) is None:
        return
    column = endpoint.outcome
    if event.values:
        draft.fill("event", event.option, event.reason)
    sizes = dict(zip(column.levels, column.counts.tolist(), strict=True))
    candidates = [
        Candidate(level, {"event": level}, f"{sizes[level]:,} patients.")
        for level in states(column)
    ]
    draft.leave_open("event", event.reason, candidates)
    # With the time open, it is not known whether `better` would speak of a risk or of a time.
    settled = "time" in draft.options or not (endpoint.times or "time" in draft.reasons)
    # A censored time may be the time to a recovery.
    about = [text for time in endpoint.times for text in time.texts]
    about += parameter.meanings.values() if parameter else []
    if parameter and "where" not in draft.options:
        settled = False
    elif not event.good:
        settled &= not any(say.GOOD.search(text) or "discharge" in text for text in about)
    if event.good is not None and settled and set(draft.listed("event")) == set(event.values):
        better = "higher" if event.good != ("time" in draft.options) else "lower"
        draft.fill("better", better, f"The event is a {'good' if event.good else 'bad'} one.")
