"""The ordinary regression models of an outcome on the arm and covariates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtrc

from engine.core.errors import InputError
from engine.numerics import regression
from engine.numerics.regression import with_intercept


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
    ratio: ClassVar[str | None] = None
    """What the exponential of a coefficient is called, unless the model is linear."""
    takes_exposure: ClassVar[bool] = False

    def check(self, y: Any, name: str) -> None:  # noqa: B027
        """Refuse values that the model cannot have, in the outcome column `name`."""

    def obstacle(self, values: np.ndarray) -> str | None:
        """Why an arm with these values has no estimate, as the end of a sentence about it."""
        return "has no events" if self.ratio and not values.any() else None

    def events(self, values: np.ndarray) -> float:
        """The number that limits how many terms the model can carry."""
        return float(values.sum()) if self.ratio else np.inf

    @abstractmethod
    def fit(self, y: Any, x: np.ndarray, offset: np.ndarray) -> Regression | None:
        """Fit the columns `x` (n, p), of full rank. None if the outcome does not vary."""


class Linear(Model):
    name = "linear"

    def fit(self, y: Any, x: np.ndarray, offset: np.ndarray) -> Regression | None:
        fit = regression.linear(with_intercept(x), y.value - y.value.mean())
        if fit.se[1] <= 1e-9 * max(np.ptp(y.value), 1e-3 * np.abs(y.value).max()):
            return None
        return replace(Regression.of(fit, 1), df=len(x) - x.shape[1] - 1)


class Logistic(Model):
    name, ratio = "logistic", "Odds ratio"

    def obstacle(self, values: np.ndarray) -> str | None:
        return "has only events" if values.all() else super().obstacle(values)

    def events(self, values: np.ndarray) -> float:
        return float(min(values.sum(), len(values) - values.sum()))

    def fit(self, y: Any, x: np.ndarray, offset: np.ndarray) -> Regression:
        likelihood = regression.logistic(with_intercept(x), y.value)
        return Regression.of(regression.maximise(likelihood, x.shape[1] + 1), 1)


class Cox(Model):
    name, ratio = "cox", "Hazard ratio"

    def fit(self, y: Any, x: np.ndarray, offset: np.ndarray) -> Regression:
        return Regression.of(regression.maximise(regression.Cox(x, y.time, y.value), x.shape[1]), 0)


class Poisson(Model):
    name, ratio, takes_exposure = "poisson", "Rate ratio", True

    def check(self, y: Any, name: str) -> None:
        if ((y.value < 0) | (y.value != np.round(y.value))).any():
            raise InputError(
                f"'{name}' does not hold counts: some values are negative or not whole. "
                "Choose the linear model."
            )

    def fit(self, y: Any, x: np.ndarray, offset: np.ndarray) -> Regression:
        counts, full = y.value, with_intercept(x)
        offset = offset + np.log(counts.sum() / np.exp(offset).sum())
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
    name = "quasipoisson"

    def _dispersed(self, found: Regression, dispersion: float, freedom: int) -> Regression:
        return replace(found, df=freedom, inflation=np.sqrt(dispersion))
