"""The options of an analysis. A name here is a Python keyword, a spec key and a flag."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from numbers import Integral
from typing import Any, Self

from engine.data.values import as_text
from engine.errors import InputError, listing, suggestion

REFERENCES = (
    "rerandomization",
    "studentized",
    "permutation",
    "integration",
    "bonferroni",
    "bonferroni_means",
)
LEARNERS = ("lasso", "forest", "boosting")

Parser = Callable[[str, Any], Any]


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _text(name: str, value: Any) -> str:
    if _is_list(value) or isinstance(value, Mapping):
        raise InputError(f"The option '{name}' takes one value, not several. Give just one.")
    return as_text(value)


def _texts(name: str, value: Any) -> tuple[str, ...]:
    items = value if _is_list(value) else [value]
    return tuple(dict.fromkeys(text for item in items if (text := _text(name, item))))


def _number(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"The option '{name}' is '{value}'. Give a number, such as 2 or 0.5.")
    return number


def _between(low: float, high: float, remedy: str) -> Parser:
    def parse(name: str, value: Any) -> float:
        if not low < (number := _number(name, value)) < high:
            raise InputError(f"The option '{name}' is {as_text(number)}. {remedy}")
        return number

    return parse


def _whole(low: int, high: int) -> Parser:
    def parse(name: str, value: Any) -> int:
        number = _number(name, value)
        if not (number.is_integer() and low <= number <= high):
            raise InputError(
                f"The option '{name}' is {value}. Give a whole number from {low:,} to {high:,}."
            )
        return int(value) if isinstance(value, Integral) else int(number)

    return parse


def _switch(name: str, value: Any) -> bool:
    text = _text(name, value).casefold()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"The option '{name}' is '{value}'. Give true or false.")
    return text in ("true", "1")


def _one_of(*choices: str) -> Parser:
    def parse(name: str, value: Any) -> str:
        if (text := _text(name, value)) not in choices:
            raise InputError(f"The option '{name}' is '{text}'. Choose from {listing(choices)}.")
        return text

    return parse


def _scale(name: str, value: Any) -> str:
    if _one_of("difference", "ratio")(name, value) == "ratio":
        raise InputError("This version has no ratio scale. Set 'scale' to 'difference'.")
    return "difference"


def _learners(name: str, value: Any) -> tuple[str, ...]:
    given = [part.strip() for text in _texts(name, value) for part in text.split(",")]
    chosen = {_one_of(*LEARNERS, "none")(name, part) for part in given}
    return tuple(learner for learner in LEARNERS if learner in chosen)


def _cuts(name: str, value: Any) -> dict[str, tuple[float, ...]]:
    """From a mapping, or from text such as `age=40,65; bmi=30`."""
    if isinstance(value, str):
        entries = [entry.rpartition("=") for entry in value.split(";") if entry.strip()]
        value = {variable: points.split(",") for variable, _, points in entries}
    if not isinstance(value, Mapping) or not all(as_text(variable) for variable in value):
        raise InputError(
            "The option 'cuts' needs a variable for each list of cut points. Write "
            'age=40,65; bmi=30 or {"age": [40, 65], "bmi": [30]}.'
        )
    cuts = {}
    for variable, points in value.items():
        numbers = {_number(name, point) for point in (points if _is_list(points) else [points])}
        if not numbers:
            raise InputError(f"The cuts of '{variable}' are empty. Give at least one cut point.")
        cuts[as_text(variable)] = tuple(sorted(numbers))
    return cuts


def _option(parse: Parser, default: Any = MISSING, needed_as: str = "") -> Any:
    return field(default=default, metadata={"parse": parse, "needed_as": needed_as})


@dataclass(frozen=True, kw_only=True)
class TrialOptions:
    """Which patients, arms and outcome are analysed. `docs/reference.md` describes each option."""

    arm: str = _option(_text, needed_as="the column that holds the treatment arm")
    treated: tuple[str, ...] = _option(_texts, ())
    control: tuple[str, ...] = _option(_texts, ())
    outcome: str = _option(_text, needed_as="the column that holds the outcome")
    event: str | None = _option(_text, None)
    time: str | None = _option(_text, None)
    horizon: float | None = _option(_between(0, math.inf, "Give a time above 0."), None)
    better: str | None = _option(_one_of("higher", "lower"), None)
    covariates: tuple[str, ...] = _option(_texts, ())
    where: str | None = _option(_text, None)
    id: str | None = _option(_text, None)
    strata: tuple[str, ...] = _option(_texts, ())
    probability: float | None = _option(
        _between(0, 1, "Give the chance of the treated arm, between 0 and 1."), None
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Check options as users give them. None and empty text stand for the default."""
        known = {option.name: option for option in fields(cls)}
        values = {}
        for name, value in given.items():
            if name not in known:
                raise InputError(f"There is no option '{name}'. {suggestion(name, known)}")
            if value is not None and not (isinstance(value, str) and not value.strip()):
                values[name] = known[name].metadata["parse"](name, value)
        for name, option in known.items():
            if option.metadata["needed_as"] and name not in values:
                raise InputError(f"'{name}' is not set. Choose {option.metadata['needed_as']}.")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Every option in JSON's types; `parse` reads it back."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: plain(item) for key, item in value.items()}
            return list(value) if isinstance(value, tuple) else value

        return {option.name: plain(getattr(self, option.name)) for option in fields(self)}


@dataclass(frozen=True, kw_only=True)
class FamilyOptions(TrialOptions):
    """A trial, and the family of subgroups that is searched in it."""

    depth: int = _option(_whole(1, 4), 2)
    min_per_arm: int = _option(_whole(1, 1_000_000), 10)
    unions: bool = _option(_switch, False)
    cuts: Mapping[str, tuple[float, ...]] | None = _option(_cuts, None)
    missing_level: bool = _option(_switch, False)


@dataclass(frozen=True, kw_only=True)
class ScreenOptions(FamilyOptions):
    """Everything that `engine.screen` takes."""

    scale: str = _option(_scale, "difference")
    reference: str = _option(_one_of(*REFERENCES), "rerandomization")
    compare: bool = _option(_switch, False)
    draws: int = _option(_whole(19, 1_000_000), 10_000)
    folds: int = _option(_whole(2, 50), 5)
    learners: tuple[str, ...] = _option(_learners, LEARNERS)
    seed: int = _option(_whole(0, 2**63), 1)
