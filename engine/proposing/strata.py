"""Propose the column that says in which trial, or which part of one, a patient was randomised."""

import numpy as np

from engine.doubts.allocation import LEVEL, Parts, coarsest_design
from engine.proposing.column import Column
from engine.proposing.proposal import Draft
from engine.proposing.rows import Rows
from engine.table.values import equals


def propose_strata(rows: Rows, arm: Column | None, columns: list[Column], draft: Draft) -> None:
    """Fill `strata` for several trials, or for parts with their own allocations. Otherwise it is
    not asked."""
    if "strata" in draft.options or "cluster" in draft.options or arm is None:
        return
    table, arms = rows.table, rows.table.column(arm.name)
    chosen = np.flatnonzero(rows.chosen & arms.notna().to_numpy())
    chosen = chosen[np.unique(rows.patients[chosen], return_index=True)[1]]
    treated, control = np.zeros((2, len(chosen)), bool)
    for side, role in ((treated, "treated"), (control, "control")):
        for value in table.values(arm.name, draft.listed(role)):
            side |= equals(arms, value)[chosen]
    if not (treated.any() and control.any()):
        if arm.distinct != 2:
            return
        treated = equals(arms, arm.levels[0])[chosen]
        control = ~treated
    chosen, treated = chosen[treated | control], treated[treated | control]
    if treated.all() or not treated.any():
        return
    share, found = np.full(len(chosen), treated.mean()), []
    for column in columns:
        parts = (
            None if column.varies else Parts.of(table, column.name, chosen, draft.options.get("id"))
        )
        # Too many patients in strata with one arm would be refused.
        if not parts or parts.sizes[~parts.mixed(treated)].sum() > len(chosen) / 5:
            continue
        if parts.named_trials or parts.allocation_p_value(treated, share) < LEVEL:
            found.append(parts)
    if best := coarsest_design(found, treated):
        reason = "Its values seem to be trials or sites with different allocations."
        if best.named_trials:
            reason = f"It names {len(best.sizes)} trials, and each was randomised by itself."
        draft.fill("strata", [best.name], reason)
