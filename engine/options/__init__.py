"""The options of each analysis. A name here is a Python keyword, a spec key and a flag."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Self

from engine.core.errors import InputError, suggestion
from engine.options.parsers import (
    Parser,
    between,
    one_of,
    parse_columns,
    parse_cuts,
    parse_expressions,
    parse_function,
    parse_merge,
    parse_records,
    parse_switch,
    parse_text,
    parse_texts,
    parse_values,
    whole,
)

REFERENCES = (
    "rerandomization",
    "studentized",
    "permutation",
    "integration",
    "bonferroni",
    "bonferroni_means",
)
CALIBRATIONS = ("bootstrap", "rerandomization")
LEARNERS = ("lasso", "forest", "boosting")
ALTERNATIVES = ("two-sided", "greater", "less")
DF_RULES = ("individual", "min", "max", "normal")

_DRAWS = whole(19, 1_000_000)
_SEED = whole(0, 2**63)
_LEVEL = between(0.5, 1, "Give a confidence level between 0.5 and 1, such as 0.95.")


def option(parse: Parser, default: Any = MISSING, needed_as: str = "") -> Any:
    return field(default=default, metadata={"parse": parse, "needed_as": needed_as})


def _is_set(value: object) -> bool:
    return value is not None and not (isinstance(value, str) and not value.strip())


def _plain(value: Any) -> Any:
    if isinstance(value, Options):
        return value.to_dict()
    if callable(value):
        return getattr(value, "__name__", "effect")
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


@dataclass(frozen=True, kw_only=True)
class Options:
    """`docs/reference.md` describes each option."""

    UNUSED: ClassVar[tuple[str, ...]] = ()
    """Inherited options that this analysis does not have."""

    @classmethod
    def names(cls) -> list[str]:
        return [one.name for one in fields(cls) if one.name not in cls.UNUSED]

    @classmethod
    def foreign(cls) -> set[str]:
        """Options of the other analyses. They are let through, so that one spec serves all."""
        return {name for other in ANALYSES.values() for name in other.names()} - {*cls.names()}

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Check options as users give them. None and empty text stand for the default."""
        known = {one.name: one for one in fields(cls) if one.name in cls.names()}
        for name in sorted(given.keys() - known.keys() - cls.foreign()):
            raise InputError(f"There is no option '{name}'. {suggestion(name, known)}")
        values = {
            name: one.metadata["parse"](name, given[name])
            for name, one in known.items()
            if _is_set(given.get(name))
        }
        for name, one in known.items():
            if one.metadata["needed_as"] and name not in values:
                raise InputError(f"`{name}` is not set. Choose {one.metadata['needed_as']}.")
        return cls(**values)

    @classmethod
    def ignored(cls, given: Mapping[str, Any]) -> list[str]:
        """A warning about the given options that belong to other analyses."""
        names = [f"`{name}`" for name in given if name in cls.foreign() and _is_set(given[name])]
        return [f"This analysis has no use for {', '.join(names)}: ignored."] if names else []

    def to_dict(self) -> dict[str, Any]:
        """Every option in JSON's types; `parse` reads it back."""
        return {name: _plain(getattr(self, name)) for name in self.names()}


@dataclass(frozen=True, kw_only=True)
class PatientOptions(Options):
    """Which patients and arms are analysed."""

    arm: str = option(parse_text, needed_as="the column that holds the treatment arm")
    treated: tuple[str, ...] = option(parse_texts, ())
    control: tuple[str, ...] = option(parse_texts, ())
    where: str | None = option(parse_text, None)
    id: str | None = option(parse_text, None)
    strata: tuple[str, ...] = option(parse_texts, ())
    cluster: str | None = option(parse_text, None)
    categorical: tuple[str, ...] = option(parse_texts, ())
    overrule: tuple[str, ...] = option(parse_texts, ())


@dataclass(frozen=True, kw_only=True)
class OutcomeOptions(Options):
    """What the column `outcome` holds, and the other columns that belong to it."""

    event: str | tuple[str, ...] | None = option(parse_values, None)
    time: str | None = option(parse_text, None)
    kind: str | None = option(parse_text, None)
    competing: tuple[str, ...] = option(parse_texts, ())
    exposure: str | None = option(parse_text, None)
    order: tuple[str, ...] = option(parse_texts, ())
    visit: str | None = option(parse_text, None)
    at: str | None = option(parse_text, None)
    earlier: tuple[str, ...] = option(parse_texts, ())
    baseline: str | None = option(parse_text, None)


