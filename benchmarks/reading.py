"""Time and memory of reading simulated files, beside plainer ways: `python -m benchmarks.reading`.

Times are of the processor, so that other work on the machine counts less. With --quick the files
are too small to mean anything.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.study import Study, print_head, print_row
from engine.table.identifiers import looks_like_identifier
from engine.table.ordering import is_measurement
from engine.table.table import Table
from engine.table.values import is_date, value_counts

_WRITE_AND_LOAD = """
set.seed(1)
n <- as.integer(commandArgs(TRUE))
column <- function(i) switch(i %% 8 + 1, round(rnorm(n), 2), sample(90L, n, TRUE),
  format(as.Date("1991-01-01") + sample(400, n, TRUE)), sample(paste("site", 1:300), n, TRUE),
  sample(c("Y", "N", NA), n, TRUE), sample(c("Y", "N"), n, TRUE),
  sample(c("Y", "N", "U", ""), n, TRUE), factor(sample(c("alert", "drowsy"), n, TRUE)))
trial <- as.data.frame(setNames(lapply(1:112, column), paste0("v", 1:112)))
save(trial, file = "trial.rda")
cat(median(replicate(3, sum(system.time(load("trial.rda"))[1:2]))))
"""
_PEAK = """
import sys, threading, time, engine, pandas, psutil
me = psutil.Process()
seen = [me.memory_info().rss]
reader = threading.Thread(target={reader}, args=sys.argv[1:])
reader.start()
while reader.is_alive():
    seen.append(me.memory_info().rss)
    time.sleep(0.01)
print((max(seen) - seen[0]) / 1e6)
"""


def _processor_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def _simulated(rows: int, columns: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    kinds: list[Callable[[], Any]] = [
        lambda: random.normal(50, 9, rows).round(2),
        lambda: random.integers(0, 2, rows),
        lambda: random.choice(["low", "middle", "high"], rows),
        lambda: random.integers(18, 90, rows),
    ]
    return pd.DataFrame({f"v{index}": kinds[index % 4]() for index in range(columns)})


def plain_description(name: str, column: pd.Series) -> dict[str, Any]:
    """What `inspect` says of a tidy column, with a call of pandas or NumPy for each fact."""
    if (distinct := column.nunique()) < 2:
        kind = "constant" if distinct else "empty"
    elif is_date(column):
        kind = "date"
    elif looks_like_identifier(name, column):
        kind = "identifier"
    else:
        kind = "binary" if distinct == 2 else "numeric" if is_measurement(column) else "categorical"
    if is_measurement(column) and np.isfinite(values := column.dropna().to_numpy()).all():
        low, median, high = np.quantile(values, [0, 0.5, 1]).tolist()
        counts = np.histogram((values - low) / (high - low), 12)[0].tolist()
        spread = {"minimum": low, "median": median, "maximum": high, "counts": counts}
    else:
        frequent = dict(sorted(value_counts(column).items(), key=lambda item: -item[1])[:12])
        spread = {"values": list(frequent), "counts": list(frequent.values())}
    facts = {"kind": kind, "missing": int(column.isna().sum()), "distinct": column.nunique()}
    return {"name": name, "label": None, **facts, "distribution": spread}


def plain_inspect(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [plain_description(*named) for named in Table(table).columns().items()]


def r_file(folder: Path, quick: bool) -> tuple[float, float]:
    (folder / "write.R").write_text(_WRITE_AND_LOAD)
    command = ["Rscript", "write.R", "200" if quick else "19435"]
    theirs = float(subprocess.check_output(command, cwd=folder))
    return _processor_seconds(
        lambda: engine.read_table(folder / "trial.rda"), 1 if quick else 3
    ), theirs


def wide_table(folder: Path, quick: bool) -> tuple[float, float]:
    _simulated(1000, 40 if quick else 5000).to_csv(file := folder / "wide.csv", index=False)
    table = engine.read_table(file)
    ours = _processor_seconds(lambda: engine.inspect(table), 1)
    return ours, _processor_seconds(lambda: plain_inspect(table), 1)


def large_file(folder: Path, quick: bool) -> tuple[float, float]:
    """How far each reader raises the memory of a new process."""
    _simulated(500 if quick else 117_000, 100).to_csv(file := folder / "large.csv", index=False)
    ours, theirs = (
        float(subprocess.check_output([sys.executable, "-c", _PEAK.format(reader=reader), file]))
        for reader in ("engine.read_table", "pandas.read_csv")
    )
    return ours, theirs


CASES = {
    "rda": (r_file, "seconds", "R's load()"),
    "inspect": (wide_table, "seconds", "column by column"),
    "csv": (large_file, "MB", "pandas.read_csv"),
}


def main() -> None:
    study = Study.from_command_line(__doc__, list(CASES))
    print_head("Work", "Unit", "subfunnel", "Beside", "That takes", "Ratio")
    for case in study.cells:
        work, unit, other = CASES[case]
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = study.once(f"reading-{case}", partial(work, Path(folder)))
        print_row(
            case, unit, f"{ours:.2f}", other, f"{theirs:.2f}", f"{ours / max(theirs, 1e-3):.2f}"
        )


if __name__ == "__main__":
    main()
