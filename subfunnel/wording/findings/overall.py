"""The effect in all patients: the screen's own, and the one that a study report would print."""

from engine import ScreenResult
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.wording.findings import forest, patients

CONVENTIONAL_HELP = (
    "The same effect by the model that a study report would use, without the screen's variables. "
    "It should match the figure that the team knows. The funnel is centred on the overall effect "
    "beside it, which can be adjusted for those variables."
)


def measure(result: ScreenResult) -> str:
    """The measure of the result's effects, with its unit and its horizon."""
    own = measure_of(result.options)
    if not own.is_ratio:
        return wording.Scale.of(result).name
    return own.title + " over all follow-up" * bool(result.options["time"])


def is_adjusted(result: ScreenResult) -> bool:
    """Whether the effects in the funnel are adjusted for the screen's variables."""
    is_plain = result.homogeneity.reference == "bonferroni_means" or result.options.get("effect")
    return bool(result.options["learners"]) and not is_plain


def effects(result: ScreenResult) -> list[tuple[str, str]]:
    """A heading and the estimate with its interval: the screen's, then any conventional."""
    adjustment = "adjusted" if is_adjusted(result) else "not adjusted"
    heading = f"{measure(result)}, {adjustment} for baseline variables"
    return [(heading, wording.Scale.of(result).overall(result)), *conventional(result)]


def conventional(result: ScreenResult) -> list[tuple[str, str]]:
    """A heading with the conventional model's name, and its estimate, if the result has them."""
    if not (found := result.overall["conventional"]):
        return []
    heading, estimate = f"Conventional model, {found['model']}", found["estimate"]
    shown = forest.scale_of(result, found["se"] or result.overall["se"])
    reason = found["reason"]
    text = f"no estimate, since {reason}" if estimate is None and reason else shown.text(estimate)
    if found["interval"]:
        text += f" (95% CI {shown.limits(found['lower'], found['upper'])})"
    if found["interval"] not in forest.USUAL_INTERVALS:
        heading += f"; few events: {found['interval']} interval"
    return [(heading, text)]


def remarks(result: ScreenResult) -> list[str]:
    """What a reader needs beside the `effects`: missing outcomes, and why the two may differ."""
    found = patients.missing(result.options, result.patients)
    usual = block["estimate"] if (block := result.overall["conventional"]) else None
    own = result.overall["estimate"]
    is_modelled = measure_of(result.options).is_ratio and "model" in result.outcome_models
    if is_modelled and usual and own / usual > 1 and abs(own - usual) > result.overall["se"]:
        found.append(
            "The overall ratio compares patients with the same baseline variables. Where those "
            "predict the outcome, it lies further from 1 than the conventional ratio does."
        )
    return found
