"""The top of the result: the finding in a sentence, who was analysed, and any warnings."""

import dash_mantine_components as dmc
from dash import dcc, html

from app import addresses, widgets, wording
from app.view_state import View
from engine import ScreenResult

_S_HELP = (
    "S = −log₂ p counts the evidence in bits: S = 5 is as surprising as five heads in a row. "
    "It already allows for the number of subgroups screened."
)


def layout(result: ScreenResult, analysis: str, view: View) -> html.Section:
    test, options, patients = result.homogeneity, wording.titled(result), result.patients
    facts = [
        widgets.fact(
            f"{side.capitalize()}: {wording.arm_name(options, side)}",
            wording.in_arm(patients[side], patients[f"events_{side}"]),
        )
        for side in ("treated", "control")
    ]
    reasons = patients["excluded_by_reason"]
    excluded = ", ".join(f"{rows:,} {reason}" for reason, rows in reasons.items())
    facts += [
        widgets.fact(f"Excluded of {wording.rows_read(patients):,} rows", excluded or "None"),
        widgets.fact("Outcome", wording.outcome_name(options)),
        widgets.fact("Overall effect", wording.Scale.of(result).overall(result)),
    ]
    actions = [
        dmc.Switch(id="presenting", label="Present", checked=view.text("presenting") == "true"),
        widgets.download(analysis, "review.html", "Report"),
        dcc.Link("Change the set-up", href=addresses.setup(analysis), className="button"),
    ]
    change = html.Div(actions, className="row actions")
    return html.Section(
        [
            html.H1(widgets.with_help(wording.headline(test), _S_HELP), id="headline"),
            html.P(wording.explanation(test, len(result.subgroups)), className="lead"),
            html.Div([html.Dl(facts, className="facts", id="facts"), change], className="row"),
            widgets.cautions(result.warnings),
        ],
        className="summary",
    )
