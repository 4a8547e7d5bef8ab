"""The computations that run as jobs. Each returns its result as compressed JSON."""

import json
import zlib
from pathlib import Path
from typing import Any

import engine
from app.cache import open_cache
from app.store import Store
from engine.data.read import parse_table
from engine.effects.learners import load_libraries
from engine.progress import Progress

SCREEN = "screen"
COMPARE = "compare"


def warm_up() -> None:
    """Load the slow libraries before anyone is waiting for them."""
    load_libraries()


def run(data_dir: Path, analysis_id: str, task: str, progress: Progress) -> bytes:
    """`SCREEN` gives a result's record. `COMPARE` gives the global test by every reference."""
    progress(0.0, "Reading the trial")
    store = Store(data_dir)
    analysis = store.analysis(analysis_id)
    result = engine.screen(
        parse_table(*store.file(analysis.trial)),
        cache=open_cache(data_dir),
        progress=progress,
        **{**analysis.options, "compare": task == COMPARE},
    )
    if task == SCREEN:
        return _encode(result.to_record())
    methods = [method.to_record() for method in result.comparison]
    return _encode({"format": engine.screen_result.FORMAT, "comparison": methods})


def _encode(record: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(record, allow_nan=False).encode(), 1)


def decode(stored: bytes) -> dict[str, Any]:
    """The record that `run` returned."""
    return dict(json.loads(zlib.decompress(stored)))
