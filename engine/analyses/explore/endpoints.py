"""Two screens of the same patients, on different endpoints."""

from typing import NamedTuple

import pandas as pd

from engine.analyses.screen.result import ScreenResult


class Outside(NamedTuple):
    """How many subgroups are outside the band of the first screen, of the second, and of both."""

    first: int
    second: int
    both: int


def paired(first: ScreenResult, second: ScreenResult, gamma: float = 0.95) -> pd.DataFrame:
    """The subgroups that both screens have, as rows of the first.

    They gain the columns `outside` (the γ band), `second_estimate` and `second_outside`.
    """
    own, other = (
        screen.subgroups.assign(outside=screen.outside(gamma)) for screen in (first, second)
    )
    other = other.set_index("expression")[["estimate", "outside"]].add_prefix("second_")
    return own.join(other, on="expression", how="inner")


def count_outside(first: ScreenResult, second: ScreenResult) -> Outside:
    """How far the two screens agree on which subgroups lie outside the 95% band."""
    both = paired(first, second)[["outside", "second_outside"]].all(axis=1)
    return Outside(*(int(rows.sum()) for rows in (first.outside(0.95), second.outside(0.95), both)))
