"""The three outcome models.

Each takes training data with a standardised outcome and returns predictions (m, c) for m new
patients at c strengths of regularisation, among which the stack chooses. A `rough` model has
fewer trees, since it will be averaged with many others. XGBoost is slow to import and cannot be
loaded on every machine, so it is loaded only when trees are to be grown.
"""

import functools
import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from engine.core.errors import InputError, Remedy
from engine.numerics.lasso import lasso_coefficients

Learner = Callable[[np.ndarray, np.ndarray, np.ndarray, int, bool], np.ndarray]

_LASSO_FRACTIONS = np.geomspace(1, 0.01, 16)
_BOOSTING_ROUNDS, _ROUGH_ROUNDS = (5, 10, 20, 35, 60), (2, 4, 8, 14, 24)
# One thread a model: fits run side by side, and their sums never depend on the core count.
_TREES = {"tree_method": "hist", "max_bin": 32, "nthread": 1, "base_score": 0.0, "verbosity": 0}


_OPENMP = {
    "darwin": "Run 'brew install libomp'",
    "win32": "Install Microsoft's Visual C++ Redistributable",
}


@functools.cache
def obstacle_to_trees() -> str:
    """Load XGBoost. If that fails, give the cause and the remedy; otherwise, empty text."""
    try:
        import xgboost  # noqa: F401
    except MemoryError:
        raise
    except Exception as error:  # a missing system library raises XGBoost's own error
        if "OpenMP" in str(error):
            cause = "which cannot be loaded, usually because the OpenMP library is missing"
            remedy = _OPENMP.get(sys.platform, "Install the system's package libgomp")
        else:
            cause = f"which is missing or damaged ({type(error).__name__})"
            remedy = "Install subfunnel again"
        return (
            f"The forest and boosting need XGBoost, {cause}. {remedy} on the computer that runs "
            "the analyses, then restart subfunnel."
        )
    return ""


def load_libraries() -> None:
    """Import what the trees need, ahead of the threads that use it."""
    if obstacle := obstacle_to_trees():
        raise InputError(
            f"{obstacle} Or set `learners` to 'lasso'.",
            Remedy("Use the lasso alone", {"learners": ["lasso"]}),
        )


def lasso(
    x: np.ndarray, y: np.ndarray, new: np.ndarray, seed: int, rough: bool = False
) -> np.ndarray:
    """Least squares along a path of L1 penalties, from the one that selects nothing."""
    centre = x.mean(axis=0, dtype=np.float64)
    centred = x - centre
    moment = centred.T @ y / len(y)
    largest = np.abs(moment).max()
    if largest < 1e-9:
        return np.zeros((len(new), len(_LASSO_FRACTIONS)))
    gram = centred.T @ centred / len(y)
    return (new - centre) @ lasso_coefficients(gram, moment, largest * _LASSO_FRACTIONS)


def forest(
    x: np.ndarray, y: np.ndarray, new: np.ndarray, seed: int, rough: bool = False
) -> np.ndarray:
    """A random forest, grown by XGBoost as one round of parallel trees."""
    settings = {
        "num_parallel_tree": 10 if rough else 40,
        "learning_rate": 1.0,
        "max_depth": 8,
        "min_child_weight": max(5, len(y) // 200),
        "subsample": 0.632,
        "colsample_bynode": 0.4,
        "reg_lambda": 0.0,
    }
    return _grow(x, y, new, {**settings, "seed": seed}, (1,))


def boosting(
    x: np.ndarray, y: np.ndarray, new: np.ndarray, seed: int, rough: bool = False
) -> np.ndarray:
    """Gradient boosting of shallow trees, stopped after several numbers of rounds."""
    rate, rounds = (0.3, _ROUGH_ROUNDS) if rough else (0.12, _BOOSTING_ROUNDS)
    settings = {"learning_rate": rate, "max_depth": 3, "min_child_weight": 10, "subsample": 0.8}
    return _grow(x, y, new, {**settings, "seed": seed}, rounds)


def _grow(
    x: np.ndarray, y: np.ndarray, new: np.ndarray, settings: dict[str, Any], rounds: tuple[int, ...]
) -> np.ndarray:
    import xgboost

    # Rounding keeps a change of the outcome's unit from tipping a close split.
    data = xgboost.DMatrix(x, np.round(y, 6), nthread=1)
    model = xgboost.train({**_TREES, **settings}, data, rounds[-1], verbose_eval=False)
    gains = [model.inplace_predict(new, iteration_range=span) for span in pairwise((0, *rounds))]
    return np.cumsum(gains, axis=0).T


BY_NAME: dict[str, Learner] = {"lasso": lasso, "forest": forest, "boosting": boosting}
