"""The patient flow: which rows are still in the analysis, and why the others left."""

import numpy as np
import pandas as pd

from engine.data.identifiers import NO_IDENTIFIER
from engine.data.table import UNMATCHED, Table
from engine.errors import InputError
from engine.options import TrialOptions

_LEAST_PER_ARM = 5


class Flow:
    """The rows still in the analysis, and why the others left."""

    def __init__(self, rows: int) -> None:
        self.kept = np.ones(rows, bool)
        self.excluded: dict[str, int] = {}

    def drop(self, rows: np.ndarray | pd.Series, reason: str) -> None:
        leaving = self.kept & np.asarray(rows)
        if leaving.any():
            self.excluded[reason] = int(leaving.sum())
            self.kept = self.kept & ~leaving

    def require_both_arms(self, treated: np.ndarray) -> None:
        for side, rows in (("treated", treated), ("control", ~treated)):
            if (count := int((self.kept & rows).sum())) < _LEAST_PER_ARM:
                reasons = ", ".join(f"{n:,} {reason}" for reason, n in self.excluded.items())
                raise InputError(
                    f"The {side} arm has {count} patient(s) to analyse and needs at least "
                    f"{_LEAST_PER_ARM}" + (f" (rows excluded: {reasons})" if reasons else "") + ". "
                    "Check the arms, the outcome and the row filter, or pool arms."
                )


def absent_warning(
    table: Table, flow: Flow, in_arms: np.ndarray, options: TrialOptions
) -> list[str]:
    """With several rows per patient, one who lacks the chosen visit leaves no missing outcome."""
    if options.id is None or options.id == NO_IDENTIFIER:
        return []
    if table.is_unique(options.id) and UNMATCHED not in table.names:
        return []
    ids = table.column(options.id)
    everyone, analysed = ids[in_arms].nunique(), ids[flow.kept].nunique()
    if everyone - analysed < everyone / 10:
        return []
    return [
        f"{everyone - analysed:,} of the {everyone:,} patients in these arms have no row in the "
        "analysis. If that depends on treatment or prognosis, the estimates are biased."
    ]


def missing_outcome_warning(flow: Flow) -> list[str]:
    missing = sum(flow.excluded.get(why, 0) for why in ("without the outcome", "without a time"))
    share = missing / (missing + flow.kept.sum())
    if share < 0.1:
        return []
    return [
        f"{missing:,} patients of the two arms ({share:.0%}) have no outcome and are excluded. "
        "If that depends on treatment or prognosis, the estimates are biased."
    ]
