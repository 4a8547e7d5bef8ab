"""The parts of a plan, and `TrialOptions`, which has all their options side by side."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from engine.core.errors import InputError, Remedy
from engine.options.base import REQUIRED, Options, Role, column, is_set, option
from engine.options.flat import FlatOptions
from engine.options.parsers import (
    between,
    one_of,
    parse_columns,
    parse_cuts,
    parse_display_names,
    parse_function,
    parse_merge,
    parse_switch,
    parse_text,
    parse_texts,
    parse_values,
    whole,
)

OUTCOME_COLUMN = "The column with the outcome. For a time to event, the column with the status."


def adjust_for(default: tuple[()] | None, unset: str) -> Any:
    """The option `adjust_for`, whose default differs between the analyses."""
    meaning = "Baseline variables to adjust for, or none."
    return option(parse_columns, default, meaning, unset=unset)


@dataclass(frozen=True, kw_only=True)
class Design(Options):
    """Who was randomised, and how."""

    arm: str = option(
        parse_text,
        REQUIRED,
        "The column that holds the arm to which each patient was randomised.",
        needed_as="the column that holds the treatment arm",
    )
    id: str | tuple[str, ...] | None = option(
        parse_values,
        None,
        "The column that identifies patients, or several, such as site,subject. With 'none', "
        "every row is taken to be another patient.",
        unset="found by its name",
    )
    strata: tuple[str, ...] = option(
        parse_texts, (), "The columns by which randomisation was stratified."
    )
    cluster: str | None = option(
        parse_text,
        None,
        "The column of the units that were randomised, if those were not the patients.",
    )
    probability: float | None = option(
        between(0, 1, "Give the chance of the treated arm, between 0 and 1."),
        None,
        "The chance of being randomised to the treated arm.",
        unset="the observed share in each stratum",
    )


@dataclass(frozen=True, kw_only=True)
class ArmComparison(Options):
    """Which arms are compared."""

    treated: tuple[str, ...] = option(
        parse_texts, (), "The value of the treated arm. Several values are pooled."
    )
    control: tuple[str, ...] = option(
        parse_texts,
        (),
        "The value of the control arm. Several values are pooled. Of two arms, naming one is "
        "enough.",
    )


@dataclass(frozen=True, kw_only=True)
class OutcomeOptions(Options):
    """What the column `outcome` holds, and the other columns that belong to it."""

    occurs: str | None = option(
        parse_text,
        None,
        "In place of the outcome: a filter on records, such as AESER=Y, or all. A patient has the "
        "event if any of their rows meets it, and none if they have no row. With a follow-up, "
        "such rows are counted.",
    )
    event: str | tuple[str, ...] | None = option(
        parse_values,
        None,
        "The value of the outcome that marks an event, or several, such as CR,PR. Alone, it makes "
        "the outcome binary.",
    )
    time: str | None = column(
        "The column with the time to the event or to censoring.",
        label="Time column",
        called="the outcome's time",
        lacking="without a time",
    )
    kind: str | None = option(
        parse_text,
        None,
        "The kind of outcome: continuous, binary, time_to_event, count or ordinal.",
        unset="the one that the other options imply",
    )
    competing: tuple[str, ...] = option(
        parse_texts, (), "The values of the outcome that are competing events."
    )
    exposure: str | None = column(
        "The column with the follow-up of a count. With an event value, a row is an event.",
        label="Follow-up column",
        called="the follow-up",
        lacking="without follow-up",
    )
    order: tuple[str, ...] = option(
        parse_texts, (), "The values of an ordinal outcome, lowest first."
    )
    visit: str | None = column(
        "With a row for each visit: the column that names the visit.",
        label="Visit column",
        called="the visit",
        lacking="without a visit",
    )
    at: str | None = option(parse_text, None, "The visit that is analysed.")
    earlier: tuple[str, ...] = column(
        "With a column for each visit: the outcome's earlier columns, in order of time.",
        label="Columns of earlier visits",
        called="an earlier visit",
        several=True,
    )
    baseline: str | None = column(
        "The column with the outcome's baseline value.",
        label="Baseline value",
        called="the baseline value",
        is_baseline=True,
    )

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        """With `occurs` no column is named, and the filter's text stands in for the outcome."""
        if not is_set(occurs := given.get("occurs")):
            return super().parse(given)
        for name in ("outcome", "event", "effect"):
            if is_set(value := given.get(name)) and value not in (occurs, [], ()):
                raise InputError(
                    f"`occurs` says by itself who has the event, so it takes no `{name}`. Remove "
                    "one of the two.",
                    Remedy("Keep the filter on records", {name: None}),
                )
        return super().parse({**given, "outcome": occurs})

    def to_dict(self) -> FlatOptions:
        return super().to_dict() | ({"outcome": None} if self.occurs else {})


