"""The ordinary regression models of an outcome on the arm and covariates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtrc

from engine.numerics import regression
from engine.numerics.regression import with_intercept
from engine.randomisation import Randomisation


@dataclass(frozen=True)
class Regression:
    """The `coefficients` (p,) of the given columns, with each patient's `influence` (n, p)."""

    coefficients: np.ndarray
    se: np.ndarray
    influence: np.ndarray
    df: float = np.inf
    inflation: float = 1.0
    """The factor by which `se` is to be widened for overdispersion."""
    caution: str | None = None

    @classmethod
    def of(cls, fit: regression.Fit, intercepts: int) -> "Regression":
        own = slice(intercepts, None)
        return cls(fit.coefficients[own], fit.se[own], fit.influence[:, own])


class Model(ABC):
    """`y` is an `Outcome` of a kind that lists the model."""

    name: ClassVar[str]
    title: ClassVar[str]
    ratio: ClassVar[str | None] = None
    """What the exponential of a coefficient is called, unless the model is linear."""
    robust: ClassVar[bool] = False
    """Whether its standard errors are the sandwich's even without clusters."""
    stratifies: ClassVar[bool] = False
    """Whether it takes the strata by themselves. Otherwise they belong among the columns."""
    no_fit: ClassVar[str] = "the outcome does not vary within the arms"
    """Why `fit` can give None."""

    def obstacle(self, values: np.ndarray) -> str | None:
        """Why an arm with these values has no estimate, as the end of a sentence about it."""
        return "has no events" if self.ratio and not values.any() else None

    def events(self, values: np.ndarray) -> float:
        """The number that limits how many terms the model can carry."""
        return float(values.sum()) if self.ratio else np.inf

    @abstractmethod
    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression | None:
        """Fit the columns `x` (n, p), of full rank. None if the outcome does not vary."""

    def with_errors(self, fit: Regression, clusters: np.ndarray | None) -> Regression:
        """The fit with sandwich errors where they are due, scaled as R's vcovCL scales them."""
        if clusters is None and not self.robust:
            return fit
        se, df = np.linalg.norm(regression.totals(fit.influence, clusters), axis=0), fit.df
        if clusters is not None:
            count, (patients, terms) = len(np.unique(clusters)), fit.influence.shape
            se, df = se * self._cluster_factor(count, patients, terms + 1) ** 0.5, max(count - 2, 1)
        # Under separation the sandwich is tiny, and the model's own error tells.
        se = np.where(self.ratio is None or fit.se < regression.LARGEST_LOG_SE, se, np.inf)
        return Regression(fit.coefficients, se, fit.influence, df)

    def _cluster_factor(self, clusters: int, patients: int, terms: int) -> float:
        linear = (patients - 1) / (patients - terms) if self.ratio is None else 1.0
        return linear * clusters / max(clusters - 1, 1)

    def freedom(self, y: Any, x: np.ndarray, fit: Regression) -> float:
        """The degrees of freedom of an interval from the model's own standard error."""
        return fit.df

    def columns(self, treated: np.ndarray, strata: np.ndarray, baseline: np.ndarray) -> np.ndarray:
        """The arm, and then the outcome's `baseline` and any strata that the model needs."""
        marks = strata[:, None] == np.unique(strata)[1 : 1 if self.stratifies else None]
        spread = baseline.std(axis=0)
        known = baseline / np.where(spread > 1e-12 * np.abs(baseline).max(axis=0), spread, np.inf)
        return np.column_stack([treated, regression.basis(np.hstack([known, marks]))])

    def of_trial(self, y: Any, arms: Randomisation, baseline: np.ndarray) -> dict[str, Any]:
        """The arm's coefficient in the whole trial, allowing for strata, clusters and the
        outcome's `baseline`, (N, 0) or (N, 1). Patients who lack that are left out."""
        rows = ~np.isnan(baseline).any(axis=1)
        strata = arms.strata[rows]
        fit = self.fit(
            y.take(rows), self.columns(arms.treated[rows], strata, baseline[rows]), strata
        )
        clusters = None if arms.clusters is None else arms.clusters[rows]
        fit = fit and self.with_errors(fit, clusters)
        estimate, se = (fit.coefficients[0], fit.se[0]) if fit else (np.nan, np.nan)
        if self.ratio and not se < regression.LARGEST_LOG_SE:
            estimate = se = np.nan
        parts = {
            "stratified": arms.strata.any(),
            "adjusted for baseline": baseline.size,
            "with cluster-robust errors": clusters is not None,
        }
        name = ", ".join([self.title, *(part for part, is_so in parts.items() if is_so)])
        return {"model": name, "estimate": float(estimate), "se": float(se)}


