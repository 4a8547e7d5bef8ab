"""Say so if the arm is the treatment that patients got, and not the one they were randomised to."""

import re
from collections import Counter

import numpy as np

from engine.core.errors import Advice, Remedy
from engine.plan import Plan
from engine.table.flow import OTHER_ARM, Flow
from engine.table.table import Table
from engine.table.values import is_numeric
from engine.trial.arms import rows_in
from engine.trial.baseline import name_and_label, words

_ACTUAL = re.compile(r"actual|received|\bgiven\b|as treated|^act ?arm|^trt ?(\d+ )?an?$")
_PLANNED = re.compile(r"planned|\brand|assigned|allocat|\bitt\b|^trt ?(\d+ )?pn?$")
_LEAST_AGREEING = 0.6


def as_treated_warning(table: Table, flow: Flow, plan: Plan) -> list[str]:
    """Values show that two columns of arms differ. Only their names say which was randomised."""

    def says(name: str, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.search, name_and_label(table, name)))

    def sides(name: str) -> np.ndarray:
        column, arms = table.column(name), plan.comparison
        return rows_in(column, arms.treated).astype(int) - rows_in(column, arms.control)

    arm = plan.design.arm
    is_actual = says(arm, _ACTUAL)
    if not is_actual and (says(arm, _PLANNED) or words(arm) in ("arm", "armcd")):
        return []
    # Those who got a third treatment have left the comparison.
    rows = flow.kept | flow.left.get(OTHER_ARM, False)
    own, found = sides(arm), []
    for name, count in Counter(table.names).items():
        if name == arm or count > 1 or says(name, _ACTUAL):
            continue
        planned = says(name, _PLANNED)
        if planned or (is_actual and not is_numeric(table.column(name))):
            differing = flow.count(rows & (sides(name) != own))
            if differing <= (1 - _LEAST_AGREEING) * flow.kept.sum():
                found.append((not planned, differing, name))
    if not found or not min(found)[1]:
        return []
    _, differing, name = min(found)
    text = (
        f"This is an analysis as treated: '{arm}' differs from '{name}' for "
        f"{differing:,} patient(s). That is usual for safety, but randomisation does not protect "
        f"it. For an analysis as randomised, set `arm` to '{name}'."
    )
    return [Advice(text, Remedy(f"Compare by '{name}'", {"arm": name}))]
