"""The flat options as JSON holds them: in a result, a spec file or the store.

These are types for mypy. The options themselves are declared, parsed and explained in the classes
beside this module. A result has every option of its own analysis, and a request only some.
"""

from collections.abc import Mapping
from typing import Any, TypedDict


class FlatOptions(TypedDict, total=False):
    """The options of any analysis, or of one item of `endpoints`."""

    # The patients
    arm: str
    treated: list[str]
    control: list[str]
    where: str | None
    id: str | list[str] | None
    strata: list[str]
    cluster: str | None
    categorical: list[str]
    overrule: list[str]
    display_names: dict[str, str] | None
    probability: float | None
    # The endpoint
    outcome: str | None
    occurs: str | None
    event: str | list[str] | None
    time: str | None
    kind: str | None
    competing: list[str]
    exposure: str | None
    order: list[str]
    visit: str | None
    at: str | None
    earlier: list[str]
    baseline: str | None
    effect: str | None
    scale: str | None
    measure: str | None
    horizon: float | None
    better: str | None
    assumed: list[str]
    # The subgroups
    covariates: list[str]
    depth: int
    min_per_arm: int
    unions: bool
    cuts: dict[str, list[float]] | None
    merge: dict[str, list[list[str]]] | None
    missing_level: bool
    subgroup: str | None
    subgroups: list[str]
    # The screen
    reference: str
    compare: bool
    draws: int
    folds: int
    learners: list[str]
    seed: int
    # The formal tests
    adjust_for: list[str] | None
    calibration: str | None
    joint: bool
    level: float
    endpoints: list[FlatOptions]
    model: str | None
    name: str | None
    post_hoc: list[str]
    separate_arms: bool
    alternative: str
    df: str
    # The forest plot and the replication
    rename: dict[str, str] | None
    planned: list[str]
    shrunken: bool
    region: str | None
    regions: dict[str, list[str]] | None
    retention: float
    alpha: float
    second_columns: dict[str, str] | None
    second_values: dict[str, dict[str, list[str]]] | None
    second_factors: dict[str, float] | None
    second_where: str | None
    second_overrule: list[str]

    titles: dict[str, str]
    """No option: a result's `titles`, added where columns are to be called by their labels."""


def lookup(block: Mapping[str, object], key: str) -> Any:
    """The value of a typed dict under a key that is only known at run time, or None."""
    return block.get(key)
