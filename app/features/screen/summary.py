"""The top of the result: who was analysed, the overall effect, and the verdict or the doubts."""

from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

from app.hosting import addresses
from app.shell import doubts, widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine import ScreenResult
from engine.doubts import other_warnings, standing
from subfunnel import wording
from subfunnel.wording.findings import doubts as doubt_words
from subfunnel.wording.findings import heterogeneity, overall
from subfunnel.wording.findings import patients as flow
from subfunnel.wording.help import worded

_S_HELP = (
    "S = −log₂ p counts the evidence in bits: S = 5 is as surprising as five heads in a row. "
    "It already allows for the number of subgroups screened."
)


def layout(workspace: Workspace, analysis: str) -> html.Div:
    """Whatever has the class `fit` is kept on one line by assets/fit.js."""
    result = workspace.analyses.result(analysis)
    reasons = [note.text for note in workspace.records.get(analysis).notes]
    cautions = [
        *doubt_words.overruled(result.doubts, reasons),
        *other_warnings(result.warnings, result.doubts),
    ]
    return widgets.changeable(
        doubts.CHANGES,
        _upgrade(workspace, analysis),
        html.Div([_analysed(result), _effects(result)], id="facts"),
        *_verdict(result),
        html.Div(id="doubt-problem", role="alert"),
        _small_print(cautions, overall.remarks(result)),
        className="summary",
    )


def actions(analysis: str, view: View) -> html.Div:
    return html.Div(
        [
            dmc.Switch(id="presenting", label="Present", checked=view.text("presenting") == "true"),
            widgets.download(analysis, "review.html", "Report"),
            widgets.download(analysis, "review.docx", "Word"),
            dcc.Link("Change the set-up", href=addresses.setup(analysis), className="button"),
        ],
        className="row actions",
    )


def _upgrade(workspace: Workspace, analysis: str) -> html.Div | None:
    """Above a result that another version computed: the way to this version's numbers."""
    if not (notice := workspace.analyses.upgrade_notice(analysis)):
        return None
    is_replaced = any(other.replaces == analysis for other in workspace.analyses.visible())
    button = widgets.change_button(
        "Open the newer result" if is_replaced else "Compute again",
        "Pins, notes and decisions are kept, and it does not count as another run.",
        again=True,
    )
    return html.Div([html.P(worded(notice)), button], id="upgrade")


def _analysed(result: ScreenResult) -> html.Dl:
    facts = flow.analysed(wording.titled(result), result.patients)
    entries = [widgets.fact(name, text, title=f"{name}: {text}") for name, text in facts]
    return html.Dl(entries, className="analysed fit")


def _effects(result: ScreenResult) -> html.Dl:
    (measure, effect), *centre = overall.effects(result)
    heading = "Overall effect" + ", in doubt" * bool(standing(result.doubts))
    name = [html.Strong(heading), f" · {measure}"]
    said = [effect, " ", html.Span(overall.better_arm(result), id="better-arm")]
    facts = [
        widgets.fact(name, said, title=f"{measure}: {effect}", id="overall"),
        *(
            widgets.fact(widgets.with_help(title, overall.CENTRE_HELP), text, id="centre")
            for title, text in centre
        ),
    ]
    return html.Dl(facts, className="effects fit")


def _verdict(result: ScreenResult) -> list[Any]:
    if doubted := standing(result.doubts):
        return [html.H1(doubt_words.NO_VERDICT, id="headline"), doubts.settle(doubted)]
    meaning = f"{heterogeneity.meaning(result)} {_S_HELP}".strip()
    headline = widgets.with_help(heterogeneity.headline(result), meaning)
    sentences = [heterogeneity.explanation(result), *heterogeneity.remarks(result)]
    return [
        html.H1(headline, id="headline", className="fit"),
        *(html.P(text, className="lead fit") for text in sentences),
    ]


def _small_print(cautions: Sequence[str], remarks: Sequence[str]) -> html.Details | None:
    """One line that counts them and begins to say them. It opens to say them all."""
    if not (texts := [worded(text) for text in (*cautions, *remarks)]):
        return None
    counts = [(len(cautions), "caution"), (len(remarks), "remark")]
    counted = ", ".join(wording.count(*count) for count in counts if count[0])
    return html.Details(
        [
            html.Summary([html.Strong(counted), html.Span(" ".join(texts))]),
            html.Ul([html.Li(text) for text in texts]),
        ],
        className="small-print closes" + " warns" * bool(cautions),
    )
