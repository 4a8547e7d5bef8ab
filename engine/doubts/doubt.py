"""What a doubt is, and how a team overrules one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, TypedDict

from engine.core.errors import InputError, Remedy, listing

KINDS = (
    "imbalance",
    "outcome",
    "later",
    "repeats",
    "arm",
    "clusters",
    "exclusions",
    "removed",
    "allocation",
    "effects",
    "treatment",
    "frequency",
    "exposure",
)

_KIND = "|".join(KINDS)


class Doubt(TypedDict):
    """An entry of a result's `doubts`. Its `key`, put in the option `overrule`, overrules it."""

    key: str
    columns: list[str]
    message: str
    remedies: list[dict[str, Any]]
    overruled: bool


def doubt(kind: str, columns: Sequence[str], message: str, *remedies: Remedy) -> Doubt:
    """A standing doubt. Remedies that would change nothing are left out."""
    return Doubt(
        key=f"{kind}:{'+'.join(columns)}",
        columns=list(columns),
        message=message,
        remedies=[asdict(remedy) for remedy in remedies if remedy.options or remedy.reading],
        overruled=False,
    )


def overruling_keys(given: Iterable[str]) -> list[str]:
    """The keys in the option `overrule`, where one text may hold several."""
    keys = [key for text in given for key in re.split(rf",\s*(?=(?:{_KIND})(?:[:,]|$))", text)]
    for key in keys:
        if key.partition(":")[0] not in KINDS:
            raise InputError(
                f"'{key}' in `overrule` is no doubt. Give a doubt's key, or one of "
                f"{listing(KINDS)}."
            )
    return keys


def is_overruled(found: Doubt, keys: Sequence[str]) -> bool:
    """Whether the keys cover all of its columns. A kind alone covers every doubt of that kind."""
    kind = found["key"].partition(":")[0]
    covered = "".join(f"+{key.partition(':')[2]}+" for key in keys if key.startswith(f"{kind}:"))
    return kind in keys or all(f"+{name}+" in covered for name in found["columns"])


def standing(doubts: Iterable[Doubt]) -> list[Doubt]:
    """The doubts that nobody has overruled."""
    return [entry for entry in doubts if not entry["overruled"]]


def as_warnings(doubts: Iterable[Doubt]) -> list[str]:
    """Standing doubts are among a result's `warnings` too, for programs that read only those."""
    return [entry["message"] for entry in standing(doubts)]


def other_warnings(warnings: Iterable[str], doubts: Iterable[Doubt]) -> list[str]:
    """A result's warnings without those that repeat its doubts."""
    said = set(as_warnings(doubts))
    return [text for text in warnings if text not in said]
