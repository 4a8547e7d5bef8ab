"""Confidence intervals at the 95% level."""

import numpy as np

_Z = 1.959963984540054


def wald[Number: (float, np.ndarray)](estimate: Number, se: Number) -> tuple[Number, Number]:
    """The lower and the upper limit for an estimate that is normally distributed."""
    return estimate - _Z * se, estimate + _Z * se


def wilson(events: np.ndarray, patients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's limits for a proportion, which also suit one of 0 or 1."""
    middle = (events + _Z**2 / 2) / (patients + _Z**2)
    half = _Z * np.sqrt(events * (1 - events / patients) + _Z**2 / 4) / (patients + _Z**2)
    return np.maximum(middle - half, 0), np.minimum(middle + half, 1)
