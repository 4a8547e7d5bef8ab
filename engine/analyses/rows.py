"""The rows that results and the explorer hand out. They are plain dicts with these keys.

A ratio is its logarithm. A number that does not exist is NaN in a row of a DataFrame, and None in
a row of JSON. `docs/reference.md` explains each key.
"""

from typing import NotRequired, TypedDict, cast

import pandas as pd


class SubgroupRow(TypedDict):
    """A row of a screen's `subgroups`, or the same numbers for any other group of patients.

    It also has the exact ratios of its kind of outcome, each under its `Measure.column`, and with
    "complement_" before a key, the same number for all other patients.
    """

    label: str
    expression: str
    variables: list[str]
    levels: list[str]
    aliases: list[str]
    n_treated: int
    n_control: int
    events_treated: float
    events_control: float
    effective_size: float
    estimate: float
    lower: float
    upper: float
    shrunken: float
    shrunken_lower: float
    shrunken_upper: float
    unadjusted: float
    mean_treated: float
    mean_control: float
    t: float
    p_value: float
    s_value: float
    rank: int | None
    """Its position in the screen's `subgroups`, or None if it was not screened."""
    reason: NotRequired[str]
    """Only for a group that gets no estimate because an arm has no observed outcome."""


class Cell(SubgroupRow):
    """One combination of some variables' levels. `codes` has each level's number."""

    codes: tuple[int, ...]


class Parent(SubgroupRow):
    """A subgroup's definition with one condition less."""

    rest: float
    """The effect in the parent's patients who are outside the subgroup."""
    z: float
    """The subgroup's distance from those patients, in standard errors."""


class OmnibusRow(TypedDict):
    """A row of the omnibus test's `subgroups`."""

    label: str
    expression: str
    n_treated: int
    n_control: int
    statistic: float
    p_value: float
    p_ordinary: float
    p_holm: float
    reason: str | None


class SimultaneousRow(TypedDict):
    """One hypothesis of simultaneous inference, as JSON.

    It also has the limits and the p-value of each method that it is compared with, such as
    `lower_bonferroni`.
    """

    subgroup: str
    label: str
    endpoint: str
    arm: str
    model: str
    post_hoc: bool
    n_treated: int
    n_control: int
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    p_adjusted: float | None
    reason: str | None
    """Why there is no estimate."""


class AdjustEntry(TypedDict):
    """One estimator's effect in a subgroup, in its complement, or of their difference, as JSON."""

    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    p_value: float | None
    lower_bonferroni: float | None
    upper_bonferroni: float | None
    p_bonferroni: float | None
    failed_draws: int
    reason: str | None
    """Why there is no estimate, or no interval."""


class GroupRow(TypedDict):
    """A group's patients and events, and its conventional estimate, as JSON."""

    label: str
    expression: str
    n_treated: int
    n_control: int
    events_treated: float | None
    events_control: float | None
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    reason: str | None


class ForestRow(GroupRow):
    """A row of a forest plot. The whole trial has no `item`, and only a level has a `variable`."""

    item: str | None
    variable: str | None
    interval: str | None
    model: str
    information: float | None
    shrunken: float | None
    shrunken_lower: float | None
    shrunken_upper: float | None


class RegionRow(GroupRow):
    """The share of the overall effect that a region retains, beside what chance alone gives."""

    retained: float | None
    reversed: bool | None
    below: bool | None
    chance_reversed: float | None
    chance_below: float | None
    chance_as_low: float | None


def subgroup_rows(subgroups: pd.DataFrame) -> list[SubgroupRow]:
    """Some rows of a screen's `subgroups`, each with its index as its `rank`."""
    return cast(list[SubgroupRow], subgroups.assign(rank=subgroups.index).to_dict("records"))
