"""Pair each named reference with its statistic and its distribution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.cache import Arrays, Cache, cached
from engine.data.trial import Trial
from engine.effects.pseudo import PseudoOutcomes, response
from engine.effects.ratio_model import RatioModel
from engine.effects.scores import Scores
from engine.homogeneity import statistic
from engine.homogeneity.bonferroni import Bonferroni
from engine.homogeneity.conditional import conditional_maxima
from engine.homogeneity.distribution import Distribution, Draws
from engine.homogeneity.integration import integrate
from engine.homogeneity.permutation import permutation_maxima
from engine.homogeneity.rerandomization import rerandomization_maxima, shuffled_arms, shuffled_signs
from engine.homogeneity.studentized import studentized_maxima
from engine.normal_tail import NormalTail
from engine.progress import Tick, no_tick
from engine.subgroups.membership import Membership

# These judge the same T on the same axes, so their bands can share a plot.
SAME_STATISTIC = ("rerandomization", "permutation", "integration", "bonferroni")
EQUAL_VARIANCE = ("permutation", "integration", "bonferroni", "bonferroni_means")


def statistic_of(
    reference: str, scores: Scores, trial: Trial, members: Membership
) -> statistic.Statistic:
    if reference in SAME_STATISTIC:
        return statistic.score_statistic(scores, members)
    if reference == "studentized":
        return statistic.studentized_statistic(scores.overall + scores.u, members)
    return statistic.means_statistic(response(trial), trial.treated, members)


@dataclass(frozen=True)
class RatioEvidence:
    """What the one reference of a ratio scale works from."""

    trial: Trial
    model: RatioModel
    membership: Membership

    @property
    def scores(self) -> Scores:
        return self.model.scores

    def distribution(
        self,
        reference: str,
        *,
        draws: int,
        seed: int,
        cache: Cache | None = None,
        tick: Tick = no_tick,
    ) -> Distribution:
        model, members = self.model, self.membership
        stored = cached(
            cache,
            "ratio-rerandomization",
            [members.bits, model.u, model.w, model.other, draws, seed],
            lambda: {
                "maxima": conditional_maxima(model, members, draws=draws, seed=seed, tick=tick)
            },
        )
        return Draws.of(stored["maxima"])


@dataclass(frozen=True)
class Evidence:
    """What the references of a difference work from."""

    trial: Trial
    pseudo: PseudoOutcomes
    membership: Membership

    @property
    def scores(self) -> Scores:
        return Scores.of_pseudo_outcomes(self.pseudo.phi)

    def distribution(
        self,
        reference: str,
        *,
        draws: int,
        seed: int,
        cache: Cache | None = None,
        tick: Tick = no_tick,
    ) -> Distribution:
        members, phi, h, strata = self.membership, self.pseudo.phi, self.pseudo.h, self.trial.strata
        inputs: list[object] = [members.bits, members.patients, draws, seed]
        if reference in ("bonferroni", "bonferroni_means"):
            return Bonferroni(len(members))
        if reference == "integration":

            def knots() -> Arrays:
                return integrate(members, draws=draws, seed=seed, tick=tick).knots()

            return NormalTail.of(len(members), cached(cache, reference, inputs, knots))
        simulate: Callable[..., np.ndarray]
        if reference == "permutation":
            simulate = partial(permutation_maxima, phi)
        elif reference == "studentized":
            # Signs alone would lose the skewness of φ, on which a studentized T depends.
            simulate = partial(studentized_maxima, shuffled_arms(phi, h, strata))
        else:
            simulate = partial(rerandomization_maxima, shuffled_signs(phi, h, strata))
        stored = cached(
            cache,
            reference,
            [*inputs, phi, h, strata],
            lambda: {"maxima": simulate(members, draws=draws, seed=seed, tick=tick)},
        )
        return Draws.of(stored["maxima"])


def load_distribution(stored: Mapping[str, Any]) -> Distribution:
    """The inverse of `Distribution.to_dict`."""
    if stored["kind"] == "draws":
        return Draws(np.array(stored["maxima"]))
    if stored["kind"] == "bonferroni":
        return Bonferroni(stored["tests"])
    return NormalTail.of(stored["tests"], stored)
