"""The Dash application: the frame around every page, and which address shows which page."""

import logging
import mimetypes
from pathlib import Path
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, _dash_renderer, dcc, html, set_props
from flask import Response, after_this_request

from app.features.manage import page as manage
from app.features.screen import page as analysis
from app.features.setup import page as setup
from app.features.start import page as start
from app.folders import assets_dir
from app.hosting import addresses, guards, intake, people, signin
from app.hosting.accounts import Accounts
from app.shell import routes, widgets
from app.shell.view_state import View
from app.storage.store import NotFoundError, Store
from app.workspace import Workspace
from engine import InputError, __version__

_log = logging.getLogger(__name__)

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/logo.svg">{%css%}</head>
<body>
<input type="file" id="file-input" aria-label="Files" multiple hidden>
{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>"""
# Windows takes these from its registry, where another program may have set them to plain text.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_BLUES = "#ebf4fb #d6e7f5 #a9cdeb #79b2e1 #549bd8 #3d8dd3 #0f6cb0 #0b5c98 #094e82 #07406b"
_THEME = {
    "primaryColor": "brand",
    "colors": {"brand": _BLUES.split()},
    "fontFamily": "var(--font)",
    "defaultRadius": "6px",
}


def create_dashboard(workspace: Workspace, data_dir: Path, host: str) -> Dash:
    root = workspace.settings.prefix + "/"
    accounts = Accounts(Store(data_dir))
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)
    # Dash defaults to React 18 and has no public setting for the 19 that Mantine needs.
    _dash_renderer._set_react_version("19.2.4")
    app = Dash(
        __name__,
        title="subfunnel",
        update_title=None,
        assets_folder=str(assets_dir()),
        index_string=_INDEX.replace("/assets/", f"{root}assets/"),
        requests_pathname_prefix=root,
        routes_pathname_prefix="/",
        suppress_callback_exceptions=True,
        enable_mcp=False,
        add_log_handler=False,
        on_error=_show_error,
    )
    brand: list[Any] = [html.Img(src=f"{root}assets/logo.svg", alt=""), "subfunnel"]
    app.layout = dmc.MantineProvider(
        [
            dcc.Location(id="address"),
            dcc.Location(id="go", refresh="callback-nav"),
            html.Header(
                [
                    dcc.Link(brand, href=root, className="brand"),
                    html.Div(id="about"),
                    html.Span(f"Version {__version__}", className="version"),
                ],
                className="top",
            ),
            html.Div(id="fault", role="alert"),
            html.Main(html.P("Opening…", className="muted", role="status"), id="page"),
        ],
        theme=_THEME,
        forceColorScheme="light",
    )

    @app.callback(
        Output("page", "children"),
        Output("about", "children"),
        Output("fault", "children"),
        Input("address", "pathname"),
        State("address", "search"),
    )
    def show_page(path: str | None, query: str | None) -> tuple[Any, list[Any], Any]:
        try:
            page, trial = _page(workspace, path or addresses.start(), View(query))
        except InputError as error:
            home = dcc.Link("Go to the start", href=addresses.start())
            page = widgets.notice("This page cannot be shown", html.P(str(error)), home)
            trial = None
        if trial:
            workspace.library.audit("view", trial, path or "")
        return page, _header(workspace, trial), _waiting(accounts)

    guards.check_requests(app, workspace.settings, host)
    signin.register(app.server, workspace.settings, data_dir, accounts)
    intake.check_sizes(app.server)
    routes.register(app.server, workspace)
    for module in (start, setup, manage, analysis):
        module.register(app, workspace)
    guards.confine_pages(app)
    return app


def _page(workspace: Workspace, path: str, view: View) -> tuple[Any, str | None]:
    """A page, and the trial that it is about."""
    match [part for part in path.removeprefix(addresses.at("")).split("/") if part]:
        case []:
            return start.layout(workspace), None
        case ["trial", trial]:
            return setup.layout(workspace, trial, None), trial
        case ["trial", trial, "manage"]:
            return manage.layout(workspace, trial), trial
        case ["analysis", key, "setup"]:
            stored = workspace.analyses.get(key)
            return setup.layout(workspace, stored.trial, dict(stored.options), key), stored.trial
        case ["analysis", key]:
            return analysis.layout(workspace, key, view), workspace.analyses.get(key).trial
    raise NotFoundError("page")


def _header(workspace: Workspace, trial: str | None) -> list[Any]:
    """The trial's name, its owner's link, and who is signed in."""
    person, settings = people.current(), workspace.settings
    stored = workspace.library.trial(trial) if trial else None
    parts: list[Any] = [html.Span(stored.name if stored else "", id="context")]
    if stored and stored.owner == person.account:
        text = "Share or delete" if settings.has_accounts else "Delete this trial"
        parts.append(dcc.Link(text, href=addresses.manage(stored.id)))
    parts += [person.name, setup.visible_trials(workspace)]
    if settings.password or settings.oidc_issuer:
        button = html.Button("Sign out", className="link", type="submit")
        parts.append(html.Form(button, action=addresses.at("/sign-out"), method="post"))
    return parts


def _waiting(accounts: Accounts) -> html.Div | None:
    """Say why trials are missing, to someone whose address the provider has not confirmed."""
    address = people.current().unverified
    if not accounts.waits(address):
        return None
    return widgets.problem(
        f"Trials that belong to {address}, or are shared with it, are kept but not shown: your "
        "sign-in does not confirm that this address is yours. Ask your administrator, who finds "
        "the remedy in subfunnel's log."
    )


def _show_error(error: Exception) -> None:
    @after_this_request
    def mark(response: Response) -> Response:
        """Dash answers 200 all the same. This tells assets/requests.js what is out of date."""
        response.headers["X-Subfunnel-Failed"] = "true"
        return response

    message = str(error)
    if not isinstance(error, InputError):
        _log.error("A callback failed.", exc_info=error)
        message = (
            f"That failed because of a fault in subfunnel ({type(error).__name__}). Your work is "
            "intact: reload the page. The details are in the server's log; please report them."
        )
    set_props("fault", {"children": widgets.problem(message)})
