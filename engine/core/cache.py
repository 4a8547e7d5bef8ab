"""Stages cached under a hash of their own inputs. Entries are plain arrays, never pickles."""

import functools
import hashlib
import io
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import numpy as np

Arrays = dict[str, np.ndarray]

_log = logging.getLogger(__name__)
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "xgboost", "xgboost-cpu")


class Cache(Protocol):
    """Anything that stores bytes under a key, such as Flask-Caching's `Cache`."""

    def get(self, key: str, /) -> Any: ...

    def set(self, key: str, value: bytes, /) -> Any: ...


@functools.cache
def library_versions() -> dict[str, str]:
    """The installed versions of the libraries that a result's digits depend on."""
    versions = {}
    for name in _NUMERICAL_LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@functools.cache
def _code_hash() -> bytes:
    """A hash of the engine's source and libraries.

    It is part of every key, so that an upgrade never serves what older code computed.
    """
    digest = hashlib.sha256(repr(library_versions()).encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def content_key(stage: str, inputs: Sequence[object]) -> str:
    """Hash numeric arrays by type, shape and bytes, and other inputs by their `repr`."""
    digest = hashlib.sha256(_code_hash())
    for value in inputs:
        if isinstance(value, np.ndarray):
            digest.update(f"{value.dtype}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        else:
            digest.update(repr(value).encode())
        digest.update(b"\0")
    return f"{stage}-{digest.hexdigest()}"


def cached(
    cache: Cache | None, stage: str, inputs: Sequence[object], compute: Callable[[], Arrays]
) -> Arrays:
    """Look a stage up, or compute and store it. A failing cache costs time and nothing else."""
    if cache is None:
        return compute()
    key = content_key(stage, inputs)
    try:
        stored = cache.get(key)
        if stored is not None:
            with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
                return {name: archive[name] for name in archive.files}
    except Exception as error:
        _log.warning(
            "Recomputing %s: its cache entry is unreadable (%s).", stage, type(error).__name__
        )
    arrays = compute()
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    try:
        cache.set(key, buffer.getvalue())
    except Exception as error:
        _log.warning("Could not cache %s (%s).", stage, type(error).__name__)
    return arrays
