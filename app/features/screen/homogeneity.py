"""What chance alone would give and what the trial could have detected; then how it was screened."""

import contextlib
import math
from typing import Any

from dash import Dash, Input, Output, State, dcc, html

from app.jobs import tasks
from app.shell import doubts, formal, job, widgets
from app.workspace import Workspace
from engine import InputError, ScreenResult
from engine.analyses.blocks import ScreenedVariable
from engine.analyses.screen.references import EQUAL_VARIANCE
from engine.analyses.screen.verdict import Homogeneity
from engine.outcomes import measure_of
from engine.table.values import as_text
from subfunnel import wording
from subfunnel.plots.reference import homogeneity_figure
from subfunnel.wording.findings import heterogeneity
from subfunnel.wording.findings import patients as flow

QUESTION = "What would chance give?"

_METHODS = {
    "rerandomization": "Repeats the randomisation with each patient's residual held fixed, so it "
    "allows for subgroups that vary more than others.",
    "studentized": "Rerandomization, with each subgroup judged by its own variance.",
    "permutation": "Shuffles the pseudo-outcomes. Assumes one variance for all patients.",
    "integration": "The joint normal distribution of all T. Assumes one variance for all patients.",
    "bonferroni": "A bound that ignores the overlap of subgroups. Assumes one variance.",
    "bonferroni_means": "Bonferroni on unadjusted differences. Assumes one variance.",
}
_ERROR_HELP = "The standard error of p that comes from using a finite number of random draws."
_FIT_HELP = (
    "R² is the share of the outcome's variance that a model predicts in patients it has not seen. "
    "A poor fit costs precision; it does not bias the estimates."
)
_ONE_STEP = (
    "Each subgroup's ratio is one step from the overall ratio, so it is approximate, and least "
    "exact far from it. The exact unadjusted ratio stands beside it in the table."
)


def layout(workspace: Workspace, analysis: str) -> html.Div:
    result = workspace.analyses.result(analysis)
    status = workspace.runs.status(analysis, tasks.COMPARE)
    done = status.state == "done" or not wording.has_other_references(result)
    methods = [
        dcc.Store(id=f"{tasks.COMPARE}-done", data=done),
        html.Div(id="methods"),
        html.Div(job.layout(tasks.COMPARE, None, job.IDLE), id="compare-job", hidden=done),
    ]
    plot = widgets.graph("reference-plot", homogeneity_figure(result.homogeneity))
    doubt = doubts.reminder(result.doubts)
    # The funnel's overlays need the job among the methods, also when no test is shown.
    both = html.Div([plot, html.Div(methods)], className="two homogeneity")
    test = html.Div([*_meaning(result), both], hidden=doubt is not None)
    return html.Div(
        [
            widgets.card(QUESTION, doubt, test),
            _detectable(result) if doubt is None else None,
            html.Div([_fit(result), _settings(result)], className="two"),
        ],
        className="stack",
    )


def _meaning(result: ScreenResult) -> list[html.P]:
    """The two p-values in words, and which is for what. Neither is graded here."""
    test = result.homogeneity
    largest = (
        f"One of {wording.count(len(result.subgroups), 'subgroup')} would lie as far out as this "
        f"trial's furthest in {wording.how_often(test.p_value, test.distribution.smallest_p)}."
    )
    if not (meaning := heterogeneity.meaning(result)):
        return [html.P(f"Suppose that the effect is the same for everyone. {largest}")]
    return [
        html.P([html.Strong("The verdict. "), meaning]),
        html.P([html.Strong("The band, shown below. "), largest]),
    ]


def _detectable(result: ScreenResult) -> html.Section | None:
    if not (finding := heterogeneity.detectable(result)):
        return None
    return widgets.card(
        heterogeneity.DETECTABLE_QUESTION,
        html.P(finding.answer),
        *map(formal.table_view, finding.tables),
        *widgets.small_print(finding.notes),
        id="detectable",
    )


