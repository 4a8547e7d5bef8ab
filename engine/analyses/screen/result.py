"""The result of a screen, as Python objects and as JSON."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.analyses import blocks
from engine.analyses.result import Result, strict
from engine.analyses.screen.statistic import contrast_scale
from engine.analyses.screen.verdict import Homogeneity
from engine.core.errors import InputError
from engine.outcomes import Scores
from engine.outcomes.blocks import OutcomeModels

_SCORES = ("overall", "sigma", "u", "w", "level", "blocks")


@dataclass(frozen=True, repr=False, kw_only=True)
class ScreenResult(Result):
    """`subgroups` has a row per subgroup, by falling |t|. `docs/reference.md` lists every field."""

    TABLES = ("subgroups",)
    OBJECTS = ("homogeneity", "comparison", "scores", "rows", "data_order", "effect")

    outcome_kind: str
    measure: str
    overall: blocks.OverallEffect
    sigma: float
    outcome_models: OutcomeModels
    unequal_variance: blocks.UnequalVariance | None
    variables: list[blocks.ScreenedVariable]
    heterogeneity: blocks.Heterogeneity | None
    """The test that gives the verdict. Without it, the verdict is that of `homogeneity`."""
    other_scale: blocks.OtherScaleTest | None
    risk_quarters: blocks.RiskQuarters | None
    detectable: list[blocks.DetectableDifference]
    homogeneity: Homogeneity
    comparison: list[Homogeneity]
    subgroups: pd.DataFrame
    scores: Scores
    rows: np.ndarray
    """The position in the table of each patient of `scores`. Neither is in `to_dict`."""
    data_order: np.ndarray | None
    """The patients of `scores` sorted by their data, to find them in a table in another order."""
    effect: Callable[..., float] | None = None
    """The user's own function, which no record holds."""

    def __repr__(self) -> str:
        test = f"p = {self.homogeneity.p_value:.3g} by {self.homogeneity.reference}"
        if self.heterogeneity:
            test = f"heterogeneity p = {self.heterogeneity['p_value']:.3g}, max |T| {test}"
        return (
            f"<ScreenResult: {len(self.subgroups):,} subgroups of {self.size:,} patients, {test}>"
        )

    @property
    def size(self) -> int:
        """N, the number of analysed patients."""
        return int(self.patients["treated"] + self.patients["control"])

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments that repeat it: its `options`, with the user's function for its name."""
        return {**self.options, **({"effect": self.effect} if self.effect else {})}

    def standard_error(self, size: ArrayLike) -> np.ndarray:
        """σ·√(1/size − 1/N): of a subgroup's estimate minus the overall one."""
        return self.sigma * contrast_scale(np.asarray(size, float), self.size)

    def band(self, gamma: float, size: ArrayLike | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper edge of the γ band at each `size` (default: each subgroup's)."""
        q = self.homogeneity.critical_value(gamma)
        error = self.standard_error(self.subgroups["effective_size"] if size is None else size)
        half = q * error if np.isfinite(q) else np.full(error.shape, np.inf)
        return self.overall["estimate"] - half, self.overall["estimate"] + half

    def outside(self, gamma: float) -> np.ndarray:
        """Which subgroups lie outside the γ band: those whose p-value is at most 1 − γ."""
        return np.abs(self.subgroups["t"].to_numpy()) > self.homogeneity.critical_value(gamma)

    def scores_in_order(self, rows: np.ndarray) -> Scores:
        """The scores of the same patients, in the order of `rows`."""
        order = np.argsort(self.rows)[np.argsort(np.argsort(rows))]
        scores = self.scores
        arrays = {name: a[order] for name in _SCORES if np.ndim(a := getattr(scores, name))}
        return replace(scores, **arrays)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: a value that is not estimable is None."""
        return {
            **super().to_dict(),
            "homogeneity": self.homogeneity.to_dict(),
            "comparison": [method.to_dict() for method in self.comparison],
        }

    def to_record(self) -> dict[str, Any]:
        """`to_dict` with the distributions and the patients' scores, for `from_record`."""
        scores = {name: getattr(self.scores, name) for name in _SCORES}
        return {
            **super().to_dict(),
            "homogeneity": self.homogeneity.to_record(),
            "comparison": [method.to_record() for method in self.comparison],
            "scores": strict({**scores, "rows": self.rows, "data_order": self.data_order}),
        }

    @classmethod
    def _restored(cls, values: dict[str, Any]) -> Self:
        if "distribution" not in values["homogeneity"]:
            raise InputError("This result lacks its distribution. Save it with to_record().")
        scores: dict[str, Any] = {
            name: np.array(stored) if isinstance(stored, list) else stored
            for name, stored in values["scores"].items()
        }
        subgroups = values["subgroups"]
        empty = subgroups.columns[subgroups.isna().all()]
        objects = {
            "homogeneity": Homogeneity.from_record(values["homogeneity"]),
            "comparison": [Homogeneity.from_record(method) for method in values["comparison"]],
            "subgroups": subgroups.astype(dict.fromkeys(empty, float)),
            "scores": Scores(**{name: scores[name] for name in _SCORES}),
            "rows": scores["rows"],
            "data_order": scores["data_order"],
        }
        return cls(**values | objects)
