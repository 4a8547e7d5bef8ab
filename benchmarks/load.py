"""20 people click for 30 seconds while two analyses run: `python -m benchmarks.load`.

It starts its own server on loopback. Each person waits up to a second between clicks.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import requests

from app.storage.store import Store
from benchmarks.client import Client
from benchmarks.measure import yardstick
from benchmarks.serving import Server, wait_for
from benchmarks.study import Study, print_head, print_row
from engine.simulate import DEMOS

PEOPLE, SECONDS = 20, 30


def person(url: str, analysis: str, seconds: float, number: int) -> list[float]:
    """Each click's seconds; NaN for an error. Every fifth asks for the outcome's plots."""
    client, rng, times = Client(url), np.random.default_rng(number), []
    client.callbacks()
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(rng.random())
        aspect, rank = "Outcome" if rng.random() < 0.2 else "Numbers", int(rng.integers(1000))
        values = {"analysis": analysis, "selected": rank, "aspect": aspect}
        start = time.perf_counter()
        try:
            answered = f'"{rank + 1:,} of ' in client.call("aspect", values)
        except requests.RequestException:
            answered = False
        times.append(time.perf_counter() - start if answered else np.nan)
    return times


def measure(quick: bool) -> tuple[float, list[float]]:
    """The yardstick's seconds, and every click's."""
    demo, unit = DEMOS["cardiovascular"], 1.0 if quick else yardstick()
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder))) as server:
        address, result = server.add_analysis(demo.table(), **demo.options)
        analysis, store, client = (
            address.rpartition("/")[2],
            Store(Path(folder, "data")),
            Client(server.url),
        )
        trial, followed = store.analysis(analysis).trial, []
        for seed in (2, 3):
            long = store.add_analysis(
                trial, {**result.options, "draws": 10**6, "seed": seed}, str(seed)
            )
            followed.append({"analysis": long, "screen-task": "screen"})
            client.call("screen-again", {**followed[-1], "screen-again": 1})

        def running() -> bool:
            return all("Calibrating" in client.call("screen-poll", one) for one in followed)

        wait_for(running)
        with ThreadPoolExecutor(PEOPLE) as pool:
            work = partial(person, server.url, analysis, 1 if quick else SECONDS)
            times = [one for some in pool.map(work, range(PEOPLE)) for one in some]
        if not running():
            raise SystemExit("The analyses ended before the clicks did. Give them more draws.")
    return unit, times


def main() -> None:
    unit, times = Study.from_command_line(__doc__, ["load"]).once("page-load", measure)
    median, high = 1000 * np.nanquantile(times, [0.5, 0.95])
    print_head("Clicks", "Errors", "Median, ms", "95th percentile, ms", "Yardsticks")
    ratio = f"{high / unit / 1000:.2f}"
    print_row(len(times), np.isnan(times).sum(), round(median), round(high), ratio)


if __name__ == "__main__":
    main()
