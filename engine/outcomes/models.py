"""The ordinary regression models of an outcome on the arm and covariates, within strata."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtrc, digamma, gammaln
lazy from scipy.optimize import brentq, minimize_scalar

from engine.numerics import regression, strata
from engine.numerics.strata import Groups, Intercepts
from engine.outcomes.fitting import CONSTANT, FitError, ModelMatrix, Regression
from engine.outcomes.fitting import Model as Model

_LOG_DISPERSIONS = (-12, 7)


class Linear(Model):
    name = title = "linear"

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        within = design.strata.centred(np.column_stack([y.value - y.value.mean(), design.x]))
        fit = regression.linear(within[:, 1:], within[:, 0], design.freedom)
        if fit.se[0] <= 1e-9 * max(np.ptp(y.value), 1e-3 * np.abs(y.value).max()):
            alone = len(design.strata) == 1 and set(np.unique(design.x)) == {0, 1}
            raise FitError(CONSTANT + ", given the strata and covariates" * (not alone))
        return Regression(fit, df=design.freedom)


class RobustLinear(Linear):
    """Of the outcome's response, such as an event or a pseudo-observation."""

    name, title, robust = "robust_linear", "linear (sandwich errors)", True

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        response = y.response(design.x[:, 0] == np.array([[1], [0]]))
        return super().fit(replace(y, value=response), design)


class Logistic(Model):
    name, title, ratio = "logistic", "logistic", "Odds ratio"
    in_small_strata = "conditional logistic"

    def obstacle(self, values: np.ndarray) -> str | None:
        return "has only events" if values.all() else super().obstacle(values)

    def events(self, values: np.ndarray) -> float:
        return float(min(values.sum(), len(values) - values.sum()))

    def informative(self, values: np.ndarray, strata: Groups) -> np.ndarray:
        events = strata.sums(values)
        return np.asarray(((events > 0) & (events < strata.sizes))[strata.index])

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        if design.small:
            likelihood = strata.conditional_logistic(design.x, y.value[None], design.strata)
        else:
            family = strata.binomial(y.value)
            likelihood = strata.absorbed(design.x, family, Intercepts(design.strata))
        return Regression(regression.maximise(likelihood, design.x.shape[1]))


class Cox(Model):
    name, title, ratio = "cox", "Cox", "Hazard ratio"

    def _cluster_factor(self, clusters: int, patients: int, terms: int) -> float:
        return 1.0  # as in R's coxph

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        likelihood = regression.CoxLikelihood(design.x, y.time, y.value, design.strata.index)
        return Regression(regression.maximise(likelihood, design.x.shape[1]))


class Poisson(Model):
    """Its estimate is also the conditional one, so small strata do not bias it."""

    name, title, ratio = "poisson", "Poisson", "Rate ratio"

    def informative(self, values: np.ndarray, strata: Groups) -> np.ndarray:
        return np.asarray(strata.sums(values)[strata.index] > 0)

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        counts = _Counts(y, design)
        fit = counts.fit(0.0)
        mean = counts.means(0.0)
        dispersion = ((y.value - mean) ** 2 / np.maximum(mean, 1e-300)).sum() / design.freedom
        return self._dispersed(Regression(fit, weights=mean), dispersion, design.freedom)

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

    def _dispersed(self, found: Regression, dispersion: float, freedom: int) -> Regression:
        return found


class NegativeBinomial(Poisson):
    """As R's glm.nb. Small strata make its dispersion too small, so they get sandwich errors."""

    name, title, has_dispersion = "negative_binomial", "negative binomial", True
    in_small_strata = "negative binomial (sandwich errors)"

    def fit(self, y: Any, design: ModelMatrix) -> Regression:
        counts = _Counts(y, design)
        if not (poisson := counts.fit(0.0)).converged:
            return Regression(poisson)
        dispersion = counts.best_dispersion()
        fit, mean = counts.fit(dispersion), counts.means(dispersion)
        damping = 1 / (1 + dispersion * mean)
        if design.small:
            observed = mean * (1 + dispersion * y.value) * damping**2
            return Regression(fit, weights=observed, robust=True)
        # R's errors come from the expected information, and the search used the observed one.
        within = design.strata.centred(design.x, mean * damping)
        covariance = np.linalg.inv(
            (within.T * mean * damping) @ within + 1e-11 * np.eye(within.shape[1])
        )
        influence = (within * ((y.value - mean) * damping)[:, None]) @ covariance
        fit = replace(fit, covariance=covariance, influence=influence)
        return Regression(fit, weights=mean * damping)


class _Counts:
    """Fits of counts at one dispersion after another, each of which starts from the last."""

    def __init__(self, y: Any, design: ModelMatrix) -> None:
        exposure = y.shares(np.ones((1, len(y.value)), bool))[1]
        self._y, self._offset, self._x = y.value, np.log(exposure), design.x
        rates = design.strata.sums(y.value) / design.strata.sums(exposure)
        self._intercepts = Intercepts(design.strata, np.log(rates))
        self._coefficients = np.zeros(design.x.shape[1])

    def fit(self, dispersion: float) -> regression.RegressionFit:
        family = strata.counts(self._y, self._offset, dispersion)
        likelihood = strata.absorbed(self._x, family, self._intercepts)
        fit = regression.maximise(likelihood, self._x.shape[1], start=self._coefficients)
        self._coefficients = fit.coefficients
        return fit

    def means(self, dispersion: float) -> np.ndarray:
        family = strata.counts(self._y, self._offset, dispersion)
        eta = strata.linear_predictor(self._x, self._coefficients, family, self._intercepts)
        return np.asarray(np.exp(eta + self._offset))

    def best_dispersion(self) -> float:
        """That of the greatest likelihood. The likelihood is too flat at its top to give more
        than about seven digits, so the root of its score gives the rest."""
        y, (least, most) = self._y, _LOG_DISPERSIONS
        values, patients = np.unique(y, return_counts=True)

        def deviance(log_dispersion: float) -> float:
            size = np.exp(-log_dispersion)
            constant = patients @ (gammaln(values + size) - gammaln(size) + values * log_dispersion)
            return float(-self.fit(1 / size).log_likelihood - constant)

        @cache  # a second fit starts elsewhere, and could turn the sign of a score near 0
        def score(log_dispersion: float) -> float:
            size = np.exp(-log_dispersion)
            self.fit(1 / size)
            mean = self.means(1 / size)
            of_means = np.log1p(mean / size) + (y - mean) / (size + mean)
            of_counts = digamma(values + size) - digamma(size)
            return float(of_means.sum() - patients @ of_counts)

        best = minimize_scalar(deviance, bounds=(least, most), options={"xatol": 1e-4}).x
        if best > most - 1e-3:
            raise FitError("the counts vary too much for a negative binomial model")
        low, high = max(best - 0.01, least), best + 0.01
        if score(low) > 0 > score(high):
            best = brentq(score, low, high, xtol=1e-11)
        elif low == least:  # the counts vary no more than Poisson's
            best = least
        return float(np.exp(best))
