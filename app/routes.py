"""The plain HTTP routes: health, upload and download."""

from flask import Flask, Response, request
from flask.typing import ResponseReturnValue

from app import addresses
from app.export import subgroups_csv
from app.store import NotFoundError
from app.workspace import Workspace
from engine import InputError
from engine.data.read import MOST_BYTES


def register(server: Flask, workspace: Workspace) -> None:
    @server.get("/healthz")
    def health() -> ResponseReturnValue:
        return {"status": "ok"}

    @server.post(addresses.UPLOAD)
    def upload() -> ResponseReturnValue:
        # A browser sends this type from another site only with a permission that we never give.
        if request.mimetype != "application/octet-stream":
            raise InputError("Send the file's bytes with the type application/octet-stream.")
        name = request.args.get("name", "").strip()[:200] or "upload.csv"
        trial = workspace.add_trial(name, request.stream.read(MOST_BYTES + 1))
        return {"address": addresses.trial(trial)}

    @server.get(addresses.subgroups_csv("<analysis>"))
    def download(analysis: str) -> ResponseReturnValue:
        headers = {"Content-Disposition": "attachment; filename=subgroups.csv"}
        return Response(subgroups_csv(workspace.result(analysis)), 200, headers, "text/csv")

    @server.errorhandler(InputError)
    def refuse(error: InputError) -> ResponseReturnValue:
        return {"error": str(error)}, 404 if isinstance(error, NotFoundError) else 400

    @server.after_request
    def protect(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        return response
