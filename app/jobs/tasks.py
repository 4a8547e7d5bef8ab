"""The computations that run as jobs. A task gives its result as compressed JSON, and an order
its file."""

import base64
import functools
import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import engine
from app.hosting.custody import Custody
from app.jobs.cache import open_cache
from app.jobs.orders import FileMaker, Order
from app.storage import tables
from app.storage.store import Store
from engine.analyses.replicate.analysis import try_claims
from engine.analyses.result import Result
from engine.analyses.screen.verdict import Homogeneity
from engine.core.cache import Cache
from engine.core.progress import Progress
from engine.options import LEARNERS
from engine.options.flat import FlatOptions
from engine.subgroups.renaming import renamed
from engine.table.naming import without_column

SCREEN = "screen"
COMPARE = "compare"
REPLICATE = "replicate"
# Each kind of request: the engine's function, and the class of its result.
REQUESTS: dict[str, tuple[str, type[Result]]] = {
    "omnibus": ("omnibus", engine.OmnibusResult),
    "simultaneous": ("simultaneous", engine.SimultaneousResult),
    "adjust": ("adjust", engine.AdjustResult),
    "endpoints": ("screen", engine.ScreenResult),
}


@dataclass(frozen=True)
class Job:
    """All that a computation needs besides the trial's table, in JSON's types."""

    trial: str
    task: str = ""
    function: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    order: str = ""
    """In place of those three, an `Order` as its text."""
    results: dict[str, str] = field(default_factory=dict)
    """The stored results that the order needs, by task and in Base64."""


def warm_up() -> None:
    """Load the slowest library before anyone is waiting for it."""
    import sklearn.linear_model  # noqa: F401


def run(
    data_dir: Path, analysis_id: str, task: str | Order, account: str, progress: Progress
) -> bytes:
    """Do a task or an order on the machine that has the data folder."""
    progress(0.0, "Reading the trial")
    store = Store(data_dir)
    job = prepare(store, analysis_id, task, account)
    return compute(job, packed_table(store, job), open_cache(data_dir, job.trial), progress)


def prepare(store: Store, analysis_id: str, task: str | Order, account: str) -> Job:
    """The job for `SCREEN`, `COMPARE`, a request, a replication or an order."""
    Custody(store).require_analysis(account, analysis_id)  # it may have changed while queued
    if isinstance(task, Order):
        for trial in task.trials:
            Custody(store).require_trial(account, trial)
        results = {
            name: base64.b64encode(store.result(analysis_id, name)).decode()
            for _, name in task.tasks
        }
        return Job(task.trials[0], order=task.text, results=results)
    for test in store.replications(analysis_id):
        if test.task == task:  # it needs the second trial's table and cache, and nothing else
            Custody(store).require_trial(account, second := test.second or "")
            return Job(second, task, REPLICATE, {"claims": test.options["claims"]})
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


def packed_table(store: Store, job: Job) -> bytes:
    """The job's table. A stored result can be exported even if its files no longer give one."""
    is_needed = not job.order or Order.parse(job.order).forest
    return store.packed_table(job.trial) if is_needed or store.has_table(job.trial) else b""


def compute(job: Job, packed: bytes, cache: Cache, progress: Progress) -> bytes:
    """`COMPARE` gives the global test by every reference, and any other task its result."""
    if job.order:
        return maker(job, packed, cache, progress).content()
    function = try_claims if job.function == REPLICATE else getattr(engine, job.function)
    result: Any = function(tables.unpack(packed), cache=cache, progress=progress, **job.options)
    if job.task != COMPARE:
        return _encode(result.to_record())
    methods = [method.to_record() for method in result.comparison]
    return _encode({"format": result.FORMAT, "comparison": methods})


def maker(job: Job, packed: bytes, cache: Cache, progress: Progress) -> FileMaker:
    """What makes the file of an order's job."""
    order, table = Order.parse(job.order), functools.cache(lambda: tables.unpack(packed))

    def load(task: str) -> Any:
        record = decode(base64.b64decode(job.results[task]))
        return restore(task, as_named(record, order.screen, table))

    return FileMaker(order, load, table, cache, progress)


def as_named(
    record: dict[str, Any], screen: FlatOptions, table: Callable[[], pd.DataFrame]
) -> dict[str, Any]:
    """A task's stored record, with the display names of its analysis's options, `screen`.

    A stored result keeps the names with which it was computed, and gets the present ones when read.
    """
    if "options" not in record:  # a comparison names nothing
        return record
    own, names = record["options"], screen.get("display_names") or {}
    if own.get("where") != screen["where"]:  # other rows of a stacked file hold another endpoint
        names = without_column(names, screen["outcome"] or "")
    if names == (own.get("display_names") or {}):
        return record
    return renamed(record, table(), screen, names)


def _encode(record: Mapping[str, object]) -> bytes:
    return zlib.compress(json.dumps(record, allow_nan=False).encode(), 1)


def restore(task: str, record: dict[str, Any]) -> Any:
    """A task's result, from its record. `COMPARE` gives the global test by each reference."""
    if task == COMPARE:
        return {test["reference"]: Homogeneity.from_record(test) for test in record["comparison"]}
    if (kind := task.partition("-")[0]) == REPLICATE:
        return engine.ReplicateResult.from_dict(record)
    return REQUESTS["endpoints" if kind == SCREEN else kind][1].from_record(record)


def decode(stored: bytes) -> dict[str, Any]:
    """The record that `run` returned."""
    return dict(json.loads(zlib.decompress(stored)))
