"""What every regression of an outcome on the arm shares: its strata, its standard errors, and the
checks that decide whether a fit gives a number or the reason that there is none."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from engine.numerics import regression
from engine.numerics.strata import Groups

CONSTANT = "the outcome does not vary within the arms"
SEPARATED = "the ratio is 0 or infinite (separation)"
UNCONVERGED = "the model's fit does not converge"

_LEAST_CLUSTERS = 3
_EVENTS_PER_TERM = 5
_LARGE_STRATUM = 50


class FitError(Exception):
    """A model has no solution. The message says why, as a clause that can follow "since"."""


def are_small(sizes: np.ndarray) -> bool:
    """Whether strata of these sizes are too small for an intercept each.

    Intercepts inflate a log odds ratio by about 1 / the mean size. Where that size exceeds the
    number of strata, this is below a quarter of a standard error for a log ratio of 1.
    """
    sizes = sizes[sizes > 1]
    return len(sizes) > 1 and bool(sizes.mean() <= min(len(sizes), _LARGE_STRATUM))


@dataclass(frozen=True)
class ModelMatrix:
    """`x` (n, p) has the treated arms' indicators first, and full rank within the `strata`."""

    x: np.ndarray
    strata: Groups
    small: bool
    """Whether the strata `are_small`."""
    freedom: int
    """The residual degrees of freedom."""


@dataclass(frozen=True)
class Regression:
    """A model's `fit`, whose first coefficients are those of the design's columns."""

    fit: regression.RegressionFit
    df: float = np.inf
    inflation: float = 1.0
    """The factor by which the standard errors are to be widened for overdispersion."""
    caution: str | None = None
    weights: np.ndarray | None = None
    """The patients' weights (n,) in their stratum's intercept, unless those are equal."""
    robust: bool = False
    """Whether this fit needs sandwich errors although its model does not always."""


@dataclass(frozen=True)
class Effect:
    """One arm's coefficient with each patient's `influence`, or the `reason` that there is none."""

    estimate: float = np.nan
    se: float = np.nan
    df: float = np.inf
    influence: np.ndarray = field(default_factory=lambda: np.zeros(0))
    reason: str | None = None
    caution: str | None = None
    variant: str | None = None
    """The name of the model that stood in for the usual one, because the strata are small."""
    corrected: bool = False
    """Whether `influence` is enlarged by what small strata's intercepts took from it."""


