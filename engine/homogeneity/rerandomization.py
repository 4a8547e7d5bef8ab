"""The default reference: run the randomisation again, with each patient's residual held fixed."""

import numpy as np

from engine.dealing import Draw, deal_arms, deal_signs
from engine.homogeneity.distribution import pooled_maxima, standardise
from engine.parallel import map_draws
from engine.progress import Tick, no_tick
from engine.subgroups.membership import Membership


def shuffled_arms(phi: np.ndarray, h: np.ndarray, strata: np.ndarray) -> Draw:
    """Draws H*·r, where r = (φ − δ̂)/H and H* belongs to arms shuffled within strata.

    With unequal arms, this assumes that a patient's residual would vary as much in the other arm.
    """
    return deal_arms(h, strata, (phi - phi.mean()) / phi.std() / h)


def shuffled_signs(phi: np.ndarray, h: np.ndarray, strata: np.ndarray) -> Draw:
    """Draws ±(φ − δ̂), with the signs that a 1:1 randomisation within strata would give.

    With equal arms that is `shuffled_arms`. With unequal ones each patient keeps the size of their
    pseudo-outcome, so every subgroup varies as it did in the trial, whichever arm is the noisier.
    """
    return deal_signs(h, strata, (phi - phi.mean()) / phi.std())


def rerandomization_maxima(
    draw: Draw, membership: Membership, *, draws: int, seed: int, tick: Tick = no_tick
) -> np.ndarray:
    """max |T| in each draw, which is centred and scaled first."""
    maxima = pooled_maxima(membership, draws)

    def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
        return maxima(standardise(draw(rng, len(numbers))))

    return map_draws(block, draws, membership.patients, seed=seed, purpose="arms", tick=tick)
