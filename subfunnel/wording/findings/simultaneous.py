"""Which claims hold together?"""

from collections.abc import Iterator, Mapping

from engine import SimultaneousResult
from engine.analyses.result import strict
from engine.analyses.rows import SimultaneousRow
from engine.options.flat import FlatOptions, lookup
from engine.outcomes import Display
from subfunnel import wording
from subfunnel.wording.findings import patients
from subfunnel.wording.findings.finding import Finding, TextTable
from subfunnel.wording.names import told_apart

POST_HOC_MARK = " *"

_REFERENCES = {
    "individual": "each model's own degrees of freedom",
    "min": "the smallest degrees of freedom",
    "max": "the largest degrees of freedom",
    "normal": "the normal reference",
}


class Hypothesis(SimultaneousRow):
    """A hypothesis with its subgroup's `name`. It `holds` if the joint test rejects "no effect"."""

    name: str
    holds: bool


def by_endpoint(
    result: SimultaneousResult, labels: Mapping[str, str]
) -> Iterator[tuple[str, wording.Scale, list[Hypothesis]]]:
    """Each endpoint's title, scale and hypotheses. `labels` has subgroups' names by expression."""
    options = wording.titled(result)

    def claim(row: SimultaneousRow) -> Hypothesis:
        name = wording.subgroup_name(row["subgroup"], labels, row["label"])
        name += POST_HOC_MARK * row["post_hoc"]
        if options["separate_arms"]:
            name += f": {wording.arm_name({**options, 'treated': [row['arm']]}, 'treated')}"
        p = row["p_adjusted"]
        return {**row, "name": name, "holds": p is not None and p <= 1 - options["level"]}

    claims = [claim(row) for row in strict(result.rows)]
    read = [wording.endpoint_read(endpoint) for endpoint in options["endpoints"]]
    names: FlatOptions = {"titles": result.titles, "display_names": options["display_names"]}
    plain = [
        f"{wording.outcome_name(endpoint)} ({endpoint['where']})"
        if endpoint["where"]
        else wording.outcome_name(endpoint | names)
        for endpoint, _ in read
    ]
    titles = told_apart(plain, options["endpoints"])
    for title, (endpoint, model) in zip(titles, read, strict=True):
        rows = [row for row in claims if row["endpoint"] == endpoint["name"]]
        if model.ratio is None:
            se = min((row["se"] for row in rows if row["se"]), default=0.0)
            scale = wording.Scale.of_display(Display(f"{title}: difference in means"), se)
            yield scale.name, scale, rows
        else:
            yield f"{title}: {model.ratio.lower()}", wording.Scale.of_ratio(model.ratio), rows


def _models(result: SimultaneousResult) -> Iterator[str]:
    """A note for each endpoint on its model, and on the patients who lack it."""
    endpoints = result.options["endpoints"]
    counts = result.patients["missing_by_endpoint"] or [{} for _ in endpoints]
    for endpoint, own in zip(endpoints, counts, strict=True):
        model, baseline = wording.endpoint_read(endpoint)[1], endpoint["baseline"]
        adjusted = f", adjusted for {baseline}" if baseline else ""
        lacking = patients.missing(endpoint, result.patients | {"missing": own})
        yield " ".join([f"Model of {endpoint['name']}: {model.title}{adjusted}.", *lacking])


def finding(result: SimultaneousResult, labels: Mapping[str, str]) -> Finding:
    """The result in words, with a table for each endpoint."""
    options, level = wording.titled(result), f"{100 * result.options['level']:g}%"
    methods = {"Simultaneous": "", "Bonferroni": "_bonferroni", "Unadjusted": "_unadjusted"}
    if not result.cell_means["reason"]:
        methods["Cell means"] = "_cell_means"
    header = ["Subgroup", "Patients", "Effect", *(t for name in methods for t in (name, "p"))]
    tables, notes, rejected, tested = [], list(_models(result)), 0, 0
    for title, scale, rows in by_endpoint(result, labels):
        lines = []
        for row in rows:
            cells = [
                row["name"],
                f"{row['n_treated'] + row['n_control']:,}",
                scale.text(row["estimate"]),
            ]
            for suffix in methods.values():
                cells.append(
                    scale.limits(*(lookup(row, end + suffix) for end in ("lower", "upper")))
                )
                cells.append(wording.p_text(lookup(row, "p" + (suffix or "_adjusted"))))
            lines.append(cells)
            rejected, tested = rejected + row["holds"], tested + (not row["reason"])
            if row["reason"]:
                notes.append(
                    f"Not estimable for {row['endpoint']} in {row['name']}: {row['reason']}."
                )
        tables.append(TextTable(title, header, lines))
    if options["post_hoc"]:
        notes.append(
            "* Chosen after seeing the data; the interval does not account for that search."
        )
    if reason := result.cell_means["reason"]:
        notes.append(f"The cell-means model does not apply: {reason}.")
    sides = {"two-sided": "Two-sided", "greater": "One-sided (greater)", "less": "One-sided (less)"}
    terms = [result.titles.get(name, name) for name in options["adjust_for"] or ()]
    adjusted = ", ".join([*terms, *(["the strata"] if options["strata"] else [])])
    return Finding(
        f"{rejected} of {wording.count(tested, 'interval')} exclude{'s' * (rejected == 1)} "
        f"“no effect”, with {level} confidence for all of them together.",
        f"{wording.arm_name(options, 'treated')} vs {wording.arm_name(options, 'control')}. "
        f"{sides[options['alternative']]}, with {_REFERENCES[options['df']]}"
        + (f", adjusted for {adjusted}" if adjusted else "")
        + (", with errors by cluster" if options["cluster"] else "")
        + ". An effect shown in one subgroup and not in another is no evidence that they differ.",
        tables,
        notes,
    )