class Model(ABC):
    """`y` is an `Outcome` of a kind that lists the model."""

    name: ClassVar[str]
    title: ClassVar[str]
    in_small_strata: ClassVar[str | None] = None
    """The title of the model that `fit` uses in small strata, if that is another."""
    ratio: ClassVar[str | None] = None
    """What the exponential of a coefficient is called, unless the model is linear."""
    robust: ClassVar[bool] = False
    """Whether its standard errors are the sandwich's even without clusters."""
    has_dispersion: ClassVar[bool] = False
    """Whether its Wald interval rests on an estimated dispersion."""

    def obstacle(self, values: np.ndarray) -> str | None:
        """Why an arm with these values has no estimate, as the end of a sentence about it."""
        return "has no events" if self.ratio and not values.any() else None

    def events(self, values: np.ndarray) -> float:
        """The number that limits how many terms the model can carry."""
        return float(values.sum()) if self.ratio else np.inf

    def informative(self, values: np.ndarray, strata: Groups) -> np.ndarray:
        """Who (n,) is in a stratum whose intercept is finite."""
        return np.ones(len(values), bool)

    @abstractmethod
    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        """Fit the `informative` patients, or raise a `FitError`. Only `effects` calls this."""

    def effects(
        self,
        y: Any,
        arms: np.ndarray,
        covariates: np.ndarray,
        strata: np.ndarray,
        clusters: np.ndarray | None,
    ) -> list[Effect]:
        """The effect of each treated arm, whose patients are marked in a column of `arms` (n, a).

        A fit that is singular, separated, collapsed or unconverged gives a reason and no number.
        """
        try:
            with np.errstate(all="ignore"):
                return self._effects(y, arms, covariates, Groups(strata), clusters)
        except FitError as failure:
            reason = str(failure)
        except np.linalg.LinAlgError:
            reason = "the model's information matrix is singular"
        return [Effect(reason=reason)] * arms.shape[1]

    def _effects(
        self,
        y: Any,
        arms: np.ndarray,
        covariates: np.ndarray,
        strata: Groups,
        clusters: np.ndarray | None,
    ) -> list[Effect]:
        require_clusters(arms, clusters)
        rows, count = self.informative(y.value, strata), arms.shape[1]
        design = _design(arms, covariates, strata, rows)
        found = self.fit(y.take(rows), design)
        fit, terms = found.fit, design.x.shape[1]
        if not fit.converged:
            raise FitError(UNCONVERGED)
        influence = np.zeros((len(rows), count))
        influence[rows] = fit.influence[:, :count]
        se, df, corrected = fit.se[:count] * found.inflation, found.df, False
        if self.robust or found.robust or clusters is not None:
            units = Groups(np.arange(len(rows)) if clusters is None else clusters)
            stratum = units.sums(strata.index) // units.sizes
            if corrected := are_small(np.bincount(stratum[units.sums(1 * rows) > 0])):
                shares = np.zeros(len(rows))
                weights = np.ones(rows.sum()) if found.weights is None else found.weights
                shares[rows] = design.strata.shares(weights)
                unexplained = 1 - units.sums(shares)
                bounded = np.maximum(unexplained, 1e-9)
                influence /= np.sqrt(bounded)[units.index, None]
            se = np.linalg.norm(units.sums(influence), axis=0)
            if clusters is not None:
                df = max(len(units) - 1 - (len(strata) if corrected else 1), 1)
                if not corrected:
                    se *= self._cluster_factor(len(units), len(rows), terms + len(strata)) ** 0.5
        caution, events = found.caution, self.events(y.value)
        if terms > count and events < _EVENTS_PER_TERM * terms:
            caution = f"{events:.0f} events are few for {terms} terms; adjust for fewer variables"
        variant = self.in_small_strata if design.small else None
        return [
            Effect(reason=reason)
            if (reason := self._failure(fit.coefficients[arm], fit.se[arm], se[arm], own))
            else Effect(
                float(fit.coefficients[arm]),
                float(se[arm]),
                df,
                own,
                caution=caution,
                variant=variant,
                corrected=corrected,
            )
            for arm, own in enumerate(influence.T)
        ]

    def _failure(
        self, estimate: float, model_se: float, se: float, influence: np.ndarray
    ) -> str | None:
        # Under separation the sandwich is tiny, and the model's own error tells.
        if self.ratio and model_se >= regression.LARGEST_LOG_SE:
            return SEPARATED
        if not np.isfinite([estimate, model_se, se]).all():
            return UNCONVERGED
        if not np.linalg.norm(influence) > 1e-6 * model_se:
            return CONSTANT
        return None if se > 1e-6 * model_se else "the effect is the same in every cluster"

    def _cluster_factor(self, clusters: int, patients: int, terms: int) -> float:
        """As in R's vcovCL."""
        linear = (patients - 1) / (patients - terms) if self.ratio is None else 1.0
        return linear * clusters / max(clusters - 1, 1)


def require_clusters(arms: np.ndarray, clusters: np.ndarray | None) -> None:
    """Raise a `FitError` unless the control and each treated arm (n, a) has enough clusters."""
    sides = (*arms.T, ~arms.any(axis=1))
    if clusters is not None and min(len(set(clusters[side])) for side in sides) < _LEAST_CLUSTERS:
        raise FitError(f"an arm has fewer than {_LEAST_CLUSTERS} clusters")


def _design(
    arms: np.ndarray, covariates: np.ndarray, strata: Groups, rows: np.ndarray
) -> ModelMatrix:
    """That of the informative `rows`, without the covariates that add nothing within strata."""
    if not rows.any():
        raise FitError(
            "the outcome does not vary within any stratum" if strata.index.any() else CONSTANT
        )
    own, spread = Groups(strata.index[rows]), covariates.std(axis=0)
    varies = spread > 1e-12 * np.abs(covariates).max(axis=0)
    known = regression.basis(own.centred(covariates[rows][:, varies] / spread[varies]))
    x, small = np.hstack([arms[rows], known]), are_small(own.sizes)
    within = own.centred(x[:, : arms.shape[1]])
    if np.abs(within).max(axis=0).min() < 1e-9:
        raise FitError(
            "no stratum has both arms" + " and an outcome that varies" * (not rows.all())
        )
    counted = own if small else strata
    if (freedom := len(counted.index) - len(counted) - x.shape[1]) < 1:
        raise FitError("there are too few patients for the model's terms")
    if regression.basis(np.hstack([known, within])).shape[1] < x.shape[1]:
        raise FitError("the covariates determine the arm")
    return ModelMatrix(x, own, small, freedom)
