"""The tables of the forest plot, with its regions, and of a second trial."""

import pandas as pd

from engine import ForestResult, ReplicateResult
from engine.options.flat import lookup
from subfunnel.report.export import columns
from subfunnel.report.export.columns import ExportColumn, Sheets, converted, said
from subfunnel.wording.findings import forest, replicate

_INTERVAL = "the 95% confidence interval, which does not allow for the number of subgroups"
_FOREST = {
    **columns.COMMON,
    "item": "The variable or the further subgroup that the team chose. Empty for all patients.",
    "variable": "The column of which this row is a level.",
    "interval": "How the interval was computed. A row with few events gets a method for those.",
    "model": "The model that was fitted to this row. Small strata can call for another one.",
    "information": "The row's precision as a share of the whole trial's: its marker's area.",
    "interaction_test": "The test of one effect in all levels of the variable, or in a further "
    "subgroup and all other patients.",
    "interaction_p": "The p-value of the interaction test, repeated in each of its rows. It does "
    "not allow for the number of tests.",
}
# The heading and the meaning of what a region has beside its row's numbers.
_REGIONS = {
    "retained": (
        "Region, retained share",
        "The region's effect over that of all patients, for ratios as logarithms. 1 is all of it.",
    ),
    "below": ("Region, retains too little", "Whether that share is below the chosen one."),
    "chance_below": (
        "Region, chance of too little",
        "The probability of that with one effect for all.",
    ),
    "reversed": ("Region, reversed", "Whether the region's effect points the other way."),
    "chance_reversed": (
        "Region, chance of a reversal",
        "The probability of a reversal with one effect for all.",
    ),
    "chance_as_low": (
        "Region, chance of so low a share",
        "The probability of a share as low as the region's, with one effect for all.",
    ),
}
_REPLICATE = {
    **columns.COMMON,
    "source": "Why it was tested: a finding of the first trial, its leader, or a pinned subgroup.",
    "p_value": "One-sided p-value in the second trial, with Holm's adjustment for all rows.",
    "p_unadjusted": "That p-value for this row alone.",
    "power": "The probability of a confirmation, if the shrunken difference is the true one.",
    "status": "What the second trial says of the finding.",
}


def _forest_table(result: ForestResult) -> pd.DataFrame:
    table = result.rows.copy()
    for name, key in (("interaction_test", "test"), ("interaction_p", "p_value")):
        tests = {test["item"]: lookup(test, key) for test in result.interactions}
        table[name] = [tests.get(item) for item in table["item"]]
    if result.regions and not result.regions["reason"]:
        regions = {row["expression"]: row for row in result.regions["rows"]}
        for key in _REGIONS:
            table[key] = [lookup(regions.get(group) or {}, key) for group in table["expression"]]
    return table


def of_forest(result: ForestResult) -> Sheets:
    table, scale = _forest_table(result), forest.scale(result)
    unit = columns.held_as(scale)
    effect = f"{scale.name}, {columns.compared(scale)}. Model, in this row alone: {result.model}."
    meanings = {
        **_FOREST,
        "estimate": said(effect, unit),
        "se": "The standard error of estimate, on its scale.",
        **columns.limit_meanings("{}", _INTERVAL, unit),
        **columns.shrunken_meanings(unit),
        **{key: meaning for key, (_, meaning) in _REGIONS.items()},
    }
    last = {"interval": "Method of the interval", "interaction_p": "Interaction p"}
    last |= {key: heading for key, (heading, _) in _REGIONS.items()}
    variables = [name and forest.heading(result, name) for name in table["variable"]]
    shown = [
        *columns.copies(table, {"label": "Subgroup"}, meanings),
        ExportColumn("Variable", meanings["variable"], variables, is_copy=True),
        *columns.counts(table),
        converted(scale.name, effect, table["estimate"], scale),
        *columns.limits(table, "{}", "", _INTERVAL, scale),
        *columns.shrunken(table, scale),
        *columns.copies(table, last | {"reason": "Why not estimable"}, meanings),
    ]
    return Sheets(table, meanings, shown)


def of_replicate(result: ReplicateResult) -> Sheets:
    table, scale = pd.json_normalize(map(dict, result.findings), sep="_"), replicate.scale(result)
    quantity, unit = replicate.quantity(result), columns.held_as(scale)
    unit = "A NATURAL LOGARITHM: take exp() for the ratio of ratios." if scale.ratio else unit
    shrunken = f"{quantity}, in the first trial, shrunken for having been picked."
    meanings = {**_REPLICATE, "shrunken": said(shrunken, unit)}
    trials: dict[str, list[ExportColumn]] = {}
    for trial in ("first", "second"):
        start, effect = f"{trial.capitalize()} trial", f"{quantity}, in the {trial} trial."
        interval = f"the {trial} trial's 95% confidence interval, for this row alone"
        meanings |= {f"{trial}_estimate": said(effect, unit)}
        meanings |= {f"{trial}_se": f"The standard error of {trial}_estimate, on its scale."}
        meanings |= columns.limit_meanings(trial + "_{}", interval, unit)
        counts = {f"{trial}_n_{side}": f"{start}, {side}" for side in ("treated", "control")}
        meanings |= {key: f"{name}: the subgroup's patients." for key, name in counts.items()}
        sides = {
            f"{trial}_{key}": (f"{start}, effect in {who}", f"{scale.name} in {who}, adjusted.")
            for key, who in (("subgroup", "the subgroup"), ("rest", "all other patients"))
        }
        meanings |= {key: said(text, columns.held_as(scale)) for key, (_, text) in sides.items()}
        trials[trial] = [
            *columns.copies(table, counts, meanings),
            *(converted(*words, table[key], scale) for key, words in sides.items()),
            converted(f"{start}: {quantity}", effect, table[f"{trial}_estimate"], scale),
            *columns.limits(table, trial + "_{}", start, interval, scale),
        ]
    last = {"p_value": "p", "power": "Power", "status": "Verdict", "reason": "Why not tested"}
    shown = [
        *columns.copies(table, {"label": "Subgroup"}, meanings),
        *trials["first"],
        converted("First trial, shrunken", shrunken, table["shrunken"], scale),
        *trials["second"],
        *columns.copies(table, last, meanings),
    ]
    return Sheets(table, meanings, shown)
