"""Pair each named reference with its statistic and its distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from engine.analyses.screen import statistic
from engine.analyses.screen.bonferroni import Bonferroni
from engine.analyses.screen.distribution import Distribution, Draws
from engine.analyses.screen.integration import integrate
from engine.analyses.screen.patterns import Patterns
from engine.analyses.screen.rerandomization import permutation_maxima, rerandomize
from engine.analyses.screen.studentized import studentized_maxima
from engine.core.cache import Arrays, Cache, cached
from engine.core.progress import Tick, no_tick
from engine.numerics.normal_tail import NormalTail
from engine.options import REFERENCES
from engine.outcomes import Fit, Scores
from engine.subgroups.membership import Membership
from engine.trial.trial import Trial

# These use the same T on the same axes, so their bands can share a plot.
SAME_STATISTIC = ("rerandomization", "permutation", "integration", "bonferroni")
EQUAL_VARIANCE = ("permutation", "integration", "bonferroni", "bonferroni_means")


def statistic_of(
    reference: str, scores: Scores, trial: Trial, members: Membership
) -> statistic.Statistic:
    if reference in SAME_STATISTIC:
        return statistic.score_statistic(scores, members)
    if reference == "studentized":
        return statistic.studentized_statistic(scores.overall + scores.u, members)
    return statistic.means_statistic(trial.response(), trial.treated, members)


@dataclass(frozen=True)
class Evidence:
    """A trial's fitted effect and its subgroups: all that a reference distribution needs."""

    trial: Trial
    fit: Fit
    membership: Membership
    patterns: Patterns
    _drawn: dict[tuple[int, int], Arrays] = field(default_factory=dict, init=False)

    @property
    def scores(self) -> Scores:
        """The fit's scores, with the clusters that they come in."""
        return replace(self.fit.scores, clusters=self.trial.arms.clusters)

    @property
    def references(self) -> tuple[str, ...]:
        """The references that suit the measure. All but the first need pseudo-outcomes."""
        return REFERENCES if self.fit.phi is not None else REFERENCES[:1]

    def rerandomized(
        self, *, draws: int, seed: int, cache: Cache | None = None, tick: Tick = no_tick
    ) -> Arrays:
        """The default reference's draws, which the bands and the heterogeneity test share."""
        fit, members, patterns = self.fit, self.membership, self.patterns
        if (draws, seed) not in self._drawn:
            compute = partial(rerandomize, fit, members, patterns, self.trial.arms.clusters)
            inputs = [members.bits, members.patients, draws, seed, *fit.inputs, fit.fold_error]
            self._drawn[draws, seed] = cached(
                cache,
                REFERENCES[0],
                [
                    *inputs,
                    patterns.values,
                    patterns.weight,
                    patterns.spread,
                    *patterns.factors.inputs,
                ],
                partial(compute, draws=draws, seed=seed, tick=tick),
            )
        return self._drawn[draws, seed]

    def distribution(
        self,
        reference: str,
        *,
        draws: int,
        seed: int,
        cache: Cache | None = None,
        tick: Tick = no_tick,
    ) -> Distribution:
        members, fit, arms = self.membership, self.fit, self.trial.arms
        inputs: list[object] = [members.bits, members.patients, draws, seed]
        if reference in ("bonferroni", "bonferroni_means"):
            return Bonferroni(len(members))
        if reference == "integration":

            def knots() -> Arrays:
                return integrate(members, draws=draws, seed=seed, tick=tick).knots()

            return NormalTail.of(len(members), cached(cache, reference, inputs, knots))
        if fit.phi is None or reference == "rerandomization":
            drawn = self.rerandomized(draws=draws, seed=seed, cache=cache, tick=tick)
            return Draws.of(drawn["maxima"])
        maxima = permutation_maxima if reference == "permutation" else studentized_maxima
        simulate = partial(maxima, fit.phi, arms)
        stored = cached(
            cache,
            reference,
            [*inputs, *fit.inputs],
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
