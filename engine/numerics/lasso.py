"""The lasso at several penalties at once, from the moments of the data.

scikit-learn solves the same problem, but takes as long to import as a trial's models take to fit.
"""

import numpy as np

_PULL = 0.25
_RELAXATION = 1.7
_TOLERANCE = 1e-6
_STEPS_PER_CHECK, _MOST_CHECKS = 10, 500


def lasso_coefficients(gram: np.ndarray, moment: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """For each penalty λ, the b that minimises bᵀ·gram·b/2 − momentᵀb + λ‖b‖₁: (p, penalties).

    By Douglas–Rachford splitting, which also converges with collinear columns or with more columns
    than patients. Its step suits columns and an outcome of variance about 1.
    """
    inverse = np.linalg.inv(gram + _PULL * np.eye(len(gram)))
    ridge, pull = (inverse @ moment)[:, None], _PULL * inverse
    limit = np.tile(penalties / _PULL, (len(gram), 1))
    state = np.zeros_like(limit)
    for _ in range(_MOST_CHECKS):
        for _ in range(_STEPS_PER_CHECK):
            capped = np.minimum(state, limit)
            shrinkage = np.maximum(capped, -limit)
            sparse = state - shrinkage
            gap = ridge + pull @ (sparse - shrinkage) - sparse
            state += _RELAXATION * gap
        if np.abs(gap).max() < _TOLERANCE:
            break
    return np.asarray(sparse)
