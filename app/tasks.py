"""The computations that run as jobs. Each returns its result as compressed JSON."""

import contextlib
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import engine
from app.cache import open_cache
from app.hosting.custody import Custody
from app.store import Store
from engine.effects.learners import load_libraries
from engine.progress import Progress
from engine.reading.files import File, parse_files
from engine.reading.source import UnsettledError

SCREEN = "screen"
COMPARE = "compare"
# Each kind of request: the engine's function, and what restores its result.
REQUESTS: dict[str, tuple[str, Callable[[dict[str, Any]], Any]]] = {
    "omnibus": ("omnibus", engine.OmnibusResult.from_dict),
    "simultaneous": ("simultaneous", engine.SimultaneousResult.from_dict),
    "adjust": ("adjust", engine.AdjustResult.from_dict),
    "endpoints": ("screen", engine.ScreenResult.from_record),
}


def warm_up() -> None:
    """Load the slow libraries before anyone is waiting for them."""
    import sklearn.linear_model  # noqa: F401

    load_libraries()


def run(data_dir: Path, analysis_id: str, task: str, account: str, progress: Progress) -> bytes:
    """`SCREEN` gives a result's record, and `COMPARE` the global test by every reference.

    Any other task is one of the analysis's requests, and gives that result's `to_dict`.
    """
    progress(0.0, "Reading the trial")
    store = Store(data_dir)
    Custody(store).require_analysis(account, analysis_id)  # it may have changed while queued
    analysis = store.analysis(analysis_id)
    table = store.table(analysis.trial)
    helpers: dict[str, Any] = {"cache": open_cache(data_dir, analysis.trial), "progress": progress}
    for request in store.requests(analysis_id):
        if request.task == task:
            found = getattr(engine, REQUESTS[request.kind][0])(table, **helpers, **request.options)
            return _encode(getattr(found, "to_record", found.to_dict)())
    result = engine.screen(table, **helpers, **{**analysis.options, "compare": task == COMPARE})
    if task == SCREEN:
        return _encode(result.to_record())
    methods = [method.to_record() for method in result.comparison]
    return _encode({"format": engine.screen_result.FORMAT, "comparison": methods})


def check_files(files: list[File], progress: Progress | None = None) -> bytes:
    """Refuse files that no option can make readable."""
    with contextlib.suppress(UnsettledError):
        parse_files(files)
    return b""


def _encode(record: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(record, allow_nan=False).encode(), 1)


def decode(stored: bytes) -> dict[str, Any]:
    """The record that `run` returned."""
    return dict(json.loads(zlib.decompress(stored)))
