"""What a page says about a stored result that its files do not reproduce."""

import pandas as pd

from engine import InputError, ScreenResult
from engine.analyses.explore.agreement import first_difference
from engine.analyses.screen.analysis import plan_screen

UNMEASURED_PIN = (
    "This subgroup was pinned. It has no stored numbers, and this version cannot compute them."
)


def difference(table: pd.DataFrame, result: ScreenResult) -> str | None:
    """A sentence on the first thing that differs, or None if nothing does."""
    try:
        plan_screen(table, **result.options)
    except InputError as error:
        return f"This version refuses its set-up: {error}"
    found = first_difference(table, result)
    return found and f"From the same files, this version gets other {found}."


def sentence(cause: str) -> str:
    """What a page says about a result whose files give something else."""
    return (
        f"This result was computed by an earlier version of subfunnel. {cause} The stored numbers "
        "are shown unchanged, and nothing more is computed from them. Check the set-up and run the "
        "screen again before you rely on it."
    )
