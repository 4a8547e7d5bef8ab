"""The addresses of the pages and downloads, below the path at which the application is served."""

from flask import has_request_context, request


def at(path: str) -> str:
    return (request.script_root if has_request_context() else "") + path


def start() -> str:
    return at("/")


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