class Linear(Model):
    name = title = "linear"

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression | None:
        fit = regression.linear(with_intercept(x), y.value - y.value.mean())
        if fit.se[1] <= 1e-9 * max(np.ptp(y.value), 1e-3 * np.abs(y.value).max()):
            return None
        return replace(Regression.of(fit, 1), df=len(x) - x.shape[1] - 1)


class RobustLinear(Linear):
    """Of the outcome's response, such as an event or a pseudo-observation."""

    name, title, robust = "robust_linear", "linear (sandwich errors)", True

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression | None:
        response = y.response(x[:, 0] == np.array([[1], [0]]))
        return super().fit(replace(y, value=response), x, strata)


class Logistic(Model):
    name, title, ratio = "logistic", "logistic", "Odds ratio"

    def obstacle(self, values: np.ndarray) -> str | None:
        return "has only events" if values.all() else super().obstacle(values)

    def events(self, values: np.ndarray) -> float:
        return float(min(values.sum(), len(values) - values.sum()))

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression:
        likelihood = regression.logistic(with_intercept(x), y.value)
        return Regression.of(regression.maximise(likelihood, x.shape[1] + 1), 1)


class Cox(Model):
    name, title, ratio, stratifies = "cox", "Cox", "Hazard ratio", True

    def _cluster_factor(self, clusters: int, patients: int, terms: int) -> float:
        return 1.0  # as in R's coxph

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression:
        return Regression.of(
            regression.maximise(regression.Cox(x, y.time, y.value, strata), x.shape[1]), 0
        )


class Poisson(Model):
    name, title, ratio = "poisson", "Poisson", "Rate ratio"

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression:
        counts, full = y.value, with_intercept(x)
        offset = _log_expected(y)
        fit = regression.maximise(regression.poisson(full, counts, offset), full.shape[1])
        mean, freedom = np.exp(full @ fit.coefficients + offset), len(counts) - full.shape[1]
        dispersion = ((counts - mean) ** 2 / np.maximum(mean, 1e-300)).sum() / freedom
        return self._dispersed(Regression.of(fit, 1), dispersion, freedom)

    def _dispersed(self, found: Regression, dispersion: float, freedom: int) -> Regression:
        if dispersion <= 1.2 or chdtrc(freedom, dispersion * freedom) >= 0.01:
            return found
        caution = (
            f"the counts vary {dispersion:.1f} times as much as a Poisson model allows, so the "
            "intervals are too narrow; use the model 'quasipoisson'"
        )
        return replace(found, caution=caution)


class QuasiPoisson(Poisson):
    name, title = "quasipoisson", "quasi-Poisson"

    def _dispersed(self, found: Regression, dispersion: float, freedom: int) -> Regression:
        return replace(found, df=freedom, inflation=np.sqrt(dispersion))


class RobustPoisson(Poisson):
    name, title, robust = "robust_poisson", "Poisson (sandwich errors)", True


class NegativeBinomial(Model):
    name, title, ratio = "negative_binomial", "negative binomial", "Rate ratio"

    def freedom(self, y: Any, x: np.ndarray, fit: Regression) -> float:
        return len(x) - x.shape[1] - 1  # the dispersion is estimated

    def fit(self, y: Any, x: np.ndarray, strata: np.ndarray) -> Regression:
        from scipy.optimize import minimize_scalar  # slow to import, and only counts need it

        full, offset = with_intercept(x), _log_expected(y)
        fits = [regression.maximise(regression.poisson(full, y.value, offset), full.shape[1])]

        def profile(log_dispersion: float) -> float:
            likelihood = regression.negative_binomial(full, y.value, offset, np.exp(log_dispersion))
            fits.append(regression.maximise(likelihood, full.shape[1], start=fits[-1].coefficients))
            return -fits[-1].log_likelihood

        profile(minimize_scalar(profile, bounds=(-12, 7), options={"xatol": 1e-6}).x)
        return Regression.of(fits[-1], 1)


def _log_expected(y: Any) -> np.ndarray:
    """Each patient's events at one rate for all, as the offset of a Poisson model."""
    exposure = y.shares(np.ones((1, len(y.value)), bool))[1]
    return np.asarray(np.log(exposure * y.value.mean()))
