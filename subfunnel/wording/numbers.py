"""Numbers as text."""

import math
from datetime import datetime


def is_blank(value: float | None) -> bool:
    """Whether a number does not exist: NaN in a table, or None in JSON."""
    return value is None or math.isnan(value)


def p_text(p: float | None, smallest: float = 0.0) -> str:
    """Two significant digits; "≤" marks the smallest p-value that the method can resolve."""
    if p is None or is_blank(p):
        return "–"
    text = f"{p:#.2g}" if p >= 0.00095 else f"{p:.2g}" if p >= 0.0000995 else f"{p:.1e}"
    return ("≤ " if p <= smallest else "") + ("1.00" if text == "1.0" else text)


def s_text(p: float, smallest: float = 0.0) -> str:
    """The S-value of `p`; ">" marks a lower bound."""
    return ("> " if p <= smallest else "") + f"{0.0 - math.log2(p):.1f}"


def equation(symbol: str, text: str) -> str:
    """A symbol with its value or its bound, such as "S = 4.2" or "S > 13.3"."""
    return f"{symbol} {text}" if text[0] in "≤>" else f"{symbol} = {text}"


def signed(value: float, decimals: int) -> str:
    """A number with a real minus sign, which a value that rounds to zero does not get."""
    return f"{value:z,.{decimals}f}".replace("-", "−")


def count(number: int, noun: str) -> str:
    """A number with its noun, in the plural where that is due."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_arm(patients: int, events: float | None) -> str:
    """An arm's patients, and its events if the outcome has any."""
    return f"{patients:,}" + (
        f" ({count(int(events or 0), 'event')})" if not is_blank(events) else ""
    )


def when(moment: str) -> str:
    """A moment in ISO format, as a date and time in the local zone."""
    return datetime.fromisoformat(moment).astimezone().strftime("%d %b %Y, %H:%M")
