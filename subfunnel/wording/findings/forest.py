"""What is the effect in the planned subgroups, and are the regions consistent?"""

import re
from dataclasses import dataclass

from engine import ForestResult
from engine.analyses.blocks import RegionalConsistency
from engine.analyses.result import Result, strict
from engine.analyses.rows import ForestRow, GroupRow
from engine.options.flat import lookup
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.wording.findings import shrinking
from subfunnel.wording.findings.finding import Finding, TextTable

USUAL_INTERVALS = (None, "Wald", "t")
SPARSE_MARK = "†"
SHRUNKEN_FROM = {
    "rows": "A shrunken estimate is the row's own, drawn towards the effect in all patients as far "
    "as chance could explain the difference. It takes the subgroup to be planned. For one that was "
    "picked from the funnel, use the shrunken estimate there, which allows for the search.",
    "screen": "A shrunken estimate starts from the screen's adjusted effect, and is drawn towards "
    "that of all patients as far as the trial's evidence warrants.",
}
_SMALLEST_P = 0.0001


@dataclass(frozen=True)
class Entry:
    """One line of the plot and of its table. A variable's heading has no `row`."""

    name: str
    row: ForestRow | None = None
    p_value: str = ""
    is_level: bool = False


def scale_of(result: Result, se: float | None) -> wording.Scale:
    """The scale of a result's measure, with the decimals that an error of `se` warrants."""
    measure = measure_of(result.options)
    if measure.is_ratio:
        return wording.Scale.of_ratio(measure.title)
    return wording.Scale.of_display(measure.display(wording.titled(result)), se or 0.0)


def scale(result: ForestResult) -> wording.Scale:
    """The scale of the forest's effects."""
    return scale_of(result, result.rows["se"].fillna(0)[0])


def has_shrunken(result: ForestResult) -> bool:
    """Whether there are shrunken estimates to show."""
    return bool(result.rows["shrunken"].notna().any())


def heading(result: ForestResult, variable: str) -> str:
    """What the team calls a variable."""
    names = result.options["rename"] or {}
    return str(names.get(variable) or result.titles.get(variable, variable))


def entries(result: ForestResult) -> list[Entry]:
    """The whole trial, and then each variable above its levels and each further subgroup."""
    whole, *rows = strict(result.rows)
    found = [Entry(whole["label"], whole)]
    for test in result.interactions:
        own = [row for row in rows if row["item"] == test["item"]]
        p = _p_text(test["p_value"])
        if (variable := own[0]["variable"]) is None:
            found.append(Entry(own[0]["label"], own[0], p))
            continue
        title = result.titles.get(variable, variable)
        found.append(Entry(heading(result, variable), None, p))
        found += [Entry(_level(row["label"], title), row, is_level=True) for row in own]
    return found


def _level(label: str, title: str) -> str:
    """A level's label without its variable, which stands above it."""
    if between := re.fullmatch(rf"(\S+) < {re.escape(title)} ≤ (\S+)", label):
        return f"> {between[1]} to {between[2]}"
    short = re.fullmatch(rf"{re.escape(title)} (?:= |is |(?=[≤>]))(.+)", label)
    return short[1] if short else label


def count_heads(result: ForestResult) -> tuple[str, str, str]:
    """The names of the treated and the control arm, and what their columns count."""
    options, events = wording.titled(result), result.patients["events_treated"] is not None
    treated, control = (wording.arm_name(options, side) for side in ("treated", "control"))
    return treated, control, "events/patients" if events else "patients"


def counts(row: GroupRow, side: str) -> str:
    """An arm's events and patients, such as "4/31", or its patients alone."""
    events, patients = lookup(row, f"events_{side}"), f"{lookup(row, f'n_{side}'):,}"
    return patients if events is None else f"{int(events):,}/{patients}"


def effect(row: GroupRow, shown: wording.Scale) -> str:
    """The conventional estimate and its interval. A ratio of 0 or infinity has one limit."""
    estimate, lower, upper = row["estimate"], row["lower"], row["upper"]
    if lower is None and upper is None:
        return "no estimate"
    mark = SPARSE_MARK * (row.get("interval") not in USUAL_INTERVALS)
    value = shown.text(estimate) if estimate is not None else "0" if lower is None else "∞"
    return f"{value} ({shown.limits(lower, upper)}){mark}"


def shrunken(row: ForestRow, shown: wording.Scale) -> str:
    """The shrunken estimate and its interval."""
    return "–" if row["shrunken"] is None else shown.with_limits(row, "shrunken")


def footnotes(result: ForestResult) -> list[str]:
    """The model, the intervals and the test, in few words."""
    found = [f"Model, fitted to each subgroup alone: {result.model}."]
    fitted = result.rows[result.rows["estimate"].notna()]
    for model in dict.fromkeys(fitted["model"]):
        if model != result.model:
            count = wording.count(int((fitted["model"] == model).sum()), "subgroup")
            found.append(f"In {count}, because of the size of the strata there: {model}.")
    found.append("The 95% intervals do not allow for the number of subgroups.")
    if sparse := [
        method for method in result.rows["interval"].unique() if method not in USUAL_INTERVALS
    ]:
        found.append(f"{SPARSE_MARK} Few events: {' or '.join(sparse)} interval.")
    if tests := dict.fromkeys(test["test"] for test in result.interactions):
        further = result.rows["variable"][1:].isna().any()
        found.append(
            f"Interaction p: {' or '.join(tests)} test of one effect in a variable's levels"
            + (", or in a subgroup and all other patients." if further else ".")
        )
    return found + shrinking.caution(strict(result.rows))


