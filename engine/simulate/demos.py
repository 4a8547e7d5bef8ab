"""The demos: a simulated trial together with the options of its screen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.simulate import asthma, cardiovascular, depression, homogeneous


@dataclass(frozen=True)
class Demo:
    """One endpoint of a simulated trial. `engine.screen(demo.table(), **demo.options)` runs it."""

    trial: str
    endpoint: str
    table: Callable[[], pd.DataFrame]
    options: dict[str, Any]


_ARMS = {"arm": "Arm", "treated": ["Active"], "control": ["Placebo"]}
_MACE = {"outcome": "MACE", "event": "1", "time": "Months", "horizon": 48, "better": "higher"}


def _cardiovascular(endpoint: str, **outcome: Any) -> Demo:
    options = {**_ARMS, **outcome, "covariates": list(cardiovascular.COVARIATES), "min_per_arm": 50}
    return Demo(
        "Cardiovascular trial (simulated)", endpoint, cardiovascular.cardiovascular_trial, options
    )


DEMOS = {
    "cardiovascular": _cardiovascular(
        "Change in hs-CRP", outcome="Change in log hs-CRP", better="lower"
    ),
    "cardiovascular-binary": _cardiovascular(
        "Hospitalisation", outcome="Hospitalised", event="Yes", better="lower"
    ),
    "cardiovascular-time": _cardiovascular("Time to MACE", **_MACE),
    "cardiovascular-hazard": _cardiovascular("MACE, hazard ratio", **_MACE, scale="ratio"),
    "visits": Demo(
        "Depression trial with dropout (simulated)",
        "Score at week 8",
        depression.depression_trial,
        {
            **_ARMS,
            "id": "Patient",
            "outcome": "Change in score",
            "visit": "Visit",
            "at": "Week 8",
            "baseline": "Baseline score",
            "better": "lower",
            "covariates": list(depression.COVARIATES),
            "min_per_arm": 20,
        },
    ),
    "counts": Demo(
        "Asthma trial with counts (simulated)",
        "Rate of exacerbations",
        asthma.asthma_trial,
        {
            **_ARMS,
            "outcome": "Exacerbations",
            "exposure": "Years",
            "better": "lower",
            "covariates": list(asthma.COVARIATES),
            "min_per_arm": 20,
        },
    ),
    "homogeneous": Demo(
        "Trial without heterogeneity (simulated)",
        "Change in blood pressure",
        homogeneous.homogeneous_trial,
        {
            **_ARMS,
            "outcome": "Change in systolic BP",
            "better": "lower",
            "covariates": list(homogeneous.COVARIATES),
        },
    ),
}
