"""Any subgroup's estimate and interval under the `posterior`, which allow for its selection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, softmax

from engine.analyses.blocks import ModifierProbability, Modifiers
from engine.analyses.screen.candidates import Candidates, gather_candidates
from engine.analyses.screen.factors import FACTOR, Factors
from engine.analyses.screen.intervals import Spread
from engine.analyses.screen.patterns import Patterns
from engine.analyses.screen.posterior import Posterior, fit_posterior
from engine.core.cache import Arrays
from engine.core.parallel import map_in_order
from engine.numerics.bits import pack
from engine.numerics.intervals import wald
from engine.numerics.regression import totals
from engine.numerics.shrinking import NAMED_CHANCE, gap_error, shrunk_alone
from engine.outcomes import Scores
from engine.subgroups.family import Family
from engine.subgroups.membership import Membership

KEYS = ("shrunken", "shrunken_lower", "shrunken_upper")
_SUBGROUPS_AT_ONCE = 768
_BISECTIONS = 32
# The prior chances that each subgroup has a single effect of its own add up to this.
_OWN_CHANCE = 0.6
# The subgroups of one variable have further chances, which add up to this; and the most for one.
_SIMPLE_CHANCES, _MOST_SIMPLE_CHANCE = 3.0, 0.15
# The variance, in squared standard errors, of whatever no candidate describes.
_MISFIT = 0.05
# No few candidates describe a strong pattern exactly, so a subgroup's own estimate regains weight.
# Its odds are this share of the strongest candidate's z² beyond what selection gives, plus a term
# that reaches 1 where the subgroup's own z is clear.
_MISFIT_SHARE, _SELECTED, _CLEAR = 0.005, 4.0, 6.5
# The prior's odds are a guess, so each limit holds if what speaks for it is this much likelier.
_DOUBT = 3.0
# The prior chance that all levels of a variable with many differ, beside the posterior's model.
_FACTOR_CHANCE = 0.2
MANY = "many"


@dataclass(frozen=True)
class Shrinkage:
    """What a screen knows of how the effect varies. `se` is that of the overall effect."""

    scores: Scores
    se: float
    candidates: Candidates
    posterior: Posterior
    factors: Factors
    family: Family
    has_fine_strata: bool = False

    @classmethod
    def of(
        cls,
        scores: Scores,
        se: float,
        patterns: Patterns,
        family: Family,
        t: np.ndarray,
        has_fine_strata: bool = False,
    ) -> Shrinkage:
        candidates = gather_candidates(scores, patterns, family, t)
        posterior = fit_posterior(candidates)
        return cls(scores, se, candidates, posterior, patterns.factors, family, has_fine_strata)

    def modifiers(self, names: list[str]) -> Modifiers:
        """The family's `variables` by their probability of modifying the effect, and the `lead`:
        the shape and the variables of the likeliest explanation."""
        included, random_levels = self.posterior.included.copy(), self._factor_chances()
        included[self.factors.variable] += (1 - included[self.factors.variable]) * random_levels
        order = np.argsort(-included.round(9), kind="stable")
        ranked = [ModifierProbability(name=names[at], probability=included[at]) for at in order]
        shape, used = self._lead(random_levels)
        return {
            "variables": ranked,
            "lead": {"shape": shape, "variables": [names[at] for at in used]},
            "shapes": sorted(
                {*self.candidates.shape.tolist(), MANY, *[FACTOR] * len(self.factors)}
            ),
        }

    def _lead(self, random_levels: np.ndarray) -> tuple[str, np.ndarray]:
        """The likeliest explanation's shape, and the positions of its variables."""
        posterior, candidates = self.posterior, self.candidates
        if random_levels.sum() > 0.5:
            return FACTOR, self.factors.variable[[random_levels.argmax()]]
        if posterior.is_spread:
            return MANY, np.empty(0, int)
        # First the variables, then the shape, since a variable's chance is split between shapes.
        sets, number = np.unique(candidates.uses, axis=0, return_inverse=True)
        best = np.bincount(number, posterior.alone).argmax()
        shapes, shape = np.unique(candidates.shape, return_inverse=True)
        likeliest = shapes[np.bincount(shape, posterior.alone * (number == best)).argmax()]
        return str(likeliest), np.flatnonzero(sets[best])

    def _factor_chances(self) -> np.ndarray:
        """For each of the `factors`: the probability that random effects of its levels, and not
        the posterior's model, explain the scores."""
        factors, scores = self.factors, self.scores
        ratios = factors.log_ratios(scores.u[None] / scores.sigma, factors.noise(scores))[:, 0]
        prior = _FACTOR_CHANCE * factors.importance / max(factors.importance.sum(), 1)
        others = self.posterior.log_evidence + np.log1p(-prior.sum())
        return np.asarray(softmax(np.append(ratios + np.log(prior), others))[:-1])

    def columns(self, members: Membership, estimate: np.ndarray, spread: Spread) -> Arrays:
        """The `KEYS` of k subgroups with the plain `estimate`, screened or not.

        Each is drawn in as one of many that were searched, and then gets back as much of its own
        estimate as its `_own_chances` warrant. Nobody can tell from the data why a subgroup is
        looked at, so the limits hold whether it was picked from the search or planned.
        """
        weighted = self.candidates.values * self.scores.w.astype(np.float32)

        def of_part(start: int) -> np.ndarray:
            part = slice(start, start + _SUBGROUPS_AT_ONCE)
            own = Membership(members.bits[part], members.patients)
            return self._effects(
                own, own.sums(weighted).T, spread.variance[part], spread.dilution[part]
            )

        searched = np.hstack(map_in_order(of_part, range(0, len(members), _SUBGROUPS_AT_ONCE)))
        se = (spread.limits(estimate)[1] - estimate) / wald(0.0, 1.0)[1]
        share = members.sums(self.scores.w[None])[0] / members.patients
        gap = gap_error(se, self.se, share)
        named = shrunk_alone(searched[0], self.se, estimate, se, gap, self._own_chances(members))
        limits = np.minimum(searched[1], named[1]), np.maximum(searched[2], named[2])
        return dict(zip(KEYS, (named[0], *limits), strict=True))

    def _own_chances(self, members: Membership) -> np.ndarray:
        """Each subgroup's prior chance of differing for a reason that the search does not know.

        One that was not screened was named by the team. Those of one variable are read whether or
        not they stand out. Any other is looked at because it, or its complement, is extreme.
        """
        if members is self.family.membership:
            return self._screened_chances
        return np.array([self._chance_of.get(split, NAMED_CHANCE) for split in _splits(members)])

    @cached_property
    def _screened_chances(self) -> np.ndarray:
        is_simple = self.family.recipe.terms[:, 1] < 0
        each = _SIMPLE_CHANCES / max(int(is_simple.sum()), 1)
        return np.asarray(is_simple * min(each, _MOST_SIMPLE_CHANCE))

    @cached_property
    def _chance_of(self) -> dict[int, float]:
        """The `_screened_chances` by the key that `_splits` gives."""
        return dict(zip(_splits(self.family.membership), self._screened_chances, strict=True))

    def _effects(
        self, members: Membership, sums: np.ndarray, variance: np.ndarray, dilution: np.ndarray
    ) -> np.ndarray:
        """The `KEYS` (3, k), from the subgroups' `sums` (k, D) of the weighted candidates, and the
        `variance` and `dilution` of their scores."""
        scores, patients = self.scores, members.patients
        level = scores.w if scores.level is None else scores.level
        total, size, level = members.sums(np.array([scores.u, scores.w, level]))
        rest = np.maximum(1 - size / patients, 1e-9)
        length = np.sqrt(size * rest)
        whole = self._variance_of_all()
        outside = np.maximum(whole - variance, rest * whole / 4)
        noise = (rest**2 * variance + (1 - rest) ** 2 * outside) / (scores.sigma * length) ** 2
        noise /= dilution
        z = total / scores.sigma / length
        overlap = sums / length[:, None]
        weight, mean, square = self._parts(z, overlap, noise)

        candidates = self.candidates
        strongest = (candidates.z**2 / candidates.noise).max()
        misfit = _MISFIT_SHARE * max(strongest - _SELECTED**2, 0) + (z**2 / noise / _CLEAR**2) ** 4
        trust = (misfit / (1 + misfit))[:, None]
        mean += trust * (z[:, None] - mean)
        square = (1 - trust) ** 2 * square + trust * noise[:, None]

        unit = dilution * scores.sigma * length / size
        centre = (weight * mean).sum(axis=1)
        unit *= scores.shrunken_stretch(centre * unit * size, total, size, level)
        weight[:, 0] = 0  # the interval takes it that the effect does vary
        square += ((self.se / unit) ** 2 + _MISFIT * noise)[:, None]
        lower, upper = _limits(weight / weight.sum(axis=1, keepdims=True), mean, square)
        found = np.array([centre, np.minimum(lower, centre), np.maximum(upper, centre)])
        return np.asarray(scores.overall + unit * found)

    def _variance_of_all(self) -> float:
        """Of the sum of all scores. What cancels in it within fine strata does not cancel in a
        subgroup, and so is put back."""
        parts = totals(self.scores.u, self.scores.clusters)
        whole = (self.se * len(self.scores.u)) ** 2
        return max(whole, float(parts @ parts)) if self.has_fine_strata else whole

    def _parts(
        self, z: np.ndarray, overlap: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each part's weight, and the mean and variance of the deviation in standard errors (k, M).

        To the posterior's parts come those in which this very subgroup has a single effect, so
        that a clear finding stands even if it is no candidate.
        """
        posterior, bases = self.posterior, self.posterior.bases
        shared = (overlap @ bases.axes) ** 2 @ bases.variance
        own = bases.one_more(z, overlap, noise)
        weight = np.hstack(
            [
                np.broadcast_to(posterior.log_weight, (len(z), len(posterior.base))),
                own.log_weight + np.log(_OWN_CHANCE / len(self.family)),
            ]
        )
        weight = np.exp(weight - weight.max(axis=1, keepdims=True))
        mean = np.hstack([overlap @ posterior.mean, overlap @ bases.mean + own.left * own.mean])
        variance = np.hstack(
            [
                shared[:, posterior.base] + (overlap @ posterior.direction) ** 2,
                shared + own.left**2 * own.variance,
            ]
        )
        return weight / weight.sum(axis=1, keepdims=True), mean, variance


def _splits(members: Membership) -> list[int]:
    """A key for each subgroup, which is also that of its complement."""
    everyone = pack(np.ones(members.patients, bool))
    return [hash(min(bits.tobytes(), (bits ^ everyone).tobytes())) for bits in members.bits]


def _limits(weight: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The 2.5% and 97.5% points (2, k) of k mixtures of normal parts (k, parts).

    The parts are first merged into three, for the centre and each tail, which keep their share,
    mean and variance. A tail's share is multiplied by `_DOUBT` for the limit on its side.
    """
    centre = (weight * mean).sum(axis=1, keepdims=True)
    mean = mean - centre
    reach = np.sqrt((weight * variance).sum(axis=1, keepdims=True))
    high, low = (np.clip(sign * mean / reach - 0.5, 0, 1) for sign in (1, -1))
    square, merged = variance + mean**2, []
    for share in (weight * low, weight * (1 - low - high), weight * high):
        mass = share.sum(axis=1) + 1e-300
        first, second = (np.einsum("ij,ij->i", share, moment) / mass for moment in (mean, square))
        spread = second - first**2
        positive = np.maximum(spread, 1e-12)
        merged.append([mass, first, np.sqrt(positive)])
    mass, middle, error = np.array(merged).transpose(1, 0, 2)[:, :, None]
    mass = mass * np.array([[_DOUBT, 1], [1, 1], [1, _DOUBT]])[:, :, None]
    mass /= mass.sum(axis=0)
    step = (np.abs(middle) + 2 * error).max(axis=0) / 2
    found, wanted = np.zeros((2, len(weight))), np.array([[0.025], [0.975]])
    for _ in range(_BISECTIONS):
        found += np.where((mass * ndtr((found - middle) / error)).sum(axis=0) < wanted, step, -step)
        step = step / 2
    return np.asarray(found + centre.T)
