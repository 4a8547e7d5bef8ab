"""The options of the analyses that follow up a screen: the forest plot and the replication."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from engine.core.errors import InputError
from engine.options.analyses import ScreenOptions
from engine.options.base import option
from engine.options.parsers import (
    Parser,
    between,
    parse_expressions,
    parse_records,
    parse_switch,
    parse_text,
    parse_texts,
)
lazy from engine.table.values import as_text

_FACTOR = between(0, math.inf, "Give a factor above 0.")


def _pairs(name: str, value: Any, example: str, sign: str = "=") -> dict[str, Any]:
    """A mapping, its JSON, or text in which semicolons separate entries such as key=value."""
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = parse_records(name, value)[0]
    elif isinstance(value, str):
        value = dict(entry.partition(sign)[::2] for entry in value.split(";") if entry.strip())
    if not isinstance(value, Mapping) or not all(
        as_text(key) and item is not None and as_text(item) for key, item in value.items()
    ):
        raise InputError(f"The option `{name}` cannot be read. Write it like this: {example}.")
    return {as_text(key): item for key, item in value.items()}


def _groups(name: str, value: Any, example: str) -> dict[str, tuple[str, ...]]:
    """Names, each with values that no other has. In text, + separates the values."""
    found = {
        key: parse_texts(
            name, item.split("+") if isinstance(value, str) and "{" not in value else item
        )
        for key, item in _pairs(name, value, example).items()
    }
    values = [value for group in found.values() for value in group]
    if not all(found.values()) or len(set(values)) < len(values):
        raise InputError(
            f"In the option `{name}`, a value is in two groups or a group is empty. Write it like "
            f"this: {example}."
        )
    return found


def _texts(example: str, sign: str = "=") -> Parser:
    """The parser of a mapping to single texts."""
    return lambda name, value: {
        key: parse_text(name, item) for key, item in _pairs(name, value, example, sign).items()
    }


_names = _texts("age>=75: Elderly; ecog: Performance status", ":")


def _values(name: str, value: Any) -> dict[str, dict[str, tuple[str, ...]]]:
    example = "sex: F=2, M=1; arm: drug=A+B"
    return {
        column: _groups(name, item.replace(",", ";") if isinstance(item, str) else item, example)
        for column, item in _pairs(name, value, example, ":").items()
    }


def _factors(name: str, value: Any) -> dict[str, float]:
    pairs = _pairs(name, value, "weight=0.4536; days=30.44")
    return {key: _FACTOR(name, item) for key, item in pairs.items()}


@dataclass(frozen=True, kw_only=True)
class FollowingOptions(ScreenOptions):
    """A screen, and further subgroups that the team names."""

    subgroups: tuple[str, ...] = option(
        parse_expressions, (), "Further subgroups, as expressions such as age>=75 & sex=F."
    )
    rename: Mapping[str, str] | None = option(
        _names,
        None,
        "The team's names for subgroups or variables, such as age>=75: Elderly; ecog: Fitness.",
    )

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        """`subgroups` may also be a mapping from each one's name to its expression."""
        if isinstance(named := given.get("subgroups"), Mapping):
            names = {parse_text("subgroups", text): name for name, text in named.items()}
            rename = names | _names("rename", given.get("rename") or {})
            given = {**given, "subgroups": list(names), "rename": rename}
        return super().parse(given)

    def of_screen(self) -> dict[str, Any]:
        """Those that `screen` takes. Learners that were left to their default stay so."""
        own = {name: getattr(self, name) for name in ScreenOptions.names()}
        return own | ({"learners": None} if self.learners == ScreenOptions.learners else {})


@dataclass(frozen=True, kw_only=True)
class ForestOptions(FollowingOptions):
    """Everything that `forest` takes."""

    QUESTION = "What is the effect in the planned subgroups?"

    planned: tuple[str, ...] = option(
        parse_expressions,
        (),
        "What the forest plot shows, in order: columns, each with all its levels, and expressions.",
        unset="the covariates",
    )
    shrunken: bool = option(
        parse_switch, True, "Add shrunken estimates to the forest plot.", unset="yes"
    )
    region: str | None = option(
        parse_text, None, "The column of the regions or countries, whose consistency is assessed."
    )
    regions: Mapping[str, tuple[str, ...]] | None = option(
        partial(_groups, example="Europe=DE+FR; Asia=JP+KR"),
        None,
        "Values of the region column that are pooled under a name, such as Europe=DE+FR; "
        "Asia=JP+KR. Any other value is a region by itself.",
    )
    retention: float = option(
        between(0, 1, "Give a share between 0 and 1, such as 0.5."),
        0.5,
        "The share of the overall effect that a region should retain.",
    )


@dataclass(frozen=True, kw_only=True)
class ReplicateOptions(FollowingOptions):
    """Everything that `replicate` takes. The screen's options are those of the first trial."""

    QUESTION = "Does it hold in a second trial?"

    alpha: float = option(
        between(0, 0.5, "Give a one-sided level between 0 and 0.5, such as 0.025."),
        0.025,
        "The greatest chance that the second trial confirms any finding that is false.",
    )
    second_columns: Mapping[str, str] | None = option(
        _texts("age=AGE; site=none"),
        None,
        "What the second trial calls a column of the first, or none to do without it, such as "
        "age=AGE; site=none.",
    )
    second_values: Mapping[str, Mapping[str, tuple[str, ...]]] | None = option(
        _values,
        None,
        "How the second trial writes values of the first, such as sex: F=2, M=1; arm: drug=A+B.",
    )
    second_factors: Mapping[str, float] | None = option(
        _factors,
        None,
        "What a column of the second trial is multiplied by to get the first's unit, such as "
        "weight=0.4536. A factor of 1 says that the units are the same.",
    )
    second_where: str | None = option(
        parse_text,
        None,
        "The row filter of the second trial, in its own names and values, or all for none.",
        unset="that of the first",
    )
    second_overrule: tuple[str, ...] = option(
        parse_texts, (), "The keys of doubts about the second trial that the team sets aside."
    )
