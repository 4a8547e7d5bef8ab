"""The global test by one reference: the observed max |T| against its distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.screen.distribution import Distribution
from engine.analyses.screen.references import load_distribution
from engine.core.errors import InputError

NULL_HYPOTHESIS = "Every subgroup has the same treatment effect as the whole trial."
CONTOURS = (2, 5, 10)


def s_value(p: np.ndarray | float) -> Any:
    """S = −log₂ p, the bits of evidence against the null hypothesis."""
    return 0.0 - np.log2(p)


@dataclass(frozen=True)
class Homogeneity:
    """The evidence against `NULL_HYPOTHESIS`."""

    reference: str
    t_max: float
    distribution: Distribution
    fold_se: float = 0.0
    """The standard deviation of the p-value that comes from the random choice of folds."""

    @property
    def p_value(self) -> float:
        return float(self.distribution.p_value(self.t_max))

    @property
    def s_value(self) -> float:
        return float(s_value(self.p_value))

    @property
    def at_floor(self) -> bool:
        """Whether the p-value is the smallest that can be resolved, so that S is a lower bound."""
        return self.p_value <= self.distribution.smallest_p

    def critical_value(self, gamma: float) -> float:
        """The γ quantile of max |T|. Infinite if there are too few draws to resolve it."""
        if not 0 < gamma < 1:
            raise InputError(f"γ is {gamma}. Give a probability between 0 and 1, such as 0.95.")
        return self.distribution.critical_value(1 - gamma)

    def contour(self, s: float) -> float:
        """The critical value beyond which a subgroup's S-value is at least `s`."""
        if not s > 0:
            raise InputError(f"The S-value is {s}. Give a number above 0, such as 5.")
        return self.distribution.critical_value(2.0**-s)

    def to_dict(self) -> dict[str, Any]:
        contours = {str(s): self.contour(s) for s in CONTOURS}
        return {
            "reference": self.reference,
            "null_hypothesis": NULL_HYPOTHESIS,
            "t_max": self.t_max,
            "p_value": self.p_value,
            "p_value_se": math.hypot(self.distribution.error(self.t_max), self.fold_se),
            "s_value": self.s_value,
            "at_floor": self.at_floor,
            "critical_values": {s: q if math.isfinite(q) else None for s, q in contours.items()},
        }

    def to_record(self) -> dict[str, Any]:
        """`to_dict` with the whole distribution, and with the `fold_se` if there is one."""
        folds = {"fold_se": self.fold_se} if self.fold_se else {}
        return {**self.to_dict(), "distribution": self.distribution.to_dict(), **folds}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Homogeneity:
        distribution = load_distribution(record["distribution"])
        return cls(record["reference"], record["t_max"], distribution, record.get("fold_se", 0.0))
