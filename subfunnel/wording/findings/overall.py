"""The effect in all patients: the screen's own, and the one that a study report would print."""

from engine import ScreenResult
from engine.outcomes import measure_of
from subfunnel import wording

CONVENTIONAL_HELP = (
    "The same effect by the model that a study report would use, without the screen's variables. "
    "It should match the figure that the team knows. The funnel is centred on the overall effect "
    "beside it, which is adjusted for those variables."
)


def effects(result: ScreenResult) -> list[tuple[str, str]]:
    """A heading and the estimate with its interval: first the screen's, then the conventional.

    A result that was stored by version 0.1 has only the first.
    """
    scale = wording.Scale.of(result)
    name = measure_of(result.options).title if scale.ratio else scale.name
    return [(name, scale.overall(result)), *conventional(result)]


def conventional(result: ScreenResult) -> list[tuple[str, str]]:
    """A heading with the conventional model's name, and its estimate, if the result has them."""
    if not (found := result.overall.get("conventional")):
        return []
    text = wording.Scale.of(result).with_interval(found["estimate"], found["se"])
    return [(f"Conventional model, {found['model']}", text)]
