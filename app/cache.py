"""The engine's cache: Flask-Caching's file cache, without pickles and bounded in bytes."""

import contextlib
import os
from pathlib import Path
from typing import IO, Any

from cachelib.serializers import FileSystemSerializer, RedisSerializer
from flask import Flask
from flask_caching import Cache
from flask_caching.backends import FileSystemCache, RedisCache
from redis import RedisError

from app.folders import private_folder
from app.settings import Settings
from engine import InputError

_REDIS_PREFIX = "subfunnel:cache:"
_REDIS_SECONDS = 7 * 86400


class _Bytes(FileSystemSerializer):
    def dump(self, value: Any, f: IO[bytes], protocol: int = 0) -> None:
        f.write(value)

    def load(self, f: IO[bytes]) -> bytes:
        return f.read()


class _RedisBytes(RedisSerializer):
    def dumps(self, value: Any, protocol: int = 0) -> bytes:
        return bytes(value)

    def loads(self, value: bytes | None) -> bytes | None:
        return value


class BoundedFileCache(FileSystemCache):
    """Drops the entries used longest ago once the folder holds more than `most_bytes`."""

    serializer = _Bytes()

    def __init__(self, cache_dir: str, most_bytes: int, **settings: Any) -> None:
        super().__init__(cache_dir, **settings)
        self._most_bytes = most_bytes

    def _get_filename(self, key: str) -> str:
        return os.path.join(self._path, key)  # our keys are a trial, a stage and a hash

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


class PlainRedisCache(RedisCache):
    serializer = _RedisBytes()


class TrialCache:
    """One trial's entries. They are its own, so that they reveal nothing and go with it."""

    def __init__(self, backend: Any, trial: str) -> None:
        self.backend, self._prefix = backend, f"{trial}."

    def get(self, key: str) -> Any:
        return self.backend.get(self._prefix + key)

    def set(self, key: str, value: bytes) -> None:
        self.backend.set(self._prefix + key, value)


def open_cache(data_dir: Path, trial: str = "command") -> TrialCache:
    """In Redis if there is a broker, else in the data folder. Any processes may share it."""
    settings = Settings.load()
    config: dict[str, Any] = {
        "CACHE_TYPE": f"{__name__}.BoundedFileCache",
        "CACHE_DIR": str(private_folder(private_folder(data_dir) / "cache")),
        "CACHE_THRESHOLD": 0,
        "CACHE_DEFAULT_TIMEOUT": 0,
        "CACHE_OPTIONS": {"most_bytes": settings.cache_mb * 2**20},
    }
    if settings.broker_url:
        config = {
            "CACHE_TYPE": f"{__name__}.PlainRedisCache",
            "CACHE_REDIS_URL": settings.broker_url,
            "CACHE_KEY_PREFIX": _REDIS_PREFIX,
            "CACHE_DEFAULT_TIMEOUT": _REDIS_SECONDS,
        }
    server = Flask(__name__)
    cache = Cache(server, with_jinja2_ext=False, config=config)
    return TrialCache(server.extensions["cache"][cache], trial)


def empty_cache(data_dir: Path, trial: str, settings: Settings) -> None:
    """Remove a trial's entries from the folder, and from Redis."""
    for path in (data_dir / "cache").glob(f"{trial}.*"):
        path.unlink(missing_ok=True)
    if settings.broker_url:
        from app.hosting.broker import connect

        try:
            connection = connect(settings)
            for key in connection.scan_iter(f"{_REDIS_PREFIX}{trial}.*"):
                connection.delete(key)
        except RedisError:
            raise InputError(
                "Redis does not answer, so nothing was deleted. Try again later."
            ) from None
