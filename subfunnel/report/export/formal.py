"""The tables of the three formal tests."""

from engine import AdjustResult, OmnibusResult, SimultaneousResult
from subfunnel.report.export import columns
from subfunnel.report.export.columns import ExportColumn, Sheets, converted, said
from subfunnel.wording.findings import adjust, simultaneous

_OMNIBUS = {
    **columns.COMMON,
    "statistic": "The standardised benefit in this group. It is a test statistic, not an effect.",
    "p_value": "One-sided p-value for a benefit in this group, allowing for all groups.",
    "p_ordinary": "One-sided p-value of the usual unadjusted test of this group alone.",
    "p_holm": "That ordinary p-value with Holm's adjustment for all groups.",
}
_BY_MODEL = (
    "A NATURAL LOGARITHM if the row's measure is a ratio: take exp(). Otherwise a difference in "
    "means."
)
# For each way to allow for several claims: the end of its keys, its heading, and what it is.
_METHODS = {
    "": ("", "the interval that holds for all rows together"),
    "_unadjusted": ("Alone", "the interval for this row alone"),
    "_bonferroni": ("Bonferroni", "Bonferroni's interval for all rows together"),
    "_cell_means": ("Cell means", "the cell-means model's interval, where that model applies"),
}
_SIMULTANEOUS = {
    **columns.COMMON,
    "subgroup": "The subgroup's definition.",
    "endpoint": "The outcome.",
    "arm": "The arm that is compared with the control.",
    "model": "The regression that was fitted to this subgroup and endpoint.",
    "post_hoc": "Whether the subgroup was chosen after seeing the data. Nothing allows for that.",
    "estimate": f"The treatment's effect. {_BY_MODEL}",
    "se": "The standard error of estimate, on its scale.",
    "df": "Degrees of freedom of the t distribution. Empty for the normal distribution.",
    "critical_value": "How many standard errors the limits lie from estimate.",
    "p_adjusted": "The p-value for no effect, allowing for all rows together.",
    "p_adjusted_se": "The numerical error of p_adjusted.",
    "p_unadjusted": "The p-value for no effect, for this row alone.",
    "p_bonferroni": "The p-value for no effect, with Bonferroni's adjustment.",
    "se_cell_means": "The standard error in the cell-means model, where that applies.",
    "p_cell_means": "The adjusted p-value of the cell-means model, where that applies.",
}
_BOOTSTRAP = "the bootstrap interval, which does not allow for a search among subgroups"
_BONFERRONI = "the interval that allows for the number of subgroups in this table"
_ADJUST = {
    **columns.COMMON,
    "subgroup": "The subgroup's definition.",
    "estimator": "How the arms were balanced. IPW is inverse probability weighting, ow is overlap "
    "weighting, and a full model lets the weights differ in the subgroup.",
    "part": "The subgroup (inside), its complement (outside), or the first minus the second.",
    "p_value": "Two-sided p-value for an effect, or a difference, of 0.",
    "p_bonferroni": "That p-value, allowing for the number of subgroups in this table.",
    "failed_draws": "Bootstrap samples in which the model could not be fitted.",
}


def of_omnibus(result: OmnibusResult) -> Sheets:
    table = result.subgroups
    numbers = {"statistic": "Statistic", "p_value": "Omnibus p", "p_ordinary": "Ordinary p"}
    numbers |= {"p_holm": "Holm p", "reason": "Why not estimable"}
    names = columns.copies(table, {"label": "Subgroup"}, _OMNIBUS)
    shown = [*names, *columns.counts(table), *columns.copies(table, numbers, _OMNIBUS)]
    return Sheets(table, _OMNIBUS, shown)


def of_simultaneous(result: SimultaneousResult) -> Sheets:
    table, meanings = columns.with_last(result.rows, "label"), dict(_SIMULTANEOUS)
    of_rows = [
        (title, scale) for title, scale, rows in simultaneous.by_endpoint(result, {}) for _ in rows
    ]
    scales = [scale for _, scale in of_rows]
    effect = "The measure's value: a ratio is treated over control, a difference treated minus it."
    shown = [
        *columns.copies(table, {"label": "Subgroup", "arm": "Treated arm"}, meanings),
        ExportColumn(
            "Measure", "The outcome, and how it is compared.", [title for title, _ in of_rows]
        ),
        *columns.counts(table),
        converted("Effect", effect, table["estimate"], scales),
    ]
    for end, (method, of) in _METHODS.items():
        meanings |= columns.limit_meanings("{}" + end, of, _BY_MODEL)
        shown += columns.limits(table, "{}" + end, method, of, scales, result.options["level"])
        p = {f"p{end or '_adjusted'}": f"{method}, p" if method else "p"}
        shown += columns.copies(table, p, meanings)
    last = {"post_hoc": "Chosen after seeing the data", "reason": "Why not estimable"}
    return Sheets(table, meanings, [*shown, *columns.copies(table, last, meanings)])


def of_adjust(result: AdjustResult) -> Sheets:
    table, scale, level = result.table(), adjust.scale_of(result), result.options["level"]
    effect, unit = f"{scale.name}, treated minus control.", columns.held_as(scale)
    meanings = {
        **_ADJUST,
        "estimate": said(effect, unit),
        "se": said("The standard error of estimate.", unit),
        **columns.limit_meanings("{}", _BOOTSTRAP, unit),
        **columns.limit_meanings("{}_bonferroni", _BONFERRONI, unit),
    }
    labels = {entry["subgroup"]: entry["label"] for entry in result.subgroups}
    words = {"subgroup": labels, "estimator": adjust.ESTIMATORS, "part": adjust.PARTS}
    named = table.assign(**{key: table[key].map(names) for key, names in words.items()})
    first = {"subgroup": "Subgroup", "estimator": "Estimator", "part": "Patients"}
    last = {"p_bonferroni": "Bonferroni, p", "reason": "Why not estimable"}
    shown = [
        *columns.copies(named, first, meanings),
        converted(scale.name, effect, table["estimate"], scale),
        *columns.limits(table, "{}", "", _BOOTSTRAP, scale, level),
        *columns.copies(table, {"p_value": "p"}, meanings),
        *columns.limits(table, "{}_bonferroni", "Bonferroni", _BONFERRONI, scale, level),
        *columns.copies(table, last, meanings),
    ]
    return Sheets(table, meanings, shown)
