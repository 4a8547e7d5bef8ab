"""The effect in all patients: the one that a study report would print, and the funnel's centre."""

from engine import ScreenResult
from engine.doubts import standing
from engine.outcomes import kind_of, measure_of
from subfunnel import wording
from subfunnel.wording.findings import forest, patients, shrinking

CENTRE_HELP = (
    "Every subgroup in the funnel is compared with this estimate. Adjusting for the screen's "
    "variables removes chance imbalance, so it can differ a little from the conventional estimate, "
    "which comes from the model that a study report would use."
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
    """Headings and estimates with intervals: the conventional one, then the funnel's centre."""
    adjustment = ("adjusted" if is_adjusted(result) else "not adjusted") + " for baseline variables"
    centre = wording.Scale.of(result).overall(result)
    if not (found := result.overall["conventional"]):
        return [(f"{measure(result)}, {adjustment}", centre)]
    heading, estimate = (
        f"{measure(result)}; conventional model, {found['model']}",
        found["estimate"],
    )
    shown = forest.scale_of(result, found["se"] or result.overall["se"])
    reason = found["reason"]
    text = f"no estimate, since {reason}" if estimate is None and reason else shown.text(estimate)
    if found["interval"]:
        text += f" (95% CI {shown.limits(found['lower'], found['upper'])})"
    if found["interval"] not in forest.USUAL_INTERVALS:
        heading += f"; few events: {found['interval']} interval"
    return [(heading, text), (f"The funnel's centre, {adjustment}", centre)]


def better_arm(result: ScreenResult) -> str:
    """Which arm did better by the conventional estimate; nothing without one, or with a doubt."""
    found, options = result.overall["conventional"], wording.titled(result)
    if not found or not found["interval"] or standing(result.doubts):
        return ""
    lower, upper = found["lower"], found["upper"]
    estimate = shrinking.signed_effect(found["estimate"], lower)
    if abs(estimate) <= 1e-9 * result.overall["se"]:
        return "The arms did equally well."
    arm = wording.favoured(options, measure_of(options))[estimate < 0]
    is_clear = (lower is not None and lower > 0) or (upper is not None and upper < 0)
    said = f"{arm} did better" + ", possibly by chance" * (not is_clear)
    if not wording.is_assumed(options):
        return f"{said}."
    good = kind_of(options).good(options)
    return f"If {good[0].lower()}{good[1:]} good, {said}."


def conclusion(result: ScreenResult) -> str:
    """What is good for the patient, and which arm did better."""
    return f"{wording.good_direction(wording.titled(result))} {better_arm(result)}".strip()


def remarks(result: ScreenResult) -> list[str]:
    """What a reader needs beside the `effects`: missing outcomes, and why the two may differ."""
    found = patients.missing(result.options, result.patients)
    usual = block["estimate"] if (block := result.overall["conventional"]) else None
    own = result.overall["estimate"]
    is_modelled = measure_of(result.options).is_ratio and "model" in result.outcome_models
    if is_modelled and usual and own / usual > 1 and abs(own - usual) > result.overall["se"]:
        found.append(
            "The adjusted ratio compares patients with the same baseline variables. Where those "
            "predict the outcome, it lies further from 1 than the conventional ratio does."
        )
    return found
