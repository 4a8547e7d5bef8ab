"""Measures that are the treatment's coefficient in one regression model of the whole trial.

A patient's score weighs their residual by A − π̃, where π̃ is the share of the information that
treated patients like them carry. With the randomisation probability in its place, a subgroup
whose risk the model misjudges would seem to have another ratio whenever the ratio is not 1.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit

from engine.core.cache import Arrays, cached
from engine.core.errors import InputError
from engine.numerics import regression
from engine.outcomes.means import NO_RATIO
from engine.outcomes.protocol import Display, Fit, Measure, Named, Outcome, Run
from engine.outcomes.scores import Scores
from engine.randomisation import Randomisation


class ModelledRatio(Measure):
    """A subgroup's log ratio is one Newton step from that of the whole trial."""

    scale, is_ratio, uses_trees = "ratio", True, False
    model: ClassVar[str]
    """The model's name in a result; `model_title` is its name in a sentence."""
    model_title: ClassVar[str]

    @abstractmethod
    def regress(self, y: Any, arms: Randomisation, x: np.ndarray) -> Arrays:
        """The `numbers_of` the fit, and as `control` what the model predicts without treatment."""

    @abstractmethod
    def scores(
        self, y: Any, control: np.ndarray, theta: float, prior: np.ndarray, arms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The score and the information (2, N) that patients would have in each row of `arms`,
        and their log odds (N,) of being treated given the outcome; `prior` is that without it."""

    def display(self, options: Named) -> Display:
        return Display(f"{self.title} (adjusted, approximate)", logarithmic=True)

    def method(self, options: Named) -> str:
        covariates = " and ridge-penalised baseline variables" if options["learners"] else ""
        return (
            f"Log ratios were one-step estimates from one {self.model_title} model with "
            f"treatment{covariates}."
        )

    def fit(self, y: Outcome, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        x = x.astype(np.float64)[:, : None if run.learners else 0]
        fitted = cached(
            run.cache,
            "ratio-model",
            [self.model, x, *arms.inputs, *y.inputs],
            lambda: self.regress(y, arms, x),
        )
        theta, se, ridge = fitted["numbers"].tolist()
        if not se < regression.LARGEST_LOG_SE:
            raise InputError(NO_RATIO)
        prior = logit(arms.probability)
        u, w, odds = self.scores(y, fitted["control"], theta, prior, arms.sides.astype(float))
        # The floor gives a size to a subgroup that was censored before the first event.
        w = np.maximum(w, 1e-9 * w.mean())
        unit, centred = w[0].mean(), u[0] - w[0] * u[0].sum() / w[0].sum()
        scores = Scores(theta, float(unit**-0.5), centred / unit, w[0] / unit)
        models = {"model": self.model, "ridge": ridge if run.learners else None}
        if arms.clusters is not None:
            # The model says nothing of what a cluster's patients share, so only signs are drawn.
            scores = replace(scores, sigma=float(scores.u.std(ddof=1)))
            signs = arms.shuffled_signs(scores.u / scores.sigma)
            return Fit(scores, arms.error(scores.u), models, signs, [u, w, *arms.inputs])
        other = expit(np.where(arms.treated, -odds, odds))
        changed, own = arms.changed_arms(other), np.array([u[:1], w[:1]], np.float32)
        step = np.array([u[1:] - u[:1], w[1:] - w[:1]], np.float32)

        def redraw(rng: np.random.Generator, count: int) -> np.ndarray:
            """Outcomes stay, and arms are drawn as the model expects them given those."""
            rows = changed(rng, count) * step
            rows += own
            return rows.reshape(2 * count, -1)

        return Fit(
            scores=scores,
            se=se,
            models=models,
            redraw=redraw,
            inputs=[u, w, other],
            redraws_information=True,
        )


def numbers_of(fit: regression.Fit, ridge: float) -> np.ndarray:
    """The first coefficient, which is the treatment's, its standard error and the ridge."""
    return np.array([fit.coefficients[0], fit.se[0], ridge])
