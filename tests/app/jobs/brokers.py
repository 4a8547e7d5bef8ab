"""A Redis of our own on loopback, and workers that take their jobs from it."""

import os
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import redis

from benchmarks.serving import wait_for
from tests.app.hosting import hosts
from tests.support import unavailable

SECRET = "what the server and its workers share, and nobody else"


class Broker(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.port = folder, hosts.free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.redis = redis.Redis.from_url(self.url)
        self.start()

    def _launch(self, command, **settings):
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, **settings)

        @self.callback
        def stop():
            with suppress(psutil.NoSuchProcess):
                process.kill()
                process.wait()

        return process

    def start(self):
        """Start Redis. It logs every write to a file, for `written` to search."""
        settings = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        logged = self.folder / f"redis-{len(list(self.folder.glob('redis-*')))}"
        logged.mkdir()
        command = [hosts.program("redis-server"), *settings, "--appendonly", "yes"]
        self.process = self._launch(command, cwd=logged)

        def answers():
            with suppress(redis.RedisError):
                return self.redis.ping()

        wait_for(answers)

    def written(self):
        """Everything that Redis was ever given."""
        return b"".join(path.read_bytes() for path in self.folder.glob("redis-*/**/*.aof"))

    def jobs(self):
        return self.redis.keys("subfunnel:job:*")

    def worker(self, name, *arguments, hidden=None, **settings):
        """A worker whose home, temporary and working folder is `name`, and blind to `hidden`."""
        (home := self.folder / name).mkdir()
        command = [sys.executable, "-m", "app", "worker", *map(str, arguments)]
        if hidden:
            apart = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
            cover = 'mount -t tmpfs none "$0" && exec "$@"'
            apart += ["sh", "-c", cover, hidden]
            if sys.platform != "linux" or subprocess.run([*apart, "true"]).returncode:
                unavailable("A folder cannot be hidden in a mount namespace here")
            command = [*apart, *command]
        env = hosts.environment(broker_url=self.url, **settings)
        env |= dict.fromkeys(["HOME", "TMPDIR", "XDG_DATA_HOME"], str(home))
        with (self.folder / f"{name}.log").open("w") as log:
            return self._launch(command, cwd=home, env=env, stderr=log)
