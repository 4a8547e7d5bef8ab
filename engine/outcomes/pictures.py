"""The shapes in which an outcome is drawn. Each pair holds the treated arm, then the control."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Curve:
    """A share that steps to `share` at each `time`, and the patients `at_risk` at each tick."""

    time: np.ndarray
    share: np.ndarray
    at_risk: np.ndarray


@dataclass(frozen=True)
class Steps:
    """A curve over time for each arm."""

    x_title: str
    y_title: str
    ticks: np.ndarray
    curves: tuple[Curve, ...]


@dataclass(frozen=True)
class Bars:
    """Each arm's share (2,), with the limits of its 95% interval."""

    y_title: str
    share: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Histogram:
    """Each arm's `shares` (2, bins) of patients between neighbouring `edges`."""

    x_title: str
    edges: np.ndarray
    shares: np.ndarray


Picture = Steps | Bars | Histogram
