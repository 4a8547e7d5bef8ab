"""Measures that compare the arms' means of a response: by their difference, or by their ratio.

Both start from cross-fitted predictions μ̂₁ and μ̂₀ of every patient's response in each arm.
"""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from engine.core.cache import cached
from engine.core.errors import InputError
from engine.numerics.stack import cross_fit
from engine.options.flat import FlatOptions
from engine.outcomes.blocks import OutcomeModels, StackFit
from engine.outcomes.models import Model, RobustLinear
from engine.outcomes.protocol import Display, Fit, Measure, Outcome, Run
from engine.outcomes.scores import Scores
from engine.randomisation import Randomisation

# No patient's predicted mean counts as less than this share of the trial's.
_LEAST_MEAN = 0.05


class Difference(Measure):
    """Its pseudo-outcome is φ = H·(Y − m̂), with m̂ = (1 − π)μ̂₁ + πμ̂₀.

    For a rate, Y is the events and m̂ is multiplied by the exposure: see `Outcome.shares`.
    """

    scale, is_ratio, has_pseudo_outcomes = "difference", False, True
    study_model: ClassVar[Model] = RobustLinear()

    @abstractmethod
    def compares(self, options: FlatOptions) -> str:
        """What it is a difference in, such as "means"."""

    def method(self, options: FlatOptions) -> str:
        return (
            f"Differences in {self.compares(options)} were estimated from doubly robust "
            f"pseudo-outcomes, with {_models_in_words(options)}."
        )

    def unadjusted(
        self, y: Any, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        sides = np.array([treated, ~treated])
        response, variance = y.response(sides), np.zeros(len(masks))
        for arm in sides:
            cells = [response[mask & arm] for mask in masks]
            variance += [
                cell.var(ddof=1) / len(cell) if len(cell) > 1 else np.nan for cell in cells
            ]
        return y.summary(masks, treated) - y.summary(masks, ~treated), np.sqrt(variance)

    def fit(self, y: Outcome, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        response, pi, h = y.response(arms.sides), arms.probability, arms.contrast
        repeats, models = predict(response, arms, x, run)
        values, w = y.shares(arms.sides)
        each = h * (values - (1 - pi) * repeats[:, 1] * w - pi * repeats[:, 0] * w)
        phi = each.mean(axis=0)
        mean_treated, mean_control = (response[arm].mean() for arm in arms.sides)
        plain = h * (values - (1 - pi) * mean_treated * w - pi * mean_control * w)
        phi -= arms.stratum_effects(phi - phi.mean() * w)
        u = phi - phi.mean() * w
        return Fit(
            scores=Scores(float(phi.mean()), float(u.std(ddof=1)), u, w),
            se=arms.error(u),
            models={"variance_reduction": float(1 - phi.var() / plain.var()), **models},
            redraw=arms.shuffled_signs(u / u.std()),
            inputs=[phi, w, *arms.inputs],
            phi=phi if self.has_pseudo_outcomes and arms.clusters is None else None,
            fold_error=each - each.mean(axis=0),
        )


class RatioOfMeans(Measure):
    """With each arm's doubly robust pseudo-outcome ψₐ, the ratio is ρ = Σψ₁/Σψ₀.

    A patient's score is ψ₁ − ρψ₀, and their information the treated arm's mean that is expected
    for them. The score has mean 0 in every subgroup with the ratio ρ, whatever the models predict.
    """

    scale, is_ratio = "ratio", True

    def display(self, options: FlatOptions) -> Display:
        return Display(f"{self.title} (adjusted, approximate)", logarithmic=True)

    def method(self, options: FlatOptions) -> str:
        return (
            f"Log {self.title.lower()}s were estimated from each arm's doubly robust "
            f"pseudo-outcomes, with {_models_in_words(options)}."
        )

    def fit(self, y: Outcome, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        response, chances = y.response(arms.sides), [arms.probability, 1 - arms.probability]
        repeats, models = predict(response, arms, x, run)
        predictions = repeats.mean(axis=0)
        values, exposure = y.shares(arms.sides)

        def augmented(mu: np.ndarray) -> np.ndarray:
            return np.asarray(mu * exposure + arms.sides * (values - mu * exposure) / chances)

        psi = augmented(predictions[::-1])
        if not (psi.mean(axis=1) > 0).all() or not all(values[arm].any() for arm in arms.sides):
            raise InputError(NO_RATIO)
        relative = psi / psi.mean(axis=1, keepdims=True)
        u = relative[0] - relative[1]
        each = augmented(repeats[:, ::-1]) / psi.mean(axis=1, keepdims=True)
        fold_error = each[:, 0] - each[:, 1] - u
        expected = predictions.sum(axis=0)
        w = np.maximum(expected, _LEAST_MEAN * psi.sum(axis=0).mean()) * exposure
        overall = float(np.log(psi[0].mean() / psi[1].mean()))
        if (shared := arms.stratum_effects(u)).any():
            overall, u = overall - shared.mean(), u - shared + shared.mean() * w / w.mean()
        scores = Scores(overall, float(u.std(ddof=1)), u, w / w.mean(), level=relative.mean(axis=0))

        plain = augmented(np.array([[response[arm].mean()] for arm in arms.sides]))
        plain /= plain.mean(axis=1, keepdims=True)
        reduction = float(1 - u.var() / (plain[0] - plain[1]).var())
        return Fit(
            scores=scores,
            se=arms.error(u),
            models={"variance_reduction": reduction, **models},
            redraw=arms.shuffled_signs(u / u.std()),
            inputs=[u, w, *arms.inputs],
            fold_error=fold_error,
        )


NO_RATIO = (
    "The ratio is not estimable: one arm has no events, or nothing else. Set `scale` to "
    "'difference', or choose another outcome."
)


def predict(
    response: np.ndarray, arms: Randomisation, x: np.ndarray, run: Run
) -> tuple[np.ndarray, OutcomeModels]:
    """Each repeat's μ̂₀ and μ̂₁ (R, 2, N), and how well each learner and their stack predict."""
    learners, folds, seed = run.learners, run.folds, run.seed
    turns = np.array([arms.turns(seed, repeat) for repeat in range(run.repeats)])
    fitted = cached(
        run.cache,
        "outcome-models",
        [x, response, arms.treated, turns, learners, folds, seed],
        lambda: cross_fit(
            x,
            response,
            arms.treated,
            turns,
            learners=learners,
            folds=folds,
            seed=seed,
            tick=run.tick,
        ),
    )
    fits: list[StackFit] = []
    for arm in (0, 1):
        own = arms.treated == arm
        fit: StackFit = {
            "r_squared": _r_squared(response[own], fitted["stacks"][:, arm, own].mean(axis=0)),
            "learners": {
                learner: {
                    "r_squared": _r_squared(response[own], fitted["single"][arm, own, index]),
                    "weight": float(fitted["weights"][arm, index]),
                }
                for index, learner in enumerate(learners)
            },
        }
        fits.append(fit)
    return fitted["stacks"], {"control": fits[0], "treated": fits[1], "repeats": run.repeats}


def _r_squared(y: np.ndarray, predicted: np.ndarray) -> float | None:
    if np.ptp(y) <= 1e-9 * np.abs(y).max():
        return None
    return float(1 - np.mean((y - predicted) ** 2) / y.var())


def _models_in_words(options: FlatOptions) -> str:
    models = ", ".join(options["learners"]) or "the arms' means"
    return f"outcome models ({models}) cross-fitted in {options['folds']} folds"
