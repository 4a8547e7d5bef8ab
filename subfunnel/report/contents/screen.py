"""The screen's own sections: who was analysed, whether the effect varies, and where."""

import math

from engine import ScreenResult
from engine.analyses.rows import subgroup_rows
from engine.analyses.screen.references import EQUAL_VARIANCE
from engine.doubts import standing
from subfunnel import wording
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.overview import ranking_figure
from subfunnel.plots.reference import homogeneity_figure
from subfunnel.plots.risk import risk_figure
from subfunnel.report.blocks import Block, DocumentTable, Figure, Heading, Paragraph, paragraphs
from subfunnel.report.contents import parts
from subfunnel.report.review import Review
from subfunnel.wording import credibility
from subfunnel.wording.findings import drivers, heterogeneity, overall, patients, subgroup
from subfunnel.wording.findings.finding import Finding

FINDINGS = "The subgroups that stand out most, beside all patients"

_LEADING = 15
_UNGROUPED = "Without the trial's table, the subgroups are not grouped into findings."
_FUNNEL = (
    "Each point is a subgroup. If the effect were the same for all, every point would lie inside "
    "the band in 95% of trials."
)


def funnel(result: ScreenResult, height: int) -> Figure:
    title = f"The effect in {wording.count(len(result.subgroups), 'subgroup')}, by their size"
    title += ", in doubt" * bool(standing(result.doubts))
    return parts.figure(funnel_figure(result), title, _FUNNEL, height=height)


def flow(review: Review) -> list[Block]:
    options, counts = wording.titled(review.result), review.result.patients
    rows = [*patients.lines(counts), *patients.arms(options, counts)]
    return [DocumentTable("Patient flow", ["Step", "Number"], rows)]


def variation(review: Review) -> list[Block]:
    """A result that is in doubt has no tests."""
    result = review.result
    if standing(result.doubts):
        return []
    blocks = paragraphs([heterogeneity.meaning(result)])
    if risk := heterogeneity.risk(result):
        title = "The absolute and the relative effect, by quarter of predicted risk"
        figures = [parts.figure(risk_figure(result), title)] if result.risk_quarters else []
        blocks += [
            Heading(heterogeneity.RISK_QUESTION),
            *parts.of_finding(risk, (), figures, title),
        ]
    if found := heterogeneity.detectable(result):
        title = "Detectable differences between a subgroup and the rest"
        blocks += [
            Heading(heterogeneity.DETECTABLE_QUESTION),
            *parts.of_finding(found, title=title),
        ]
    return [*blocks, *_largest_distance(review)]


def _largest_distance(review: Review) -> list[Block]:
    result, rows = review.result, []
    for test in review.methods or [result.homogeneity]:
        name, smallest = wording.REFERENCE_NAMES[test.reference], test.distribution.smallest_p
        name += " (used)" * (test.reference == result.homogeneity.reference)
        if result.unequal_variance and test.reference in EQUAL_VARIANCE:
            name += " (prone to false alarms here: variances differ)"
        limit = test.critical_value(0.95)
        cells = [f"{test.t_max:.2f}", f"{limit:.2f}" if math.isfinite(limit) else "–"]
        cells += [wording.p_text(test.p_value, smallest), wording.s_text(test.p_value, smallest)]
        rows.append([name, *cells])
    header = ["Reference", "max |T|", "95% limit", "p", "S"]
    notes = ["T is a subgroup's distance from the overall effect in standard errors; S = −log₂ p."]
    notes += ["The verdict also weighs trends, so its p-value differs."] * bool(
        result.heterogeneity
    )
    notes += filter(None, [wording.power_remark(result)])
    title = "The most extreme subgroup, against those that chance gives"
    return [
        Heading("Does a single subgroup stand out?"),
        parts.figure(homogeneity_figure(result.homogeneity), title, height=240),
        DocumentTable("The test behind the funnel's band", header, rows, notes),
    ]


def findings(review: Review) -> Finding | None:
    """What lies behind the points outside the band. That takes the patients, and no doubt."""
    if review.explorer is None or standing(review.result.doubts):
        return None
    return drivers.findings(review.explorer)[0]


def places(review: Review, found: Finding | None) -> list[Block]:
    blocks = parts.of_finding(found, title=FINDINGS) if found else []
    if review.explorer is None and review.result.outside(0.95).any():
        blocks.append(Paragraph(_UNGROUPED, "small"))
    return [*blocks, _leading(review.result), *_variables(review)]


def _variables(review: Review) -> list[Block]:
    result = review.result
    ranking = drivers.ranking(review.explorer) if review.explorer else drivers.probabilities(result)
    if ranking is None or standing(result.doubts):
        return []
    figures = (
        [parts.figure(ranking_figure(result, ranking), ranking.title)] if ranking.names else []
    )
    blocks = parts.of_finding(drivers.variables(result, ranking), (), figures, "Every variable")
    return [Heading(drivers.VARIABLES_QUESTION), *blocks]


def _leading(result: ScreenResult) -> DocumentTable:
    scale, table = wording.Scale.of(result), result.subgroups
    leading = subgroup_rows(table.head(_LEADING))
    keys = {"estimate": subgroup.effect_heading(result)}
    keys |= {"shrunken": "Shrunken (95% interval)"} if subgroup.has_shrunken(result) else {}
    rows = [
        [
            row["label"],
            f"{row['n_treated']:,}/{row['n_control']:,}",
            *(credibility.interval(scale, row, key) for key in keys),
            scale.text(row["unadjusted"]),
            *subgroup.evidence(result, row).values(),
        ]
        for row in leading
    ]
    header = ["Subgroup", "Treated/ control", *keys.values(), "Unadjusted", "T", "p", "S"]
    title = f"The leading {len(rows)} of {wording.count(len(table), 'subgroup')}"
    notes = [
        f"{overall.measure(result)}. {subgroup.caveats(leading)} The p-values allow for "
        "every screened subgroup. The exported table has all of them."
    ]
    return DocumentTable(title + ", in doubt" * bool(standing(result.doubts)), header, rows, notes)
