"""What a column's place in the file says about when it was recorded.

Files list baseline data first and later data after them, or else start with the outcome.
"""

from enum import Enum, auto

from engine.proposing import vocabulary as say
from engine.proposing.column import Column
from engine.proposing.endpoints import Endpoint, Sign
from engine.proposing.proposal import Draft

# An arm that comes after this many columns closes the baseline form.
_LEADING = 6


class Part(Enum):
    """The part of the file that a column plainly belongs to."""

    BASELINE = auto()
    LATER = auto()


def doubts_by_place(
    columns: dict[str, Column], parts: dict[Column, Part], endpoints: list[Endpoint], draft: Draft
) -> dict[Column, str]:
    """Why columns cannot be taken for baseline data by where they stand in the file.

    `parts` holds the columns whose names or values show when they were recorded. The others are
    judged by their neighbours among those.
    """
    ordered = list(columns.values())
    arm = columns.get(draft.options.get("arm", ""))
    parts = _with_roles(ordered, parts, arm, endpoints, draft)
    names = [name.casefold() for name in columns]
    alphabetical = len(names) > 6 and names == sorted(names) and len({n[:1] for n in names}) > 3
    has_outcome = bool({"outcome", "occurs"} & draft.options.keys()) or any(
        one.sign >= Sign.NAMED for one in endpoints
    )
    following: dict[Column, Part | None] = {}
    part = None
    for column in reversed(ordered):
        following[column], part = part, parts.get(column, part)
    outcomes = {one.outcome for one in endpoints if one.outcome in parts}
    reasons, previous, past_later, past_outcome = {}, None, False, False
    for column in ordered:
        past_outcome |= column in outcomes
        if column.demographic and not past_outcome:
            past_later = False  # whatever came before it was out of place
        if column in parts:
            previous = parts[column]
            past_later |= previous == Part.LATER
            continue
        enclosed = previous == following[column] == Part.BASELINE
        familiar = column.says(say.MEASUREMENT)
        if familiar and all(map(column.table.standard, ("STUDYID", "USUBJID"))):
            continue  # ADaM keeps later measurements in rows, and not in columns
        if alphabetical:
            reasons[column] = "nothing shows that it is baseline data"
        elif past_later and not enclosed:
            reasons[column] = "stands among columns recorded after randomisation"
        elif not has_outcome and not (familiar and (enclosed or endpoints)):
            reasons[column] = "cannot be judged until the outcome is chosen"
        elif arm is None and not (enclosed or familiar):
            reasons[column] = "cannot be judged until the arm is chosen"
    return reasons


def _with_roles(
    ordered: list[Column],
    parts: dict[Column, Part],
    arm: Column | None,
    endpoints: list[Endpoint],
    draft: Draft,
) -> dict[Column, Part]:
    """Add the endpoints, and an arm that stands late, to `parts` as the start of later data.

    Endpoints at the very start of a file say nothing about the columns that follow them.
    """
    place = {column: number for number, column in enumerate(ordered)}
    demographic = next((place[column] for column in ordered if column.demographic), None)
    ends = [column for one in endpoints for column in (one.outcome, *one.times)]
    parts = parts | dict.fromkeys(ends, Part.LATER)
    leading = [column for column in ends if place[column] < (demographic or 0)]
    if endpoints and endpoints[0].outcome.name == draft.options.get("outcome"):
        chosen = [endpoints[0].outcome, *endpoints[0].times]
        last = max(place[column] for column in chosen)
        first = all(one is arm or one in chosen or one.serial for one in ordered[:last])
        if first or (arm is not None and place[arm] == last + 1 < _LEADING):
            leading += chosen
    if arm is not None and place[arm] >= _LEADING and (demographic or 0) < place[arm]:
        parts[arm] = Part.LATER
    return {column: part for column, part in parts.items() if column not in leading}
