"""The top of the result: the verdict or the doubts, who was analysed, and any warnings."""

from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html

from app.hosting import addresses
from app.shell import doubts, widgets
from app.shell.view_state import View
from app.workspace import Workspace
from engine.doubts import other_warnings, standing
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.wording.findings import doubts as doubt_words
from subfunnel.wording.findings import overall
from subfunnel.wording.findings import patients as flow

_S_HELP = (
    "S = −log₂ p counts the evidence in bits: S = 5 is as surprising as five heads in a row. "
    "It already allows for the number of subgroups screened."
)


def layout(workspace: Workspace, analysis: str, view: View) -> html.Div:
    result = workspace.result(analysis)
    test, options, patients = result.homogeneity, wording.titled(result), result.patients
    heading = "Overall effect"
    headline = html.H1(widgets.with_help(wording.headline(test), _S_HELP), id="headline")
    lead: Any = html.P(wording.explanation(test, len(result.subgroups)), className="lead")
    if doubted := standing(result.doubts):
        heading += ", in doubt"
        headline, lead = html.H1(doubt_words.NO_VERDICT, id="headline"), doubts.settle(doubted)
    facts = [
        ("Outcome", wording.outcome_name(options)),
        (
            f"{heading}: {measure_of(options).title.lower()}",
            wording.Scale.of(result).overall(result),
        ),
        *(
            (widgets.with_help(name, overall.CONVENTIONAL_HELP), text)
            for name, text in overall.conventional(result)
        ),
        *flow.arms(options, patients),
        *flow.clusters(patients),
        flow.excluded(patients),
    ]
    reasons = [note.text for note in workspace.record(analysis).notes]
    cautions = [
        *filter(None, [workspace.changed_reading(analysis)]),
        *doubt_words.overruled(result.doubts, reasons),
        *other_warnings(result.warnings, result.doubts),
    ]
    actions = [
        dmc.Switch(id="presenting", label="Present", checked=view.text("presenting") == "true"),
        widgets.download(analysis, "review.html", "Report"),
        dcc.Link("Change the set-up", href=addresses.setup(analysis), className="button"),
    ]
    change = html.Div(actions, className="row actions")
    listed = html.Dl([widgets.fact(*one) for one in facts], className="facts", id="facts")
    return widgets.changeable(
        doubts.CHANGES,
        headline,
        html.Div([lead, change], className="row"),
        html.Div(id="doubt-problem", role="alert"),
        listed,
        *(html.P(text, className="muted") for text in overall.remarks(result)),
        widgets.cautions(cautions),
        className="summary",
    )
