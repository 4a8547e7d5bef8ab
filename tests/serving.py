"""A real `subfunnel serve` on a free loopback port."""

import json
import re
import subprocess
import sys
import time
import urllib.error
import urllib.request

import psutil

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, seconds=90):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.05)
    return value


class Server:
    def __init__(self, folder, *arguments, command=(sys.executable, "-m", "app"), env=None):
        self.folder, self.port, self.env = folder, 0, env
        self.command = [*command, "serve", *arguments, "--data-dir", str(folder / "data")]
        self.start()

    def start(self):
        """Start it, on the same port as before if it has run already."""
        log = self.folder / "server.log"
        with log.open("w") as output:
            command = [*self.command, "--port", str(self.port)]
            self.process = subprocess.Popen(command, cwd=self.folder, stderr=output, env=self.env)

        def announced():
            assert self.process.poll() is None, self.log
            return re.search(r"running at (http://[^:]+:(\d+))(\S*)\n", self.log)

        self.url, port, self.first_page = wait_for(announced).groups()
        self.port = int(port)

    @property
    def log(self):
        return (self.folder / "server.log").read_text()

    def workers(self):
        children = psutil.Process(self.process.pid).children()
        living = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
        return [child for child in living if "spawn_main" in " ".join(child.cmdline())]

    def request(self, path, data=None, **headers):
        """The status and the body."""
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        try:
            with _DIRECT.open(urllib.request.Request(self.url + path, data, named)) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as error:
            return error.code, error.read()

    def upload(self, table, name="trial.csv"):
        """The address of the trial's set-up page."""
        content = table.to_csv(index=False).encode()
        _, body = self.request(
            f"/upload?name={name}", content, Content_Type="application/octet-stream"
        )
        return json.loads(body)["address"]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.process.terminate()
        self.process.wait(60)