def _methods(result: ScreenResult, methods: dict[str, Homogeneity]) -> list[Any]:
    rows = []
    for reference, name in wording.REFERENCE_NAMES.items():
        if (test := methods.get(reference)) is None:
            continue
        smallest, error = test.distribution.smallest_p, test.distribution.error(test.t_max)
        q = test.critical_value(0.95)
        doubtful = result.unequal_variance and reference in EQUAL_VARIANCE
        label = widgets.with_help(name + (" †" if doubtful else ""), _METHODS[reference])
        cells: list[Any] = [
            label,
            f"{test.t_max:.2f}",
            f"{q:.2f}" if math.isfinite(q) else "too few draws",
            wording.p_text(test.p_value, smallest),
            f"± {error:.1g}" if error and not test.at_floor else "–",
            wording.s_text(test.p_value, smallest),
        ]
        rows.append(list(map(html.Strong, cells)) if test is result.homogeneity else cells)
    header = [
        "Reference",
        "max |T|",
        "95% limit",
        "p",
        widgets.with_help("Error", _ERROR_HELP),
        "S",
    ]
    notes = ["The funnel uses the method in bold. Do not pick a method by its p-value."]
    if not wording.has_other_references(result):
        notes = ["No other method suits a ratio, a rate or randomised clusters."]
    if (unequal := result.unequal_variance) and methods.keys() & set(EQUAL_VARIANCE):
        notes.append(
            f"† Prone to false alarms here: these assume one variance, but in "
            f"“{unequal['subgroup']}” it is {unequal['ratio']:.2f} times that of the rest."
        )
    if remark := wording.power_remark(result):
        notes.append(remark)
    return [widgets.numbers(header, rows), *widgets.small_print(notes)]


def _fit(result: ScreenResult) -> html.Section:
    fit = result.outcome_models
    measure = measure_of(result.options)
    remark = html.P(_ONE_STEP, className="muted") if measure.is_ratio else None
    if "model" in fit:  # one regression, which has no learners to compare
        method = html.P(measure.method(wording.titled(result)))
        return widgets.card("How were the effects estimated?", method, remark, id="fit")

    def percent(share: float | None) -> str:
        return "–" if share is None else wording.signed(100 * share, 1) + "%"

    arms = (fit["treated"], fit["control"])
    rows: list[list[Any]] = [
        [
            name.capitalize(),
            *(
                percent(arm["learners"][name][key])
                for arm in arms
                for key in ("r_squared", "weight")
            ),
        ]
        for name in result.options["learners"]
    ]
    combined = [html.Strong(percent(arm["r_squared"])) for arm in arms]
    rows.append([html.Strong("Stack" if rows else "Arm means"), combined[0], "", combined[1], ""])
    gain = fit["variance_reduction"] or 0.0
    return widgets.card(
        widgets.with_help("How well do the outcome models fit?", _FIT_HELP),
        widgets.numbers(["Model", "R², treated", "Weight", "R², control", "Weight"], rows),
        html.P(
            f"Adjustment {'lowers' if gain >= 0 else 'raises'} the variance of the overall "
            f"estimate by {percent(abs(gain))}.",
            className="muted",
        ),
        remark,
        id="fit",
    )


def _settings(result: ScreenResult) -> html.Section:
    options = result.options

    def variable(described: ScreenedVariable) -> str:
        parts = (
            [f"cut at {', '.join(map(as_text, described['cuts']))}"] if described["cuts"] else []
        )
        parts += [f"{described['missing']:,} missing"] if described["missing"] else []
        return result.titles[described["name"]] + (f" ({'; '.join(parts)})" if parts else "")

    family = f"Up to {wording.count(options['depth'], 'variable')}"
    family += ", and pairs joined with “or”" if options["unions"] else ""
    patients = flow.analysed(wording.titled(result), result.patients)
    facts = {
        **dict(patients),
        "Subgroups": f"{family}; at least {options['min_per_arm']:,} patients per arm",
        "Variables": ", ".join(map(variable, result.variables)),
        "Row filter": options["where"],
        "Strata": ", ".join(options["strata"]),
        "Cluster column": options["cluster"],
        "Baseline": options["baseline"],
        "Computation": f"{options['draws']:,} draws, {options['folds']} folds, seed "
        f"{options['seed']}, subfunnel {result.versions['subfunnel']}",
    }
    entries = [widgets.fact(name, text) for name, text in facts.items() if text]
    return widgets.card("What was screened?", html.Dl(entries, className="settings"))


def register(app: Dash, workspace: Workspace) -> None:
    job.register(app, workspace, tasks.COMPARE)

    @app.callback(
        Output(f"{tasks.COMPARE}-task", "data"),
        Input("compare-job", "id"),
        State("analysis", "data"),
    )
    def start_comparison(_: str, analysis: str) -> str | None:
        """The other references are computed when the panel first appears."""
        if not wording.has_other_references(workspace.analyses.result(analysis)):
            return None
        if workspace.runs.status(analysis, tasks.COMPARE).state == "absent":
            with contextlib.suppress(InputError):  # if the queue is full, the job offers to run it
                workspace.runs.start(analysis, tasks.COMPARE)
        return tasks.COMPARE

    @app.callback(
        Output("methods", "children"),
        Output("compare-job", "hidden"),
        Input(f"{tasks.COMPARE}-done", "data"),
        State("analysis", "data"),
    )
    def show_methods(done: bool, analysis: str) -> tuple[list[Any], bool]:
        methods = workspace.runs.methods(analysis)
        return _methods(workspace.analyses.result(analysis), methods), bool(done)
