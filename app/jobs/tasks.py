"""The computations that run as jobs. Each returns its result as compressed JSON."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

import engine
from app.hosting.custody import Custody
from app.jobs.cache import open_cache
from app.storage.store import Store
from engine.analyses.replicate.analysis import try_claims
from engine.core.cache import Cache
from engine.core.progress import Progress
from engine.options import LEARNERS

SCREEN = "screen"
COMPARE = "compare"
REPLICATE = "replicate"
# Each kind of request: the engine's function, and what restores its result.
REQUESTS: dict[str, tuple[str, Callable[[dict[str, Any]], Any]]] = {
    "omnibus": ("omnibus", engine.OmnibusResult.from_dict),
    "simultaneous": ("simultaneous", engine.SimultaneousResult.from_dict),
    "adjust": ("adjust", engine.AdjustResult.from_dict),
    "endpoints": ("screen", engine.ScreenResult.from_record),
}


@dataclass(frozen=True)
class Job:
    """All that a computation needs besides the trial's table, in JSON's types."""

    trial: str
    task: str
    function: str
    options: dict[str, Any]


def warm_up() -> None:
    """Load the slowest library before anyone is waiting for it."""
    import sklearn.linear_model  # noqa: F401


def run(data_dir: Path, analysis_id: str, task: str, account: str, progress: Progress) -> bytes:
    """Do a task on the machine that has the data folder."""
    progress(0.0, "Reading the trial")
    store = Store(data_dir)
    job = prepare(store, analysis_id, task, account)
    return compute(job, store.table(job.trial), open_cache(data_dir, job.trial), progress)


def prepare(store: Store, analysis_id: str, task: str, account: str) -> Job:
    """The job for `SCREEN`, `COMPARE` or one of the analysis's requests or replications."""
    Custody(store).require_analysis(account, analysis_id)  # it may have changed while queued
    for one in store.replications(analysis_id):
        if one.task == task:  # it needs the second trial's table and cache, and nothing else
            Custody(store).require_trial(account, second := one.second or "")
            return Job(second, task, REPLICATE, {"claims": one.options["claims"]})
    analysis = store.analysis(analysis_id)
    function, options = "screen", {**analysis.options, "compare": task == COMPARE}
    for request in store.requests(analysis_id):
        if request.task == task:
            function, options = REQUESTS[request.kind][0], dict(request.options)
    if options.get("learners") == list(LEARNERS):
        # The form lists the default in full. Unset, it gives way on a machine without XGBoost.
        options["learners"] = None
        if task == COMPARE and store.ending(analysis_id, SCREEN) == ("done", ""):
            # The references must judge the screen's own scores, whichever machine made them.
            options["learners"] = decode(store.result(analysis_id, SCREEN))["options"]["learners"]
    return Job(analysis.trial, task, function, options)


def compute(job: Job, table: pd.DataFrame, cache: Cache, progress: Progress) -> bytes:
    """`COMPARE` gives the global test by every reference, and any other task its result."""
    function = try_claims if job.function == REPLICATE else getattr(engine, job.function)
    result: Any = function(table, cache=cache, progress=progress, **job.options)
    if job.task != COMPARE:
        return _encode(result.to_record())
    methods = [method.to_record() for method in result.comparison]
    return _encode({"format": result.FORMAT, "comparison": methods})


def _encode(record: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(record, allow_nan=False).encode(), 1)


def restore(task: str, record: dict[str, Any]) -> Any:
    """The result of a request or a replication, from its record."""
    if (kind := task.partition("-")[0]) == REPLICATE:
        return engine.ReplicateResult.from_dict(record)
    return REQUESTS[kind][1](record)


def decode(stored: bytes) -> dict[str, Any]:
    """The record that `run` returned."""
    return dict(json.loads(zlib.decompress(stored)))
