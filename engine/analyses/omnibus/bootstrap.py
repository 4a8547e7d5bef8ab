"""The bootstrap of section 2.3: each subgroup's σ, and the distribution of the supremum."""

from collections.abc import Callable

import numpy as np

from engine.analyses.omnibus.adjusting import Contrasts
from engine.core.cache import Arrays
from engine.core.errors import InputError
from engine.core.parallel import map_draws
from engine.core.progress import Tick, no_tick
from engine.trial.trial import Trial

_MOST_KEPT_CELLS = 40_000_000


def bootstrap(
    trial: Trial, contrasts: Contrasts, sign: int, *, draws: int, seed: int, tick: Tick = no_tick
) -> Arrays:
    """`z` (k,), NaN where σ is 0, and the `maxima` of the samples that could be used.

    A sample fails if it lacks an arm, or for a time to event if it has no event. σ needs all
    samples first: they are kept if they fit in memory, and are drawn a second time otherwise.
    """
    contrast, base = contrasts.without_effect, trial.arms.weights
    centre = contrast.observed()
    needed = [trial.treated, ~trial.treated]
    needed += [] if trial.outcome.time is None else [trial.outcome.value == 1]
    width = max(len(centre), trial.size) * (4 if trial.outcome.time is None else 20)

    def run(summary: Callable[[np.ndarray], np.ndarray], start: float, share: float) -> np.ndarray:
        def block(rng: np.random.Generator, numbers: range) -> np.ndarray:
            counts = trial.arms.resample(rng, len(numbers))
            counts = counts[(counts @ np.transpose(needed)).min(axis=1) > 0]
            return summary(sign * (contrast(counts * base) - centre).astype(np.float32))

        def report(fraction: float) -> None:
            tick(start + share * fraction)

        return map_draws(block, draws, width, seed=seed, purpose="omnibus", tick=report)

    def moments(rows: np.ndarray) -> np.ndarray:
        return np.array([[(rows**power).sum(axis=0, dtype=float) for power in range(3)]])

    kept = run(lambda rows: rows, 0, 1) if draws * len(centre) <= _MOST_KEPT_CELLS else None
    count, total, squares = (run(moments, 0, 0.5) if kept is None else moments(kept)).sum(axis=0)
    sigma = np.sqrt(np.maximum(squares - total**2 / count, 0) / np.maximum(count - 1, 1))
    # Relative to the whole trial's, the last, a smaller σ is rounding error.
    varies = sigma > max(1e-7 * sigma[-1], 1e-9)
    if not varies[-1]:
        raise InputError(
            "The test is not estimable: once the arm and the adjustment are allowed for, the "
            "outcome does not vary. Adjust for fewer variables, or choose another outcome."
        )

    def supremum(rows: np.ndarray) -> np.ndarray:
        return (rows[:, varies] / sigma[varies].astype(np.float32)).max(axis=1)

    return {
        "z": sign * contrasts.outcome.observed() / np.where(varies, sigma, np.nan),
        "maxima": run(supremum, 0.5, 0.5) if kept is None else supremum(kept),
    }
