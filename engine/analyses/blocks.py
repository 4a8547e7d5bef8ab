"""The blocks of results. For users they are plain dicts, and these types give their keys.

A ratio is its logarithm, and a number that does not exist is None. `docs/reference.md` explains
each key. The rows of tables are in `rows.py`, and the options in `engine.options.flat`.
"""

from typing import TypedDict

from engine.analyses.rows import AdjustEntry, RegionRow
from engine.outcomes.blocks import ConventionalEstimate


class EstimateWithError(TypedDict):
    """An effect and its standard error."""

    estimate: float
    se: float


class EstimateWithLimits(TypedDict):
    """An effect and its 95% limits."""

    estimate: float | None
    lower: float | None
    upper: float | None


class OverallEffect(EstimateWithError):
    """A screen's `overall`. It also has the exact ratios, each under its `Measure.column`."""

    unadjusted: float | None
    mean_treated: float | None
    mean_control: float | None
    conventional: ConventionalEstimate | None


class HeterogeneityTest(TypedDict):
    """The global test of heterogeneity. `smallest_p` is the least that its draws resolve."""

    p_value: float
    p_value_se: float | None
    """Its Monte Carlo standard error, from the draws and the folds."""
    s_value: float
    smallest_p: float


class ModifierProbability(TypedDict):
    """A variable, and the probability that it modifies the effect."""

    name: str
    probability: float


class LeadingExplanation(TypedDict):
    """The likeliest explanation of the differences, such as a trend with age."""

    shape: str
    variables: list[str]


class Modifiers(TypedDict):
    """Where the evidence of heterogeneity lies. The likeliest variable is first."""

    variables: list[ModifierProbability]
    lead: LeadingExplanation
    shapes: list[str]
    """The shapes that the test looked for, and that `lead` can have."""


class Heterogeneity(HeterogeneityTest, Modifiers):
    """A screen's `heterogeneity`."""


class OtherScaleTest(HeterogeneityTest):
    """A screen's `other_scale`: the same test with another `measure`."""

    measure: str


class RiskQuarter(TypedDict):
    """The effect on both scales in a quarter of the patients by their predicted risk."""

    quarter: int
    n_treated: int
    n_control: int
    mean_treated: float | None
    mean_control: float | None
    absolute: EstimateWithLimits
    relative: EstimateWithLimits


class RiskQuarters(TypedDict):
    """A screen's `risk_quarters`. `trend` has a z-value for "absolute" and for "relative"."""

    measures: list[str]
    trend: dict[str, float | None]
    rows: list[RiskQuarter]


class DetectableDifference(TypedDict):
    """The difference that is found with 80% power in a subgroup with this `share` of patients."""

    share: float
    difference: float | None
    multiple: float | None
    one_variable: float | None


class UnequalVariance(TypedDict):
    """A subgroup whose pseudo-outcomes vary `ratio` times as much as the other patients'."""

    subgroup: str
    ratio: float


class ScreenedVariable(TypedDict):
    """An entry of a screen's `variables`."""

    name: str
    levels: list[str]
    cuts: list[float]
    missing: int


class NamedSubgroup(TypedDict):
    """A subgroup in words, and as an expression."""

    label: str
    expression: str


class OmnibusAdjustment(TypedDict):
    """How the terms of the prognostic model f and of the effect model g were chosen."""

    method: str
    f: list[str]
    g: list[str]


class CellMeansModel(TypedDict):
    """The cell-means model of simultaneous inference, or the `reason` why it does not apply."""

    critical_value: float | None
    df: int | None
    reason: str | None


class TermBalance(TypedDict):
    """A term's standardised difference between the arms, before and after each weighting."""

    term: str
    unadjusted: float | None
    ipw_main: float | None
    ow_main: float | None
    ipw_full: float | None
    ow_full: float | None


class AdjustedSubgroup(TypedDict):
    """An entry of `AdjustResult.subgroups`. Its parts are "inside", "outside" and "difference"."""

    subgroup: str
    label: str
    estimators: dict[str, dict[str, AdjustEntry]]
    patients: dict[str, dict[str, int]]
    balance: dict[str, list[TermBalance]]


class EqualEffectsTest(TypedDict):
    """The test that some groups have one effect."""

    test: str
    q: float | None
    df: int
    p_value: float | None
    left_out: list[str]
    reason: str | None


class InteractionTest(EqualEffectsTest):
    """That test for the groups of a forest plot's `item`."""

    item: str


class RegionalConsistency(TypedDict):
    """A forest plot's `regions`."""

    variable: str
    rows: list[RegionRow]
    reversals_observed: int
    reversals_expected: float
    chance_any_reversal: float | None
    below_observed: int
    below_expected: float
    chance_any_below: float | None
    reason: str | None


class SubgroupContrast(EstimateWithLimits):
    """A subgroup's effect minus that of the rest, with both effects and the subgroup's size."""

    se: float | None
    subgroup: float | None
    rest: float | None
    n_treated: int | None
    n_control: int | None


class Claim(NamedSubgroup):
    """A finding of the first trial. `reason` says why the second trial cannot test it."""

    source: str
    """One of "finding", "leader" and "pinned"."""
    first: SubgroupContrast
    shrunken: float | None
    reason: str | None


class ClaimTest(TypedDict):
    """A claim's one-sided p-value in the second trial, by Holm's method and unadjusted."""

    p_value: float | None
    p_unadjusted: float | None
    power: float | None


class ReplicatedClaim(Claim, ClaimTest):
    """An entry of `ReplicateResult.findings`."""

    second: SubgroupContrast
    status: str
