"""A status with several causes. Which is the event and which compete is the team's choice."""

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.events import is_event_free, states
from engine.proposing.proposal import Candidate, Draft
from engine.table.values import equals


def causes_of(status: Column) -> list[str]:
    """The values other than those that mark censoring, if the file shows at least two such."""
    meanings = states(status)
    causes = [level for level, text in meanings.items() if not is_event_free(text)]
    several = 1 < len(causes) < len(meanings) and not status.says(say.CENSORED)
    return causes if several and not {*meanings.values()} & say.UNKNOWN else []


def cause_candidates(status: Column) -> list[Candidate]:
    """Each cause with the others competing, the commonest first, and then all of them as one."""
    causes, sizes = causes_of(status), dict(zip(status.levels, status.counts.tolist(), strict=True))
    found = [
        Candidate(
            cause,
            {"event": cause, "competing": [other for other in causes if other != cause]},
            f"{sizes[cause]:,} patients. The other causes compete with it.",
        )
        for cause in sorted(causes, key=lambda one: -sizes[one])
    ]
    total = sum(sizes[cause] for cause in causes)
    return [*found, Candidate("Any cause", {"event": causes}, f"{total:,} patients.")]


def propose_competing(status: Column, draft: Draft) -> None:
    """Settle `competing` for the chosen event. Only a death plainly prevents another event."""
    events = status.table.values(status.name, draft.listed("event"))
    chosen = {
        status.levels[code] for one in events for code in status.codes[equals(status.values, one)]
    }
    others = [cause for cause in causes_of(status) if cause not in chosen]
    if not (others and chosen):
        return
    if all(say.DEAD.search(status.meanings[other]) for other in others):
        draft.fill("competing", others, "These patients died, and so cannot have the event.")
    reason = "The other causes may prevent the event. Unless they compete, they count as censored."
    offered = Candidate(", ".join(others), {"competing": others}, "All other causes.")
    draft.leave_open("competing", reason, [offered])
