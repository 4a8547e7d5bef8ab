"""The result of a screen, as Python objects and as JSON."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from engine.analyses.fingerprint import Fingerprint
from engine.analyses.result import require_format, strict
from engine.analyses.screen.statistic import contrast_scale
from engine.analyses.screen.verdict import Homogeneity
from engine.core.errors import InputError
from engine.core.notebook import ShownInNotebook
from engine.doubts import Doubt
from engine.outcomes import Scores, measure_of

FORMAT = 1

_SCORES = ("overall", "sigma", "u", "w", "level", "blocks")
_PLAIN_FIELDS = (
    "options",
    "titles",
    "outcome_kind",
    "measure",
    "patients",
    "warnings",
    "overall",
    "sigma",
    "outcome_models",
    "unequal_variance",
    "variables",
    "versions",
    "doubts",
    "heterogeneity",
    "other_scale",
    "risk_quarters",
    "detectable",
    "fingerprint",
)


@dataclass(frozen=True, repr=False)
class ScreenResult(ShownInNotebook):
    """`subgroups` has a row per subgroup, by falling |t|. `docs/reference.md` lists every field."""

    options: dict[str, Any]
    titles: dict[str, str]
    outcome_kind: str
    patients: dict[str, Any]
    warnings: list[str]
    overall: dict[str, Any]
    sigma: float
    homogeneity: Homogeneity
    comparison: list[Homogeneity]
    outcome_models: dict[str, Any]
    unequal_variance: dict[str, Any] | None
    variables: list[dict[str, Any]]
    subgroups: pd.DataFrame
    versions: dict[str, str]
    scores: Scores
    rows: np.ndarray
    """The position in the table of each patient of `scores`. Neither is in `to_dict`."""
    doubts: list[Doubt] = field(default_factory=list)
    measure: str = ""
    effect: Callable[..., float] | None = None
    """The user's own function, which no record holds."""
    heterogeneity: dict[str, Any] | None = None
    """The headline test. A result that version 0.1 stored lacks it, and the next three too."""
    other_scale: dict[str, Any] | None = None
    risk_quarters: dict[str, Any] | None = None
    detectable: list[dict[str, Any]] = field(default_factory=list)
    fingerprint: Fingerprint | None = None
    """What ties it to its data. Results that versions up to 0.2.0 stored lack it, and the next."""
    data_order: np.ndarray | None = None
    """The patients of `scores` sorted by their data, to find them in a table in another order."""

    def __post_init__(self) -> None:
        if not self.measure:  # an older result names only its scale
            object.__setattr__(self, "measure", measure_of(self.options).name)

    @property
    def assumed(self) -> list[str]:
        """The options that only the team can know, and that were left to their default."""
        return list(self.options.get("assumed", []))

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
        level, blocks = (
            None if own is None else own[order] for own in (scores.level, scores.blocks)
        )
        return replace(scores, u=scores.u[order], w=scores.w[order], level=level, blocks=blocks)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: a value that is not estimable is None."""
        rows = self.subgroups.astype(object).where(self.subgroups.notna(), None)
        return {
            "format": FORMAT,
            **{name: copy.deepcopy(getattr(self, name)) for name in _PLAIN_FIELDS},
            "homogeneity": self.homogeneity.to_dict(),
            "comparison": [method.to_dict() for method in self.comparison],
            "subgroups": rows.to_dict("records"),
        }

    def to_record(self) -> dict[str, Any]:
        """`to_dict` with the distributions and the patients' scores, for `from_record`."""
        scores = {name: getattr(self.scores, name) for name in _SCORES}
        return {
            **self.to_dict(),
            "scores": strict({**scores, "rows": self.rows, "data_order": self.data_order}),
            "homogeneity": self.homogeneity.to_record(),
            "comparison": [method.to_record() for method in self.comparison],
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "ScreenResult":
        """Restore a result from `to_record`."""
        require_format(record, FORMAT)
        if "distribution" not in record["homogeneity"]:
            raise InputError("This result lacks its distribution. Save it with to_record().")
        subgroups = pd.DataFrame(record["subgroups"])
        empty = subgroups.columns[subgroups.isna().all()]
        scores = record["scores"]
        return cls(
            scores=Scores(
                scores["overall"],
                scores["sigma"],
                np.array(scores["u"]),
                np.array(scores["w"]),
                level=None if scores.get("level") is None else np.array(scores["level"]),
                blocks=None if scores.get("blocks") is None else np.array(scores["blocks"]),
            ),
            rows=np.array(scores["rows"]),
            data_order=np.array(scores["data_order"]) if scores.get("data_order") else None,
            **{name: record[name] for name in _PLAIN_FIELDS if name in record},
            homogeneity=Homogeneity.from_record(record["homogeneity"]),
            comparison=[Homogeneity.from_record(method) for method in record["comparison"]],
            subgroups=subgroups.astype(dict.fromkeys(empty, float)),
        )
