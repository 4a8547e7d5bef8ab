"""Measures that are the treatment's coefficient in one regression model of the whole trial.

A patient's score weighs their residual by A − π̃, where π̃ is the share of the information that
treated patients like them carry. With the randomisation probability in its place, a subgroup
whose risk the model misjudges would seem to have another ratio whenever the ratio is not 1.

With fine strata, such as sites or matched pairs, a term for each would inflate the ratio. The model
is then fitted to comparisons of patients within strata: see `engine.numerics.pairwise`.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit

from engine.core.cache import Arrays, cached
from engine.core.errors import InputError
from engine.numerics import pairwise, regression
from engine.options.flat import FlatOptions
from engine.outcomes.blocks import OutcomeModels
from engine.outcomes.protocol import Display, Fit, Measure, Outcome, Run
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

    @property
    def is_stratified(self) -> bool:
        """Whether `regress` compares patients only within strata."""
        return False

    def outranking(self, y: Any) -> pairwise.Outranking:
        """The weights of the pairs in a block, scaled so that they add up to a score test."""
        ranks = y.rank_scores()

        def weights(blocks: np.ndarray) -> np.ndarray:
            gaps = ranks[blocks][:, :, None] - ranks[blocks][:, None]
            return np.asarray(4 * np.maximum(gaps, 0) / blocks.shape[1])

        return weights

    def display(self, options: FlatOptions) -> Display:
        return Display(f"{self.title} (adjusted, approximate)", logarithmic=True)

    def method(self, options: FlatOptions) -> str:
        covariates = " and ridge-penalised baseline variables" if options["learners"] else ""
        return (
            f"Log ratios were one-step estimates from one {self.model_title} model with "
            f"treatment{covariates}."
        )

    def fit(self, y: Outcome, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        x = x.astype(np.float64)[:, : None if run.learners else 0]
        if arms.has_fine_strata and arms.clusters is None:
            return self._fit_within_strata(y, arms, x, run)
        fitted = cached(
            run.cache,
            "ratio-model",
            [self.model, x, *arms.inputs, *y.inputs],
            lambda: self.regress(y, arms, x),
        )
        theta, se, ridge = fitted["numbers"].tolist()
        self._require_estimate(y, arms, se)
        prior = logit(arms.probability)
        u, w, odds = self.scores(y, fitted["control"], theta, prior, arms.sides.astype(float))
        # The floor gives a size to a subgroup that was censored before the first event.
        w = np.maximum(w, 1e-9 * w.mean())
        if arms.allocation_varies and not self.is_stratified:
            # Strata that the ridge shrinks would confound θ. The scores know each one's allocation.
            theta, se = theta + u[0].sum() / w[0].sum(), max(se, float(w[0].sum() ** -0.5))
        unit, centred = w[0].mean(), u[0] - w[0] * u[0].sum() / w[0].sum()
        scores = Scores(theta, float(unit**-0.5), centred / unit, w[0] / unit)
        models: OutcomeModels = {"model": self.model, "ridge": ridge if run.learners else None}
        if arms.clusters is not None:
            # The model says nothing of what a cluster's patients share, so only signs are drawn.
            scores = replace(scores, sigma=float(scores.u.std(ddof=1)))
            signs = arms.shuffled_signs(scores.u / scores.sigma)
            return Fit(scores, arms.error(scores.u), models, signs, [u, w, *arms.inputs])
        other = expit(np.where(arms.treated, -odds, odds))
        changed, own = arms.changed_arms(other), np.array([u[:1], w[:1]], np.float32)
        u_steps = u[1:] - u[:1]
        w_steps = w[1:] - w[:1]
        step = np.array([u_steps, w_steps], np.float32)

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

    def _fit_within_strata(self, y: Outcome, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        blocks = arms.blocks(run.seed)
        weights = pairwise.comparisons(blocks, self.outranking(y))
        likelihood = pairwise.Pairwise(np.column_stack([arms.treated, x]).astype(float), weights)
        fit, ridge = regression.ridge_fit(likelihood, 1, x.shape[1])
        theta, se, _ = numbers_of(fit, ridge).tolist()
        self._require_estimate(y, arms, se)
        residual, information, slopes = likelihood.parts(fit.coefficients)
        gap = _arm_less_share(arms, x @ fit.coefficients[1:], information)
        u, w = gap * residual, gap * slopes[:, 0]
        w = np.maximum(w, 1e-9 * w.mean())
        u = (u - w * u.sum() / w.sum()) / w.mean()
        scores = Scores(theta, float(u.std(ddof=1)), u, w / w.mean(), blocks=blocks)
        models: OutcomeModels = {"model": self.model, "ridge": ridge if run.learners else None}
        signs = arms.shuffled_signs(u / scores.sigma)
        return Fit(scores, arms.error(u), models, signs, [u, w, *arms.inputs])

    def _require_estimate(self, y: Outcome, arms: Randomisation, se: float) -> None:
        """Refuse a model that has no finite estimate, and say why."""
        if se < regression.LARGEST_LOG_SE:
            return
        if np.isnan(self.unadjusted(y, arms.treated, np.ones((1, arms.size), bool))[0][0]):
            cause = "the arms' outcomes do not overlap, so it is 0 or infinite"
            if y.events is not None and not (arms.sides @ y.events).all():
                cause = "one arm has no events"
        elif np.isnan(se):
            cause = f"the {self.model_title} model did not converge"
        else:
            within = "strata" if arms.strata.any() else "baseline variables"
            cause = f"among patients with the same {within}, the arms' outcomes do not overlap"
        remedy = "Set `scale` to 'difference'"
        if all(measure.is_ratio for measure in y.measures):
            remedy = "Give the categories as numbers, with `kind` 'continuous' and without `order`"
        raise InputError(
            f"The ratio is not estimable: {cause}. {remedy}, or choose another outcome."
        )


def _arm_less_share(arms: Randomisation, risk: np.ndarray, information: np.ndarray) -> np.ndarray:
    """A − π̃, with π̃ fitted as a line in the predicted `risk` around each stratum's allocation."""
    chance, root = arms.probability, np.sqrt(information)
    terms = regression.with_intercept(risk) * (chance * (1 - chance))[:, None]
    line = np.linalg.lstsq(terms * root[:, None], (arms.treated - chance) * root)[0]
    return np.asarray(arms.treated - np.clip(chance + terms @ line, chance / 2, (1 + chance) / 2))


def numbers_of(fit: regression.RegressionFit, ridge: float) -> np.ndarray:
    """The first coefficient, which is the treatment's, its standard error and the ridge.

    A fit that did not converge has no standard error.
    """
    estimate = fit.coefficients[0]
    se = fit.se[0] if fit.converged else np.nan
    return np.array([estimate, se, ridge])
