"""Each analysis's question, and the options that it adds to the shared ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from engine.core.errors import InputError
from engine.options.base import REQUIRED, Options, is_set, option
from engine.options.parsers import (
    between,
    one_of,
    parse_expressions,
    parse_records,
    parse_switch,
    parse_text,
    parse_texts,
    whole,
)
from engine.options.trial import OUTCOME_COLUMN, OutcomeOptions, TrialOptions, adjust_for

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
_OF_A_FAMILY = ("depth", "min_per_arm", "unions", "cuts", "merge", "missing_level")


def _draws(default: int | None, unset: str = "") -> Any:
    meaning = "Random draws or bootstrap samples. More resolve smaller p-values."
    return option(whole(19, 1_000_000), default, meaning, unset=unset)


def _seed() -> Any:
    return option(whole(0, 2**63), 1, "Fixes the folds and the draws.")


def _level() -> Any:
    parse = between(0.5, 1, "Give a confidence level between 0.5 and 1, such as 0.95.")
    return option(parse, 0.95, "The confidence level of the intervals.")


def _subgroups(default: tuple[str, ...]) -> Any:
    meaning = "Subgroups as expressions. 'all' is the whole trial, and !(age>40) a complement."
    return option(parse_expressions, default, meaning)


def _learners(name: str, value: Any) -> tuple[str, ...]:
    given = [part.strip() for text in parse_texts(name, value) for part in text.split(",")]
    chosen = {one_of(*LEARNERS, "none")(name, part) for part in given}
    return tuple(learner for learner in LEARNERS if learner in chosen)


class AnalysisOptions(Options):
    """Everything that one analysis takes."""

    QUESTION: ClassVar[str]

    @classmethod
    def foreign(cls) -> set[str]:
        """Options of the other analyses. They are let through, so that one spec serves all."""
        return {name for other in ANALYSES.values() for name in other.names()} - {*cls.names()}

    @classmethod
    def require_known(cls, given: Mapping[str, object]) -> None:
        """To ignore `effect` would be to answer another question, so it is refused."""
        super().require_known(given)
        if is_set(given.get("effect")) and "effect" not in cls.names():
            raise InputError(
                "This analysis takes no `effect`: it needs an outcome for each patient, and a "
                "function has none. Remove `effect`, and name an `outcome`."
            )


@dataclass(frozen=True, kw_only=True)
class Method(Options):
    """How a screen fits its outcome models and calibrates its bands."""

    reference: str = option(
        one_of(*REFERENCES),
        REFERENCES[0],
        f"How the bands are calibrated: {', '.join(REFERENCES[:-1])} or {REFERENCES[-1]}.",
    )
    compare: bool = option(
        parse_switch, False, "Also report the global test by every other reference distribution."
    )
    draws: int = _draws(10_000)
    folds: int = option(whole(2, 50), 5, "Folds for cross-fitting the outcome models.")
    learners: tuple[str, ...] = option(
        _learners,
        LEARNERS,
        f"The outcome models to stack: any of {', '.join(LEARNERS)}, or none.",
        unset="all, or the lasso with a warning where XGBoost cannot be loaded",
    )
    seed: int = _seed()


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(Method, TrialOptions, AnalysisOptions):
    """Everything that `screen` takes."""

    QUESTION = "Which subgroups stand out?"
    UNUSED = ("adjust_for",)


@dataclass(frozen=True, kw_only=True)
class OmnibusOptions(TrialOptions, AnalysisOptions):
    """Everything that `omnibus` takes."""

    QUESTION = "Does any subgroup benefit?"
    UNUSED = ("effect", "horizon", "probability", "scale", "measure")

    adjust_for: tuple[str, ...] | None = adjust_for(None, "chosen from the data")
    calibration: str | None = option(
        one_of(*CALIBRATIONS),
        None,
        "How the omnibus test finds its p-value: bootstrap or rerandomization.",
        unset="rerandomization for events, and for a skewed outcome with unequal arms",
    )
    draws: int | None = _draws(None, "10,000, but 1,000 for the censored bootstrap")
    seed: int = _seed()


@dataclass(frozen=True, kw_only=True)
class AdjustOptions(TrialOptions, AnalysisOptions):
    """Everything that `adjust` takes."""

    QUESTION = "Is it chance imbalance?"
    UNUSED = ("effect", "probability", *_OF_A_FAMILY)

    subgroup: str | None = option(
        parse_text, None, "A subgroup, as an expression such as age>40 & race=1."
    )
    subgroups: tuple[str, ...] = _subgroups(())
    joint: bool = option(
        parse_switch, False, "Fit one model with all the subgroups, and not one for each."
    )
    adjust_for: tuple[str, ...] | None = adjust_for(None, "the covariates")
    level: float = _level()
    draws: int = _draws(1000)
    seed: int = _seed()


@dataclass(frozen=True, kw_only=True)
class EndpointOptions(OutcomeOptions):
    """One item of `endpoints`."""

    outcome: str = option(
        parse_text, REQUIRED, OUTCOME_COLUMN, needed_as="the outcome column of each endpoint"
    )
    model: str | None = option(parse_text, None, "The regression.", unset="the outcome's first")
    where: str | None = option(parse_text, None, "A row filter for this endpoint alone.")
    adjust_for: tuple[str, ...] | None = adjust_for(None, "those of the analysis")
    name: str | None = option(parse_text, None, "What the result calls the endpoint.")

    @classmethod
    def foreign(cls) -> set[str]:
        return {"better"}


def _endpoints(name: str, value: Any) -> tuple[EndpointOptions, ...]:
    return tuple(dict.fromkeys(map(EndpointOptions.parse, parse_records(name, value))))


@dataclass(frozen=True, kw_only=True)
class SimultaneousOptions(TrialOptions, AnalysisOptions):
    """Everything that `simultaneous` takes. `outcome` stands for a single endpoint."""

    QUESTION = "Which claims hold together?"
    UNUSED = (*OmnibusOptions.UNUSED, "better", "assumed", "covariates", *_OF_A_FAMILY)

    outcome: str = option(parse_text, None, OUTCOME_COLUMN)
    endpoints: tuple[EndpointOptions, ...] = option(
        _endpoints,
        (),
        "Endpoints, such as: score; died,event=1; status,event=1,time=days; falls,model=poisson. "
        "JSON is read too.",
    )
    subgroups: tuple[str, ...] = _subgroups(("all",))
    post_hoc: tuple[str, ...] = option(
        parse_expressions,
        (),
        "Subgroups that were chosen after seeing the data. They are marked, since the intervals "
        "do not account for that search.",
    )
    separate_arms: bool = option(
        parse_switch, False, "Compare each treated arm with the control, and do not pool them."
    )
    adjust_for: tuple[str, ...] = adjust_for((), "none")
    alternative: str = option(
        one_of(*ALTERNATIVES),
        ALTERNATIVES[0],
        "Whether treated minus control is tested as two-sided, greater than 0 or less than 0.",
    )
    df: str = option(
        one_of(*DF_RULES),
        DF_RULES[0],
        "Degrees of freedom of the joint t distribution: individual (each model's own), min, max "
        "or normal.",
    )
    level: float = _level()
    draws: int = _draws(10_000)
    seed: int = _seed()


ANALYSES: dict[str, type[AnalysisOptions]] = {
    "screen": ScreenOptions,
    "omnibus": OmnibusOptions,
    "simultaneous": SimultaneousOptions,
    "adjust": AdjustOptions,
}
