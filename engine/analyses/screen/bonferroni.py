"""Bonferroni's bound: k times one subgroup's two-sided normal tail."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from engine.numerics.normal_tail import SMALLEST_P


@dataclass(frozen=True)
class Bonferroni:
    """A `Distribution` for `tests` subgroups."""

    tests: int

    @property
    def smallest_p(self) -> float:
        return SMALLEST_P

    def p_value(self, t: ArrayLike) -> np.ndarray:
        return np.asarray(np.clip(2 * self.tests * ndtr(-np.asarray(t)), SMALLEST_P, 1.0))

    def critical_value(self, alpha: float) -> float:
        return float(-ndtri(alpha / (2 * self.tests))) if alpha >= SMALLEST_P else np.inf

    def error(self, t: float) -> float:
        return 0.0

    def to_dict(self) -> dict[str, Any]:
        return {"kind": "bonferroni", "tests": self.tests}
