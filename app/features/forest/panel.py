"""The forest section."""

from dash import Dash, html

from app.shell import widgets
from app.workspace import Workspace

QUESTION = "How large is the effect in the planned subgroups?"


def layout(workspace: Workspace, analysis: str) -> html.Section:
    workspace.analysis(analysis)
    return widgets.card(QUESTION)


def register(app: Dash, workspace: Workspace) -> None:
    """The panel has no controls yet."""
