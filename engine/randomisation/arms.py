"""The randomisation of a trial. Folds and all resampling schemes take their rules from here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from engine.core.parallel import stream
from engine.numerics.regression import totals
from engine.randomisation.dealing import Draw, deal_arms, deal_signs

_EVEN_ALLOCATION = 0.05
_UNEQUAL_VARIANCES = 1.25
# A model can have a term for each of this many strata. From ten on, they must also be large.
_MOST_COARSE_STRATA, _FEW_STRATA, _LARGE_STRATUM = 30, 9, 20
_LARGEST_BLOCK = 80
_NO_CHANCE = 1e-3


@dataclass(frozen=True)
class Randomisation:
    """The arms of N patients, who are sorted by stratum. Every array has shape (N,)."""

    treated: np.ndarray
    probability: np.ndarray
    """Each patient's chance of the treated arm, π."""
    strata: np.ndarray
    """The number of each patient's stratum, from 0."""
    clusters: np.ndarray | None = None
    """If clusters were randomised: each patient's, numbered from 0 as they first appear."""
    cohort: Randomisation | None = None
    places: np.ndarray | None = None
    """If these are only some of a cohort's patients: its arms, and their places in it. Draws are
    then made for the whole cohort, so that its endpoints share them."""

    @property
    def size(self) -> int:
        return len(self.treated)

    @property
    def inputs(self) -> list[object]:
        """Everything that it holds, for the key of a cache."""
        whole = [self.places, *self.cohort.inputs] if self.cohort else []
        return [self.treated, self.probability, self.strata, self.clusters, *whole]

    def in_cohort(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The patients' numbers and those of their clusters, which all endpoints share."""
        whole = self.cohort or self
        places = np.arange(self.size) if self.places is None else self.places
        return places, None if whole.clusters is None else whole.clusters[places]

    @cached_property
    def units(self) -> Randomisation:
        """The arms of what was randomised: the clusters, or else the patients themselves."""
        if self.clusters is None:
            return self
        first = np.unique(self.clusters, return_index=True)[1]
        return Randomisation(self.treated[first], self.probability[first], self.strata[first])

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sums of the patients' values (N, ...) in each of the `units`."""
        return totals(values, self.clusters)

    def error(self, values: np.ndarray) -> float:
        """The standard error of the mean of values (N,) that are centred.

        The values are the `contrast` times a residual. What the residuals of a stratum share
        cancels between its arms, so with fine strata it is no part of the error.
        """
        if self.has_fine_strata:
            strata, shared = self.units.strata, self._shared(values)
            sizes = np.bincount(strata)[strata]
            within = self.totals(values - shared) ** 2 @ (sizes / (sizes - 1))
            return float(
                np.sqrt(within + (np.bincount(self.strata, shared) ** 2).sum()) / self.size
            )
        if self.clusters is None:
            return float(values.std(ddof=1) / self.size**0.5)
        count = self.units.size
        return float(np.linalg.norm(self.totals(values)) * (count / (count - 2)) ** 0.5 / self.size)

    @cached_property
    def has_fine_strata(self) -> bool:
        """Whether the strata are too many or too small to have a term each, as sites or pairs."""
        count = int(self.strata.max()) + 1
        is_small = self.units.size < _LARGE_STRATUM * count
        return count > _MOST_COARSE_STRATA or (count > _FEW_STRATA and is_small)

    @property
    def allocation_varies(self) -> bool:
        """Whether the strata's shares of treated patients differ by more than chance."""
        units, share = self.units, self.treated.mean()
        spread = ((units.probability - units.probability.mean()) ** 2).sum() / (share * (1 - share))
        return bool(self.strata.any() and chdtrc(self.strata.max(), spread) < _NO_CHANCE)

    def _shared(self, values: np.ndarray) -> np.ndarray:
        """The part of `contrast` times residuals (N,) that comes from their stratum's mean."""
        means = np.bincount(self.strata, values / self.contrast) / np.bincount(self.strata)
        return np.asarray(self.contrast * means[self.strata])

    def stratum_effects(self, values: np.ndarray) -> np.ndarray:
        """What to take from centred scores (N,) so that fine strata add no noise to a subgroup.

        Small strata are left alone: their mean would carry one patient's effect to the others.
        """
        is_large = np.bincount(self.units.strata)[self.strata] >= _LARGE_STRATUM
        return np.asarray(self._shared(values) * (is_large & self.has_fine_strata))

    def blocks(self, seed: int) -> np.ndarray:
        """A number (N,) for each stratum, or for each random part of a large one."""
        sizes = np.bincount(self.strata)
        parts = -(-sizes // _LARGEST_BLOCK)
        order = np.lexsort((stream(seed, "blocks").random(self.size), self.strata))
        first = np.cumsum(parts) - parts
        return np.asarray(first[self.strata] + np.argsort(order) % parts[self.strata])

    @property
    def sides(self) -> np.ndarray:
        """Who is treated and who is a control, as two rows (2, N)."""
        return np.array([self.treated, ~self.treated])

    @property
    def contrast(self) -> np.ndarray:
        """H = (A − π)/(π(1 − π)), whose product with an outcome has the effect as its mean."""
        return np.asarray(
            (self.treated - self.probability) / (self.probability * (1 - self.probability))
        )

    @property
    def weights(self) -> np.ndarray:
        """Weights that give every stratum the trial's allocation ratio: all 1 without strata."""
        share, own = self.treated.mean(), self.probability
        return np.where(self.treated, share / own, (1 - share) / (1 - own))

    @property
    def uneven(self) -> bool:
        """Whether the allocation is clearly not 1:1."""
        return bool(np.abs(self.probability - 0.5).mean() > _EVEN_ALLOCATION)

    def noisier_arm(self, values: np.ndarray) -> float | None:
        """The ratio of the arms' variances of `values`, if those and the arms' sizes differ."""
        low, high = sorted(values[arm].var() for arm in self.sides)
        differ = self.uneven and high > _UNEQUAL_VARIANCES * low
        return float(high / max(low, 1e-3 * high)) if differ else None

    def turns(self, seed: int, repeat: int = 0) -> np.ndarray:
        """Each patient's place, from 0, in a random order of their arm. Folds are dealt by it."""
        if self.clusters is not None:
            return self.units.turns(seed, repeat)[self.clusters]
        priority = stream(seed, "folds", repeat).permutation(self.size)
        turn = np.empty(self.size, np.int64)
        for arm in self.sides:
            turn[arm] = np.argsort(np.argsort(priority[arm]))
        return turn

    def shuffled_arms(self, values: np.ndarray | float = 1.0) -> Draw:
        """Draws H*·values, where H* is the `contrast` of arms that are shuffled within strata."""
        if source := self._source:
            return _taken(source[0].shuffled_arms(), source[1], values)
        return deal_arms(self.contrast, self.strata, values)

    def shuffled_signs(self, values: np.ndarray) -> Draw:
        """Draws ±values: a sign turns if a 1:1 shuffle within strata changes that patient's arm.

        With equal arms that is a shuffle of the arms. With unequal ones each patient keeps the
        size of their value, so every subgroup varies as it did, whichever arm is the noisier.
        """
        if source := self._source:
            return _taken(source[0].shuffled_signs(np.ones(source[0].size)), source[1], values)
        return deal_signs(self.contrast, self.strata, values)

    @property
    def _source(self) -> tuple[Randomisation, np.ndarray] | None:
        """The cohort or the clusters whose draws the patients take, and the place of each there."""
        if self.cohort is not None and self.places is not None:
            return self.cohort, self.places
        return None if self.clusters is None else (self.units, self.clusters)

    def shuffled_patients(self, values: np.ndarray) -> Draw:
        """Draws the values in a random order, whatever the patients' arms and strata."""

        def draw(rng: np.random.Generator, count: int) -> np.ndarray:
            rows = np.tile(values, (count, 1))
            return rng.permuted(rows, axis=1, out=rows).astype(np.float32)

        return draw

    def changed_arms(self, chance: np.ndarray) -> Draw:
        """Draws who moves to the other arm, if each patient does with their own `chance`."""
        size, places = (self.cohort.size, self.places) if self.cohort else (self.size, slice(None))
        return lambda rng, count: rng.random((count, size), np.float32)[:, places] < chance

    def resample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """How often each patient is in each of `count` bootstrap samples: (count, N)."""
        if self.clusters is not None:
            return self.units.resample(rng, count)[:, self.clusters]
        drawn = rng.integers(self.size, size=(count, self.size))
        return np.array([np.bincount(row, minlength=self.size) for row in drawn], np.float64)


def _taken(draw: Draw, places: np.ndarray, values: np.ndarray | float) -> Draw:
    factor = np.asarray(values, np.float32)
    return lambda rng, count: draw(rng, count).take(places, axis=1) * factor
