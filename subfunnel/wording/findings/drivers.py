"""What drives it? The findings behind the points, and the variables that modify the effect."""

import math
from dataclasses import dataclass

from engine import Explorer, ScreenResult
from engine.analyses.explore.findings import group_outside
from engine.analyses.explore.variables import rank_variables
from engine.analyses.rows import SubgroupRow, subgroup_rows
from engine.doubts import standing
from engine.numerics.intervals import wald
from engine.table.naming import ALL_PATIENTS
from subfunnel import wording
from subfunnel.wording.findings import doubts, overall, subgroup
from subfunnel.wording.findings.finding import Finding, TextTable

FINDINGS_QUESTION = "Where does the effect differ, and by how much?"
VARIABLES_QUESTION = "Which variables modify the effect?"

_LIKELY = 0.5


@dataclass(frozen=True)
class Ranking:
    """The variables, the likeliest modifier first, each with its value and that as text."""

    title: str
    names: list[str]
    values: list[float]
    texts: list[str]
    limit: float | None = None
    """For S-values: beyond this, one stands out among all the variables."""


def effects(result: ScreenResult, rows: list[SubgroupRow]) -> TextTable:
    """Each subgroup's patients, its effect and its shrunken effect, with their 95% intervals."""
    scale, shrunken = wording.Scale.of(result), subgroup.has_shrunken(result)

    header = ["Subgroup", "Patients", subgroup.effect_heading(result)]
    lines = [
        [
            row["label"],
            f"{row['n_treated'] + row['n_control']:,}",
            scale.with_limits(row),
            *([scale.with_limits(row, "shrunken")] if shrunken else []),
        ]
        for row in rows
    ]
    return TextTable("", header + ["Shrunken (95% interval)"] * shrunken, lines)


def findings(explorer: Explorer) -> tuple[Finding, list[int]]:
    """The few findings behind the points outside the band, and the rank of each one's subgroup.

    With no point outside, the table has the most extreme one. Its last row is the whole trial.
    """
    result = explorer.result
    if doubted := standing(result.doubts):
        return Finding(doubts.NO_VERDICT, "", [], [], doubted), []
    groups, scale = group_outside(explorer), wording.Scale.of(result)
    ranks = [group.leader for group in groups] or [0]
    leaders = subgroup_rows(result.subgroups.iloc[ranks])
    table = effects(result, leaders)
    estimate, se = result.overall["estimate"], result.overall["se"]
    whole = f"{scale.text(estimate)} ({scale.limits(*wald(estimate, se))})"
    header = list(table.header)
    rows = [
        *map(list, table.rows),
        [ALL_PATIENTS, f"{result.size:,}", whole, *[""] * len(header[3:])],
    ]
    answer = "No subgroup is outside the 95% band. This one comes nearest."
    adjusted = ", adjusted" * overall.is_adjusted(result)
    notes = [f"Effect: {overall.measure(result)}{adjusted}. {subgroup.caveats(leaders)}"]
    if groups:
        outside = int(result.outside(0.95).sum())
        answer = (
            f"{wording.count(len(groups), 'finding')} behind the "
            f"{wording.count(outside, 'subgroup')} outside the 95% band."
        )
        header.append("Stands for")
        for row, group in zip(rows, [*groups, None], strict=True):
            row.append(wording.count(len(group.members), "subgroup") if group else "")
        notes.append("A finding stands for the subgroups that share its patients, or the rest.")
    return Finding(answer, "", [TextTable("", header, rows)], notes), ranks


def probabilities(result: ScreenResult) -> Ranking | None:
    """The variables by their probability of modifying the effect, if the result has those."""
    if not (test := result.heterogeneity):
        return None
    names = [variable["name"] for variable in test["variables"]]
    values = [variable["probability"] for variable in test["variables"]]
    return Ranking("Probability of modifying the effect", names, values, list(map(_share, values)))


def ranking(explorer: Explorer) -> Ranking:
    """The `probabilities`, or if the result has none, a test of each variable."""
    if found := probabilities(explorer.result):
        return found
    table = rank_variables(explorer).dropna()
    values = table["s_value"].tolist()
    return Ranking(
        "Evidence that it modifies the effect (S)",
        table["variable"].tolist(),
        values,
        [f"{value:.1f}" for value in values],
        math.log2(max(len(values), 1) / 0.05),
    )


def variables(result: ScreenResult, ranked: Ranking) -> Finding:
    """The `ranking` in words, and as a table of every variable."""
    if doubted := standing(result.doubts):
        return Finding(doubts.NO_VERDICT, "", [], [], doubted)
    titles = [result.titles[name] for name in ranked.names]
    least = _LIKELY if ranked.limit is None else ranked.limit
    above = [title for title, value in zip(titles, ranked.values, strict=True) if value > least]
    if ranked.limit is None:
        answer = "No variable is more likely than not to modify it."
        answer = f"More likely than not: {', '.join(above)}." if above else answer
        note = "The probabilities allow for the number of variables and of their levels."
    else:
        answer = f"Standing out: {', '.join(above)}." if above else "No variable stands out."
        note = (
            f"One test per variable, fair to any number of levels. Above S = {least:.1f} a "
            "variable stands out even after allowing for all of them."
        )
    notes = [f"{note} Related variables share their evidence."]
    if rest := [
        result.titles[variable["name"]]
        for variable in result.variables
        if variable["name"] not in ranked.names
    ]:
        notes.append(f"Not ranked, for lack of two large levels: {', '.join(rest)}.")
    rows = [list(pair) for pair in zip(titles, ranked.texts, strict=True)]
    return Finding(answer, "", [TextTable("", ["Variable", ranked.title], rows)], notes)


def _share(probability: float) -> str:
    percent = round(100 * probability)
    return "< 1%" if percent < 1 else "> 99%" if percent > 99 else f"{percent}%"
