"""The page's findings, tables and figures as blocks of a document."""

from collections.abc import Sequence
from dataclasses import replace

from engine.analyses.result import strict
from engine.doubts import Doubt
from subfunnel.plots.schema import Layout, PlotlyFigure
from subfunnel.report.blocks import WIDTH, Block, DocumentTable, Figure, paragraphs
from subfunnel.wording.findings import finding
from subfunnel.wording.help import worded


def figure(content: PlotlyFigure, title: str, *footnotes: str, height: int = 360) -> Figure:
    """`height` is for a figure that has none of its own."""
    layout: Layout = {"height": height, "width": WIDTH, **content["layout"]}
    layout.pop("meta", None)
    return Figure(strict({"data": content["data"], "layout": layout}), title, footnotes)


def table(own: finding.TextTable, *footnotes: str, title: str = "") -> DocumentTable:
    return DocumentTable(
        title or own.title, own.header, own.rows, [text for text in footnotes if text]
    )


def cautions(texts: Sequence[str]) -> list[Block]:
    return paragraphs([worded(text) for text in texts], "caution")


def doubts(standing: Sequence[Doubt]) -> list[Block]:
    return paragraphs([worded(doubt["message"]) for doubt in standing], "doubt")


def of_finding(
    found: finding.Finding,
    warnings: Sequence[str] = (),
    figures: Sequence[Figure] = (),
    title: str = "",
) -> list[Block]:
    """The answer, the figures and the tables. The notes are the last table's footnotes.

    `title` is for a table that has none.
    """
    tables = [
        table(text_table, title=text_table.title or title or text_table.header[0])
        for text_table in found.tables
        if text_table.rows
    ]
    if tables:
        tables[-1] = replace(tables[-1], footnotes=found.notes)
    return [
        *paragraphs([found.answer], "answer"),
        *paragraphs([found.explanation]),
        *doubts(found.doubts),
        *cautions(warnings),
        *figures,
        *(tables or paragraphs(found.notes, "small")),
    ]
