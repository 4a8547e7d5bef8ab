"""What a page says about a stored result that its files do not reproduce."""

import pandas as pd

from engine import Explorer, ScreenResult
from engine.analyses.explore.agreement import OtherDataError

UNMEASURED_PIN = (
    "This subgroup was pinned. It has no stored numbers, and this version cannot compute them."
)


def difference(table: pd.DataFrame, result: ScreenResult) -> str | None:
    """A sentence on the first thing that differs, or None if nothing does."""
    try:
        Explorer(table, result)
    except OtherDataError as error:
        return f"Read by this version, the same table {error.cause}."
    return None


def sentence(cause: str) -> str:
    """What a page says about a result whose files give something else."""
    return (
        f"This result was computed by an earlier version of subfunnel. {cause} The stored numbers "
        "are shown unchanged, and nothing more is computed from them. Check the set-up and run the "
        "screen again before you rely on it."
    )
