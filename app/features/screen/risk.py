"""The card on baseline risk: the absolute and the relative effect by quarter of predicted risk."""

from dash import html

from app.shell import doubts, formal, widgets
from engine import ScreenResult
from subfunnel.plots.risk import risk_figure
from subfunnel.wording.findings import heterogeneity


def layout(result: ScreenResult) -> html.Section | None:
    """None for an outcome that has one scale, and for a result that was stored without both."""
    if not (finding := heterogeneity.risk(result)):
        return None
    if (doubt := doubts.reminder(result.doubts)) is not None:
        return widgets.card(heterogeneity.RISK_QUESTION, doubt, id="risk")
    quarters = [
        html.Div(
            [widgets.graph("risk-plot", risk_figure(result)), formal.table_view(table)],
            className="two quarters",
        )
        for table in finding.tables
    ]
    return widgets.card(
        heterogeneity.RISK_QUESTION,
        html.P(html.Strong(finding.answer)),
        *quarters,
        *widgets.small_print(finding.notes),
        id="risk",
    )
