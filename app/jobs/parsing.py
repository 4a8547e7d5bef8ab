"""Parse uploads in a job's process, so that no file can exhaust or bring down the server."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

from app.jobs.pool import Runner
from app.storage import tables
from engine import InputError
from engine.core.progress import Progress
from engine.reading.files import File

_CRASHED = (
    "The file cannot be read: it is damaged, or too large for this computer's memory. Copy or "
    "export it again."
)
_PAST_LIMIT = "This was stopped at its limit"


class StoppedError(InputError):
    """The reading did not come to an end, so it says nothing about what the files hold."""


class Parser:
    """At most `slots` uploads are parsed at once, each under the runner's limits."""

    def __init__(self, runner: Runner, slots: int) -> None:
        self.runner, self._slots = runner, threading.Semaphore(slots)

    def parse(
        self, files: Sequence[File], reading: dict[str, Any], progress: Progress | None = None
    ) -> bytes:
        """What `tables.read` gives: the packed table, or the packed reason why there is none."""
        report = progress or (lambda *_: None)
        report(0.0, "Waiting for other files to be read")
        with self._slots:
            report(0.0, "Reading")
            work = partial(tables.read, files, reading)
            ending = self.runner.run(work, report, threading.Event())
        if ending.result is not None:
            return ending.result
        if ending.message.startswith(_PAST_LIMIT):
            raise StoppedError(
                f"The file cannot be read. {ending.message.partition('. ')[0]}. Leave out rows or "
                "columns that you do not need, or ask for a higher limit."
            )
        raise StoppedError(_CRASHED if ending.crashed else ending.message)