@dataclass(frozen=True, kw_only=True)
class Endpoint(OutcomeOptions):
    """One outcome, the rows that hold it, and the measure of its effect."""

    outcome: str = column(
        OUTCOME_COLUMN,
        label="Outcome column",
        called="the outcome",
        needed_as="the column that holds the outcome",
    )
    where: str | None = option(
        parse_text,
        None,
        "Analyse only the rows that meet this filter, such as PARAMCD=OS & ITTFL=Y.",
    )
    effect: Callable[..., float] | None = option(  # noqa: RUF009
        parse_function,
        None,
        "Your own measure: a smooth function from a DataFrame of patients to one number.",
    )
    scale: str | None = option(
        one_of("difference", "ratio"),
        None,
        "The short way to choose a measure: difference or ratio.",
        unset="difference, but a ratio in the screen of a count or an ordinal outcome",
    )
    measure: str | None = option(
        parse_text,
        None,
        "The measure of the effect, such as risk_ratio.",
        unset="the outcome's first on the scale",
    )
    horizon: float | None = option(
        between(0, math.inf, "Give a time above 0."),
        None,
        "Mean event-free time is compared up to this time, and a risk at this time.",
        unset="the last time that a fifth of each arm reaches",
    )
    better: str | None = option(
        one_of("higher", "lower"),
        None,
        "Whether a higher or a lower mean, risk, rate or time is good for the patient. Only the "
        "team knows.",
        unset="higher, but lower for a binary event or a count. The result calls it assumed",
    )
    assumed: tuple[str, ...] = option(
        parse_texts,
        (),
        "Options that were left to their default and not chosen. A result's options carry it, so "
        "that a rerun says the same.",
    )

    @property
    def events(self) -> tuple[str, ...]:
        """The values of the outcome that count as an event. A measurement has none."""
        return (self.event,) if isinstance(self.event, str) else self.event or ()

    def columns(self) -> dict[str, Role]:
        """Its columns with their roles, but for any that was known at randomisation."""
        found: dict[str, Role] = {}
        roles = sorted(Endpoint.roles().items(), key=lambda item: not item[1].is_baseline)
        for option_name, role in roles:
            given = getattr(self, option_name) or ()
            for name in [given] if isinstance(given, str) else given:
                found.setdefault(name, role)
        return {name: role for name, role in found.items() if not role.is_baseline}


@dataclass(frozen=True, kw_only=True)
class Variables(Options):
    """The baseline variables, and the family of subgroups that is made of them."""

    covariates: tuple[str, ...] = option(
        parse_texts,
        (),
        "Baseline variables that define subgroups and adjust the estimates. Use nothing that was "
        "measured after randomisation.",
    )
    adjust_for: tuple[str, ...] | None = adjust_for(None, "")
    categorical: tuple[str, ...] = option(
        parse_texts, (), "Numeric columns whose values are levels, such as the codes of sites."
    )
    display_names: Mapping[str, str] | None = option(
        parse_display_names,
        None,
        "What labels call variables and levels, such as sex: Sex; sex=1: Male; race=2+3: Other. "
        "No expression or number changes.",
    )
    depth: int = option(
        whole(1, 4), 2, "The most variables that one subgroup combines, from 1 to 4."
    )
    min_per_arm: int = option(
        whole(1, 1_000_000), 10, "A subgroup needs this many patients in each arm."
    )
    unions: bool = option(parse_switch, False, "Also screen pairs of levels joined with 'or'.")
    cuts: Mapping[str, tuple[float, ...]] | None = option(
        parse_cuts,
        None,
        "Cut points for numeric variables, such as age=40,65; bmi=30.",
        unset="tertiles",
    )
    merge: Mapping[str, tuple[tuple[str, ...], ...]] | None = option(
        parse_merge, None, "Levels that count as one, such as ecog=1+2; race=Asian+Other."
    )
    missing_level: bool = option(
        parse_switch,
        False,
        "Treat a missing value as a level. Otherwise the patient is in no level of that variable, "
        "and stays in the analysis.",
    )


@dataclass(frozen=True, kw_only=True)
class TrialOptions(Variables, Endpoint, ArmComparison, Design):
    """The short way to write a plan with one endpoint: keywords, flags or the keys of a spec."""

    overrule: tuple[str, ...] = option(
        parse_texts, (), "The keys of doubts that the team sets aside. The result says that it did."
    )

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        """A function finds its own outcome, so with `effect` no column has to be named."""
        unnamed = is_set(given.get("effect")) and not is_set(given.get("outcome"))
        return super().parse({**given, "outcome": given.get("arm")} if unnamed else given)
