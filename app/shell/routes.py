"""The plain HTTP routes: health, upload and download."""

import contextlib
import io
import secrets
import threading
import time
from dataclasses import asdict

from flask import Flask, Response, request, send_file
from flask.typing import ResponseReturnValue

from app.hosting import addresses, intake, people
from app.jobs import tasks
from app.jobs.pool import Status
from app.storage.store import NotFoundError
from app.workspace import Workspace
from engine import InputError
from subfunnel.report import reproduce

MOST_WAITING = 24
"""Plain requests that may wait for their files at once. The server has a thread more for each."""

_READY = asdict(Status("done"))
_BUSY = (
    {"error": "Too many downloads are waiting. Try again in a moment."},
    503,
    {"Retry-After": "10"},
)


def _attachment(content: bytes, name: str) -> Response:
    plain = "".join(character if character.isprintable() else "_" for character in name)
    return send_file(io.BytesIO(content), as_attachment=True, download_name=plain)


def register(server: Flask, workspace: Workspace) -> None:
    _register_downloads(server, workspace)

    @server.get("/healthz")
    def health() -> ResponseReturnValue:
        return {"status": "ok"}

    @server.get("/readyz")
    def ready() -> ResponseReturnValue:
        with contextlib.suppress(InputError):
            if not workspace.has_room():
                return {"status": "The data folder's disk is full. Delete a trial."}, 503
            if workspace.ready():
                return {"status": "ready"}
        return {"status": "The store or Redis does not answer."}, 503

    reports: dict[tuple[str, str], tuple[float, str]] = {}

    def ticket() -> tuple[str, str]:
        """The name that the page gave to its upload, in order to ask how far it has come."""
        return people.current().account, request.args.get("ticket", "")

    @server.get("/upload")
    def upload_progress() -> ResponseReturnValue:
        fraction, text = reports.get(ticket(), (0.0, ""))
        return {"fraction": fraction, "text": text}

    @server.post("/upload")
    def upload() -> ResponseReturnValue:
        # A browser sends this type from another site only with a permission that we never give.
        if request.mimetype != "application/octet-stream":
            raise InputError("Send the file's bytes with the type application/octet-stream.")

        def report(fraction: float, text: str) -> None:
            reports[ticket()] = fraction, text

        try:
            trial = workspace.library.add(intake.sent_files(), request.args.get("trial"), report)
        finally:
            reports.pop(ticket(), None)
        return {"address": addresses.trial(trial)}

    @server.errorhandler(InputError)
    def refuse(error: InputError) -> ResponseReturnValue:
        return {"error": str(error)}, 404 if isinstance(error, NotFoundError) else 400


def _register_downloads(server: Flask, workspace: Workspace) -> None:
    """GET gives a file, and waits for it if it must. A page waits without holding a thread: it
    POSTs to the same address with a ticket, and follows that ticket (assets/downloads.js)."""
    downloads, tickets = workspace.downloads, workspace.tickets
    waiting = threading.Semaphore(MOST_WAITING)

    @server.post("/analysis/<analysis>/<path:file>")
    def start_download(analysis: str, file: str) -> ResponseReturnValue:
        workspace.analyses.allowed(analysis)
        if file == "spec.json" or file.startswith("files/"):
            return _READY
        order = downloads.order(analysis, file)
        return asdict(tickets.place(request.args.get("ticket", ""), order))

    @server.get("/downloads/<ticket>")
    def download_progress(ticket: str) -> ResponseReturnValue:
        return asdict(tickets.status(ticket))

    @server.post("/downloads/<ticket>/cancel")
    def cancel_download(ticket: str) -> ResponseReturnValue:
        tickets.withdraw(ticket)
        return asdict(tickets.status(ticket))

    @server.get("/analysis/<analysis>/<name>.<suffix>")
    def download(analysis: str, name: str, suffix: str) -> ResponseReturnValue:
        order = downloads.order(analysis, file := f"{name}.{suffix}")
        if (content := downloads.take(order, file)) is None:
            if not waiting.acquire(blocking=False):
                return _BUSY
            ticket = secrets.token_hex()
            has_left = request.environ.get("waitress.client_disconnected")
            try:
                status = tickets.place(ticket, order)
                while status.live and not (has_left and has_left()):
                    time.sleep(0.1)
                    status = tickets.status(ticket)
                content = downloads.take(order, file)
            finally:
                waiting.release()
                tickets.withdraw(ticket)
            if content is None and status.state == "failed":
                raise InputError(status.message)
            if content is None:
                return _BUSY
        return _attachment(content, f"{name.partition('-')[0]}.{suffix}")

    @server.get("/analysis/<analysis>/spec.json")
    def spec(analysis: str) -> ResponseReturnValue:
        stored = workspace.analyses.get(analysis)
        options = dict(stored.options)
        if workspace.runs.status(analysis, tasks.SCREEN).state == "done":
            # The screen may have run without a learner that could not be loaded.
            options["learners"] = workspace.analyses.result(analysis).options["learners"]
        text = reproduce.spec(workspace.library.trial(stored.trial).reading, options)
        workspace.library.audit("export", stored.trial, f"{analysis}/spec.json")
        return _attachment(text.encode(), "spec.json")

    @server.get("/analysis/<analysis>/files/<int:number>")
    def original(analysis: str, number: int) -> ResponseReturnValue:
        trial = workspace.analyses.get(analysis).trial
        for name, content in workspace.library.files(trial)[number:]:
            workspace.library.audit("export", trial, f"files/{number}")
            return _attachment(content, name)
        raise NotFoundError("file")
