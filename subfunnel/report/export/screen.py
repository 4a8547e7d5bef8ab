"""The table of a screen's subgroups."""

from engine import ScreenResult
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.report.export import columns
from subfunnel.report.export.columns import Sheets, converted, held_as, said

_LATER = ("lower", "upper", "shrunken", "shrunken_lower", "shrunken_upper")
_INTERVAL = "the effect's 95% confidence interval, which does not allow for the search"
_MEANINGS = {
    **columns.COMMON,
    "variables": "The columns that define the subgroup.",
    "levels": "The conditions that define the subgroup.",
    "aliases": "Other definitions of the very same patients.",
    "effective_size": "The subgroup's place on the funnel's axis of size.",
    "t": "The subgroup's distance from the overall effect, in standard errors.",
    "p_value": "How often some screened subgroup would lie this far from the overall effect, if "
    "the effect were the same for all. It does not test whether the treatment works.",
    "s_value": "The same p-value as −log₂ p: that many heads in a row are as surprising.",
}


def sheets(result: ScreenResult) -> Sheets:
    table = columns.with_last(result.subgroups, *_LATER)
    scale, arms = wording.Scale.of(result), wording.Scale.of_summaries(result)
    direction, unit = columns.compared(scale), held_as(scale)
    # The name, the meaning and the scale of each number that the complement has too.
    effects = {
        "estimate": (scale.name, f"{scale.name}, {direction}: the funnel's point.", scale),
        "unadjusted": (
            "Unadjusted effect",
            f"{measure_of(result.options).title} without baseline variables, {direction}.",
            scale,
        ),
    }
    meanings = _MEANINGS | columns.limit_meanings("{}", _INTERVAL, unit)
    meanings |= columns.shrunken_meanings(unit)
    for key, measure in wording.exact_ratios(result).items():
        exact = wording.Scale.unadjusted(result, measure)
        effects[key] = (exact.name, f"{exact.name}, treated over control.", exact)
        for prefix in ("", "complement_"):
            meanings[f"{prefix}{key}_se"] = (
                f"The standard error of the logarithm {prefix}{key}. Empty with clusters."
            )
    for side in ("treated", "control"):
        effects[f"mean_{side}"] = (f"{arms.name}, {side}", f"{arms.name} in the {side} arm.", arms)
    for key, (_, meaning, own) in effects.items():
        meanings[key] = said(meaning, held_as(own))
        meanings[f"complement_{key}"] = said(f"As {key}, for all other patients.", held_as(own))
    effect, *others = (
        converted(name, meaning, table[key], own)
        for key, (name, meaning, own) in effects.items()
        if key != measure_of(result.options).column and table[key].notna().any()
    )
    rest = "The effect in all patients outside the subgroup."
    shown = [
        *columns.copies(table, {"label": "Subgroup"}, meanings),
        *columns.counts(table),
        effect,
        *columns.limits(table, "{}", "", _INTERVAL, scale),
        *columns.shrunken(table, scale),
        *others,
        converted("Effect in all other patients", rest, table["complement_estimate"], scale),
        *columns.copies(table, {"t": "T", "p_value": "p", "s_value": "S"}, meanings),
    ]
    return Sheets(table, meanings, shown)