def finding(result: ForestResult) -> Finding:
    """The result in words, with a table of the subgroups and one of any regions."""
    shown, options, more = scale(result), wording.titled(result), has_shrunken(result)
    treated, control, counted = count_heads(result)
    header = ["Subgroup", f"{treated}, {counted}", f"{control}, {counted}", "Effect (95% CI)"]
    header += [*["Shrunken (95% interval)"] * more, "Interaction p"]
    lines = []
    for entry in entries(result):
        cells = [""] * (3 + more)
        if row := entry.row:
            cells = [counts(row, "treated"), counts(row, "control"), effect(row, shown)]
            cells += [shrunken(row, shown)] * more
        lines.append(["\N{EM SPACE}" * entry.is_level + entry.name, *cells, entry.p_value])
    tables = [TextTable(f"{wording.comparison(options)}. {shown.name}", header, lines)]
    notes = [" ".join(footnotes(result)), *_reasons(result)]
    if more:
        notes.append(SHRUNKEN_FROM[result.shrunken_from])
    elif result.shrunken_reason:
        notes.append(f"There are no shrunken estimates. {result.shrunken_reason}")
    explanation = _tests(result)
    if result.regions:
        tables.append(_region_table(result, result.regions))
        explanation += f" {regions_sentence(result)}"
        notes.append(_region_note(result))
    whole = strict(result.rows)[0]
    since = f", since {whole['reason']}" if whole["lower"] is whole["upper"] is None else ""
    overall = (
        f"{shown.name} in all patients: {effect(whole, shown).removesuffix(SPARSE_MARK)}{since}."
    )
    return Finding(
        f"{overall} {wording.good_direction(options)}", explanation.strip(), tables, notes
    )


def _p_text(p: float | None) -> str:
    """As a study report prints it."""
    return wording.p_text(p if p is None else max(p, _SMALLEST_P), _SMALLEST_P)


def _tests(result: ForestResult) -> str:
    tested = [test for test in result.interactions if test["p_value"] is not None]
    if not tested:
        return ""
    least = min(tested, key=lambda test: test["p_value"] or 0.0)
    row = result.rows[result.rows["item"] == least["item"]].iloc[0]
    name = heading(result, row["variable"]) if row["variable"] else row["label"]
    p = _p_text(least["p_value"])
    said = (
        f"The smallest of {len(tested):,} interaction p-values is {p}, for {name}; it does not "
        "allow for their number."
        if tested[1:]
        else f"The interaction p-value for {name} is {p}."
    )
    return f"{said} Compare a subgroup with the effect in all patients, not with no effect."


def _reasons(result: ForestResult) -> list[str]:
    """Why rows have no estimate, and why variables have no test or one of fewer levels."""
    rows = result.rows[result.rows["reason"].notna()]
    found = [
        f"No estimate, since {reason}: {'; '.join(own['label'])}."
        for reason, own in rows.groupby("reason", sort=False)
    ]
    if any(test["left_out"] and not test["reason"] for test in result.interactions):
        found.append("An interaction test leaves out the levels that it has no interval for.")
    untested: dict[str, list[str]] = {}
    for test in result.interactions:
        if test["reason"]:
            untested.setdefault(test["reason"], []).append(heading(result, test["item"]))
    return found + [
        f"No interaction test, since {reason}: {'; '.join(names)}."
        for reason, names in untested.items()
    ]


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{wording.signed(100 * share, 0)}%"


def chance_text(chance: float | None) -> str:
    """A chance, which is never called certain or impossible."""
    if chance is None:
        return "–"
    return "> 99%" if chance > 0.99 else "< 1%" if chance < 0.01 else f"{chance:.0%}"


def regions_sentence(result: ForestResult) -> str:
    """How many regions are reversed or retain too little, beside what chance gives."""
    if (regions := result.regions) is None:
        return ""
    if regions["reason"]:
        return f"The regions' consistency is not assessed. {regions['reason']}."
    counted = sum(row["reversed"] is not None for row in regions["rows"])
    lacking, limit = len(regions["rows"]) - counted, _percent(result.options["retention"])
    return (
        f"The effect is reversed in {regions['reversals_observed']} of "
        f"{wording.count(counted, 'region')}, and less than {limit} "
        f"of it is retained in {regions['below_observed']}. With one effect for all, chance alone "
        f"gives {regions['reversals_expected']:.1f} and {regions['below_expected']:.1f} on "
        f"average; the chance of at least one is {chance_text(regions['chance_any_reversal'])} and "
        f"{chance_text(regions['chance_any_below'])}."
        + (f" Not counted, for lack of an estimate: {lacking}." if lacking else "")
    )


def _region_table(result: ForestResult, regions: RegionalConsistency) -> TextTable:
    shown, limit = scale(result), _percent(result.options["retention"])
    title = result.titles.get(regions["variable"], regions["variable"])
    header = ["Region", "Patients", "Effect (95% CI)", "Retained", f"Chance of under {limit}"]
    header += ["Reversed", "Chance of a reversal"]
    lines = []
    for row in regions["rows"]:
        cells = ["–"] * 4
        if not regions["reason"] and row["reversed"] is not None:
            cells = [_percent(row["retained"]), chance_text(row["chance_below"])]
            cells += ["yes" if row["reversed"] else "no", chance_text(row["chance_reversed"])]
        patients = f"{row['n_treated'] + row['n_control']:,}"
        lines.append([_level(row["label"], title), patients, effect(row, shown), *cells])
    return TextTable(f"Consistency by {heading(result, regions['variable'])}", header, lines)


def _region_note(result: ForestResult) -> str:
    logarithms = ", as logarithms of the ratios" if scale(result).ratio else ""
    return (
        f"The retained share is a region's effect over that of all patients{logarithms}. The "
        "chances are those of a trial with this overall estimate and one true effect for all."
    )
