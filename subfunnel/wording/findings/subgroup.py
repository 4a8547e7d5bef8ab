"""One subgroup's numbers, the same in the detail pane and in the report."""

from collections.abc import Mapping
from typing import Any

from engine import ScreenResult
from subfunnel import wording

UNADJUSTED, ADJUSTED = "Unadjusted effect", "Adjusted effect"
NOT_SCREENED = "not screened"

_MOST_ALIASES = 5


def evidence(result: ScreenResult, row: Mapping[str, Any]) -> dict[str, str]:
    smallest, p = result.homogeneity.distribution.smallest_p, row["p_value"]
    screened = not wording.is_blank(p)
    return {
        "T": wording.signed(row["t"], 2),
        "p": wording.p_text(p, smallest),
        "S": wording.s_text(p, smallest) if screened else "–",
    }


def numbers(result: ScreenResult, row: Mapping[str, Any]) -> list[list[str]]:
    """Rows of a name, the subgroup's value and the complement's."""
    scale, arms, sides = (
        wording.Scale.of(result),
        wording.Scale.of_summaries(result),
        ("treated", "control"),
    )

    def counts(name: str, field: str, total: str) -> list[list[str]]:
        return [
            [
                f"{name}, {side}",
                f"{row[field + side]:,.0f}",
                f"{result.patients[total + side] - row[field + side]:,.0f}",
            ]
            for side in sides
        ]

    def both(name: str, field: str, shown: wording.Scale) -> list[str]:
        return [name, shown.text(row[field]), shown.text(row[f"complement_{field}"])]

    rows = counts("Patients", "n_", "")
    rows += [] if result.outcome_kind == "continuous" else counts("Events", "events_", "events_")
    rows += [both(f"{arms.name}, {side}", f"mean_{side}", arms) for side in sides]
    for name in wording.exact_ratios(result):
        rows.append(
            both(
                wording.Scale.unadjusted(result, wording.exact_ratios(result)[name]).name,
                name,
                wording.Scale.unadjusted(result, wording.exact_ratios(result)[name]),
            )
        )
    rows += [] if scale.ratio else [both(UNADJUSTED, "unadjusted", scale)]
    if result.homogeneity.reference != "bonferroni_means":
        rows.append(both(ADJUSTED + " (approximate)" * scale.ratio, "estimate", scale))
    return rows


def notes(result: ScreenResult, row: Mapping[str, Any]) -> list[str]:
    def blank(*fields: str) -> bool:
        return any(
            wording.is_blank(row[side + field]) for field in fields for side in ("", "complement_")
        )

    found = []
    if blank("mean_treated", "mean_control"):
        censored = result.outcome_kind == "time_to_event"
        reason = (
            "in one arm, nobody there is followed to the horizon"
            if censored
            else "an arm has no patients there"
        )
        found.append(f"Not estimable: {reason}.")
    if blank(*wording.exact_ratios(result)):
        found.append(
            "A ratio is not estimable if it is 0 or infinite, as when an arm has no events."
        )
    if aliases := row["aliases"]:
        more = f"; and {len(aliases) - _MOST_ALIASES:,} more" if aliases[_MOST_ALIASES:] else ""
        found.append(f"The same patients: {'; '.join(aliases[:_MOST_ALIASES])}{more}.")
    if wording.is_blank(row["p_value"]):
        found.append(
            "This subgroup is outside the screened family, so the bands and p-values do not cover "
            "it."
        )
    return found
