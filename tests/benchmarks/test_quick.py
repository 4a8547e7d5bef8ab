"""Every benchmark runs in its quick mode and fills its table. No time is judged here."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import public_file, unavailable

ROWS = {
    "false_alarms": 49,
    "doubts": 26,
    "proposals": 20,
    "omnibus_errors": 5,
    "bornkamp": 12,
    "sun": 1,
    "vogel": 10,
    "yang": 12,
    "power": 8,
    "shapes": 3,
    "planned_subgroups": 2,
    "stability": 2,
    "bonsaiforest": 5,
    "follow_up_questions": 7,
    "replication": 4,
    "regions": 2,
    "forest_intervals": 2,
    "small_strata": 2,
    "strata_scale": 2,
    "reading": 3,
    "speed": 9,
    "outcome_speed": 11,
    "against_peers": 8,
    "clicks": 3,
    "load": 1,
    "downloads": 2,
}
# These run only some of their cells. The others differ from them in nothing but their numbers, or
# draw the same trials as cells of false_alarms.
CELLS = {
    "omnibus_errors": "actg-time-strata gusto dropout-2to1 actg-cd4-harm odds-0.6-benefit",
    "proposals": "trials faults pitfalls studies held-out-r held-out-simulated speed",
    "bornkamp": "1 1-2to1",
    "sun": "VI",
    "power": "3 eight-trends small",
    "shapes": "product countries-12 none-30-risk-2to1",
    "planned_subgroups": "top-tenth-mean",
    "stability": "missing warning",
    "bonsaiforest": "one-level",
    "follow_up_questions": "detectable-hazard modifiers risk-one-odds-ratio",
    "replication": "mean power",
    "regions": "mean",
    "small_strata": "odds-ratio rate-ratio",
    "strata_scale": "odds-ratio rate-ratio",
    "forest_intervals": "risk mean-shared-clusters",
    "speed": "help demo-compare tenfold-patients gusto omnibus omnibus-censored "
    "omnibus-censored-bootstrap simultaneous adjust",
}
NEEDS = {
    "reading": "Rscript",
    "proposals": "Rscript",
    "against_peers": "Rscript",
    "clicks": "chromium",
}
ROOT = Path(__file__).parents[2]


def test_no_benchmark_is_left_out():
    files = (ROOT / "benchmarks").glob("*.py")
    assert {file.stem for file in files if "__main__" in file.read_text()} == set(ROWS)


@pytest.mark.parametrize("name", ROWS)
def test_quick_mode(name, tmp_path):
    public_file("trials")
    if name in NEEDS and not shutil.which(NEEDS[name]):
        unavailable(f"{NEEDS[name]} is not installed")
    command = [sys.executable, "-m", f"benchmarks.{name}", "--quick", "--folder", tmp_path]
    command += CELLS.get(name, "").split()
    env = {**os.environ, "SUBFUNNEL_THREADS": "1"}  # one worker to start, not one for each core
    output = subprocess.check_output(command, cwd=ROOT, encoding="utf-8", env=env)
    tables = [table.splitlines() for table in output.strip().split("\n\n")]
    rows = [(row, head) for head, _, *own in tables for row in own]
    assert len(rows) == ROWS[name]
    assert not re.search(r"\b(nan|inf)\b", output)
    assert all(re.search(r"\d", row) and row.count("|") <= head.count("|") for row, head in rows)
    if name == "bornkamp":
        assert len(list(tmp_path.glob("*.png"))) == 3
    if name == "against_peers":
        assert float(re.search(r"differ by at most (\S+)", output)[1]) < 1e-6
