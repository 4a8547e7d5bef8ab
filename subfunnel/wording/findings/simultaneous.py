"""Which claims hold together?"""

from collections.abc import Iterator, Mapping
from typing import Any

from engine import SimultaneousResult
from engine.outcomes import MODELS, Display
from subfunnel import wording
from subfunnel.wording.findings.finding import Finding, Table

POST_HOC_MARK = " *"

_REFERENCES = {
    "individual": "each model's own degrees of freedom",
    "min": "the smallest degrees of freedom",
    "max": "the largest degrees of freedom",
    "normal": "the normal reference",
}


def by_endpoint(
    result: SimultaneousResult, labels: Mapping[str, str]
) -> Iterator[tuple[str, wording.Scale, list[dict[str, Any]]]]:
    """Each endpoint's title, scale and rows. A row gains its `name`, and whether it `holds`."""
    options = wording.titled(result)
    for endpoint in options["endpoints"]:
        rows = [row for row in result.to_dict()["rows"] if row["endpoint"] == endpoint["name"]]
        for row in rows:
            row["name"] = wording.subgroup_name(row["subgroup"], labels)
            row["name"] += POST_HOC_MARK if row["post_hoc"] else ""
            row["name"] += (
                f": {wording.arm_name({**options, 'treated': [row['arm']]}, 'treated')}"
                if options["separate_arms"]
                else ""
            )
            row["holds"] = not row["reason"] and row["p_adjusted"] <= 1 - options["level"]
        title = wording.outcome_name(
            {**endpoint, "titles": {} if endpoint["where"] else result.titles}
        )
        title += f" ({endpoint['where']})" if endpoint["where"] else ""
        if (ratio := MODELS[endpoint["model"]].ratio) is None:
            se = min((row["se"] for row in rows if row["se"]), default=0.0)
            scale = wording.Scale.of_display(Display(f"{title}: difference in means"), se)
            yield scale.name, scale, rows
        else:
            scale = wording.Scale.of_ratio(ratio)
            yield f"{title}: {scale.name.lower()}", scale, rows


def finding(result: SimultaneousResult, labels: Mapping[str, str]) -> Finding:
    options, level = wording.titled(result), f"{100 * result.options['level']:g}%"
    methods = {"Simultaneous": "", "Bonferroni": "_bonferroni", "Unadjusted": "_unadjusted"}
    if not result.cell_means["reason"]:
        methods["Cell means"] = "_cell_means"
    header = ["Subgroup", "Patients", "Effect", *(t for name in methods for t in (name, "p"))]
    tables, notes, held, tested = [], [], 0, 0
    for title, scale, rows in by_endpoint(result, labels):
        lines = []
        for row in rows:
            cells = [
                row["name"],
                f"{row['n_treated'] + row['n_control']:,}",
                scale.text(row["estimate"]),
            ]
            for suffix in methods.values():
                cells.append(scale.limits(row["lower" + suffix], row["upper" + suffix]))
                cells.append(wording.p_text(row["p" + (suffix or "_adjusted")]))
            lines.append(cells)
            held, tested = held + row["holds"], tested + (not row["reason"])
            if row["reason"]:
                notes.append(
                    f"Not estimable for {row['endpoint']} in {row['name']}: {row['reason']}."
                )
        tables.append(Table(title, header, lines))
    if options["post_hoc"]:
        notes.append(
            "* Chosen after seeing the data; the interval does not account for that search."
        )
    if reason := result.cell_means["reason"]:
        notes.append(f"The cell-means model does not apply: {reason}.")
    sides = {"two-sided": "Two-sided", "greater": "One-sided (greater)", "less": "One-sided (less)"}
    adjusted = ", ".join([*options["adjust_for"], *(["the strata"] if options["strata"] else [])])
    return Finding(
        f"{held} of {wording.count(tested, 'interval')} {'excludes' if held == 1 else 'exclude'} "
        f"“no effect”, with {level} confidence for all of them together.",
        f"{wording.arm_name(options, 'treated')} vs {wording.arm_name(options, 'control')}. "
        f"{sides[options['alternative']]}, with {_REFERENCES[options['df']]}"
        + (f", adjusted for {adjusted}" if adjusted else "")
        + ". An effect shown in one subgroup and not in another is no evidence that they differ.",
        tables,
        notes,
    )
