"""How much of a subgroup's gap from the other patients comes from imbalance at baseline."""

from typing import Literal

from engine.analyses.rows import AdjustEntry

Share = Literal["none", "little", "part", "most"]

# Imbalance explains little, or a part, if more than this share of the gap is left without it.
_LITTLE, _PART = 0.75, 0.4


def explained_share(before: AdjustEntry, after: AdjustEntry) -> Share | None:
    """How much of the unadjusted gap `before` is gone `after` the arms are balanced.

    None means that there is no gap to explain: it is less than its standard error, or unknown.
    """
    gap, se, balanced = before["estimate"], before["se"], after["estimate"]
    if not gap or se is None or balanced is None or abs(gap) < se:
        return None
    left = balanced / gap
    if left >= 1:
        return "none"
    return "little" if left > _LITTLE else "part" if left > _PART else "most"
