"""What the set-up says of its proposal: the reasons, the candidates and the columns left out."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, dcc, html

from app.features.setup import outcome
from app.features.setup.choices import values_of
from app.features.setup.draft import ROLES, Draft
from app.shell import widgets
from engine.proposing import Proposal
from engine.table.table import Table
from engine.table.values import is_numeric
from subfunnel import wording
from subfunnel.wording.help import CONTROLS, worded

_MOST_CANDIDATES = 6
_MOST_LISTED = 120


def properties(table: Table, draft: Draft, proposal: Proposal) -> dict[str, dict[str, Any]]:
    """The properties of the components that speak of the proposal, by identifier."""
    found: dict[str, dict[str, Any]] = {}
    hidden = {*outcome.FIELDS} - {"occurs", *outcome.shown(draft.values)}
    for role in ROLES:
        reason = "" if role in draft.decided else worded(proposal.reasons.get(role, ""))
        found[f"{role}-reason"] = {"children": reason}
        found[f"{role}-candidates"] = {
            "children": [] if role in hidden else _candidates(role, draft, proposal)
        }
    if "order" not in hidden:
        found["order-candidates"] = {"children": _order(table, draft)}
    found["covariates-reason"] = {"children": worded(proposal.reasons.get("covariates", ""))}
    reasons = dict.fromkeys(proposal.options.get("covariates", []), "removed by you")
    reasons |= proposal.left_out
    roles = draft.role_columns()
    found["left-out"] = {
        "data": [
            [name, wording.labelled(name, table.labels.get(name)), why]
            for name, why in reasons.items()
            if name not in roles
        ]
    }
    return found


def _candidates(role: str, draft: Draft, proposal: Proposal) -> list[Any]:
    """Buttons for what else a role could be, with their reasons while the role is open.

    Once it is filled, only the file's other endpoints and rows are still offered.
    """
    options, offered = draft.options(), proposal.candidates.get(role, [])
    shown, more = offered[:_MOST_CANDIDATES], len(offered) - _MOST_CANDIDATES
    rest = [html.Span(f"and {more:,} more")] if more > 0 else []
    is_settled = options.get(role) or role in draft.decided
    if not offered or (is_settled and role not in ("outcome", "occurs", "where")):
        return []
    buttons = [widgets.change_button(c.label, c.reason, options=c.options) for c in shown]
    if options.get(role) or (
        role in ("outcome", "occurs") and (options["outcome"] or options.get("occurs"))
    ):
        return [html.Div([html.Span("Also in the file:"), *buttons, *rest], className="row")]
    lines = _by_reason(zip(buttons, (c.reason for c in shown), strict=True))
    return [html.Strong(f"{CONTROLS[role]}: which is it?"), *lines, *rest]


def _order(table: Table, draft: Draft) -> list[Any]:
    """The order of an outcome's categories in a line, with a button that takes or reverses it."""
    name, chosen = draft.values["outcome"], draft.values["order"]
    if not (listed := values_of(table, name)):
        return []
    if not chosen and not (is_numeric(table.numbers(name)) or table.is_ordered(name)):
        text = f"Choose the values one by one, lowest first. Or is it {' < '.join(listed)}?"
        button = widgets.change_button("Use this order", options={"order": listed})
        return [html.Div([html.Span(text), button], className="candidate")]
    line = [] if chosen else [html.Span(f"Lowest to highest: {' < '.join(listed)}")]
    button = widgets.change_button("Reverse the order", options={"order": (chosen or listed)[::-1]})
    return [html.Div([*line, button], className="row")]


def _by_reason(buttons: Iterable[tuple[html.Button, str]]) -> list[Any]:
    """A line for each reason, with the buttons that share it."""
    groups = defaultdict(list)
    for button, reason in buttons:
        groups[reason].append(button)
    return [
        html.Div([*own, html.Span(worded(reason))], className="candidate")
        for reason, own in groups.items()
    ]


def left_out(columns: list[list[str]]) -> html.Details:
    """The list of unused columns. Each is given by its name, its label and the reason."""
    search = dmc.TextInput(
        id="left-out-search",
        value="",
        placeholder="Find a column",
        debounce=200,
        size="xs",
        **widgets.named("Find a column that was left out"),
    )
    return html.Details(
        [
            html.Summary(id="left-out-title"),
            dcc.Store(id="left-out", data=columns),
            html.Div(search, id="left-out-finder", hidden=True),
            html.Div(id="left-out-list"),
        ],
        id="left-out-part",
    )


def register(app: Dash) -> None:
    @app.callback(
        Output("left-out-title", "children"),
        Output("left-out-list", "children"),
        Output("left-out-finder", "hidden"),
        Output("left-out-part", "hidden"),
        Input("left-out", "data"),
        Input("covariates", "value"),
        Input("left-out-search", "value"),
    )
    def list_left_out(columns: list[list[str]], used: list[str], search: str) -> tuple[Any, ...]:
        columns = [column for column in columns if column[0] not in used]
        matches = [column for column in columns if search.casefold() in column[1].casefold()]
        lines = _by_reason(
            (widgets.change_button(f"+ {name}", label, variable=name), why)
            for name, label, why in matches[:_MOST_LISTED]
        )
        if len(matches) > _MOST_LISTED:
            text = f"These are the first {_MOST_LISTED} of {len(matches):,}. Search for the others."
            lines.insert(0, html.P(text, className="muted"))
        title = f"{wording.count(len(columns), 'column')} left out: see why, or add one"
        return title, lines, len(columns) <= _MOST_LISTED and not search, not columns