@dataclass(frozen=True, kw_only=True)
class TrialOptions(OutcomeOptions, PatientOptions):
    """The patients, one outcome and the baseline variables."""

    outcome: str = option(parse_text, needed_as="the column that holds the outcome")
    effect: Callable[..., float] | None = option(parse_function, None)  # noqa: RUF009
    scale: str | None = option(one_of("difference", "ratio"), None)
    measure: str | None = option(parse_text, None)
    horizon: float | None = option(between(0, math.inf, "Give a time above 0."), None)
    better: str | None = option(one_of("higher", "lower"), None)
    assumed: tuple[str, ...] = option(parse_texts, ())
    covariates: tuple[str, ...] = option(parse_texts, ())
    probability: float | None = option(
        between(0, 1, "Give the chance of the treated arm, between 0 and 1."), None
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """A function finds its own outcome, so with `effect` no column has to be named."""
        unnamed = _is_set(given.get("effect")) and not _is_set(given.get("outcome"))
        return super().parse({**given, "outcome": given.get("arm")} if unnamed else given)

    @property
    def events(self) -> tuple[str, ...]:
        """The values of the outcome that count as an event. A measurement has none."""
        return (self.event,) if isinstance(self.event, str) else self.event or ()


@dataclass(frozen=True, kw_only=True)
class FamilyOptions(TrialOptions):
    """A trial, and the family of subgroups that is searched in it."""

    depth: int = option(whole(1, 4), 2)
    min_per_arm: int = option(whole(1, 1_000_000), 10)
    unions: bool = option(parse_switch, False)
    cuts: Mapping[str, tuple[float, ...]] | None = option(parse_cuts, None)
    merge: Mapping[str, tuple[tuple[str, ...], ...]] | None = option(parse_merge, None)
    missing_level: bool = option(parse_switch, False)


def _learners(name: str, value: Any) -> tuple[str, ...]:
    given = [part.strip() for text in parse_texts(name, value) for part in text.split(",")]
    chosen = {one_of(*LEARNERS, "none")(name, part) for part in given}
    return tuple(learner for learner in LEARNERS if learner in chosen)


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(FamilyOptions):
    """Everything that `engine.screen` takes."""

    reference: str = option(one_of(*REFERENCES), "rerandomization")
    compare: bool = option(parse_switch, False)
    draws: int = option(_DRAWS, 10_000)
    folds: int = option(whole(2, 50), 5)
    learners: tuple[str, ...] = option(_learners, LEARNERS)
    seed: int = option(_SEED, 1)


@dataclass(frozen=True, kw_only=True)
class OmnibusOptions(FamilyOptions):
    """Everything that `engine.omnibus` takes. Without `adjust_for` the data choose."""

    UNUSED = ("horizon", "probability", "scale", "measure")

    adjust_for: tuple[str, ...] | None = option(parse_columns, None)
    calibration: str | None = option(one_of(*CALIBRATIONS), None)
    draws: int | None = option(_DRAWS, None)
    seed: int = option(_SEED, 1)


@dataclass(frozen=True, kw_only=True)
class AdjustOptions(TrialOptions):
    """Everything that `engine.adjust` takes."""

    UNUSED = ("probability",)

    subgroup: str | None = option(parse_text, None)
    subgroups: tuple[str, ...] = option(parse_expressions, ())
    joint: bool = option(parse_switch, False)
    adjust_for: tuple[str, ...] | None = option(parse_columns, None)
    level: float = option(_LEVEL, 0.95)
    draws: int = option(_DRAWS, 1000)
    seed: int = option(_SEED, 1)


@dataclass(frozen=True, kw_only=True)
class EndpointOptions(OutcomeOptions):
    """One item of `endpoints`."""

    outcome: str = option(parse_text, needed_as="the outcome column of each endpoint")
    model: str | None = option(parse_text, None)
    where: str | None = option(parse_text, None)
    adjust_for: tuple[str, ...] | None = option(parse_columns, None)
    name: str | None = option(parse_text, None)

    @classmethod
    def foreign(cls) -> set[str]:
        return {"better"}


def _endpoints(name: str, value: Any) -> tuple[EndpointOptions, ...]:
    return tuple(dict.fromkeys(map(EndpointOptions.parse, parse_records(name, value))))


@dataclass(frozen=True, kw_only=True)
class SimultaneousOptions(OutcomeOptions, PatientOptions):
    """Everything that `engine.simultaneous` takes. `outcome` stands for a single endpoint."""

    outcome: str | None = option(parse_text, None)
    endpoints: tuple[EndpointOptions, ...] = option(_endpoints, ())
    subgroups: tuple[str, ...] = option(parse_expressions, ("all",))
    post_hoc: tuple[str, ...] = option(parse_expressions, ())
    separate_arms: bool = option(parse_switch, False)
    adjust_for: tuple[str, ...] = option(parse_columns, ())
    alternative: str = option(one_of(*ALTERNATIVES), "two-sided")
    df: str = option(one_of(*DF_RULES), "individual")
    level: float = option(_LEVEL, 0.95)
    draws: int = option(_DRAWS, 10_000)
    seed: int = option(_SEED, 1)


ANALYSES: dict[str, type[Options]] = {
    "screen": ScreenOptions,
    "omnibus": OmnibusOptions,
    "simultaneous": SimultaneousOptions,
    "adjust": AdjustOptions,
}
