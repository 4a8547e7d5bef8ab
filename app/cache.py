"""The engine's cache: Flask-Caching's file cache, without pickles and bounded in bytes."""

import contextlib
import os
from pathlib import Path
from typing import IO, Any

from cachelib.serializers import FileSystemSerializer
from flask import Flask
from flask_caching import Cache
from flask_caching.backends import FileSystemCache

from app.folders import private_folder

MOST_BYTES = 2**30


class _Bytes(FileSystemSerializer):
    def dump(self, value: Any, f: IO[bytes], protocol: int = 0) -> None:
        f.write(value)

    def load(self, f: IO[bytes]) -> bytes:
        return f.read()


class BoundedFileCache(FileSystemCache):
    """Drops the entries used longest ago once the folder holds more than `most_bytes`."""

    serializer = _Bytes()

    def __init__(self, cache_dir: str, most_bytes: int, **settings: Any) -> None:
        super().__init__(cache_dir, **settings)
        self._most_bytes = most_bytes

    def get(self, key: str) -> Any:
        with contextlib.suppress(OSError):
            os.utime(self._get_filename(key))
        return super().get(key)

    def _prune(self) -> None:
        entries = []
        for path in self._list_dir():
            with contextlib.suppress(OSError):  # another process may be pruning too
                status = os.stat(path)
                entries.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self._most_bytes:
                with contextlib.suppress(OSError):
                    os.remove(path)


def open_cache(data_dir: Path, most_bytes: int = MOST_BYTES) -> FileSystemCache:
    """The cache of a data folder. Any number of processes may share it."""
    config = {
        "CACHE_TYPE": f"{__name__}.BoundedFileCache",
        "CACHE_DIR": str(private_folder(private_folder(data_dir) / "cache")),
        "CACHE_THRESHOLD": 0,
        "CACHE_DEFAULT_TIMEOUT": 0,
        "CACHE_OPTIONS": {"most_bytes": most_bytes},
    }
    server = Flask(__name__)
    cache = Cache(server, with_jinja2_ext=False, config=config)
    return server.extensions["cache"][cache]
