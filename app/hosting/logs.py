"""Logs as lines of JSON, without patient data."""

import json
import logging
import time
import traceback
from datetime import UTC, datetime

from flask import Flask, Response, g, request


class _JsonLines(logging.Formatter):
    """Formats a log record as a line of JSON.

    An exception's message can quote a patient's values, so only its type and place are kept.
    """

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__)
            entry["error"] = type(error).__name__
            entry["stack"] = [f"{frame.filename}:{frame.lineno}" for frame in frames]
        return json.dumps(entry)


def configure(level: int = logging.WARNING) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler], force=True)
    logging.getLogger("app").setLevel(level)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)


def log_requests(server: Flask) -> None:
    """Log every request, without its query and body, which hold names of files and subgroups."""

    def start() -> None:
        g.started = time.monotonic()

    server.before_request_funcs.setdefault(None, []).insert(0, start)  # before any refusal

    @server.after_request
    def finish(response: Response) -> Response:
        fields = {
            "method": request.method,
            "path": request.path,
            "status": response.status_code,
            "ms": round(1000 * (time.monotonic() - g.started)),
            "person": g.person.name if "person" in g else None,
        }
        logging.getLogger(__name__).info("request", extra={"fields": fields})
        return response
