"""What a reader must be told where shrinking turns an estimate's direction."""

from collections.abc import Iterable

from engine.analyses.rows import ForestRow, SubgroupRow
from subfunnel import wording

NO_SAFETY = (
    "Where the observed and the shrunken estimate lie on opposite sides of no effect, the shrunken "
    "one does not show safety."
)

_MOST_NAMED = 4


def signed_effect(estimate: float | None, lower: float | None) -> float:
    """The estimate, or ±1 for a ratio that has none: one of 0 has no lower limit either."""
    if estimate is not None:
        return estimate
    return -1 if lower is None else 1


def is_turned(row: SubgroupRow | ForestRow) -> bool:
    """Whether the observed and the shrunken estimate lie on opposite sides of no effect."""
    shrunken = row["shrunken"]
    if shrunken is None or wording.is_blank(shrunken):
        return False
    return bool(signed_effect(row["estimate"], row["lower"]) * shrunken < 0)


def caution(rows: Iterable[SubgroupRow | ForestRow]) -> list[str]:
    """A caution that names the rows whose direction is turned, if there are any."""
    if not (labels := [row["label"] for row in rows if is_turned(row)]):
        return []
    more = f"; and {len(labels) - _MOST_NAMED:,} more" if labels[_MOST_NAMED:] else ""
    return [f"{NO_SAFETY} That applies to: {'; '.join(labels[:_MOST_NAMED])}{more}."]
