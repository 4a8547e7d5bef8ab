"""The one error that users are meant to see, its remedies, and phrases for its messages.

A message puts an option in backticks and a user's column or value in single quotes, so that a page
can show the name of a control in place of the option.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, Self


@dataclass(frozen=True)
class Remedy:
    """A change that settles a problem, and the few words that a button for it would carry.

    `options` replace those of the analysis. `reading` is added to those of `read_table`.
    """

    label: str
    options: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)


class InputError(ValueError):
    """The data or the options cannot be analysed. The message names the cause and a remedy."""

    def __init__(self, message: str = "", *remedies: Remedy) -> None:
        super().__init__(message)
        self.remedies = remedies


class Advice(str):
    """The text of a warning, with the changes that would settle it."""

    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, *remedies: Remedy) -> Self:
        advice = super().__new__(cls, text)
        advice.remedies = remedies
        return advice


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote the first few values and count the rest."""
    texts = [str(value) for value in values]
    shown = ", ".join(f"'{text[:60]}'" for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the known ones."""
    names = {name.casefold(): name for name in known}
    nearest = get_close_matches(wrong.casefold(), names, n=1)
    if nearest:
        return f"Did you mean '{names[nearest[0]]}'?"
    return f"Choose from {listing(names.values(), 12)}."
