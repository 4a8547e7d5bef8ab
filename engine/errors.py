"""The one error that users are meant to see, and phrases for its messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The data or the options cannot be analysed. The message names the cause and a remedy."""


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
