"""What could this trial have detected? The differences that it finds four times in five."""

import numpy as np
from scipy.special import ndtri

from engine.analyses.blocks import DetectableDifference
from engine.analyses.screen.patterns import Patterns
from engine.analyses.screen.verdict import Homogeneity

SHARES = (0.1, 0.25, 0.5)
POWER, BAND, LEVEL = 0.8, 0.95, 0.10


def detectable(
    test: Homogeneity, patterns: Patterns, overall: float, sigma: float, se: float, is_ratio: bool
) -> list[DetectableDifference]:
    """For each of the `SHARES`, how far such a subgroup's effect must lie from the rest's.

    With `difference`, its point is outside the band. With `one_variable`, the heterogeneity test
    reaches `LEVEL` if one variable marks it. Its patients are taken to vary as the trial's do.
    """
    patients = patterns.values.shape[1]
    # The test then acts much like one look at each variable, corrected for their number.
    looks = max(patterns.uses.any(axis=0).sum(), 1)
    corrected = -ndtri(-np.expm1(np.log1p(-LEVEL) / looks) / 2)
    in_band, in_test = (
        _distance(limit + ndtri(POWER), patients)
        for limit in (test.critical_value(BAND), corrected)
    )
    rows: list[DetectableDifference] = []
    for share in SHARES:
        sizes = np.array([in_band, in_test]) * sigma / np.sqrt(patients * share * (1 - share))
        # The score of a log ratio d grows only as 2·tanh(d/2). This undoes that to third order.
        difference, one_variable = sizes * (1 + is_ratio * sizes**2 / 12)
        rows.append(
            {
                "share": share,
                "difference": difference,
                "multiple": difference / abs(overall) if abs(overall) > 1e-6 * se else np.nan,
                "one_variable": one_variable,
            }
        )
    return rows


def _distance(t: float, patients: int) -> float:
    """The distance in standard errors that gives this T, since a difference also inflates σ."""
    return float(t / np.sqrt(1 - t**2 / patients)) if t**2 < patients else np.nan
