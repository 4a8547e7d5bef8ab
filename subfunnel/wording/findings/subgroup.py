"""One subgroup's numbers, the same in the detail pane and in the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from engine import ScreenResult
from engine.analyses.rows import SubgroupRow
from engine.options.flat import lookup
from engine.outcomes import kind_of, measure_of
from subfunnel import wording
from subfunnel.wording.findings import overall, shrinking

UNADJUSTED, ADJUSTED = "Unadjusted effect", "Adjusted effect"

SHRUNKEN = "Shrunken estimate"
SHRUNKEN_HELP = (
    "The effect to expect in new patients of this subgroup. It is drawn towards the overall effect "
    "as far as chance could explain the difference. For a point of the funnel, that allows for the "
    "search. The interval also holds if this is the one subgroup that really differs."
)
INTERVAL_HELP = (
    "This is the point in the funnel. Its interval is for this subgroup alone, and does not allow "
    "for the search."
)

_OVERSTATED = "An extreme subgroup tends to overstate its difference."
_MOST_ALIASES = 5
_SIDES = ("treated", "control")


@dataclass(frozen=True)
class Estimate:
    """An estimate as text. Its `interval` is empty if the result has none."""

    name: str
    value: str
    interval: str


def estimates(result: ScreenResult, row: SubgroupRow) -> list[Estimate]:
    """The subgroup's own effect, and then the shrunken one if the result has it."""
    scale = wording.Scale.of(result)

    def as_text(name: str, key: str, start: str, kind: str) -> Estimate:
        limits = lookup(row, f"{start}lower"), lookup(row, f"{start}upper")
        is_known = not all(map(wording.is_blank, limits))
        interval = f"95% {kind} {scale.limits(*limits)}" if is_known else ""
        return Estimate(name, scale.text(lookup(row, key)), interval)

    name = overall.measure(result) + ", adjusted" * overall.is_adjusted(result)
    name += ", approximate" * scale.ratio
    found = [as_text(name, "estimate", "", "CI")]
    if not wording.is_blank(row["shrunken"]):
        found.append(as_text(SHRUNKEN, "shrunken", "shrunken_", "interval"))
    return found


def caveat(row: SubgroupRow) -> str:
    """What must be said wherever one subgroup's `estimates` are shown."""
    if reason := row.get("reason"):
        return f"This subgroup has no estimate: {reason}."
    if shrinking.is_turned(row):
        return (
            "The observed and the shrunken estimate lie on opposite sides of no effect. The "
            "shrunken one does not show safety."
        )
    if wording.is_blank(row["shrunken"]):
        return _OVERSTATED
    if wording.is_blank(row["p_value"]):
        return (
            "It is shrunk as if planned. If the funnel suggested it, expect a smaller difference."
        )
    return f"{_OVERSTATED} Shrinking allows for that."


def caveats(rows: Sequence[SubgroupRow]) -> str:
    """The same for a table of screened subgroups."""
    is_shrunken = not all(wording.is_blank(row["shrunken"]) for row in rows)
    remedy = ["Shrinking allows for that."] * is_shrunken
    return " ".join([_OVERSTATED, *remedy, *shrinking.caution(rows)])


def intervals(scale: wording.Scale, table: pd.DataFrame, start: str = "") -> list[str]:
    """Each row's interval as text, or the shrunken one with the `start` "shrunken_".

    It is empty where there is none.
    """
    lower, upper = (scale.texts(table[start + end]) for end in ("lower", "upper"))
    return [
        "" if wording.NOT_ESTIMABLE in pair else " to ".join(pair)
        for pair in zip(lower, upper, strict=True)
    ]


def has_shrunken(result: ScreenResult) -> bool:
    """Whether its subgroups have shrunken estimates."""
    return bool(result.subgroups["shrunken"].notna().any())


def effect_heading(result: ScreenResult) -> str:
    """The heading of a column of subgroups' effects, with their intervals if it has any."""
    return "Effect (95% CI)" if result.subgroups["lower"].notna().any() else "Effect"


def evidence(result: ScreenResult, row: SubgroupRow) -> dict[str, str]:
    """The subgroup's T, p and S as text. One that was not screened has only a T."""
    smallest, p = result.homogeneity.distribution.smallest_p, row["p_value"]
    screened = not wording.is_blank(p)
    return {
        "T": "–" if wording.is_blank(row["t"]) else wording.signed(row["t"], 2),
        "p": wording.p_text(p, smallest),
        "S": wording.s_text(p, smallest) if screened else "–",
    }


def _summaries(result: ScreenResult) -> dict[str, str]:
    """The key of each arm's mean, risk or rate. A user's own effect has none."""
    return {
        side: f"mean_{side}"
        for side in _SIDES
        if lookup(result.overall, f"mean_{side}") is not None
    }


def numbers(result: ScreenResult, row: SubgroupRow) -> list[list[str]]:
    """Rows of a name, the subgroup's value and the complement's. The funnel's effect is first."""
    scale, arms = wording.Scale.of(result), wording.Scale.of_summaries(result)

    def counts(name: str, key: str, total_key: str) -> Iterator[list[str]]:
        for side in _SIDES:
            inside, total = lookup(row, key + side), lookup(result.patients, total_key + side)
            if total is not None:
                yield [f"{name}, {side}", f"{inside:,.0f}", f"{total - inside:,.0f}"]

    def both(name: str, key: str, shown: wording.Scale) -> list[str]:
        return [name, shown.text(lookup(row, key)), shown.text(lookup(row, f"complement_{key}"))]

    rows = []
    if result.homogeneity.reference != "bonferroni_means":
        name = ADJUSTED if overall.is_adjusted(result) else "Effect"
        rows.append(both(name + " (approximate)" * scale.ratio, "estimate", scale))
    rows += [] if scale.ratio else [both(UNADJUSTED, "unadjusted", scale)]
    for key, measure in wording.exact_ratios(result).items():
        exact = wording.Scale.unadjusted(result, measure)
        rows.append(both(exact.name, key, exact))
    rows += [both(f"{arms.name}, {side}", key, arms) for side, key in _summaries(result).items()]
    return [*rows, *counts("Patients", "n_", ""), *counts("Events", "events_", "events_")]


def notes(result: ScreenResult, row: SubgroupRow) -> list[str]:
    """What a reader of the `numbers` should know, such as why one of them is not estimable."""

    def blank(*keys: str) -> bool:
        return any(
            wording.is_blank(lookup(row, side + key))
            for key in keys
            for side in ("", "complement_")
        )

    if "reason" in row:  # the `caveat` gives it
        return []
    found = []
    if blank(*_summaries(result).values()):
        found.append(f"Not estimable: {kind_of(result.options).no_summary}.")
    if blank(*wording.exact_ratios(result)):
        found.append(
            "A ratio is not estimable if it is 0 or infinite, as when an arm has no events."
        )
    if measure_of(result.options).is_ratio and row["estimate"] * row["unadjusted"] < 0:
        found.append(
            "The adjusted and the unadjusted ratio lie on different sides of 1. The adjusted one "
            "is approximate, so do not read from it which arm is ahead here."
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
