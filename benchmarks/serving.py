"""A real `subfunnel serve` on a free loopback port."""

import json
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from app.jobs import tasks
from app.storage.store import Store
from engine import ScreenResult
from engine.analyses.screen.analysis import plan_screen

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition: Callable[[], Any], seconds: float = 90) -> Any:
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.05)
    return value


class Server:
    def __init__(
        self,
        folder: Path,
        *arguments: str,
        command: Sequence[str] = (sys.executable, "-m", "app"),
        env: Mapping[str, str] | None = None,
    ) -> None:
        self.folder, self.port, self.env = folder, 0, env
        self.command = [*command, "serve", *arguments, "--data-dir", str(folder / "data")]
        self.start()

    def start(self) -> None:
        """Start it, on the same port as before if it has run already."""
        log = self.folder / "server.log"
        with log.open("w") as output:
            command = [*self.command, "--port", str(self.port)]
            self.process = subprocess.Popen(command, cwd=self.folder, stderr=output, env=self.env)

        def announced() -> re.Match[str] | None:
            assert self.process.poll() is None, self.log
            return re.search(r"running at (http://[^:]+:(\d+))(\S*)\n", self.log)

        self.url, port, self.first_page = wait_for(announced).groups()
        self.port = int(port)

    @property
    def log(self) -> str:
        return (self.folder / "server.log").read_text()

    def workers(self) -> list[psutil.Process]:
        children = psutil.Process(self.process.pid).children()
        living = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
        return [child for child in living if "spawn_main" in " ".join(child.cmdline())]

    def request(self, path: str, data: bytes | None = None, **headers: str) -> tuple[int, bytes]:
        """The status and the body."""
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        try:
            with _DIRECT.open(urllib.request.Request(self.url + path, data, named)) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            return error.code, error.read()

    def upload(self, table: pd.DataFrame, name: str = "trial.csv") -> str:
        """The address of the trial's set-up page."""
        content = table.to_csv(index=False).encode()
        _, body = self.request(
            f"/upload?name={name}", content, Content_Type="application/octet-stream"
        )
        return json.loads(body)["address"]

    def add_analysis(
        self, table: pd.DataFrame, name: str = "trial.csv", **options: Any
    ) -> tuple[str, ScreenResult]:
        """The address of a finished analysis, made without the set-up page, and its result."""
        store = Store(self.folder / "data")
        trial = self.upload(table, name).rpartition("/")[2]
        resolved = plan_screen(table, **options).options.to_dict()
        analysis = store.add_analysis(trial, resolved, f"{trial} {resolved}")
        record = tasks.run(self.folder / "data", analysis, tasks.SCREEN, "", lambda *_: None)
        store.end_task(analysis, tasks.SCREEN, "done", "", record)
        return f"{self.url}/analysis/{analysis}", ScreenResult.from_record(tasks.decode(record))

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def close(self) -> None:
        self.process.terminate()
        self.process.wait(60)
