"""The addresses of the pages and downloads, below the path at which the application is served."""

from urllib.parse import quote, urlencode

from flask import has_request_context, request

TARGET_COOKIE = "subfunnel-next"

_LONGEST_TARGET = 2000  # it has to fit in a cookie


def at(path: str) -> str:
    return (request.script_root if has_request_context() else "") + path


def start() -> str:
    return at("/")


def sign_in(target: str) -> str:
    """The sign-in that leads on to the page `target`. It is in the address, so each tab has one."""
    return at("/sign-in" if target == "/" else f"/sign-in?{urlencode({'next': target})}")


def sign_in_target() -> str:
    """The `target` of this request, quoted so that no browser can read it as another site.

    A script that posts the password without our form gets the page that it asked for last.
    """
    last = request.cookies.get(TARGET_COOKIE, "") if request.method == "POST" else ""
    target = "/" + quote(request.values.get("next", last).lstrip("/"), safe="/?&=%+")
    return target if len(target) <= _LONGEST_TARGET else target.partition("?")[0][:_LONGEST_TARGET]


def upload() -> str:
    return at("/upload")


def trial(trial_id: str) -> str:
    return at(f"/trial/{trial_id}")


def manage(trial_id: str) -> str:
    return f"{trial(trial_id)}/manage"


def analysis(analysis_id: str) -> str:
    return at(f"/analysis/{analysis_id}")


def setup(analysis_id: str) -> str:
    """The set-up page, filled in with an analysis's options."""
    return f"{analysis(analysis_id)}/setup"


def download(analysis_id: str, name: str) -> str:
    return f"{analysis(analysis_id)}/{name}"
