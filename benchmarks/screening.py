"""The stages of a screen that a simulation needs, without the time that the others take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.screen.analysis import (
    PreparedScreen,
    gather_evidence,
    global_test,
    max_t_test,
    plan_screen,
)
from engine.analyses.screen.intervals import spread_of
from engine.analyses.screen.references import Evidence
from engine.analyses.screen.shrinkage import KEYS, Shrinkage
from engine.analyses.screen.statistic import Statistic, score_statistic
from engine.analyses.screen.verdict import Homogeneity
from engine.numerics.bits import pack
from engine.subgroups.membership import Membership


@dataclass(frozen=True)
class Screening:
    plan: PreparedScreen
    evidence: Evidence

    @classmethod
    def of(cls, table: pd.DataFrame, **options: Any) -> Screening:
        plan = plan_screen(table, **options)
        return cls(plan, gather_evidence(plan))

    @property
    def p_value(self) -> float:
        """That of the heterogeneity test."""
        return float(global_test(self.evidence, self.plan.options)["p_value"])

    @property
    def homogeneity(self) -> Homogeneity:
        return max_t_test(self.evidence, self.plan.options.reference, self.plan.options)

    @cached_property
    def statistic(self) -> Statistic:
        return score_statistic(self.evidence.scores, self.evidence.membership)

    @cached_property
    def shrinkage(self) -> Shrinkage:
        evidence, family = self.evidence, self.plan.family
        return Shrinkage.of(
            evidence.scores, evidence.fit.se, evidence.patterns, family, self.statistic.t
        )

    def effects(self, masks: np.ndarray) -> np.ndarray:
        """For groups (k, N) of the trial's patients: the estimate and its limits, and then the
        shrunken ones (6, k)."""
        scores, members = self.evidence.scores, Membership(pack(masks), masks.shape[1])
        estimate = score_statistic(scores, members).estimate
        spread = spread_of(scores, members, self.plan.trial.measure.is_ratio)
        shrunken = self.shrinkage.columns(members, estimate, spread)
        return np.array([estimate, *spread.limits(estimate), *(shrunken[key] for key in KEYS)])
