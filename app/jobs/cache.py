"""The engine's cache: Flask-Caching's file cache, without pickles and bounded in bytes.

Entries hold numbers about single patients. So every file's name begins with its trial, even while
it is being written, and none outlives the trial's deletion.
"""

import contextlib
import logging
import os
import re
import tempfile
from pathlib import Path
from typing import IO, Any

from cachelib.serializers import FileSystemSerializer
from flask_caching.backends import FileSystemCache

from app.folders import private_folder
from app.settings import Settings

_log = logging.getLogger(__name__)

_NEVER_EXPIRES = bytes(4)  # how the library begins such an entry
# The unfinished writes of version 0.1, whose names do not say which trial they are from.
_STRAYS = "*.__wz_cache"


class _Bytes(FileSystemSerializer):
    def load(self, f: IO[bytes]) -> bytes:
        return f.read()


class TrialCache(FileSystemCache):
    """One trial's entries. They are its own, so that they reveal nothing and go with it.

    Once the folder holds more than `most_bytes`, the entries used longest ago go, of any trial.
    """

    serializer = _Bytes()

    def __init__(self, folder: Path, trial: str, most_bytes: int) -> None:
        self._trial, self._most_bytes = trial, most_bytes
        super().__init__(str(folder), threshold=0, default_timeout=0)

    def _get_filename(self, key: str) -> str:
        if not re.fullmatch(r"\w[\w.-]*", name := f"{self._trial}.{key}"):
            raise ValueError("A cache key must be a plain file name.")
        return os.path.join(self._path, name)

    def get(self, key: str) -> Any:
        with contextlib.suppress(OSError):
            os.utime(self._get_filename(key))
        return super().get(key)

    def set(self, key: str, value: Any, timeout: Any = None, mgmt_element: bool = False) -> bool:
        """Write an entry whole or not at all. The library's own would leave a failed draft."""
        path, draft = self._get_filename(key), None
        try:
            self._prune()
            descriptor, draft = tempfile.mkstemp(".part", f"{self._trial}.{key}.", self._path)
            with open(descriptor, "wb") as file:
                file.writelines([_NEVER_EXPIRES, value])
            os.replace(draft, path)
        except OSError as error:
            _log.warning("A cache entry could not be written: %s.", error.strerror)
            return False
        finally:
            if draft:
                with contextlib.suppress(OSError):
                    os.remove(draft)
        return True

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


def open_cache(data_dir: Path, trial: str = "command") -> TrialCache:
    """The cache in the data folder. Any processes may share it."""
    folder = private_folder(private_folder(data_dir) / "cache")
    with contextlib.suppress(OSError):
        _remove(folder, _STRAYS)
    return TrialCache(folder, trial, Settings.load().cache_mb * 2**20)


def empty_cache(data_dir: Path, trial: str) -> None:
    """Remove a trial's entries, finished or not, and every file that could be one of them."""
    for pattern in (f"{trial}.*", _STRAYS):
        _remove(data_dir / "cache", pattern)


def _remove(folder: Path, pattern: str) -> None:
    for path in folder.glob(pattern):
        path.unlink(missing_ok=True)
