"""The server's answers during eight large downloads: `python -m benchmarks.downloads`.

It starts its own server on loopback. Four analyses of the demo at depth 3 are opened, and plain
requests then ask for each one's Excel file and Word file at once, so that no two share a job.
"""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from app.jobs import tasks
from app.storage.store import Store
from benchmarks.client import Client
from benchmarks.serving import Server
from benchmarks.study import Study, print_head, print_row
from engine.simulate import DEMOS

Times = dict[str, list[float]]


def click(client: Client, analysis: str, rank: int) -> None:
    answer = client.call("aspect", {"analysis": analysis, "selected": rank, "aspect": "Numbers"})
    assert f'"{rank + 1:,} of ' in answer


def answer_times(client: Client, analysis: str, goes_on: Callable[[int], bool]) -> Times:
    """The milliseconds of both requests, in rounds for as long as `goes_on(round)`."""
    rounds = 0
    requests: dict[str, Callable[[], None]] = {
        "/healthz": lambda: client.get("/healthz").raise_for_status(),
        "A click": lambda: click(client, analysis, rounds % 20),
    }
    times: Times = {name: [] for name in requests}
    while not rounds or goes_on(rounds):
        for name, request in requests.items():
            start = time.perf_counter()
            request()
            times[name].append(1000 * (time.perf_counter() - start))
        rounds += 1
        time.sleep(0.1)
    return times


def measure(quick: bool) -> tuple[int, Times, Times]:
    """The number of subgroups, and the times when idle and during the downloads."""
    demo = DEMOS["cardiovascular"]
    size = {"min_per_arm": 100} if quick else {"depth": 3, "min_per_arm": 4}
    options: dict[str, Any] = demo.options | size | {"draws": 199, "learners": "lasso"}
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder))) as server:
        address, result = server.add_analysis(demo.table()[: 600 if quick else None], **options)
        store, client = Store(Path(folder, "data")), Client(server.url)
        first = store.analysis(address.rpartition("/")[2])
        analyses = [first.id]
        for copy in range(0 if quick else 3):
            analyses.append(store.add_analysis(first.trial, first.options, str(copy)))
            record = store.result(first.id, tasks.SCREEN)
            store.end_task(analyses[-1], tasks.SCREEN, "done", "", record)
        for analysis in analyses:
            click(client, analysis, 0)
        idle = answer_times(client, first.id, lambda rounds: rounds < (3 if quick else 100))
        with ThreadPoolExecutor(8) as pool:
            downloads = [
                pool.submit(server.request, f"/analysis/{analysis}/{file}")
                for analysis in analyses
                for file in ("subgroups.xlsx", "review.docx")
            ]
            busy = answer_times(client, first.id, lambda _: not all(d.done() for d in downloads))
        for status, content in (download.result() for download in downloads):
            assert (status, content[:2]) == (200, b"PK"), content[:200]
    return len(result.subgroups), idle, busy


def main() -> None:
    subgroups, idle, busy = Study.from_command_line(__doc__, ["downloads"]).once("files", measure)
    print_head(
        f"Request, {subgroups:,} subgroups",
        "Idle, median ms",
        "Limit: twice that and 100",
        "Requests during the downloads",
        "Median",
        "95th percentile",
        "Slowest",
    )
    for name, times in busy.items():
        usual, during = np.median(idle[name]), np.quantile(times, [0.5, 0.95, 1])
        print_row(name, f"{usual:.1f}", round(2 * usual + 100), len(times), *map(round, during))


if __name__ == "__main__":
    main()
