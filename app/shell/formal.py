"""What the panels of the three formal tests share: controls, a job, and then the finding."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update

from app.shell import doubts, job, widgets
from app.storage.store import Request
from app.workspace import Workspace
from engine import InputError, ScreenResult
from engine.options.flat import FlatOptions
from engine.outcomes import Outcome, kind_of
from subfunnel.wording import findings
from subfunnel.wording.findings import labels
from subfunnel.wording.findings.finding import Finding, TextTable
from subfunnel.wording.help import CONTROLS, OPTIONS


@dataclass(frozen=True)
class Control:
    """Without a `label` or `help` of its own, it has that of the option with its name."""

    component: Any
    label: str = ""
    help: str = ""

    @property
    def value_property(self) -> str:
        return "checked" if self.component is dmc.Checkbox else "value"


@dataclass(frozen=True)
class Panel:
    """The tab of one further test. `kind` names its requests, and starts its controls' ids."""

    kind: str
    question: str
    contrast: str
    """How its question differs from the funnel's."""
    controls: Mapping[str, Control]
    form: Callable[[Workspace, str, FlatOptions], tuple[list[Any], list[Any]]]
    """Makes the fields and the switches, from the analysis and the options of the last run."""
    options: Callable[[dict[str, Any], ScreenResult, str], FlatOptions]
    """Makes the options from the form's values, the screen and the selected expression."""
    view: Callable[[Any, Finding, ScreenResult], list[Any]]
    """The figures and tables, from the result, its finding and the screen."""
    obstacle: Callable[[type[Outcome]], str | None] = lambda kind: None
    """Why the analysis cannot take a kind of outcome, if it cannot."""

    def control(self, name: str, value: Any, **properties: Any) -> Any:
        """One of the `controls`, filled in."""
        control = self.controls[name]
        if control.component is dmc.Select:
            properties["allowDeselect"] = False
        if control.component is dmc.MultiSelect:
            properties["searchable"] = True
        properties[control.value_property] = value
        label = widgets.with_help(control.label or CONTROLS[name], control.help or OPTIONS[name])
        return control.component(id=f"{self.kind}-{name}", label=label, **properties)

    def layout(self, workspace: Workspace, analysis: str) -> html.Section:
        if reason := self.obstacle(kind_of(workspace.analyses.result(analysis).options)):
            text = f"This analysis cannot take the screen's outcome: {reason}."
            return widgets.card(self.question, html.P(text), id=f"{self.kind}-refusal")
        last = workspace.runs.latest(analysis, self.kind)
        status = workspace.runs.status(analysis, last.task) if last else job.IDLE
        # Controls need the patients. A stored finding is shown without them too.
        change = workspace.analyses.changed_reading(analysis)
        earlier: FlatOptions = last.options if last else {}
        fields, switches = ([], []) if change else self.form(workspace, analysis, earlier)
        button = dmc.Button("Run", id=f"{self.kind}-run", px=28, disabled=bool(change))
        run = html.Div([button, change, *switches], className="row")
        return html.Section(
            [
                html.H2(self.question),
                html.P(self.contrast, className="muted"),
                html.Div([widgets.fields(*fields) if fields else None, run], className="controls"),
                html.Div(id=f"{self.kind}-problem", role="alert"),
                dcc.Store(id=f"{self.kind}-done"),
                job.layout(self.kind, last.task if last else None, status),
                widgets.changeable(
                    f"{self.kind}-changes", html.Div(id=f"{self.kind}-finding", className="finding")
                ),
            ],
            className="card formal",
        )

    def _settled(
        self, workspace: Workspace, analysis: str, last: Request, change: doubts.Change
    ) -> str:
        """Run the last test again, with a remedy or an overruling of a doubt that it alone has."""
        doubted = workspace.runs.formal_result(analysis, last.task).doubts
        options, notes = doubts.applied(last.options, doubted, change)
        task = workspace.runs.request(analysis, self.kind, options)
        for note in notes:
            workspace.records.add_note(analysis, None, note)
        return task

    def register(self, app: Dash, workspace: Workspace) -> None:
        job.register(app, workspace, self.kind)

        @app.callback(
            output=[
                Output(f"{self.kind}-task", "data"),
                Output(f"{self.kind}-problem", "children"),
            ],
            inputs={
                "clicks": Input(f"{self.kind}-run", "n_clicks"),
                "changes": Input(f"{self.kind}-changes", "data"),
            },
            state={
                "values": {
                    n: State(f"{self.kind}-{n}", control.value_property, allow_optional=True)
                    for n, control in self.controls.items()
                },
                "selected": State("selected", "data"),
                "analysis": State("analysis", "data"),
            },
        )
        def run(
            clicks: int | None,
            changes: list[doubts.Change],
            values: dict[str, Any],
            selected: int | str,
            analysis: str,
        ) -> tuple[Any, Any]:
            last = workspace.runs.latest(analysis, self.kind)
            try:
                if last and changes and ctx.triggered_id == f"{self.kind}-changes":
                    return self._settled(workspace, analysis, last, changes[-1]), None
                if not clicks:
                    return last.task if last else None, None
                expression = workspace.analyses.subgroup(analysis, selected)["expression"]
                options = self.options(values, workspace.analyses.result(analysis), expression)
                return workspace.runs.request(analysis, self.kind, options), None
            except InputError as error:
                return no_update, widgets.problem(str(error))

        @app.callback(
            Output(f"{self.kind}-finding", "children"),
            Input(f"{self.kind}-task", "data"),
            Input(f"{self.kind}-done", "data"),
            State("analysis", "data"),
        )
        def show(task: str | None, done: str | None, analysis: str) -> list[Any]:
            if task is None or task != done:
                return []
            result = workspace.runs.formal_result(analysis, task)
            screen = workspace.analyses.result(analysis)
            finding = findings.of(result, screen)
            warnings = findings.own_warnings(result, screen)
            view = finding_view(finding, screen, warnings, self.view(result, finding, screen))
            return [*view, html.Div(widgets.exports(analysis, task), className="row")]


def finding_view(
    finding: Finding, screen: ScreenResult, warnings: Sequence[str], figures: list[Any]
) -> list[Any]:
    """A test's answer, with its explanation or its doubts, its `figures` and its notes."""
    doubted = doubts.of_test(finding.doubts, screen.doubts) if finding.doubts else None
    return [
        html.P(finding.answer, className="answer"),
        doubted if finding.doubts else html.P(finding.explanation, className="lead"),
        widgets.cautions(warnings),
        *figures,
        *widgets.small_print(finding.notes),
    ]


def simple_subgroups(screen: ScreenResult, more: Sequence[str] = ()) -> list[dict[str, str]]:
    """Choices: the subgroups of one variable, in the order of the variables, and `more`."""
    expressions = {label: expression for expression, label in labels(screen).items()}
    levels = [level for variable in screen.variables for level in variable["levels"]]
    choices = {expressions[level]: level for level in levels if level in expressions}
    choices |= {expression: labels(screen).get(expression, expression) for expression in more}
    return widgets.choices(choices)


def variables(screen: ScreenResult) -> list[dict[str, str]]:
    """Choices: the screen's variables."""
    return widgets.choices({name: screen.titles[name] for name in screen.options["covariates"]})


def table_view(table: TextTable) -> html.Div:
    title = html.H3(table.title) if table.title else None
    return html.Div([title, widgets.numbers(table.header, table.rows)], className="wide")
