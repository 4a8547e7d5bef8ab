"""The plain HTTP routes: health, upload and download."""

import contextlib
import io

from flask import Flask, Response, request, send_file
from flask.typing import ResponseReturnValue

from app.hosting import addresses, intake, people
from app.jobs import tasks
from app.storage.store import NotFoundError
from app.workspace import Workspace
from engine import InputError
from subfunnel.plots import static
from subfunnel.plots.forest import planned_figure
from subfunnel.report import export, reproduce
from subfunnel.report.document import render, render_word

_WRITERS = {"csv": export.as_csv, "xlsx": export.as_workbook}


def _attachment(content: bytes, name: str) -> Response:
    plain = "".join(character if character.isprintable() else "_" for character in name)
    return send_file(io.BytesIO(content), as_attachment=True, download_name=plain)


def register(server: Flask, workspace: Workspace) -> None:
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

    @server.get("/analysis/<analysis>/<name>.<suffix>")
    def download(analysis: str, name: str, suffix: str) -> ResponseReturnValue:
        if (name, suffix) == ("review", "html"):
            content = render(workspace.review(analysis)).encode()
        elif (name, suffix) == ("review", "docx"):
            content = render_word(workspace.review(analysis))
        elif (name, suffix) == ("spec", "json"):
            stored = workspace.analyses.get(analysis)
            options = dict(stored.options)
            if workspace.runs.status(analysis, tasks.SCREEN).state == "done":
                # The screen may have run without a learner that could not be loaded.
                options["learners"] = workspace.analyses.result(analysis).options["learners"]
            reading = workspace.library.trial(stored.trial).reading
            content = reproduce.spec(reading, options).encode()
        elif name == "forest" and suffix in static.FORMATS:
            figure = planned_figure(workspace.forests.result(analysis), slide=True)
            content = static.slide(figure, suffix)
        elif name == "forest" and suffix in _WRITERS:
            content = _WRITERS[suffix](workspace.forests.result(analysis))
        elif name == "replication" and suffix in _WRITERS:
            content = _WRITERS[suffix](workspace.replications.exported(analysis))
        elif suffix in _WRITERS and (
            name == "subgroups" or name.partition("-")[0] in tasks.REQUESTS
        ):
            result = (
                workspace.analyses.result(analysis)
                if name == "subgroups"
                else workspace.runs.formal_result(analysis, name)
            )
            content = _WRITERS[suffix](result)
        else:
            raise NotFoundError("file")
        workspace.library.audit(
            "export", workspace.analyses.get(analysis).trial, f"{analysis}/{name}.{suffix}"
        )
        return _attachment(content, f"{name.partition('-')[0]}.{suffix}")

    @server.get("/analysis/<analysis>/files/<int:number>")
    def original(analysis: str, number: int) -> ResponseReturnValue:
        trial = workspace.analyses.get(analysis).trial
        for name, content in workspace.library.files(trial)[number:]:
            workspace.library.audit("export", trial, f"files/{number}")
            return _attachment(content, name)
        raise NotFoundError("file")

    @server.errorhandler(InputError)
    def refuse(error: InputError) -> ResponseReturnValue:
        return {"error": str(error)}, 404 if isinstance(error, NotFoundError) else 400
