"""Refuse a request by its headers, before its body is stored.

Waitress receives a whole body, in a temporary file if it is large, before the application sees the
request. So for a large body, the application's checks also run as soon as the headers are there.
"""

import copy
import io
import socket
import time
from contextlib import suppress
from typing import Any

from flask import Flask, Response, g, request
from flask.typing import ResponseReturnValue
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.task import WSGITask

from engine import InputError
from engine.core.limits import most_bytes, too_large
from engine.reading.files import File

MOST_FILES = 10

_SMALL = 2**16  # waitress keeps a body of this size in memory
_DRAIN_SECONDS = 30


def most_body_bytes() -> int:
    """Waitress refuses a body of this size or more, whoever sends it."""
    return MOST_FILES * most_bytes() + 1


def check_sizes(server: Flask) -> None:
    """Make `server` refuse requests that are too large.

    Call it after the sign-in is registered: what a request may send depends on who sends it.
    """

    @server.before_request
    def check() -> ResponseReturnValue | None:
        length = request.content_length or 0
        g.most_bytes = most_bytes() if "person" in g else _SMALL
        if request.path == "/upload":
            sizes = request.args.getlist("size", int)[:MOST_FILES]
            names = _sent_names()
            for name, size in zip(names, sizes or [length], strict=False):
                if size > most_bytes():
                    raise InputError(too_large(name))
            if len(names) > MOST_FILES:
                raise InputError(f"There are {len(names)} files. Choose at most {MOST_FILES}.")
            if sizes and length > sum(sizes):
                raise InputError("The upload is larger than the sizes that it gives. Try again.")
            g.most_bytes = max(g.most_bytes, sum(sizes))
        if length > g.most_bytes:
            return {"error": "This request is too large. Send files to /upload, signed in."}, 413
        return None


def sent_files() -> list[File]:
    """The files of an upload that `check_sizes` has let through.

    The body is the files one after another. The query has a `name` and a `size` for each.
    """
    names = _sent_names()
    sizes = request.args.getlist("size", int) or [request.content_length or 0]
    if len(sizes) != len(names) or min(sizes) < 0 or sum(sizes) != (request.content_length or 0):
        raise InputError("The upload is not complete. Try again.")
    body = io.BufferedReader(request.stream)  # type: ignore[type-var]
    return [(name, body.read(size)) for name, size in zip(names, sizes, strict=True)]


def _sent_names() -> list[str]:
    return [name.strip()[:200] for name in request.args.getlist("name")] or ["upload.csv"]


def channel_class(server: Flask) -> type:
    """A kind of connection for waitress that asks `server` before it takes a large body."""
    return type("Channel", (_DrainingChannel,), {"application": server})


class _Refusal:
    """A response of the application, in the form that waitress takes for its own errors."""

    def __init__(self, response: Response) -> None:
        headers = [pair for pair in response.headers if pair[0] != "Content-Length"]
        self._parts = response.status, headers, response.get_data()

    def to_response(self, _: str) -> tuple[str, list[tuple[str, str]], bytes]:
        return self._parts


class _EarlyCheckingParser(HTTPRequestParser):
    adj: Any

    def __init__(self, channel: _DrainingChannel, adjustments: Any) -> None:
        super().__init__(adjustments)
        self._channel = channel

    def received(self, data: bytes) -> int:
        had_headers = self.headers_finished
        consumed = super().received(data)
        if self.headers_finished and not had_headers:
            if self.chunked or self.content_length > _SMALL:
                self._check_headers()
            if self.error:  # or waitress would invite the body, and store it
                self.expect_continue = False
        if self.error:
            self._channel.drain_until = time.monotonic() + _DRAIN_SECONDS
        return consumed

    def _check_headers(self) -> None:
        server = self._channel.application
        with server.request_context(WSGITask(self._channel, self).get_environment()):
            try:
                answer = server.preprocess_request()
            except InputError as error:
                answer = server.handle_user_exception(error)
            if answer is not None:
                self.error, self.completed = _Refusal(server.finalize_request(answer)), True
            elif self.chunked:  # its size is not known yet, and the framing counts towards it
                self.adj = copy.copy(self.adj)
                self.adj.max_request_body_size = g.most_bytes + g.most_bytes // 8


class _DrainingChannel(HTTPChannel):
    """After a refusal it reads on for a while and discards what comes. Closing at once would reset
    the connection, and a browser that is still sending would never see the reason."""

    application: Flask
    drain_until = 0.0
    _answered = False

    def parser_class(self, adjustments: Any) -> _EarlyCheckingParser:
        return _EarlyCheckingParser(self, adjustments)

    def received(self, data: bytes) -> bool:
        if not self.drain_until:
            return super().received(data)
        self.will_close = time.monotonic() > self.drain_until
        return False

    def handle_close(self) -> None:
        if self.will_close and not self._answered and time.monotonic() < self.drain_until:
            with suppress(OSError):
                self.socket.shutdown(socket.SHUT_WR)
                self.will_close, self._answered = False, True
                return
        super().handle_close()
