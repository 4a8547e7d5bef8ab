"""Doubts in words. One that stands takes the place of the verdict wherever a result is shown."""

from collections.abc import Sequence

from engine.doubts import Doubt

Doubts = Sequence[Doubt]

NO_VERDICT = "No verdict: this result is in doubt."

_OVERRULED = "The team overruled a doubt"


def overruled(doubts: Doubts, notes: Sequence[str] = ()) -> list[str]:
    """A caution for each doubt that the team set aside, with any reason that the `notes` give."""
    cautions = []
    for doubt in doubts:
        start = note(doubt, "")
        reasons = [
            f" Reason: {text.removeprefix(start)}" for text in notes if text.startswith(start)
        ]
        if doubt["overruled"]:
            cautions.append(f"{_OVERRULED}. {doubt['message']}{''.join(reasons)}")
    return cautions


def note(doubt: Doubt, reason: str) -> str:
    """What the record keeps when a doubt is overruled."""
    return f"{_OVERRULED} ({doubt['key']}): {reason.strip()}"
