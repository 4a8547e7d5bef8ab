"""The shapes in which an outcome is drawn. Each pair holds the treated arm, then the control."""

from dataclasses import dataclass

import numpy as np

_MOST_BINS = 20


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
    rivals: tuple[Curve, ...] = ()
    """The same curves for the competing events."""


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

    @classmethod
    def of(cls, x_title: str, values: np.ndarray, sides: np.ndarray) -> Histogram:
        """Of the patients' values in a group's two arms (2, N)."""
        own = values[sides.any(axis=0)]
        edges = np.histogram_bin_edges(own, int(np.clip(np.sqrt(len(own) / 2), 5, _MOST_BINS)))
        shares = [np.histogram(values[rows], edges)[0] / rows.sum() for rows in sides]
        return cls(x_title, edges, np.array(shares))


@dataclass(frozen=True)
class Stacks:
    """Each arm's `shares` (2, categories) of patients, from the lowest category up."""

    title: str
    categories: tuple[str, ...]
    shares: np.ndarray


@dataclass(frozen=True)
class Course:
    """Each arm's observed `means` (2, visits), and the numbers of `patients` behind them."""

    y_title: str
    visits: tuple[str, ...]
    means: np.ndarray
    patients: np.ndarray
    at: int
    """The place of the analysed visit among the `visits`."""


Picture = Steps | Bars | Histogram | Stacks | Course
