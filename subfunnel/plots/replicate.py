"""Each finding in the first trial, shrunken, and in the second trial."""

from engine import ReplicateResult
from engine.analyses.blocks import SubgroupContrast
from engine.doubts import standing
from subfunnel import wording
from subfunnel.plots import style
from subfunnel.plots.schema import PlotlyFigure
from subfunnel.plots.tabular import FigureColumn, Mark, Row, Sheet, sheet_figure
from subfunnel.wording.findings import doubts
from subfunnel.wording.findings import replicate as words


def replication_figure(
    result: ReplicateResult, *, slide: bool = False, width: int = 1000, part: slice = slice(None)
) -> PlotlyFigure:
    """Four lines for each finding. A result that is in doubt shows no verdict."""
    scale, is_doubted, rows = words.scale(result), bool(standing(result.doubts)), []

    def trial(name: str, block: SubgroupContrast, more: list[str], remark: str = "") -> Row:
        text = words.difference(block, scale)
        mark = Mark(block["estimate"], block["lower"], block["upper"], weight=0.4, hover=text)
        marks = [] if remark else [mark]
        return Row(name, [words.size(block), text, *more], marks, remark, is_indented=True)

    for claim in result.findings:
        verdict = "" if is_doubted else claim["status"]
        rows.append(Row(claim["label"], ["", "", "", "", verdict], is_bold=True))
        rows.append(trial("First trial", claim["first"], ["", "", ""]))
        if claim["shrunken"] is not None:
            text = scale.text(claim["shrunken"])
            mark = Mark(claim["shrunken"], None, None, style.SHRUNKEN, "circle", 0.4, text)
            rows.append(Row("Shrunken", ["", text, "", "", ""], [mark], is_indented=True))
        numbers = [wording.p_text(claim["p_value"]), words.power(claim), ""]
        remark = (claim["reason"] or "").partition(". ")[0]
        rows.append(trial("Second trial", claim["second"], numbers, remark))
    heads = ("Patients", "Estimate (95% CI)", "p", "Power", "Verdict")
    sheet = Sheet(
        [FigureColumn([head]) for head in heads],
        1,
        rows,
        scale,
        words.quantity(result),
        ("Lower in the subgroup", "Higher in the subgroup"),
        title=f"{doubts.NO_VERDICT} " * is_doubted + wording.comparison(wording.titled(result)),
        footnote=" ".join([*words.footnotes(result), *doubts.overruled(result.doubts)]),
    )
    return sheet_figure(sheet, slide=slide, width=width, part=part)
